"""HEIC and AVIF, at up to 12 bits. Their containers state the orientation, and EXIF only repeats it."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import pillow_heif

from ..pixels import from_float, to_float
from . import common
from .decoded import HeaderCheck, from_samples
from .metadata import EXIF_HEADER, upright
from .picture import Picture
from .profiles import HDR_TRANSFERS, profile_for_code

QUALITY = 95
DEEP_BITS = 12


def _with_coded_colours(picture: Picture, primaries: int, transfer: int) -> Picture:
    if transfer in HDR_TRANSFERS:
        note = "Its HDR tone curve is not applied or kept, so it will look flat; export it as 16-bit TIFF first."
        return replace(picture, notes=(*picture.notes, note))
    return picture if picture.icc else replace(picture, icc=profile_for_code(primaries))


def read_heic(file: BinaryIO, check: HeaderCheck) -> Picture:
    pillow_heif.options.DISABLE_SECURITY_LIMITS = True  # they are under ours, which `check` applies
    heif = pillow_heif.open_heif(file, convert_hdr_to_8bit=False)
    check(*heif.size, 8 if "16" in heif.mode else 4)
    info, samples = heif.info, np.array(heif)
    if samples.dtype == np.uint16:  # the decoder only shifts, which leaves white short of full scale
        samples |= samples >> info["bit_depth"]
    facts: dict[str, Any] = {"icc": info.get("icc_profile") or None, "exif": info.get("exif"), "xmp": info.get("xmp")}
    picture = upright(from_samples(samples, frames=len(heif), used=heif.primary_index + 1, **facts), 1)
    coded = info.get("nclx_profile") or {}
    return _with_coded_colours(picture, coded.get("color_primaries", 1), coded.get("transfer_characteristics", 13))


def write_heic(file: BinaryIO, picture: Picture) -> None:
    samples = np.ascontiguousarray(picture.with_alpha())
    mode = ("RGB" if picture.alpha is None else "RGBA") + (";16" if samples.dtype == np.uint16 else "")
    pillow_heif.options.SAVE_HDR_TO_12_BIT = True
    facts: dict[str, Any] = {"icc_profile": picture.icc, "xmp": picture.xmp}
    facts["exif"] = picture.exif and EXIF_HEADER + picture.exif
    size = (samples.shape[1], samples.shape[0])
    pillow_heif.encode(mode, size, samples.tobytes(), file, quality=QUALITY, chroma=444, **facts)


def read_avif(file: BinaryIO, check: HeaderCheck) -> Picture:
    picture, orientation = common.decode(file, check)
    file.seek(0)
    data = file.read()
    boxes = data[: data.find(b"mdat")]
    codec = re.search(rb"av1C..(.)", boxes, re.DOTALL)
    if codec and codec[1][0] & 0x40:  # deeper than the 8 bits that Pillow returns
        peak = 4095 if codec[1][0] & 0x20 else 1023
        deep = from_samples(from_float(imagecodecs.avif_decode(data, 0) / np.float32(peak), np.uint16))
        picture = replace(picture, pixels=deep.pixels, alpha=deep.alpha)
    coded = re.search(rb"colrnclx\0(.)\0(.)", boxes, re.DOTALL)
    picture = upright(picture, orientation or 1)
    return _with_coded_colours(picture, coded[1][0], coded[2][0]) if coded else picture


def write_avif(file: BinaryIO, picture: Picture) -> None:
    if picture.pixels.dtype == np.uint8:
        common.encode(file, picture, "AVIF", quality=QUALITY, subsampling="4:4:4")
    else:
        samples = np.rint(to_float(picture.with_alpha()) * (2**DEEP_BITS - 1)).astype(np.uint16)
        file.write(imagecodecs.avif_encode(samples, QUALITY, speed=6, bitspersample=DEEP_BITS, pixelformat="yuv444"))
