"""Camera data as TIFF's directories hold it. Values stay raw bytes, so that no text is recoded on the way."""

from __future__ import annotations

import io
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from .allowance import Allowance

EXIF_IFD, GPS_IFD, INTEROP_IFD, MAKER_NOTE = 34665, 34853, 40965, 37500
LINKS = (EXIF_IFD, GPS_IFD, INTEROP_IFD)
# Names, camera, software, date, artist, rating and copyright, then the title and keywords that Windows writes.
DESCRIPTIVE = (269, 270, 271, 272, 305, 306, 315, 316, 18246, 18249, 33432, *range(40091, 40096))
SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 18: 8, 129: 1}
NEAR = 2**15  # a maker note that lies this early keeps its place
NOTE_HEADERS = (0, 8, 12)  # bytes before the directory: Canon, older Olympus, and Sony or Panasonic


class Entry(NamedTuple):
    kind: int
    value: bytes
    place: int = 0
    """The value's offset in the file that it came from."""


Directory = dict[int, "Entry | Directory"]


class Reader:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._allowance = file, Allowance()
        self._length = file.seek(0, io.SEEK_END)
        self.order = "<" if self._bytes(0, 2) == b"II" else ">"
        big = self._number("H", 2) == 43
        self._count, self._word, self._size = ("Q", "Q", 8) if big else ("H", "I", 4)
        self.first = self._number(self._word, self._size)

    def _bytes(self, at: int, size: int) -> bytes:
        self._file.seek(at)
        return self._file.read(size)

    def _number(self, code: str, at: int) -> int:
        return struct.unpack(self.order + code, self._bytes(at, struct.calcsize(code)))[0]

    def entries(self, at: int, wanted: tuple[int, ...] | None = None) -> dict[int, Entry]:
        found, first, step = {}, at + struct.calcsize(self._count), 4 + 2 * self._size
        for entry in range(first, first + step * min(self._number(self._count, at), 2**16), step):
            tag, kind, place = self._number("H", entry), self._number("H", entry + 2), entry + 4 + self._size
            size = SIZES.get(kind, 0) * self._number(self._word, entry + 4)
            if size > self._size:
                place = self._number(self._word, place)
            if 0 < size <= self._length and (wanted is None or tag in wanted):
                self._allowance.take(size)
                found[tag] = Entry(kind, self._bytes(place, size), place)
        return found

    def target(self, link: Entry) -> int:
        return int.from_bytes(link.value, "little" if self.order == "<" else "big")

    def camera_data(self) -> Directory:
        """The camera's tags, without those that describe this file's layout."""

        def followed(entries: Mapping[int, Entry], links: tuple[int, ...]) -> Directory:
            directory: Directory = {tag: entry for tag, entry in entries.items() if tag not in LINKS}
            for tag in entries.keys() & links:
                directory[tag] = followed(
                    self.entries(self.target(entries[tag])), (INTEROP_IFD,) if tag == EXIF_IFD else ()
                )
            return directory

        return followed(self.entries(self.first, DESCRIPTIVE + LINKS), (EXIF_IFD, GPS_IFD))


def _moved_note(note: Entry, order: str, place: int) -> bytes:
    """The maker note, for a new place in the file.

    Many makers count their note's offsets from the file's start, so those must move with it.
    """
    for header in NOTE_HEADERS:
        moved = bytearray(note.value)
        with suppress(struct.error):
            count, offsets = struct.unpack_from(order + "H", moved, header)[0], {}
            for at in range(header + 2, header + 2 + 12 * count, 12):
                _, kind, length, offset = struct.unpack_from(order + "HHII", moved, at)
                if SIZES.get(kind, 0) * length > 4:
                    offsets[at + 8] = offset - note.place
            if offsets and all(0 < offset < len(moved) for offset in offsets.values()):
                for at, offset in offsets.items():
                    struct.pack_into(order + "I", moved, at, place + offset)
                return bytes(moved)
    return note.value


def as_exif(first: Directory, order: str) -> bytes:
    data = bytearray(b"II*\0" if order == "<" else b"MM\0*") + bytes(4)
    exif = first.get(EXIF_IFD)
    note = exif.get(MAKER_NOTE) if isinstance(exif, dict) else None
    note_place = len(data)
    if isinstance(note, Entry) and note_place <= note.place < NEAR:
        note_place = note.place
        data += bytes(note_place - len(data)) + note.value
    elif isinstance(note, Entry):
        data += _moved_note(note, order, note_place)

    def append(value: bytes) -> int:
        data.extend(bytes(len(data) % 2) + value)
        return len(data) - len(value)

    def row(tag: int, entry: Entry | Directory) -> bytes:
        if isinstance(entry, dict):
            return struct.pack(order + "HHII", tag, 4, 1, lay(entry))
        head = struct.pack(order + "HHI", tag, entry.kind, len(entry.value) // SIZES[entry.kind])
        if len(entry.value) <= 4:
            return head + entry.value.ljust(4, b"\0")
        return head + struct.pack(order + "I", note_place if entry is note else append(entry.value))

    def lay(directory: Directory) -> int:
        rows = [row(tag, directory[tag]) for tag in sorted(directory)]
        return append(struct.pack(order + "H", len(rows)) + b"".join(rows) + bytes(4))

    struct.pack_into(order + "I", data, 4, lay(first))
    return bytes(data)


def without_maker_note(exif: bytes) -> bytes:
    with suppress(struct.error):
        reader = Reader(io.BytesIO(exif))
        first = reader.camera_data()
        if isinstance(details := first.get(EXIF_IFD), dict) and details.pop(MAKER_NOTE, None):
            return as_exif(first, reader.order)
    return exif
