"""An HDR gain map as the JPEG stream that follows its photo's."""

from __future__ import annotations

import io

import numpy as np
from PIL import JpegImagePlugin

from ...picture.pixels import convert_depth
from ..companions import GainMap
from ..decoded import HeaderCheck
from ..picture import Picture
from . import common
from .markers import APP2, COMMENT, LARGEST_BODY, Segment, headers_end, segments
from .trailer import ISO_GAIN_MAP

QUALITY = 97
LEAST_SEGMENT = 4  # bytes


def decoded(data: bytes, check: HeaderCheck, in_xmp: bool) -> GainMap:
    picture = common.decode(JpegImagePlugin.JpegImageFile(io.BytesIO(data)), check)
    bodies = (each.body for each in segments(data)[0] if each.body.startswith(ISO_GAIN_MAP))
    iso = next(bodies, b"").removeprefix(ISO_GAIN_MAP)
    return GainMap(picture.pixels, picture.xmp, iso or None, picture.icc, in_xmp=in_xmp, jpeg=data)


def _coded(gain_map: GainMap, quality: int) -> bytes:
    picture = Picture(convert_depth(gain_map.pixels, np.uint8), icc=gain_map.icc, xmp=gain_map.xmp)
    data = common.encode(picture, "JPEG", quality=quality, subsampling=0, optimize=True)
    iso = Segment(APP2, ISO_GAIN_MAP + gain_map.iso).encoded() if gain_map.iso else b""
    return data[: headers_end(data)] + iso + data[headers_end(data) :]


def _padding(length: int) -> bytes:
    """Empty comments of that length in all."""
    count = -(-length // LARGEST_BODY)
    sizes = (length // count + (1 if index < length % count else 0) for index in range(count))
    return b"".join(Segment(COMMENT, bytes(size - LEAST_SEGMENT)).encoded() for size in sizes)


def encoded(gain_map: GainMap, length: int | None = None) -> bytes:
    """The gain map as a JPEG stream. With a `length`, it takes exactly so many bytes, at the best quality that fits."""
    if gain_map.jpeg and length in (None, len(gain_map.jpeg)):
        return gain_map.jpeg
    if length is None:
        return _coded(gain_map, QUALITY)
    for quality in range(QUALITY, 0, -3):
        if len(data := _coded(gain_map, quality)) + LEAST_SEGMENT <= length:
            return data[: headers_end(data)] + _padding(length - len(data)) + data[headers_end(data) :]
    raise ValueError("its gain map no longer fits before its depth data; use --strip-metadata")
