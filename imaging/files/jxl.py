"""JPEG XL, which is written without loss."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from ...solvers.scalars import Array
from ..limits import cores
from ..pixels import from_float, from_linear, split_alpha, to_float
from . import jpeg
from .allowance import OVERSIZED, Allowance, Oversized
from .boxes import box, boxes, exif_in
from .decoded import HeaderCheck, from_samples, unpremultiplied
from .jxl_header import Header, deepened, labelled, read_header
from .metadata import upright
from .picture import Picture
from .pointers import GAIN_MAP
from .profiles import HDR_NOTE, Space, usual_space

BARE, CONTAINER = b"\xff\x0a", box(b"JXL ", b"\r\n\x87\n")
EFFORT = 3
_PROFILE_NOTE = "Its colour profile cannot be read, so its colours may be off; convert it to PNG or TIFF first."


def _parts(data: bytes) -> dict[bytes, bytes]:
    """Packed metadata that is too large to unpack stays as "brob"."""
    if data.startswith(BARE):
        return {b"jxlc": data}
    found, allowance = list(boxes(data)), Allowance()
    parts = {b"jxlc": b"".join(body[4:] for kind, body in found if kind == b"jxlp")}
    for kind, body in found:
        try:
            parts |= {body[:4]: allowance.from_brotli(body[4:])} if kind == b"brob" else {kind: body}
        except Oversized:
            parts[kind] = body
    return parts


def _samples(data: bytes, header: Header) -> Array:
    samples = imagecodecs.jpegxl_decode(data, index=0, numthreads=cores())
    if samples.dtype.kind == "f":
        if np.isinf(samples).any():
            raise ValueError("it holds infinite values")
        return samples.astype(np.float32, copy=False)
    if header.depth in (8, 16):
        return samples
    return from_float(samples / np.float32(2**header.depth - 1), samples.dtype)


def _from_light(stream: bytes, header: Header) -> Array:
    """The codec gives a lossy picture with a profile as linear sRGB, whose shadows need more bits."""
    deep = deepened(stream)
    samples = _samples(deep, read_header(deep))
    values = to_float(samples).reshape(*samples.shape[:2], -1)
    colour = split_alpha(values)[0]
    colour[...] = from_linear(colour)
    return from_float(values, np.uint8 if header.depth <= 8 else samples.dtype)


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    data = file.read()
    parts = _parts(data)
    if not parts[b"jxlc"].startswith(BARE):
        raise ValueError("its pixels are missing")
    header = read_header(parts[b"jxlc"])
    check(header.width, header.height, 4 * -(-header.depth // 8))
    left_out = tuple(name for kind, name in ((b"jhgm", GAIN_MAP), (b"brob", OVERSIZED)) if kind in parts)
    if b"jbrd" in parts and OVERSIZED not in left_out:  # a repacked JPEG, with its profile and its tables
        return jpeg.read(io.BytesIO(imagecodecs.jpegxl_decode_jpeg(data, numthreads=cores())), check)
    if len(header.others) > header.has_alpha:
        raise ValueError("it has channels other than colour and alpha; convert it to TIFF")
    notes = ["The file is an animation; frame 1 was used."] if header.animated else []
    if header.hdr or not header.space:
        notes.append(HDR_NOTE if header.hdr else _PROFILE_NOTE)
    picture = from_samples(
        _from_light(parts[b"jxlc"], header) if header.lossy and not header.space else _samples(parts[b"jxlc"], header),
        exif=exif_in(parts.get(b"Exif", b"")) or None,
        xmp=parts.get(b"xml "),
        left_out=left_out,
        notes=tuple(notes),
    )
    if header.space and header.space != Space():
        picture = replace(picture, icc=header.space.profile(picture.pixels.shape[2]))
    return upright(unpremultiplied(picture) if header.premultiplied else picture, 1)


def write(file: BinaryIO, picture: Picture) -> None:
    space = usual_space(picture.icc, picture.pixels.shape[2]) or Space()
    if picture.alpha is not None and picture.pixels.shape[2] == 1:  # the codec would take the two planes for frames
        picture = replace(picture, pixels=np.repeat(picture.pixels, 3, axis=2))
    samples, channels = np.ascontiguousarray(picture.with_alpha()), picture.pixels.shape[2]
    options = {"lossless": True, "effort": EFFORT, "numthreads": cores(), "usecontainer": True}
    if samples.shape[2] == 1:
        samples = samples[..., 0]
    parts = _parts(bytes(imagecodecs.jpegxl_encode(samples, photometric="gray" if channels == 1 else "rgb", **options)))
    stream = labelled(parts[b"jxlc"], space, channels == 1)
    bodies = {b"ftyp": parts[b"ftyp"], b"jxll": parts.get(b"jxll")}
    bodies |= {b"Exif": picture.exif and bytes(4) + picture.exif, b"xml ": picture.xmp, b"jxlc": stream}
    file.writelines([CONTAINER, *(box(kind, body) for kind, body in bodies.items() if body)])
