"""The boxes that HEIC, AVIF, JPEG XL and Canon's CR3 are made of (ISO 14496-12)."""

from __future__ import annotations

import struct
from collections.abc import Iterator


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each box's kind and body, as far as they are whole."""
    at = 0
    while at + 8 <= len(data):
        (size, kind), header = struct.unpack_from(">I4s", data, at), 8
        if size == 0:
            size = len(data) - at
        elif size == 1:
            size, header = int.from_bytes(data[at + 8 : at + 16]), 16
        if not header <= size <= len(data) - at:
            return
        yield kind, data[at + header : at + size]
        at += size


def box(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", len(body) + 8, kind) + body


def exif_in(body: bytes) -> bytes:
    """The EXIF in a box's body, which these containers begin with the distance to its header."""
    return body[4 + int.from_bytes(body[:4]) :]
