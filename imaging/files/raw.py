"""Camera RAW, developed by LibRaw with the camera's white balance and with no tone curve but sRGB's."""

from __future__ import annotations

import io
import re
import struct
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from ..pixels import from_float, from_linear
from .decoded import HeaderCheck
from .directories import DESCRIPTIVE, EXIF_IFD, GPS_IFD, Directory, Reader, as_exif
from .markers import APP1, segments
from .metadata import EXIF_HEADER, marked_as_srgb, upright
from .picture import Picture
from .profiles import Space

# Canon, Olympus, Panasonic, Fujifilm, Sigma and Minolta. The makers that use plain TIFF are found by its tags.
SIGNATURES = rb"II\*\0....CR|....ftypcrx |II....HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILM|FOVb|\0MRM"
SUFFIXES = (".arw", ".cr2", ".cr3", ".crw", ".dng", ".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".srw")
_CR3_HEAD = 2**20


def _cr3_exif(data: bytes) -> bytes:
    """Each directory is a small TIFF in a box of its own."""
    readers = {
        box[1]: Reader(io.BytesIO(data[box.end() : _CR3_HEAD]))
        for box in re.finditer(rb"(CMT[124])(?=II|MM)", data[:_CR3_HEAD])
    }
    first: Directory = dict(readers[b"CMT1"].entries(readers[b"CMT1"].first, DESCRIPTIVE))
    for name, tag in ((b"CMT2", EXIF_IFD), (b"CMT4", GPS_IFD)):
        if name in readers:
            first[tag] = dict(readers[name].entries(readers[name].first))
    return as_exif(first, readers[b"CMT1"].order)


def camera_data(data: bytes) -> bytes | None:
    with suppress(struct.error, KeyError, StopIteration):
        if data[4:8] == b"ftyp":
            return _cr3_exif(data)
        if data.startswith(b"FUJIFILM"):  # it is in the preview
            headers = segments(data, int.from_bytes(data[84:88]))[0]
            return next(each.body for each in headers if each.marker == APP1 and each.body.startswith(EXIF_HEADER))[6:]
        if data[:2] in (b"II", b"MM") and data[6:14] != b"HEAPCCDR":
            reader = Reader(io.BytesIO(data))
            return as_exif(reader.camera_data(), reader.order)
    return None


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    import rawpy  # slow to import, and the other formats do without it

    library: Any = rawpy
    file.seek(0)
    data = file.read()
    with library.RawPy() as raw:
        try:
            raw.open_buffer(io.BytesIO(data))
            check(raw.sizes.width, raw.sizes.height, 16)
            light = raw.postprocess(
                gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0.0, use_camera_wb=True, output_bps=16
            )
        except library.LibRawError as error:
            raise ValueError("LibRaw cannot develop it; convert it to DNG or TIFF") from error
    curve = from_float(from_linear(np.linspace(0, 1, 2**16)), np.uint16)
    pixels, exif = curve[light.reshape(*light.shape[:2], -1)], camera_data(data)
    picture = Picture(
        pixels,
        icc=Space().profile(pixels.shape[2]),
        exif=exif and marked_as_srgb(exif),
        developed=True,
        left_out=() if exif else ("camera data",),
    )
    return upright(picture, 1)
