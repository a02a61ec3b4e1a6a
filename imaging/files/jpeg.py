"""JPEG. Pillow does the pixels, and we do what lies round them."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import JpegImagePlugin

from . import common, iptc
from .companions import Video
from .decoded import HeaderCheck, frames_note
from .markers import (
    APP1,
    APP11,
    APP13,
    COMMENT,
    END,
    LARGEST_BODY,
    PROGRESSIVE,
    SCAN,
    Segment,
    headers_end,
    segments,
)
from .metadata import upright
from .picture import Picture
from .pointers import EXTENDED_XMP, GAIN_MAP, VIDEO, take_pointers, with_pointers
from .trailer import gain_map_index, read_trailer

QUALITY = 96
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/"
_FRAMES = (0xC0, 0xC1, PROGRESSIVE)


def _decode(data: bytes, check: HeaderCheck) -> Picture:
    return common.decode(JpegImagePlugin.JpegImageFile(io.BytesIO(data)), check)


def _has_every_scan(headers: list[Segment]) -> bool:
    """Whether the last bit of every coefficient of every component has its scan."""
    frame, done = next(each for each in headers if each.marker in _FRAMES), set()
    for scan in (each.body for each in headers if each.marker == SCAN):
        first, last, bits = scan[-3:] if frame.marker == PROGRESSIVE else (0, 63, 0)
        if bits % 16 == 0:
            done |= {(part, index) for part in scan[1:-3:2] for index in range(first, last + 1)}
    return len(done) == 64 * frame.body[5]


def _decode_without_end(data: bytes, headers: list[Segment], check: HeaderCheck) -> Picture:
    """The decoder makes up what is missing. So the pixels are all there only if no way of going on changes them."""
    data = data.removesuffix(b"\xff")
    junk = bytes(range(0x55, 0xAA))
    restarts = b"".join(bytes([0xFF, 0xD0 + number]) + junk for number in range(8))
    first, second = (_decode(data + ending + END, check) for ending in (b"", junk + restarts))
    if not (_has_every_scan(headers) and np.array_equal(first.pixels, second.pixels)):
        raise ValueError("some of its pixels are missing")
    return first


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    header = JpegImagePlugin.JpegImageFile(file)
    check(header.width, header.height, 4)
    file.seek(0)
    data = file.read()
    headers, end = segments(data)
    picture = _decode(data, check) if end else _decode_without_end(data, headers, check)

    pointers = take_pointers(picture.xmp)
    trailer = read_trailer(data[end:] if end else b"", GAIN_MAP in pointers.targets)
    resources = b"".join(each.body.removeprefix(iptc.HEADER) for each in headers if each.marker == APP13)
    left_out = (pointers.targets - {GAIN_MAP, VIDEO}).union(iptc.paths_in(resources))
    if any(each.marker == APP1 and each.body.startswith(_EXTENDED_XMP) for each in headers):
        left_out |= {EXTENDED_XMP}
    if any(each.marker == APP11 and b"c2pa" in each.body for each in headers):
        left_out |= {"content credentials"}
    if trailer.has_more:
        left_out |= {"maker's data after the picture"}
    picture = replace(
        picture,
        xmp=pointers.rest,
        iptc=iptc.records_in(resources),
        comment=b"\n".join(each.body for each in headers if each.marker == COMMENT) or None,
        gain_map=trailer.gain_map,
        video=Video(trailer.video, pointers.moment) if trailer.video else None,
        left_out=tuple(sorted(left_out)),
        notes=frames_note(1 + trailer.pictures),
    )
    return upright(picture)


def write(file: BinaryIO, picture: Picture, quality: int = QUALITY) -> None:
    gain_map, video = picture.gain_map, picture.video
    pointed = replace(picture, xmp=with_pointers(picture.xmp, gain_map, video))
    data = common.encode(pointed, "JPEG", quality=quality, subsampling=0)
    head, rest = data[: headers_end(data)], data[headers_end(data) :]
    resources = iptc.as_resource(picture.iptc) if picture.iptc else b""
    for marker, header, body in ((APP13, iptc.HEADER, resources), (COMMENT, b"", picture.comment or b"")):
        room = LARGEST_BODY - len(header)
        head += b"".join(Segment(marker, header + body[at : at + room]).encoded() for at in range(0, len(body), room))
    if gain_map:
        file.writelines([head, gain_map_index(gain_map, len(head), len(rest)), rest, gain_map.jpeg])
    else:
        file.writelines([head, rest])
    if video:
        file.write(video.mp4)
