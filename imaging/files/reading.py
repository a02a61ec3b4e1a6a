"""Reading a picture, whose kind is told from its content."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable
from typing import BinaryIO

from ..limits import require_picture_fits
from . import common, heif, png, tiff
from .arrays import ShapeCheck
from .decoded import HeaderCheck, RawFile, Refusal
from .picture import Picture
from .storage import StrPath, open_input

# Canon, Olympus, Panasonic, Fujifilm, Sigma and Minolta. The makers that use plain TIFF are found by its tags.
_RAW = rb"II\*\0....CR|....ftypcrx |II....HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILM|FOVb|\0MRM"
_READERS: list[tuple[bytes, str, Callable[[BinaryIO, HeaderCheck], Picture]]] = [
    (rb"\xff\xd8\xff", "JPEG", common.read),
    (re.escape(png.SIGNATURE), "PNG", png.read),
    (rb"II[*+]\0|MM\0[*+]", "TIFF", tiff.read),
    (rb"RIFF....WEBP", "WebP", common.read),
    (rb"....ftyp(....)*?avi[fs]", "AVIF", heif.read_avif),
    (rb"....ftyp(he[iv].|m[is]f1)", "HEIC", heif.read_heic),
    (rb"BM.{12}[\x0c-\x7c]\0\0\0", "BMP", common.read),
    (rb"GIF8[79]a", "GIF", common.read),
]


def _head(file: BinaryIO) -> bytes:
    head = file.read(48)
    file.seek(0)
    return head


def looks_like_picture(path: StrPath) -> bool:
    try:
        with open_input(path) as file:
            head = _head(file)
    except (OSError, ValueError):
        return False
    return any(re.match(pattern, head, re.DOTALL) for pattern in (_RAW, *(reader[0] for reader in _READERS)))


def read_picture(path: StrPath, check: ShapeCheck = lambda shape: None) -> Picture:
    """Read a picture upright, at its full depth. `check` sees (height, width) before any pixel is decoded."""
    name = os.fspath(path)
    develop = ValueError(f"{name} is a camera RAW file; develop it to a 16-bit TIFF first.")

    def check_header(width: int, height: int, bytes_per_pixel: int) -> None:
        try:
            check((height, width))
            require_picture_fits(name, width, height, bytes_per_pixel)
        except ValueError as error:
            raise Refusal(str(error)) from None

    with open_input(path) as file, warnings.catch_warnings(action="ignore"):
        head = _head(file)
        if re.match(_RAW, head, re.DOTALL):
            raise develop
        for pattern, kind, read in _READERS:
            if re.match(pattern, head, re.DOTALL):
                try:
                    return read(file, check_header)
                except RawFile:
                    raise develop from None
                except (Refusal, MemoryError):
                    raise
                except Exception as error:  # each decoder has errors of its own for a damaged file
                    cause = " ".join(str(error).split()).rstrip(".")
                    raise ValueError(f"{name} is a truncated, damaged or unsupported {kind} file ({cause}).") from error
    raise ValueError(f"{name} is not a picture in JPEG, PNG, TIFF, WebP, AVIF, HEIC, BMP or GIF.")
