"""The formats that are written, and what each can hold."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .codecs import common, heif, heif_codecs, jpeg, jxl, png, tiff_writing
from .picture import Picture
from .storage import StrPath

_USUAL = ("exif", "xmp")


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    write: Callable[[BinaryIO, Picture], None]
    holds: tuple[str, ...] = _USUAL
    """The names of the picture's optional fields that the format can store."""
    bits: int = 8
    channels: tuple[int, ...] = (1, 3)
    alpha: bool = True
    side: int = 2**31 - 1
    write_lossy: Callable[[BinaryIO, Picture, int], None] | None = None
    """Writes a picture at a quality from 1 to 100."""
    hdr: bool = False
    """Whether it can name the PQ and the HLG curve."""


PNG = Format("PNG", (".png",), png.write, (*_USUAL, "dpi", "iptc", "comment"), bits=16, side=1_000_000, hdr=True)
JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
    jpeg.write,
    (*PNG.holds, "gain_map", "video", "photoshop_paths"),
    channels=(1, 3, 4),
    alpha=False,
    side=65500,
    write_lossy=jpeg.write,
)
TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    tiff_writing.write,
    (*_USUAL, "dpi", "iptc", "extra_channels", "later_planes", "calibration", "photoshop_paths", "geo_tags"),
    bits=64,
    channels=(1, 3, 4),
)
WEBP = Format("WebP", (".webp",), common.write_webp, channels=(3,), side=16383, write_lossy=common.write_lossy_webp)


def _heif(codec: heif_codecs.Codec, suffixes: tuple[str, ...], side: int) -> Format:
    write, holds = partial(heif.write, codec), (*_USUAL, "gain_map", "video")
    return Format(codec.format, suffixes, write, holds, heif.DEEP_BITS, (3,), side=side, write_lossy=write, hdr=True)


AVIF, HEIC = _heif(heif_codecs.AVIF, (".avif",), 32768), _heif(heif_codecs.HEIC, (".heic", ".heif", ".hif"), 16384)
JPEG_XL = Format("JPEG XL", (".jxl",), jxl.write, (*_USUAL, "gain_map"), bits=32, hdr=True)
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
