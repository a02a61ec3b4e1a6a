"""JPEG. Pillow does the pixels, and we do what lies round them."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import JpegImagePlugin

from ..companions import Attachments
from ..decoded import HeaderCheck, frames_note
from ..metadata import iptc
from ..metadata.pointers import DEPTH_MAP, GAIN_MAP, Appended, attachment_pointers, take_pointers, with_pointers
from ..metadata.xmp import UNREADABLE
from ..orientation import upright
from ..picture import Picture
from . import common, jpeg_gain_map
from .markers import APP1, APP11, APP13, COMMENT, END, LARGEST_BODY, PROGRESSIVE, SCAN, Segment, headers_end, segments
from .trailer import Trailer, picture_index, read_trailer

QUALITY = 96
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/"
_DEPTH_DIRECTORY = b"ns.google.com/photos/dd/1.0/"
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
    """Decode a JPEG that lacks its end marker.

    The decoder makes up what is missing, so the pixels are all there only if no way of going on changes them.
    """
    data = data.removesuffix(b"\xff")
    junk = bytes(range(0x55, 0xAA))
    restarts = b"".join(bytes([0xFF, 0xD0 + number]) + junk for number in range(8))
    first, second = (_decode(data + ending + END, check) for ending in (b"", junk + restarts))
    if not (_has_every_scan(headers) and np.array_equal(first.pixels, second.pixels)):
        raise ValueError("some of its pixels are missing")
    return first


def _attachments(xmp: bytes | None, extended: bytes, trailer: Trailer, has_directory: bool) -> Attachments | None:
    pointers, video = attachment_pointers(xmp), trailer.video
    if not (extended or pointers or trailer.auxiliaries or trailer.rest or (video and video.after)):
        return None
    has_depth = has_directory or trailer.auxiliaries or DEPTH_MAP in take_pointers(xmp).targets
    name = DEPTH_MAP if has_depth else "extended XMP or maker's data"
    length = len(trailer.gain_map) if trailer.gain_map and has_directory else None
    parts = {"segments": extended, "pictures": trailer.auxiliaries, "tail": trailer.rest}
    return Attachments("JPEG", name, xmp=pointers, gain_map_length=length, **parts)


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    header = JpegImagePlugin.JpegImageFile(file)
    check(header.width, header.height, 4)
    file.seek(0)
    data = file.read()
    headers, end = segments(data)
    picture = _decode(data, check) if end else _decode_without_end(data, headers, check)

    pointers = take_pointers(picture.xmp)
    extended = b"".join(
        each.encoded() for each in headers if each.marker == APP1 and each.body.startswith(_EXTENDED_XMP)
    )
    is_announced, has_directory = GAIN_MAP in pointers.targets, _DEPTH_DIRECTORY in extended + (picture.xmp or b"")
    trailer, gain_map = read_trailer(data[end:] if end else b"", is_announced, has_directory), None
    left_out = set(pointers.targets & {UNREADABLE})
    if any(each.marker == APP11 and b"c2pa" in each.body for each in headers):
        left_out.add("content credentials")
    if trailer.gain_map:
        try:
            gain_map = jpeg_gain_map.decoded(trailer.gain_map, check, is_announced)
        except (OSError, SyntaxError, ValueError):  # the photo is still good
            left_out.add(f"damaged {GAIN_MAP}")
    resources = b"".join(each.body.removeprefix(iptc.HEADER) for each in headers if each.marker == APP13)
    picture = replace(
        picture,
        xmp=pointers.rest,
        iptc=iptc.records_in(resources),
        photoshop_paths=iptc.paths_in(resources),
        comment=b"\n".join(each.body for each in headers if each.marker == COMMENT) or None,
        gain_map=gain_map,
        video=trailer.video and replace(trailer.video, moment=pointers.moment),
        attachments=_attachments(picture.xmp, extended, trailer, has_directory),
        left_out=tuple(sorted(left_out)),
        notes=frames_note(1 + trailer.frames),
    )
    return upright(picture)


def pointing_xmp(picture: Picture, gain_map_length: int) -> bytes | None:
    """The picture's XMP, with pointers at what `write` appends."""
    attached, video = picture.attachments or Attachments("JPEG", ""), picture.video
    directory = [Appended("image/jpeg", "Primary", 0)]
    if picture.gain_map:
        directory.append(Appended("image/jpeg", "GainMap", gain_map_length))
    if video:
        directory[-1] = directory[-1]._replace(padding=sum(map(len, (*attached.pictures, attached.tail, video.before))))
        directory.append(Appended("video/mp4", "MotionPhoto", len(video.mp4) + len(video.after)))
    return with_pointers(
        picture.xmp, directory, bool(picture.gain_map and picture.gain_map.in_xmp), video, attached.xmp
    )


def write(file: BinaryIO, picture: Picture, quality: int = QUALITY) -> None:
    attached, video = picture.attachments or Attachments("JPEG", ""), picture.video
    gain_maps = [jpeg_gain_map.encoded(picture.gain_map, attached.gain_map_length)] if picture.gain_map else []
    pointed = replace(picture, xmp=pointing_xmp(picture, sum(map(len, gain_maps))))
    data = common.encode(pointed, "JPEG", quality=quality, subsampling=0)
    head, rest = data[: headers_end(data)] + attached.segments, data[headers_end(data) :]
    resources = (iptc.as_resource(picture.iptc) if picture.iptc else b"") + (picture.photoshop_paths or b"")
    for marker, header, body in ((APP13, iptc.HEADER, resources), (COMMENT, b"", picture.comment or b"")):
        room = LARGEST_BODY - len(header)
        head += b"".join(Segment(marker, header + body[at : at + room]).encoded() for at in range(0, len(body), room))
    pictures = [*gain_maps, *attached.pictures]
    index = picture_index(pictures, len(head), len(rest)) if pictures else b""
    file.writelines([head, index, rest, *pictures, attached.tail])
    if video:
        file.writelines([video.before, video.mp4, video.after])
