"""Camera RAW, developed by LibRaw with the camera's white balance and with no tone curve but sRGB's."""

from __future__ import annotations

import io
import re
import struct
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from ...solvers.scalars import Array
from ..pixels import from_float, from_linear
from . import sensor
from .decoded import HeaderCheck
from .directories import DESCRIPTIVE, EXIF_IFD, GPS_IFD, Directory, Reader, as_exif
from .dng import corrections_of
from .markers import APP1, segments
from .metadata import EXIF_HEADER, marked_as_srgb, upright
from .picture import Picture
from .profiles import Space
from .tiff import XMP

# Canon, Olympus, Panasonic, Fujifilm, Sigma, Minolta and Phase One. Plain TIFF is told by its tags.
SIGNATURES = rb"II\*\0....CR|....ftypcrx |II....HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILM|FOVb|\0MRM"
SIGNATURES += rb"|(II\*\0|MM\0\*)....(IIII.waR|MMMMRaw)"
SUFFIXES = (".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos", ".mrw")
SUFFIXES += (".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".srw", ".x3f")
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, for each of LibRaw's flips
SHOULDER = 0.5  # of white. From there, a picture that is darkened rises to white again.
_HEAD = 2**21  # bytes, in which the other containers keep their metadata


def _cr3_exif(data: bytes) -> bytes:
    """Each directory is a small TIFF in a box of its own."""
    readers = {
        box[1]: Reader(io.BytesIO(data[box.end() : _HEAD]))
        for box in re.finditer(rb"(CMT[124])(?=II|MM)", data[:_HEAD])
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


def _xmp(data: bytes) -> bytes | None:
    if data[:2] in (b"II", b"MM"):
        with suppress(struct.error, KeyError):
            return (reader := Reader(io.BytesIO(data))).entries(reader.first, (XMP,))[XMP].value
    before, closing, _ = data[:_HEAD].partition(b"</x:xmpmeta>")
    start = before.rfind(b"<x:xmpmeta")
    return before[start:] + closing if closing and start >= 0 else None


def _library() -> Any:
    import rawpy  # slow to import, and the other formats do without it

    return rawpy


def is_known(file: BinaryIO) -> bool:
    """Whether LibRaw finds a sensor's samples in it."""
    library = _library()
    file.seek(0)
    with library.RawPy() as raw, suppress(library.LibRawError):
        raw.open_buffer(file)
        return True
    return False


def _tones(stops: float) -> Array:
    """For each of LibRaw's values of light."""
    light, gain = np.linspace(0, 1, 2**16), 2**stops
    shoulder = max(1 - gain, 0) * (np.maximum(light - SHOULDER, 0) / (1 - SHOULDER)) ** 2
    return from_float(from_linear(np.minimum(gain * light + shoulder, 1)), np.uint16)


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    library = _library()
    file.seek(0)
    data = file.read()
    with library.RawPy() as raw:
        try:
            raw.open_buffer(io.BytesIO(data))
            sizes, corrections = raw.sizes, corrections_of(data)
            check(sizes.width, sizes.height, 16)
            sensor.correct(raw, corrections)
            options = {"no_auto_bright": True, "adjust_maximum_thr": 0.0, "use_camera_wb": True, "user_flip": 0}
            light = raw.postprocess(gamma=(1, 1), output_bps=16, **options)
        except library.LibRawError as error:
            raise ValueError("LibRaw cannot develop it; convert it to DNG or TIFF") from error
    if light.shape[:2] == (sizes.height, sizes.width) and light[corrections.crop].size:  # the pixels are square
        light = light[corrections.crop]
    pixels, exif = _tones(corrections.stops)[light.reshape(*light.shape[:2], -1)], camera_data(data)
    picture = Picture(
        pixels,
        icc=Space().profile(pixels.shape[2]),
        exif=exif and marked_as_srgb(exif),
        xmp=_xmp(data),
        notes=corrections.notes,
        developed=True,
        left_out=() if exif else ("camera data",),
    )
    return upright(picture, _ORIENTATIONS[sizes.flip % 8])
