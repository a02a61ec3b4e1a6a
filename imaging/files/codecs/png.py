"""PNG of every kind. libpng does the pixels, because Pillow cuts 16-bit colour to 8; we do the chunks."""

from __future__ import annotations

import logging
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...picture.pixels import from_float
from ...picture.tone_curves import HDR_TRANSFERS
from ..decoded import HeaderCheck, from_samples, with_coded_colours
from ..metadata import iptc
from ..metadata.allowance import OVERSIZED, Allowance, Oversized
from ..orientation import upright
from ..picture import Chunk, Picture

SIGNATURE = b"\x89PNG\r\n\x1a\n"
COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP")
_XMP_KEY = b"XML:com.adobe.xmp\0"
_RAW_EXIF, _RAW_IPTC = (b"Raw profile type exif\0", b"Raw profile type APP1\0"), b"Raw profile type iptc\0"
_HEADER_END = len(SIGNATURE) + 25
_INCH = 0.0254
NARROW_RANGE = 16, 235  # black and white, at 8 bits

# libpng warns about every interlaced file, which it reads correctly.
logging.getLogger("imagecodecs").addFilter(lambda record: "PNG warning" not in record.getMessage())


def _chunks(data: bytes) -> Iterator[Chunk]:
    """Every chunk but the pixels'."""
    at, kind = len(SIGNATURE), b""
    while kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", data, at)
        if kind not in (b"IDAT", b"fdAT"):
            yield kind, data[at + 8 : at + 8 + length]
        at += length + 12


def _raw_profile(kind: bytes, body: bytes, allowance: Allowance) -> bytes:
    """The bytes of a profile in ImageMagick's form: a name, a length, then hexadecimal, and perhaps stray bytes."""
    text = body.partition(b"\0")[2]
    _, length, digits = (allowance.inflated(text[1:]) if kind == b"zTXt" else text).lstrip().split(b"\n", 2)
    return bytes.fromhex(digits.translate(None, b" \t\r\n")[: 2 * int(length)].decode())


def _packed_metadata(kind: bytes, body: bytes, allowance: Allowance) -> tuple[str, bytes] | None:
    """The metadata in a chunk: the name of the picture's field that it belongs in, and its value."""
    if kind == b"iCCP":
        return "icc", allowance.inflated(body.partition(b"\0")[2][1:])
    if kind == b"iTXt" and body.startswith(_XMP_KEY):
        text = body[len(_XMP_KEY) + 2 :].split(b"\0", 2)[2]
        return "xmp", allowance.inflated(text) if body[len(_XMP_KEY)] else text
    if kind in (b"tEXt", b"zTXt") and body.startswith(_RAW_EXIF):
        return "exif", _raw_profile(kind, body, allowance)
    if kind in (b"tEXt", b"zTXt") and body.startswith(_RAW_IPTC):
        return "iptc", iptc.records_in(profile := _raw_profile(kind, body, allowance)) or profile
    return None


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    import imagecodecs

    width, height, depth = struct.unpack_from(">IIB", file.read(_HEADER_END), 16)
    check(width, height, 8 if depth == 16 else 4)
    file.seek(0)
    data, allowance = file.read(), Allowance()
    metadata, kept, frames = {}, [], 1
    for kind, body in _chunks(data):
        try:
            packed = _packed_metadata(kind, body, allowance)
        except Oversized:
            packed = "left_out", (OVERSIZED,)
        if packed:
            metadata.setdefault(*packed)
        elif kind == b"eXIf":
            metadata["exif"] = body
        elif kind == b"pHYs" and body[8] == 1:
            metadata["dpi"] = [count * _INCH for count in struct.unpack_from(">II", body)]
        elif kind == b"acTL":
            frames = struct.unpack_from(">I", body)[0]
        elif kind in (*COLOUR_CHUNKS, b"mDCV", b"cLLI", b"pHYs", b"tEXt", b"zTXt", b"iTXt"):
            kept.append((kind, body))
    picture = from_samples(imagecodecs.png_decode(data), frames=frames, png_chunks=tuple(kept), **metadata)
    codes = dict(kept).get(b"cICP")
    return upright(_with_codes(picture, codes) if codes else picture)


def _with_codes(picture: Picture, codes: bytes) -> Picture:
    """The picture under the colour codes of a cICP chunk, which go before all else that a PNG says of its colours."""
    primaries, transfer, _, is_full_range = codes
    if not is_full_range:
        black, white = (level * 256 ** (picture.pixels.itemsize - 1) for level in NARROW_RANGE)
        picture = replace(
            picture, pixels=from_float((picture.pixels - np.float32(black)) / (white - black), picture.pixels.dtype)
        )
    chunks = tuple(chunk for chunk in picture.png_chunks if chunk[0] not in COLOUR_CHUNKS)
    icc = picture.icc if transfer in HDR_TRANSFERS else None
    return with_coded_colours(replace(picture, icc=icc, png_chunks=chunks), primaries, transfer)


def write(file: BinaryIO, picture: Picture) -> None:
    import imagecodecs

    chunks = list(picture.png_chunks)
    if picture.hdr:
        chunks.append((b"cICP", bytes([picture.hdr.primaries, picture.hdr.transfer, 0, 1])))
    if picture.icc:
        chunks = [chunk for chunk in chunks if chunk[0] != b"sRGB"]
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc)))
    if picture.exif:
        chunks.append((b"eXIf", picture.exif))
    if picture.xmp:
        chunks.append((b"iTXt", _XMP_KEY + bytes(4) + picture.xmp))
    if picture.iptc:
        resource = iptc.as_resource(picture.iptc)
        text = f"\nIPTC profile\n{len(resource):8}\n{resource.hex()}\n"
        chunks.append((b"zTXt", _RAW_IPTC + b"\0" + zlib.compress(text.encode())))
    if picture.comment:
        chunks.append((b"tEXt", b"Comment\0" + picture.comment.replace(b"\0", b"")))
    if picture.dpi:
        chunks = [chunk for chunk in chunks if chunk[0] != b"pHYs"]
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(dots / _INCH) for dots in picture.dpi), 1)))
    samples = picture.with_alpha().copy(order="C")
    # On photographs, run-length coding of the filtered rows is as small as the default, and far quicker.
    data = memoryview(imagecodecs.png_encode(samples, level=3, strategy=imagecodecs.PNG.STRATEGY.RLE))
    file.write(data[:_HEADER_END])
    for kind, body in chunks:
        file.write(struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body)))
    file.write(data[_HEADER_END:])
