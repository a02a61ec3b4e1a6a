"""What follows a JPEG's picture: further pictures, a video, and Samsung's blocks."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from typing import NamedTuple

from .companions import ISO_GAIN_MAP, GainMap
from .markers import APP2, START, Segment, segments

_NEXT = re.compile(rb"\xff\xd8\xff|\0\0\0.ftyp", re.DOTALL)
_GAIN_MAP = re.compile(rb"hdr-gain-map|hdrgainmap|" + re.escape(ISO_GAIN_MAP), re.IGNORECASE)
_SAMSUNG_VIDEO = b"MotionPhoto_Data"
TRIFLE = 256  # bytes: padding, or a time stamp
_PRIMARY_PICTURE = 0x030000


class Trailer(NamedTuple):
    gain_map: GainMap | None
    video: bytes | None
    pictures: int
    """How many there are beside the photo and its gain map."""
    has_more: bool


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


def read_trailer(data: bytes, announced: bool) -> Trailer:
    """`data` is all that follows the end marker. If XMP has `announced` a gain map, it need not name itself."""
    blocks, end = _samsung_blocks(data)
    data, video, pictures, at = data[:end], blocks.pop(_SAMSUNG_VIDEO, None), [], 0
    unknown = sum(len(block) for block in blocks.values() if len(block) > TRIFLE)
    while found := _NEXT.search(data, at):
        unknown += len(data[at : found.start()].strip(b"\0\xff"))
        if not found[0].startswith(START):
            video, at = data[found.start() :], end
            break
        headers, stop = segments(data, found.start())
        if stop is None:
            break
        pictures.append((data[found.start() : stop], any(_GAIN_MAP.search(each.body) for each in headers)))
        at = stop
    unknown += len(data[at:].strip(b"\0\xff"))
    candidates = [picture for picture, says_so in pictures if says_so]
    if announced and not candidates:
        candidates = [picture for picture, _ in pictures]
    gain_map = GainMap(candidates[0], announced) if candidates else None
    return Trailer(gain_map, video, len(pictures) - len(candidates[:1]), unknown > TRIFLE)


def gain_map_index(gain_map: GainMap, before: int, after: int) -> bytes:
    """The segments that lead to it (CIPA DC-007), to be put between so many bytes of the photo."""
    iso = Segment(APP2, ISO_GAIN_MAP + bytes(4)).encoded() if ISO_GAIN_MAP in gain_map.jpeg else b""
    tags = struct.pack(">HHHI4sHHIIHHIII", 3, 0xB000, 7, 4, b"0100", 0xB001, 4, 1, 2, 0xB002, 7, 32, 50, 0)
    index = b"MM\0*\0\0\0\x08" + tags
    origin = before + len(iso) + 8  # offsets count from the index's own header
    length = origin + len(index) + 32 + after
    index += struct.pack(">III4xIII4x", _PRIMARY_PICTURE, length, 0, 0, len(gain_map.jpeg), length - origin)
    return iso + Segment(APP2, b"MPF\0" + index).encoded()
