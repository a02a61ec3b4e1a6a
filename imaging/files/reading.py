"""Reading a picture, whose kind is told from its content."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import BinaryIO

from ..picture.tone_curves import HDR_TRANSFERS
from ..runtime.limits import require_picture_fits
from .arrays import ShapeCheck
from .codecs import common, heif, heif_codecs, jpeg, jxl, png, tiff
from .decoded import HeaderCheck, Refusal, Unsupported, with_coded_colours
from .metadata.exif import says_adobe_rgb
from .metadata.pointers import take_pointers
from .picture import Picture
from .profiles import codes_in
from .raw import development
from .storage import StrPath, open_input

RAW = "camera RAW"
_READERS: dict[str, tuple[bytes, Callable[[BinaryIO, HeaderCheck], Picture]]] = {
    RAW: (development.SIGNATURES, development.read),
    "JPEG": (rb"\xff\xd8\xff", jpeg.read),
    "PNG": (re.escape(png.SIGNATURE), png.read),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", tiff.read),
    "WebP": (rb"RIFF....WEBP", common.read),
    "AVIF": (rb"....ftyp(....)*?avi[fs]", partial(heif.read, heif_codecs.AVIF)),
    "HEIC": (rb"....ftyp(he[iv].|m[is]f1)", partial(heif.read, heif_codecs.HEIC)),
    "JPEG XL": (re.escape(jxl.BARE) + b"|" + re.escape(jxl.CONTAINER), jxl.read),
    "BMP": (rb"BM.{12}[\x0c-\x7c]\0\0\0", common.read),
    "GIF": (rb"GIF8[79]a", common.read),
}


def _kind(file: BinaryIO) -> str | None:
    head = file.read(48)
    file.seek(0)
    kind = next((kind for kind, (pattern, _) in _READERS.items() if re.match(pattern, head, re.DOTALL)), None)
    if kind == "TIFF" and tiff.holds_raw(file, development.is_known):
        kind = RAW
    file.seek(0)
    return kind


def kind_of(path: StrPath) -> str | None:
    """The name of a file's format, or None if it is no picture or cannot be read."""
    try:
        with open_input(path) as file:
            return _kind(file)
    except (OSError, ValueError):
        return None


def _completed(picture: Picture) -> Picture:
    """A decoded picture after the steps that all formats share: its XMP's pointers go, and its colours are settled."""
    import imagecodecs

    pointers = take_pointers(picture.xmp)
    picture = replace(picture, xmp=pointers.rest, left_out=(*picture.left_out, *sorted(pointers.targets)))
    if picture.tone_curve:
        return picture
    if (codes := picture.icc and codes_in(picture.icc)) and codes[1] in HDR_TRANSFERS:
        return with_coded_colours(picture, *codes)
    if not picture.icc and picture.exif and picture.pixels.shape[2] == 3 and says_adobe_rgb(picture.exif):
        return replace(picture, icc=imagecodecs.cms_profile("adobergb"))
    return picture


def read_picture(path: StrPath, check: ShapeCheck = lambda shape: None) -> Picture:
    """Read a picture upright, at its full depth. `check` sees (height, width) before any pixel is decoded.

    It raises `OSError` if the file cannot be read, `ValueError` if it is damaged, too large or no picture, and
    `MemoryError` if it would not fit.
    """
    name = os.fspath(path)

    def check_header(width: int, height: int, bytes_per_pixel: int) -> None:
        try:
            check((height, width))
            require_picture_fits(name, width, height, bytes_per_pixel)
        except ValueError as error:
            raise Refusal(str(error)) from None

    with open_input(path) as file, warnings.catch_warnings(action="ignore"):
        if not (kind := _kind(file)):
            raise ValueError(f"{name} is not a picture in any of {', '.join(_READERS)}.")
        try:
            return _completed(_READERS[kind][1](file, check_header))
        except (Refusal, MemoryError, ImportError):
            raise
        except Unsupported as error:
            raise ValueError(f"{name} {error}; export it as a 16-bit TIFF from a program that shows it.") from error
        except Exception as error:  # each decoder has errors of its own for a damaged file
            cause = " ".join(str(error).split()).rstrip(".")
            raise ValueError(f"{name} is a truncated, damaged or unsupported {kind} file ({cause}).") from error
