"""The formats that are written, and what each can hold."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from . import common, heif, jpeg, jxl, png, tiff_writing
from .picture import Picture
from .storage import StrPath

_USUAL = ("exif", "xmp")


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    write: Callable[[BinaryIO, Picture], None]
    holds: tuple[str, ...] = _USUAL
    """Of a picture's optional fields."""
    bits: int = 8
    channels: tuple[int, ...] = (1, 3)
    alpha: bool = True
    side: int = 2**31 - 1
    write_lossy: Callable[[BinaryIO, Picture, int], None] | None = None
    """At a quality from 1 to 100."""


PNG = Format("PNG", (".png",), png.write, (*_USUAL, "dpi", "iptc", "comment"), bits=16, side=1_000_000)
JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    jpeg.write,
    (*PNG.holds, "gain_map", "video"),
    channels=(1, 3, 4),
    alpha=False,
    side=65500,
    write_lossy=jpeg.write,
)
TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    tiff_writing.write,
    (*_USUAL, "dpi", "iptc", "extra_channels", "later_planes", "calibration"),
    bits=64,
    channels=(1, 3, 4),
)
WEBP = Format("WebP", (".webp",), common.write_webp, channels=(3,), side=16383, write_lossy=common.write_lossy_webp)
AVIF = Format(
    "AVIF", (".avif",), heif.write_avif, bits=heif.DEEP_BITS, channels=(3,), side=32768, write_lossy=heif.write_avif
)
HEIC = Format(
    "HEIC",
    (".heic", ".heif", ".hif"),
    heif.write_heic,
    bits=heif.DEEP_BITS,
    channels=(3,),
    side=16384,
    write_lossy=heif.write_heic,
)
JPEG_XL = Format("JPEG XL", (".jxl",), jxl.write, bits=32)
BMP = Format("BMP", (".bmp",), common.write_bmp, ("dpi",), channels=(3,))
FORMATS = (PNG, JPEG, TIFF, WEBP, AVIF, HEIC, JPEG_XL, BMP)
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
