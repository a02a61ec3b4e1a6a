"""What follows a JPEG's picture: further pictures, a video, and Samsung's blocks."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from typing import NamedTuple

from ..companions import Video
from .markers import APP2, START, Segment, segments

ISO_GAIN_MAP = b"urn:iso:std:iso:ts:21496:-1\0"
_NEXT = re.compile(rb"\xff\xd8\xff|\0\0\0.ftyp", re.DOTALL)
_GAIN_MAP = re.compile(rb"hdr-gain-map|hdrgainmap|" + re.escape(ISO_GAIN_MAP), re.IGNORECASE)
_AUXILIARY = re.compile(rb"AuxiliaryImageType|ns\.apple\.com/depthData/")
_SAMSUNG_VIDEO = b"MotionPhoto_Data"
TRIFLE = 256  # bytes: padding, or a time stamp
_PRIMARY_PICTURE = 0x030000


class Trailer(NamedTuple):
    gain_map: bytes | None
    video: Video | None
    auxiliaries: tuple[bytes, ...]
    """Apple's depth maps and mattes."""
    frames: int
    """How many further pictures there are."""
    rest: bytes


def _samsung_blocks(data: bytes) -> tuple[dict[bytes, bytes], int]:
    """The blocks by name, and where the first begins. Their index ends the file."""
    with suppress(struct.error):
        index = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
        if data.endswith(b"SEFT") and data[index : index + 4] == b"SEFH":
            blocks, first = {}, index
            for number in range(struct.unpack_from("<I", data, index + 8)[0]):
                distance, size = struct.unpack_from("<4xII", data, index + 12 + 12 * number)
                start = index - distance
                name_end = start + 8 + struct.unpack_from("<4xI", data, start)[0]
                blocks[data[start + 8 : name_end]], first = data[name_end : start + size], min(first, start)
            return blocks, first
    return {}, len(data)


def _says(picture: bytes, pattern: re.Pattern[bytes]) -> bool:
    return any(pattern.search(each.body) for each in segments(picture)[0])


def _parts(data: bytes) -> tuple[list[slice], int]:
    """Where the pictures lie, and where a video begins, or else the end."""
    pictures, at = [], 0
    while found := _NEXT.search(data, at):
        if not found[0].startswith(START):
            return pictures, found.start()
        if (at := segments(data, found.start())[1]) is None:
            break
        pictures.append(slice(found.start(), at))
    return pictures, len(data)


def read_trailer(data: bytes, announced: bool, has_directory: bool) -> Trailer:
    """Read what follows a JPEG's picture.

    `data` is all that follows the end marker. If XMP has `announced` a gain map, it need not name itself.

    With `has_directory`, Google's depth data list the pictures by their lengths, so those stay among the rest.
    """
    blocks, end = _samsung_blocks(data)
    data, samsung, inner_video = data[:end], data[end:], blocks.pop(_SAMSUNG_VIDEO, None)
    places, video_start = _parts(data)
    gain_maps = [each for each in places if _says(data[each], _GAIN_MAP)] or (places if announced else [])
    others = [] if has_directory else [each for each in places if each not in gain_maps[:1]]
    auxiliaries = tuple(data[each] for each in others if _says(data[each], _AUXILIARY))
    rest = bytearray(data[:video_start])
    for each in sorted([*gain_maps[:1], *others], key=lambda each: -each.start):
        del rest[each]
    rest = bytes(rest) if len(rest.strip(b"\0\xff")) > TRIFLE else b""
    samsung = samsung if any(len(block) > TRIFLE for block in blocks.values()) else b""
    video = None
    if inner_video:
        before, _, after = samsung.partition(inner_video)
        video = Video(inner_video, before=before, after=after)
    elif video_start < len(data):
        video = Video(data[video_start:], after=samsung)
    else:
        rest += samsung
    return Trailer(data[gain_maps[0]] if gain_maps else None, video, auxiliaries, len(others) - len(auxiliaries), rest)


def picture_index(pictures: list[bytes], before: int, after: int) -> bytes:
    """The segments that lead to these further pictures (CIPA DC-007), to be put between so many bytes of the photo."""
    iso, count = (
        Segment(APP2, ISO_GAIN_MAP + bytes(4)).encoded() if ISO_GAIN_MAP in pictures[0] else b"",
        1 + len(pictures),
    )
    tags = struct.pack(">HHHI4sHHIIHHIII", 3, 0xB000, 7, 4, b"0100", 0xB001, 4, 1, count, 0xB002, 7, 16 * count, 50, 0)
    index = b"MM\0*\0\0\0\x08" + tags
    origin = before + len(iso) + 8  # offsets count from the index's own header
    place = origin + len(index) + 16 * count + after
    index += struct.pack(">III4x", _PRIMARY_PICTURE, place, 0)
    for picture in pictures:
        index += struct.pack(">III4x", 0, len(picture), place - origin)
        place += len(picture)
    return iso + Segment(APP2, b"MPF\0" + index).encoded()
