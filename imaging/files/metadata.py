"""EXIF and XMP: applying the orientation once, and dropping what no longer shows the picture."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...solvers.scalars import Array
from .picture import Picture

EXIF_HEADER = b"Exif\0\0"
ORIENTATION, EXIF_IFD, GPS_IFD = 274, 34665, 34853
_THUMBNAIL_SPANS = ((513, 514), (273, 279))  # the tags of an offset and a length: JPEG, and plain strips
_SWAPS = {256: 257, 257: 256, 282: 283, 283: 282, 40962: 40963, 40963: 40962}  # widths and heights


class _Block:
    """An EXIF block, edited in place: maker notes hold absolute offsets, which any rewriting would break."""

    def __init__(self, exif: bytes) -> None:
        self.data = bytearray(exif)
        self._order = "<" if exif[:2] == b"II" else ">"

    def read(self, kind: str, at: int) -> int:
        return struct.unpack_from(self._order + kind, self.data, at)[0]

    def entries(self, directory: int) -> Iterator[tuple[int, int]]:
        """Each entry's tag and place."""
        for index in range(self.read("H", directory)):
            yield self.read("H", at := directory + 2 + 12 * index), at

    def _kind(self, entry: int) -> str:
        return "H" if self.read("H", entry + 2) == 3 else "I"

    def value(self, entry: int) -> int:
        return self.read(self._kind(entry), entry + 8)

    def set(self, entry: int, value: int) -> None:
        struct.pack_into(self._order + self._kind(entry), self.data, entry + 8, value)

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


def _turned(pixels: Array, orientation: int) -> Array:
    pixels = pixels.swapaxes(0, 1) if orientation > 4 else pixels
    flips = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}.get(orientation, ())
    return np.ascontiguousarray(np.flip(pixels, flips))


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
        if tag := re.search(rb"(tiff:Orientation\s*(?:=\s*[\"']|>))(\d)", xmp):
            orientation = orientation or int(tag[2])
            xmp = xmp.replace(tag[0], tag[1] + b"1")
        xmp = re.sub(rb"<(xmp|xap):Thumbnails\b.*?</\1:Thumbnails>", b"", xmp, flags=re.DOTALL)
    turn = orientation if orientation in range(1, 9) and orientation else 1
    table = picture.quantisation
    return replace(
        picture,
        pixels=_turned(picture.pixels, turn),
        alpha=None if picture.alpha is None else _turned(picture.alpha, turn),
        exif=exif,
        xmp=xmp or None,
        dpi=picture.dpi[::-1] if picture.dpi and turn > 4 else picture.dpi,
        quantisation=table.T if table is not None and turn > 4 else table,
    )
