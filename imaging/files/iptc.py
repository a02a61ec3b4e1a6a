"""IPTC's captions and credits, which JPEG keeps among Photoshop's resources."""

from __future__ import annotations

import struct

HEADER = b"Photoshop 3.0\0"
_IPTC, _PATHS = 0x0404, range(2000, 2999)


def _resources(data: bytes) -> dict[int, bytes]:
    found, at = {}, 0
    while data[at : at + 4] == b"8BIM" and at + 12 <= len(data):
        number, name = struct.unpack_from(">HB", data, at + 4)
        at += 8 + name - name % 2  # a name and a body are each padded to an even length
        size = int.from_bytes(data[at : at + 4])
        found[number] = data[at + 4 : at + 4 + size]
        at += 4 + size + size % 2
    return found


def records_in(resources: bytes) -> bytes | None:
    return _resources(resources).get(_IPTC) or None


def paths_in(resources: bytes) -> tuple[str, ...]:
    """Their name as a loss, if there are any."""
    return ("Photoshop paths",) if any(number in _PATHS for number in _resources(resources)) else ()


def as_resource(records: bytes) -> bytes:
    return struct.pack(">4sH2xI", b"8BIM", _IPTC, len(records)) + records + bytes(len(records) % 2)


def unpadded(records: bytes) -> bytes:
    """TIFF stores them as whole four-byte words."""
    at = 0
    while records[at : at + 1] == b"\x1c":
        at += 5 + int.from_bytes(records[at + 3 : at + 5])
    return records if records[at:].strip(b"\0") else records[:at]
