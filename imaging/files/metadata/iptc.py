"""Photoshop's resources, among which JPEG keeps IPTC's captions and credits, and JPEG and TIFF keep paths."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from ..geometry import Geometry

HEADER = b"Photoshop 3.0\0"
_IPTC, _CLIPPING_PATH = 0x0404, 2999
_PATHS = range(2000, _CLIPPING_PATH - 1)
_RECORD, _KNOTS, _ONE = 26, (1, 2, 4, 5), 2**24  # a path's bytes for each record; kinds of record; the picture's side


def _resources(data: bytes) -> Iterator[tuple[int, slice, slice]]:
    """Each resource's number, all its bytes, and its body."""
    at = 0
    while data[at : at + 4] == b"8BIM" and at + 12 <= len(data):
        start, (number, name) = at, struct.unpack_from(">HB", data, at + 4)
        at += 12 + name - name % 2  # a name and a body are each padded to an even length
        size = int.from_bytes(data[at - 4 : at])
        yield number, slice(start, at + size + size % 2), slice(at, min(at + size, len(data)))
        at += size + size % 2


def records_in(resources: bytes) -> bytes | None:
    return next((resources[body] for number, _, body in _resources(resources) if number == _IPTC), None) or None


def paths_in(resources: bytes) -> bytes | None:
    """The resources that hold paths, and the one that says which of them clips the picture."""
    wanted = (whole for number, whole, _ in _resources(resources) if number in _PATHS or number == _CLIPPING_PATH)
    return b"".join(resources[whole] for whole in wanted) or None


def moved_paths(paths: bytes, geometry: Geometry) -> bytes:
    """Photoshop's paths after that change of the picture.

    Each knot has three points, which are given down and across as fractions of the picture.
    """
    moved = bytearray(paths)
    for body in (body for number, _, body in _resources(paths) if number in _PATHS):
        records = range(body.start, body.stop - _RECORD + 1, _RECORD)
        for knot in (at for at in records if int.from_bytes(paths[at : at + 2]) in _KNOTS):
            for at in range(knot + 2, knot + _RECORD, 8):
                down, across = struct.unpack_from(">2i", paths, at)
                point = geometry.point(across / _ONE, down / _ONE)
                struct.pack_into(">2I", moved, at, *(round(each * _ONE) % 2**32 for each in reversed(point)))
    return bytes(moved)


def as_resource(records: bytes) -> bytes:
    return struct.pack(">4sH2xI", b"8BIM", _IPTC, len(records)) + records + bytes(len(records) % 2)


def unpadded(records: bytes) -> bytes:
    """IPTC records without their padding. TIFF stores them as whole four-byte words."""
    at = 0
    while records[at : at + 1] == b"\x1c":
        at += 5 + int.from_bytes(records[at + 3 : at + 5])
    return records if records[at:].strip(b"\0") else records[:at]
