"""HEIC and AVIF, at up to 12 bits. Their containers state the orientation, and EXIF only repeats it.

The codecs are slow to import, so each is imported where it is used.
"""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from ...solvers.scalars import Array
from ..limits import require_memory
from ..pixels import from_float, to_float
from . import common
from .boxes import boxes, exif_in, item_bytes, items
from .companions import Video
from .decoded import HeaderCheck, from_samples, unpremultiplied
from .metadata import EXIF_HEADER, ORIENTATION, upright, without_orientation
from .picture import Picture
from .pointers import DEPTH_MAP, GAIN_MAP, VIDEO, take_pointers
from .profiles import HDR_NOTE, HDR_TRANSFERS, profile_for_code

QUALITY = 95
DEEP_BITS = 12
# By a word of their kind. Transparency is an auxiliary picture too, and is kept.
_AUXILIARIES = {b"alpha": "", b"auxid:1": "", b"gainmap": GAIN_MAP, b"depth": DEPTH_MAP, b"auxid:2": DEPTH_MAP}


def _with_coded_colours(picture: Picture, primaries: int, transfer: int) -> Picture:
    if transfer in HDR_TRANSFERS:
        return replace(picture, notes=(*picture.notes, HDR_NOTE))
    return picture if picture.icc else replace(picture, icc=profile_for_code(primaries))


def _with_companions(picture: Picture, data: bytes) -> Picture:
    top, pointers = dict(boxes(data)), take_pointers(picture.xmp)
    left_out = set(pointers.targets - {VIDEO})
    for kind in re.findall(rb"auxC\0{4}([^\0]+)", top.get(b"meta", b"")):
        left_out.add(next((name for word, name in _AUXILIARIES.items() if word in kind), "auxiliary pictures"))
    if b"tmap" in items(data):
        left_out.add(GAIN_MAP)
    video = Video(top[b"mpvd"], pointers.moment) if b"mpvd" in top else None
    if VIDEO in pointers.targets and not video:
        left_out.add(VIDEO)
    return replace(picture, xmp=pointers.rest, video=video, left_out=tuple(sorted(left_out - {""})))


def _decoder() -> Any:
    """A bundle without GPL parts has the same library without its encoder."""
    try:
        import pillow_heif
    except ModuleNotFoundError:
        import pi_heif  # pyright: ignore[reportMissingImports]

        return pi_heif
    return pillow_heif


def read_heic(file: BinaryIO, check: HeaderCheck) -> Picture:
    library = _decoder()
    library.options.DISABLE_SECURITY_LIMITS = True  # they are under ours, which `check` applies
    data = file.read()
    heif = library.open_heif(data, convert_hdr_to_8bit=False)
    check(heif.size[0], heif.size[1], 8 if "16" in heif.mode else 4)
    info, samples = heif.info, np.array(heif)
    if samples.dtype == np.uint16:  # the decoder only shifts, which leaves white short of full scale
        samples |= samples >> info["bit_depth"]
    metadata: dict[str, Any] = {
        "icc": info.get("icc_profile") or None,
        "exif": info.get("exif"),
        "xmp": info.get("xmp"),
    }
    picture = upright(from_samples(samples, frames=len(heif), used=heif.primary_index + 1, **metadata), 1)
    picture = _with_companions(unpremultiplied(picture) if heif.premultiplied_alpha else picture, data)
    coded = info.get("nclx_profile") or {}
    return _with_coded_colours(picture, coded.get("color_primaries", 1), coded.get("transfer_characteristics", 13))


def write_heic(file: BinaryIO, picture: Picture, quality: int = QUALITY) -> None:
    try:
        import pillow_heif
    except ModuleNotFoundError:
        raise ValueError("this build has no HEIC encoder; save as JPEG, AVIF or TIFF") from None

    samples = np.ascontiguousarray(picture.with_alpha())
    mode = ("RGB" if picture.alpha is None else "RGBA") + (";16" if samples.dtype == np.uint16 else "")
    pillow_heif.options.SAVE_HDR_TO_12_BIT = True
    metadata: dict[str, Any] = {"icc_profile": picture.icc, "xmp": picture.xmp}
    metadata["exif"] = picture.exif and EXIF_HEADER + picture.exif
    size = (samples.shape[1], samples.shape[0])
    pillow_heif.encode(mode, size, samples.tobytes(), file, quality=quality, chroma=444, **metadata)


def _first_deep_frame(data: bytes, image: Any) -> Array:
    """All frames are decoded, since imagecodecs can crash the process if it is asked for one of several."""
    require_memory(8 * image.n_frames * image.width * image.height, "Reading this AVIF")
    frames = imagecodecs.avif_decode(data)
    return frames[0] if image.n_frames > 1 else frames


def read_avif(file: BinaryIO, check: HeaderCheck) -> Picture:
    from PIL import AvifImagePlugin

    data = file.read()
    image = AvifImagePlugin.AvifImageFile(io.BytesIO(data))
    picture, orientation = _with_companions(common.decode(image, check), data), image.getexif().get(ORIENTATION)
    if exif := items(data).get(b"Exif"):  # Pillow's copy may have been rewritten, which spoils text and maker notes
        picture = replace(picture, exif=exif_in(item_bytes(data, exif)))
    head = data[: data.find(b"mdat")]
    codec = re.search(rb"av1C..(.)", head, re.DOTALL)
    if codec and codec[1][0] & 0x40:  # deeper than the 8 bits that Pillow returns
        peak = 4095 if codec[1][0] & 0x20 else 1023
        deep = from_samples(from_float(_first_deep_frame(data, image) / np.float32(peak), np.uint16))
        picture = replace(picture, pixels=deep.pixels, alpha=deep.alpha)
    coded = re.search(rb"colrnclx\0(.)\0(.)", head, re.DOTALL)
    picture = upright(picture, orientation or 1)
    return _with_coded_colours(picture, coded[1][0], coded[2][0]) if coded else picture


def write_avif(file: BinaryIO, picture: Picture, quality: int = QUALITY) -> None:
    if picture.pixels.dtype == np.uint8:
        exif = picture.exif and without_orientation(picture.exif)  # with that tag, Pillow rewrites the block
        file.write(common.encode(replace(picture, exif=exif), "AVIF", quality=quality, subsampling="4:4:4"))
    else:
        samples = np.rint(to_float(picture.with_alpha()) * (2**DEEP_BITS - 1)).astype(np.uint16)
        file.write(imagecodecs.avif_encode(samples, quality, speed=6, bitspersample=DEEP_BITS, pixelformat="yuv444"))
