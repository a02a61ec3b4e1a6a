"""What EXIF and XMP say of the pixels: the orientation, which is applied once, the colour space, and thumbnails."""

from __future__ import annotations

import json
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ..pixels import turned
from .directories import EXIF_IFD, INTEROP_IFD
from .picture import Picture

EXIF_HEADER = b"Exif\0\0"
ORIENTATION, _COLOUR_SPACE, _INTEROP_INDEX = 274, 40961, 1
_SRGB, _ADOBE_INDEX, _SRGB_INDEX = 1, b"R03", b"R98"
_THUMBNAIL_SPANS = ((513, 514), (273, 279))  # the tags of an offset and a length: JPEG, and plain strips
_PIXEL_SIZES = 40962, 40963
_SWAPS = {256: 257, 257: 256, 282: 283, 283: 282, 40962: 40963, 40963: 40962}  # widths and heights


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

    def swap_axes(self, directory: int) -> None:
        places, before = dict(self.entries(directory)), bytes(self.data)
        for tag, at in places.items():
            if other := places.get(_SWAPS.get(tag, -1)):
                self.data[at + 2 : at + 12] = before[other + 2 : other + 12]

    def drop_thumbnail(self, first: int) -> None:
        link = first + 2 + 12 * self.read("H", first)
        second = self.read("I", link)
        self.data[link : link + 4] = bytes(4)
        places = dict(self.entries(second)) if second else {}
        for offset, length in _THUMBNAIL_SPANS:
            if offset in places and length in places and self.read("I", places[offset] + 4) == 1:
                start, size = self.value(places[offset]), self.value(places[length])
                self.data[start : start + size] = bytes(len(self.data[start : start + size]))


def without_orientation(exif: bytes) -> bytes:
    block = _Block(exif)
    if entry := block.find(ORIENTATION):
        first = block.read("I", 4)
        count = block.read("H", first)
        end = first + 2 + 12 * count + 4
        block.data[entry:end] = block.data[entry + 12 : end] + bytes(12)
        struct.pack_into(block.order + "H", block.data, first, count - 1)
    return bytes(block.data)


def says_adobe_rgb(exif: bytes) -> bool:
    """Cameras mark it so, and embed no profile."""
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


def with_size(exif: bytes, width: int, height: int) -> bytes:
    block = _Block(exif)
    for tag, size in zip(_PIXEL_SIZES, (width, height), strict=True):
        if entry := block.find(EXIF_IFD, tag):
            block.set(entry, size)
    return bytes(block.data)


def in_utf_8(xmp: bytes) -> bytes:
    """It is the only encoding that all formats allow. One that cannot be told is left as it is."""
    declared = re.match(rb"""<\?xml [^>]{0,40}encoding=["']([\w.-]+)""", xmp)
    encoding = declared[1].decode() if declared else json.detect_encoding(xmp[:4])
    if encoding.lower().startswith("utf-8"):
        return xmp
    with suppress(LookupError, ValueError):
        return re.sub(r"^<\?xml [^>]*>", "", xmp.decode(encoding)).encode()
    return xmp


def upright_xmp(xmp: bytes) -> tuple[bytes, int | None]:
    """Marked as upright and without thumbnails; and the orientation that it gave."""
    xmp = in_utf_8(xmp)
    for name in (b"xmp:Thumbnails", b"xap:Thumbnails"):
        *closed, rest = xmp.split(b"</" + name + b">")
        xmp = b"".join(part.partition(b"<" + name)[0] for part in closed) + rest
    if tag := re.search(rb"(tiff:Orientation\s*(?:=\s*[\"']|>))(\d)", xmp):
        return xmp.replace(tag[0], tag[1] + b"1"), int(tag[2])
    return xmp, None


def upright(picture: Picture, orientation: int | None = None) -> Picture:
    """Turn the pixels by `orientation`, or else by the picture's own tag, and mark them as upright."""
    exif, xmp = picture.exif, picture.xmp
    if exif:
        block = _Block(exif.removeprefix(EXIF_HEADER))
        with suppress(struct.error):  # damaged EXIF is kept as far as it goes
            places = dict(block.entries(first := block.read("I", 4)))
            if ORIENTATION in places:
                orientation = orientation or block.value(places[ORIENTATION])
                block.set(places[ORIENTATION], 1)
            if orientation in (5, 6, 7, 8):
                for directory in [first] + [block.value(places[tag]) for tag in places if tag == EXIF_IFD]:
                    block.swap_axes(directory)
            block.drop_thumbnail(first)
        exif = bytes(block.data) if block.data[:2] in (b"II", b"MM") else None
    if xmp:
        xmp, its_own = upright_xmp(xmp)
        orientation = orientation or its_own
    turn = orientation if orientation in range(1, 9) and orientation else 1
    table, sideways = picture.quantisation, turn > 4
    return replace(
        picture,
        pixels=turned(picture.pixels, turn),
        alpha=None if picture.alpha is None else turned(picture.alpha, turn),
        extra_channels=None if picture.extra_channels is None else turned(picture.extra_channels, turn),
        gain_map=picture.gain_map and picture.gain_map.turned(turn),
        exif=exif,
        orientation=turn,
        xmp=xmp or None,
        dpi=picture.dpi[::-1] if picture.dpi and sideways else picture.dpi,
        quantisation=table.T if table is not None and sideways else table,
    )
