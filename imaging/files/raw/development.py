"""Camera RAW. LibRaw develops its light with the camera's white balance, and we give it a camera's tone curve."""

from __future__ import annotations

import io
import re
import struct
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from PIL import JpegImagePlugin

from ....solvers.algebra.scalars import Array
from ...picture.geometry import Box
from ...picture.tone_curves import CameraCurve, mapped
from ..codecs.markers import APP1, segments
from ..codecs.tiff import XMP
from ..decoded import HeaderCheck, Unsupported
from ..geometry import as_ratio
from ..metadata.directories import DESCRIPTIVE, EXIF_IFD, GPS_IFD, Directory, Entry, Reader, as_exif
from ..metadata.exif import EXIF_HEADER, marked_as_uncalibrated
from ..orientation import upright
from ..picture import Picture
from ..profiles import Space
from . import sensor
from .dng import corrections_of
from .exposure import matching_gain

# Canon, Olympus, Panasonic, Fujifilm, Sigma, Minolta and Phase One. Plain TIFF is told by its tags.
SIGNATURES = rb"II\*\0....CR|....ftypcrx |II....HEAPCCDR|IIR[OS]|MMOR|IIU\0|FUJIFILM|FOVb|\0MRM"
SIGNATURES += rb"|(II\*\0|MM\0\*)....(IIII.waR|MMMMRaw)"
SUFFIXES = (".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos", ".mrw")
SUFFIXES += (".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".srw", ".x3f")
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, for each of LibRaw's flips
WIDE_GAMUT = Space.coded(9)  # BT.2020's primaries, which every deep format can name
PREVIEW_SIDE = 160
_HEAD = 2**21  # bytes, in which the other containers keep their metadata


def _cr3_exif(data: bytes) -> bytes:
    """The EXIF of Canon's CR3, where each directory is a small TIFF in a box of its own."""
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


def _exposure_data(shot: Any) -> bytes | None:
    """What LibRaw has read of a file that holds no EXIF, as EXIF."""
    ratios = {33434: shot.shutter_speed, 33437: shot.aperture, 37386: shot.focal_length}
    details: Directory = {
        tag: Entry(5, struct.pack("<2I", *as_ratio(value))) for tag, value in ratios.items() if value > 0
    }
    if shot.iso_speed > 0:
        details[34855] = Entry(3, struct.pack("<H", min(round(shot.iso_speed), 65535)))
    if shot.timestamp and shot.timestamp.year > 1970:
        details[36867] = Entry(2, f"{shot.timestamp:%Y:%m:%d %H:%M:%S}\0".encode())
    return as_exif({EXIF_IFD: details}, "<") if details else None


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


def _preview(raw: Any) -> Array | None:
    """The camera's own picture, small."""
    with suppress(_library().LibRawError, OSError, SyntaxError, ValueError):
        if isinstance(data := raw.extract_thumb().data, np.ndarray):
            return data.reshape(*data.shape[:2], -1)
        with JpegImagePlugin.JpegImageFile(io.BytesIO(data)) as image:
            image.draft("RGB", (PREVIEW_SIDE, PREVIEW_SIDE))
            return np.asarray(image.convert("RGB"))
    return None


def _makers_crop(sizes: Any) -> Box | None:
    """The box that the camera's maker shows.

    LibRaw counts it from the corner of the whole sensor, and gives 65535 where it does not know.
    """
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    if min(top, left) < 0 or top + sizes.crop_height > sizes.height or left + sizes.crop_width > sizes.width:
        return None
    return np.s_[top : top + sizes.crop_height, left : left + sizes.crop_width]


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
            light = raw.postprocess(gamma=(1, 1), output_bps=16, output_color=library.ColorSpace.Rec2020, **options)
        except library.LibRawError as error:
            raise Unsupported("is a camera RAW file that is damaged, or of a kind that LibRaw cannot unpack") from error
        preview, own_exif = _preview(raw), camera_data(data)
        exif = own_exif or _exposure_data(raw.other)
    light, peak = light.reshape(*light.shape[:2], -1), 2**corrections.stops
    if warp := corrections.warp:
        warp.correct(light)
    if corrections.gain_table:
        peak = corrections.gain_table.apply(light, peak)
    crop = corrections.crop or _makers_crop(sizes)
    if crop and light.shape[:2] == (sizes.height, sizes.width) and light[crop].size:  # the pixels are square
        light = light[crop]
    curve = CameraCurve(peak if preview is None else peak * matching_gain(light, peak, preview))
    picture = Picture(
        mapped(lambda share: curve.from_light(curve.peak * share), light, np.uint16),
        icc=WIDE_GAMUT.profile(light.shape[2]),
        exif=exif and marked_as_uncalibrated(exif),
        xmp=_xmp(data),
        tone_curve=curve,
        left_out=() if own_exif else ("camera's name and maker's data",),
    )
    return upright(picture, _ORIENTATIONS[sizes.flip % 8])
