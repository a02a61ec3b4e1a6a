"""The boxes that HEIC, AVIF, JPEG XL and Canon's CR3 are made of (ISO 14496-12)."""

from __future__ import annotations

import io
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


def _meta(data: bytes) -> dict[bytes, bytes]:
    return dict(boxes(dict(boxes(data)).get(b"meta", b"")[4:]))


def items(data: bytes) -> dict[bytes, int]:
    """The number of one item of each kind that a HEIC or AVIF file lists."""
    if not (listed := _meta(data).get(b"iinf")):
        return {}
    found = {}
    for _, entry in boxes(listed[8 if listed[0] else 6 :]):
        end = 8 if entry[0] > 2 else 6
        found[entry[end + 2 : end + 6]] = int.from_bytes(entry[4:end])
    return found


def item_bytes(data: bytes, wanted: int) -> bytes:
    meta = _meta(data)
    table = io.BytesIO(meta[b"iloc"])

    def number(size: int) -> int:
        return int.from_bytes(table.read(size))

    version = number(4) >> 24
    (offset_size, length_size), (base_size, index_size) = divmod(number(1), 16), divmod(number(1), 16)
    count_size = 4 if version > 1 else 2
    for _ in range(number(count_size)):
        item, inside_meta = number(count_size), number(2 if version else 0) & 1
        number(2)
        source, base, parts = meta[b"idat"] if inside_meta else data, number(base_size), []
        for _ in range(number(2)):
            number(index_size if version else 0)
            start = base + number(offset_size)
            parts.append(slice(start, start + number(length_size)))
        if item == wanted:
            return b"".join(source[part] for part in parts)
    return b""


def exif_in(body: bytes) -> bytes:
    """These containers begin EXIF with the distance to its header."""
    return body[4 + int.from_bytes(body[:4]) :]
