"""JPEG XL, which is written without loss."""

from __future__ import annotations

import io
import struct
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ....solvers.algebra.scalars import Array
from ...picture.pixels import from_float, from_linear, to_float
from ...picture.tone_curves import HDR_TRANSFERS
from ...runtime.limits import cores
from ..companions import GainMap
from ..decoded import HeaderCheck, Unsupported, from_samples, unpremultiplied, with_coded_colours
from ..metadata.allowance import OVERSIZED, Allowance, Oversized
from ..metadata.pointers import GAIN_MAP
from ..orientation import upright
from ..picture import Picture
from ..profiles import PRIMARIES, Space, usual_space
from . import jpeg
from .boxes import box, boxes, exif_in
from .jxl_header import Header, deepened, labelled, read_header

BARE, CONTAINER = b"\xff\x0a", box(b"JXL ", b"\r\n\x87\n")
EFFORT = 3
WIDE_PRIMARIES, LINEAR = 9, 8  # BT.2020's, and no curve
TO_SRGB = np.array([[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]], np.float32)
CLIPPED_SHARE, OUTSIDE_BY = 0.005, 0.02  # of the samples, and of white. Compression takes fewer outside sRGB.


def _parts(data: bytes) -> dict[bytes, bytes]:
    """The file's boxes, by kind. Packed metadata that is too large to unpack stays as "brob"."""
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


def _samples(data: bytes, header: Header, **colours: Any) -> Array:
    import imagecodecs

    samples = imagecodecs.jpegxl_decode(data, index=0, keeporientation=True, numthreads=cores(), **colours)
    if samples.dtype.kind == "f":
        if np.isinf(samples).any():
            raise ValueError("it holds infinite values")
        return samples.astype(np.float32, copy=False)
    if header.depth in (8, 16):
        return samples
    return from_float(samples / np.float32(2**header.depth - 1), samples.dtype)


def _has_info() -> bool:
    """Whether imagecodecs is of a release that reports and converts colours, which needs Python 3.12."""
    import imagecodecs

    return hasattr(imagecodecs, "jpegxl_info")


def _lossy_with_profile(stream: bytes, header: Header) -> Picture:
    """Decode a lossy stream that has an ICC profile.

    The codec gives linear light, whose shadows need more bits. It becomes sRGB, if its colours fit that.
    """

    def decoded(**colours: Any) -> tuple[Picture, type]:
        samples = _samples(deep := deepened(stream), read_header(deep), **colours)
        return from_samples(to_float(samples)), samples.dtype.type

    picture, dtype = decoded()
    if picture.pixels.shape[2] == 3 and np.mean(picture.pixels <= 0) > CLIPPED_SHARE:
        if not _has_info():
            picture = replace(picture, left_out=("colours outside sRGB, if it has any,",))
        elif (
            np.mean((wide := decoded(primaries=WIDE_PRIMARIES, transfer=LINEAR)[0]).pixels @ TO_SRGB.T < -OUTSIDE_BY)
            > CLIPPED_SHARE
        ):
            picture = replace(wide, icc=Space.coded(WIDE_PRIMARIES).profile())
    is_shallow = header.depth <= 8 and not picture.icc
    return replace(picture, pixels=from_linear(picture.pixels)).at_depth(np.uint8 if is_shallow else dtype)


def _picture(stream: bytes, header: Header) -> Picture:
    """The stream's pixels as a picture, with what says their colours."""
    import imagecodecs

    if not (space := header.space) and header.lossy:
        return _lossy_with_profile(stream, header)
    if not (space or _has_info()):
        raise Unsupported(
            "has a colour profile that can be read only on Python 3.12 or later, with imagecodecs 2026.11"
        )
    picture = from_samples(_samples(stream, header), bits=header.depth if 8 < header.depth < 16 else None)
    if not space:
        return replace(picture, icc=bytes(imagecodecs.jpegxl_info(stream)["iccprofile"]))  # pyright: ignore[reportAttributeAccessIssue]
    if header.transfer in HDR_TRANSFERS:
        if not (codes := [code for code in PRIMARIES if Space.coded(code) == space]):
            raise Unsupported("is HDR in primaries that have no code in ITU-T H.273")
        return with_coded_colours(picture, codes[0], header.transfer)
    return picture if space == Space() else replace(picture, icc=space.profile(picture.pixels.shape[2]))


def _gain_map(bundle: bytes, check: HeaderCheck) -> GainMap:
    """Read a gain map's box.

    ISO 21496-1's parameters, two forms of the HDR picture's colours that are passed over, and a stream.
    """
    end = 3 + struct.unpack_from(">H", bundle, 1)[0]
    profile_at = end + 1 + bundle[end]
    stream = bundle[profile_at + 4 + struct.unpack_from(">I", bundle, profile_at)[0] :]
    header = read_header(_parts(stream)[b"jxlc"])
    check(header.width, header.height, 8)
    return GainMap(from_samples(_samples(stream, header)).pixels, iso=bundle[3:end])


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    import imagecodecs

    data = file.read()
    parts = _parts(data)
    if not (stream := parts[b"jxlc"]).startswith(BARE):
        raise ValueError("its pixels are missing")
    header = read_header(stream)
    check(header.width, header.height, 4 * -(-header.depth // 8))
    if b"jbrd" in parts and b"brob" not in parts:  # a repacked JPEG, with its profile and its tables
        return jpeg.read(io.BytesIO(imagecodecs.jpegxl_decode_jpeg(data, numthreads=cores())), check)
    if len(header.others) > header.has_alpha:
        raise Unsupported("has channels other than colour and alpha")
    gain_map, left_out = None, [OVERSIZED] if b"brob" in parts else []
    try:
        gain_map = _gain_map(parts[b"jhgm"], check) if b"jhgm" in parts else None
    except (ValueError, RuntimeError, LookupError, struct.error):  # the photo is still good
        left_out.append(f"damaged {GAIN_MAP}")
    picture = _picture(stream, header)
    picture = replace(
        picture,
        exif=exif_in(parts.get(b"Exif", b"")) or None,
        xmp=parts.get(b"xml "),
        gain_map=gain_map,
        left_out=(*picture.left_out, *left_out),
        notes=("The file is an animation; frame 1 was used.",) if header.animated else (),
    )
    return upright(unpremultiplied(picture) if header.premultiplied else picture, header.orientation)


def is_plain(data: bytes) -> bool:
    """Whether all that a file holds can be written as JPEG XL again, as its header shows."""
    parts = _parts(data)
    header = read_header(parts[b"jxlc"])
    return b"jbrd" not in parts and (header.space == Space() or header.transfer in HDR_TRANSFERS)


def _encoded(samples: Array, is_grey: bool) -> dict[bytes, bytes]:
    import imagecodecs

    options = {"lossless": True, "effort": EFFORT, "numthreads": cores(), "usecontainer": True}
    samples = np.ascontiguousarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    return _parts(bytes(imagecodecs.jpegxl_encode(samples, photometric="gray" if is_grey else "rgb", **options)))


def _gain_map_bundle(gain_map: GainMap | None) -> bytes | None:
    if not (gain_map and gain_map.iso):
        return None
    stream = _encoded(gain_map.pixels, gain_map.pixels.shape[2] == 1)[b"jxlc"]
    return struct.pack(">xH", len(gain_map.iso)) + gain_map.iso + bytes(5) + stream


def write(file: BinaryIO, picture: Picture) -> None:
    hdr = picture.hdr
    space = Space.coded(hdr.primaries) if hdr else usual_space(picture.icc, picture.pixels.shape[2]) or Space()
    if picture.alpha is not None and picture.pixels.shape[2] == 1:  # the codec would take the two planes for frames
        picture = replace(picture, pixels=np.repeat(picture.pixels, 3, axis=2))
    parts = _encoded(picture.with_alpha(), is_grey := picture.pixels.shape[2] == 1)
    bodies = {b"ftyp": parts[b"ftyp"], b"jxll": parts.get(b"jxll")}
    bodies |= {b"Exif": picture.exif and bytes(4) + picture.exif, b"xml ": picture.xmp}
    bodies |= {b"jxlc": labelled(parts[b"jxlc"], space, is_grey, hdr and hdr.transfer)}
    bodies |= {b"jhgm": _gain_map_bundle(picture.gain_map)}
    file.writelines([CONTAINER, *(box(kind, body) for kind, body in bodies.items() if body)])
