"""Writing a picture: keep all that the format can hold, and say what it cannot."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from . import common, heif, png, tiff
from .picture import Picture
from .profiles import profile_fits
from .storage import StrPath, replacing

JPEG_SEGMENT = 65500  # the most bytes of EXIF or XMP that one marker holds


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    write: Callable[[BinaryIO, Picture], None]
    bits: int = 8
    channels: tuple[int, ...] = (1, 3)
    alpha: bool = True
    metadata: bool = True
    dpi: bool = True
    side: int = 2**31 - 1


FORMATS = (
    Format("PNG", (".png",), png.write, bits=16, side=1_000_000),
    Format(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
        common.write_jpeg,
        channels=(1, 3, 4),
        alpha=False,
        side=65500,
    ),
    Format("TIFF", (".tif", ".tiff"), tiff.write, bits=64, channels=(1, 3, 4)),
    Format("WebP", (".webp",), common.write_webp, channels=(3,), dpi=False, side=16383),
    Format("AVIF", (".avif",), heif.write_avif, bits=heif.DEEP_BITS, channels=(3,), dpi=False, side=32768),
    Format(
        "HEIC", (".heic", ".heif", ".hif"), heif.write_heic, bits=heif.DEEP_BITS, channels=(3,), dpi=False, side=16384
    ),
    Format("BMP", (".bmp",), common.write_bmp, channels=(3,), metadata=False),
)
SUFFIXES = {suffix: form for form in FORMATS for suffix in form.suffixes}


def format_for(path: StrPath, shape: tuple[int, ...] = (1, 1)) -> Format:
    """The format that a name asks for, if it can hold a picture of this shape."""
    form = SUFFIXES.get(Path(path).suffix.lower())
    if form is None:
        endings = ", ".join(form.suffixes[0] for form in FORMATS)
        raise ValueError(f"Cannot tell a picture format from the name {os.fspath(path)}; end it in {endings}.")
    if max(shape[:2]) > form.side:
        raise ValueError(f"{form.name} holds at most {form.side} pixels a side; save {os.fspath(path)} as TIFF.")
    return form


def _fitted(picture: Picture, form: Format) -> tuple[Picture, list[str]]:
    losses: list[str] = []

    def lose(what: str, outcome: str = "it was left out") -> None:
        losses.append(f"{form.name} cannot hold {what}, so {outcome}.")

    channels = picture.pixels.shape[2]
    if picture.icc and not profile_fits(picture.icc, channels):
        losses.append("The colour profile is damaged or for other channels, so it was left out.")
        picture = replace(picture, icc=None)
    if channels not in form.channels or (picture.icc and not form.metadata):
        if channels == 4 or picture.icc:
            lose("CMYK" if channels == 4 else "this colour profile", "the colours were converted to sRGB")
        picture = picture.in_srgb()
    if picture.alpha is not None and not form.alpha:
        lose("transparency", "the picture was laid on white")
        picture = picture.flattened()
    stored = 8 * picture.pixels.itemsize
    if form.name == "AVIF" and stored > 8 and (picture.icc or picture.exif or picture.xmp):
        losses.append("AVIF is written at 8 bits where it carries a profile or camera data.")
        picture = picture.at_depth(np.uint8)
    elif stored > form.bits or (picture.pixels.dtype.kind == "f" and form.name != "TIFF"):
        lose(
            "floating-point values" if picture.pixels.dtype.kind == "f" else f"{stored} bits",
            f"it has {form.bits} bits",
        )
        picture = picture.at_depth(np.uint8 if form.bits == 8 else np.uint16)
    for field in ("exif", "xmp"):
        block = getattr(picture, field)
        if block and (not form.metadata or (form.name == "JPEG" and len(block) > JPEG_SEGMENT)):
            lose(f"{'this much ' * form.metadata}{field.upper()} data")
            picture = replace(picture, **{field: None})
    if picture.dpi and not form.dpi:
        lose("a resolution outside its EXIF data")
    if form.name != "PNG" and any(kind != b"sRGB" for kind, _ in picture.png_chunks):
        lose("PNG's gamma, chromaticity, pixel shape or text", "they were left out")
    return picture, losses


def write_picture(path: StrPath, picture: Picture, *, force: bool = False) -> list[str]:
    """Save in the format that the name ends in. Returns a sentence for each thing that the format lost."""
    form = format_for(path, picture.pixels.shape)
    fitted, losses = _fitted(picture, form)
    with replacing(path, force) as file:
        try:
            form.write(file, fitted)
        except (OSError, MemoryError):
            raise
        except Exception as error:  # each encoder has errors of its own
            raise ValueError(f"Cannot write {os.fspath(path)} as {form.name} ({error}).") from error
    return losses
