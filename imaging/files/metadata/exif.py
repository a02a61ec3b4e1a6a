"""What EXIF says of the pixels: the orientation, places and sizes, the colour space, and thumbnails."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress

from ..geometry import Geometry, as_ratio, moved_subject
from .directories import EXIF_IFD, INTEROP_IFD

EXIF_HEADER = b"Exif\0\0"
ORIENTATION, _COLOUR_SPACE, _INTEROP_INDEX = 274, 40961, 1
_SRGB, _UNCALIBRATED, _ADOBE_INDEX, _SRGB_INDEX = 1, 65535, b"R03", b"R98"
_THUMBNAIL_SPANS = ((513, 514), (273, 279))  # the tags of an offset and a length: JPEG, and plain strips
# The tags that lead to a pair of entries, for the width and for the height.
_SIZES = ((256,), (257,)), ((EXIF_IFD, 40962), (EXIF_IFD, 40963))
_RESOLUTIONS = ((282,), (283,)), ((EXIF_IFD, 41486), (EXIF_IFD, 41487))  # on paper, and on the sensor
_SUBJECTS = (EXIF_IFD, 37396), (EXIF_IFD, 41492)
_SHORT, _RATIONAL = 3, 5


class _Block:
    """An EXIF block, edited in place: maker notes hold absolute offsets, which any rewriting would break."""

    def __init__(self, exif: bytes) -> None:
        self.data = bytearray(exif)
        self.order = "<" if exif[:2] == b"II" else ">"

    def read(self, kind: str, at: int) -> int:
        return struct.unpack_from(self.order + kind, self.data, at)[0]

    def entries(self, directory: int) -> Iterator[tuple[int, int]]:
        """Each entry's tag and place."""
        for index in range(self.read("H", directory)):
            yield self.read("H", at := directory + 2 + 12 * index), at

    def find(self, *path: int) -> int | None:
        """The place of the entry that these tags lead to."""
        with suppress(struct.error, KeyError):
            entry = dict(self.entries(self.read("I", 4)))[path[0]]
            for tag in path[1:]:
                entry = dict(self.entries(self.value(entry)))[tag]
            self.value(entry)  # fails if it is cut short
            return entry
        return None

    def _kind(self, entry: int) -> str:
        return "H" if self.read("H", entry + 2) == 3 else "I"

    def value(self, entry: int) -> int:
        return self.read(self._kind(entry), entry + 8)

    def set(self, entry: int, value: int) -> None:
        struct.pack_into(self.order + self._kind(entry), self.data, entry + 8, value)

    def numbers(self, entry: int | None, kind: int) -> tuple[int, ...]:
        """The shorts of an entry, or the two parts of its rational. Empty if it is absent or of another kind."""
        if entry and self.read("H", entry + 2) == kind and self.read("I", entry + 4) <= 4:
            return struct.unpack_from(self._layout(entry), self.data, self._place(entry))
        return ()

    def set_numbers(self, entry: int, numbers: tuple[int, ...]) -> None:
        struct.pack_into(self._layout(entry), self.data, self._place(entry), *numbers)

    def _layout(self, entry: int) -> str:
        return self.order + self.read("I", entry + 4) * ("H" if self.read("H", entry + 2) == _SHORT else "II")

    def _place(self, entry: int) -> int:
        return entry + 8 if struct.calcsize(self._layout(entry)) <= 4 else self.read("I", entry + 8)

    def drop_thumbnail(self, first: int) -> None:
        link = first + 2 + 12 * self.read("H", first)
        second = self.read("I", link)
        self.data[link : link + 4] = bytes(4)
        places = dict(self.entries(second)) if second else {}
        for offset, length in _THUMBNAIL_SPANS:
            if offset in places and length in places and self.read("I", places[offset] + 4) == 1:
                start, size = self.value(places[offset]), self.value(places[length])
                self.data[start : start + size] = bytes(len(self.data[start : start + size]))


def orientation_in(exif: bytes) -> int | None:
    entry = (block := _Block(exif)).find(ORIENTATION)
    return entry and block.value(entry)


def with_orientation(exif: bytes, orientation: int) -> bytes:
    """The EXIF with this orientation. It gains no such tag if it has none."""
    if entry := (block := _Block(exif)).find(ORIENTATION):
        block.set(entry, orientation)
    return bytes(block.data)


def without_thumbnail(exif: bytes) -> bytes:
    block = _Block(exif)
    with suppress(struct.error):  # damaged EXIF is kept as far as it goes
        block.drop_thumbnail(block.read("I", 4))
    return bytes(block.data)


def says_adobe_rgb(exif: bytes) -> bool:
    """Whether the EXIF marks the picture as Adobe RGB, which cameras do without embedding a profile."""
    block = _Block(exif)
    index, space = block.find(EXIF_IFD, INTEROP_IFD, _INTEROP_INDEX), block.find(EXIF_IFD, _COLOUR_SPACE)
    if not index or (space and block.value(space) == _SRGB):
        return False
    return block.data[index + 8 : index + 11] == _ADOBE_INDEX


def marked_as_srgb(exif: bytes) -> bytes:
    block = _Block(exif)
    if space := block.find(EXIF_IFD, _COLOUR_SPACE):
        block.set(space, _SRGB)
    if index := block.find(EXIF_IFD, INTEROP_IFD, _INTEROP_INDEX):
        block.data[index + 8 : index + 11] = _SRGB_INDEX
    return bytes(block.data)


def marked_as_uncalibrated(exif: bytes) -> bytes:
    """The EXIF with its colour space marked as uncalibrated, which leaves that to the profile."""
    if space := (block := _Block(exif)).find(EXIF_IFD, _COLOUR_SPACE):
        block.set(space, _UNCALIBRATED)
    return bytes(block.data)


def _move_resolution(block: _Block, entries: list[int | None], geometry: Geometry) -> None:
    ratios = [block.numbers(entry, _RATIONAL) for entry in entries]
    if all(len(ratio) == 2 and all(ratio) for ratio in ratios):
        dots = geometry.resolution(*(count / length for count, length in ratios))
        for entry, value in zip(filter(None, entries), dots, strict=True):
            block.set_numbers(entry, as_ratio(value))


def moved_exif(exif: bytes, geometry: Geometry) -> bytes:
    """The EXIF with its sizes, resolutions and subject's place true of the picture after that change."""
    block = _Block(exif)
    with suppress(struct.error):
        for paths in _SIZES:
            for path, size in zip(paths, geometry.after, strict=True):
                if entry := block.find(*path):
                    block.set(entry, size)
        if not geometry.is_identity:
            for paths in _RESOLUTIONS:
                _move_resolution(block, [block.find(*path) for path in paths], geometry)
            for entry in filter(None, (block.find(*path) for path in _SUBJECTS)):
                if len(numbers := block.numbers(entry, _SHORT)) >= 2:
                    block.set_numbers(entry, moved_subject(numbers, geometry))
    return bytes(block.data)
