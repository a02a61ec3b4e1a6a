"""The segments of a JPEG stream."""

from __future__ import annotations

import re
import struct
from typing import NamedTuple

START, END = b"\xff\xd8", b"\xff\xd9"
APP0, APP1, APP2, APP11, APP13, COMMENT, SCAN, PROGRESSIVE = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xFE, 0xDA, 0xC2
LARGEST_BODY = 65533
XMP_HEADER = b"http://ns.adobe.com/xap/1.0/\0"
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # of those that have a length, and the end


class Segment(NamedTuple):
    marker: int
    body: bytes
    start: int = 0

    def encoded(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.body) + 2) + self.body


def segments(data: bytes, start: int = 0) -> tuple[list[Segment], int | None]:
    """The segments of the stream that begins here, and where it ends, if it has its end marker."""
    found, at = [], start + len(START)
    while marker := _MARKER.search(data, at):
        if marker[0] == END:
            return found, marker.end()
        at = marker.end() + int.from_bytes(data[marker.end() : marker.end() + 2])
        found.append(Segment(marker[0][1], data[marker.end() + 2 : at], marker.start()))
    return found, None


def headers_end(data: bytes) -> int:
    """Where further application segments belong: after those that are there."""
    at = len(START)
    while data[at + 1] & 0xF0 == APP0:
        at += 2 + int.from_bytes(data[at + 2 : at + 4])
    return at


def without_metadata(data: bytes) -> list[bytes]:
    """The parts of a stream that decide its pixels: all but its application segments, comments and trailer."""
    found, end = segments(data)
    stops = [*(each.start for each in found[1:]), end]
    parts = zip(found, stops, strict=True)
    return [data[each.start : stop] for each, stop in parts if each.marker & 0xF0 != APP0 and each.marker != COMMENT]
