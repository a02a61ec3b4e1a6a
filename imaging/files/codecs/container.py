"""The items of a HEIC or AVIF file (ISO 23008-12), for all that the codecs neither report nor write."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

from ..geometry import Size, combined
from ..metadata.allowance import Allowance
from .boxes import box, boxes

_ROTATIONS, _MIRRORS = (1, 8, 3, 6), (4, 2)  # as EXIF's orientations
_IN_META = b"grid", b"iovl"  # Apple's readers look for these items' few bytes inside the meta box
XMP_TYPE = b"application/rdf+xml"


class Property(NamedTuple):
    kind: bytes
    body: bytes
    is_essential: bool = False


class Reference(NamedTuple):
    kind: bytes
    source: int
    targets: tuple[int, ...]


@dataclass(frozen=True)
class Item:
    kind: bytes
    extents: tuple[bytes | memoryview, ...] = field(repr=False)
    properties: tuple[Property, ...] = ()
    label: bytes = b"\0"
    """The item's name, and for some kinds a type, each ending in a zero byte."""
    is_hidden: bool = False

    @staticmethod
    def of_xmp(xmp: bytes) -> Item:
        return Item(b"mime", (xmp,), label=b"\0" + XMP_TYPE + b"\0", is_hidden=True)

    @property
    def data(self) -> bytes:
        return b"".join(self.extents)

    def body_of(self, kind: bytes, start: bytes = b"") -> bytes | None:
        """What follows `start` in its first property of that kind."""
        bodies = (each.body for each in self.properties if each.kind == kind and each.body.startswith(start))
        return next((body.removeprefix(start) for body in bodies), None)

    def with_properties(self, *added: Property) -> Item:
        return replace(self, properties=(*self.properties, *added))

    def without(self, *kinds: bytes) -> Item:
        return replace(self, properties=tuple(each for each in self.properties if each.kind not in kinds))

    @property
    def turns(self) -> tuple[Property, ...]:
        return tuple(each for each in self.properties if each.kind in (b"irot", b"imir"))

    @property
    def orientation(self) -> int:
        """The item's rotation and mirror, as one of EXIF's eight orientations."""
        steps = (_ROTATIONS[body[0] % 4] if kind == b"irot" else _MIRRORS[body[0] % 2] for kind, body, _ in self.turns)
        return reduce(combined, steps, 1)

    def clean_aperture(self, size: Size) -> tuple[slice, slice]:
        """The rows and columns that are shown, of decoded pixels of this size that nothing has cropped yet."""
        if not (clap := self.body_of(b"clap")) or self.body_of(b"ispe") != spatial_extent(size).body:
            return slice(None), slice(None)
        numbers = struct.unpack(">4IiIiI", clap)
        width, height, across, down = (above / below for above, below in zip(numbers[::2], numbers[1::2], strict=True))
        left, top = int((size[0] - width) / 2 + across), int((size[1] - height) / 2 + down)
        if min(left, top) < 0 or min(width, height) < 1 or left + width > size[0] or top + height > size[1]:
            raise ValueError("its crop lies outside the picture")
        return slice(top, top + round(height)), slice(left, left + round(width))


def spatial_extent(size: Size) -> Property:
    return Property(b"ispe", struct.pack(">4x2I", *size))


class _Numbers(io.BytesIO):
    def take(self, size: int) -> int:
        if len(data := self.read(size)) < size:
            raise ValueError("its list of items is cut short")
        return int.from_bytes(data)


def _extents(meta: dict[bytes, bytes], data: bytes) -> dict[int, tuple[memoryview, ...]]:
    table, found = _Numbers(meta[b"iloc"]), {}
    version = table.take(4) >> 24
    (offset_size, length_size), (base_size, index_size) = divmod(table.take(1), 16), divmod(table.take(1), 16)
    wide = 4 if version > 1 else 2
    for _ in range(table.take(wide)):
        item, is_in_meta, _file = table.take(wide), table.take(2 if version else 0) & 1, table.take(2)
        source, base, parts = memoryview(meta[b"idat"] if is_in_meta else data), table.take(base_size), []
        for _ in range(min(table.take(2), len(meta[b"iloc"]))):
            table.take(index_size if version else 0)
            start = base + table.take(offset_size)
            parts.append(source[start : start + (table.take(length_size) or len(source))])
        found[item] = tuple(parts)
    if sum(len(part) for parts in found.values() for part in parts) > 2 * len(data):
        raise ValueError("its items overlap")
    return found


def _properties(listed: bytes) -> dict[int, tuple[Property, ...]]:
    pool, found = list(boxes(dict(boxes(listed)).get(b"ipco", b""))), {}
    for table in (_Numbers(body) for kind, body in boxes(listed) if kind == b"ipma"):
        version, size = table.take(1), 1 + table.take(3) % 2
        for _ in range(table.take(4)):
            item = table.take(4 if version else 2)
            links = [divmod(table.take(size), 2 ** (8 * size - 1)) for _ in range(table.take(1))]
            found[item] = tuple(Property(*pool[index - 1], bool(essential)) for essential, index in links if index)
    return found


def _references(listed: bytes) -> Iterable[Reference]:
    wide = 4 if any(listed[:1]) else 2
    for kind, body in boxes(listed[4:]):
        table = _Numbers(body)
        yield Reference(kind, table.take(wide), tuple(table.take(wide) for _ in range(table.take(2))))


@dataclass
class Container:
    brands: bytes
    """The body of the file's first box, which names its format."""
    primary: int
    items: dict[int, Item]
    references: list[Reference]
    alternatives: tuple[int, ...] = ()
    """Items that show the same picture, with the preferred one first. They are only written."""

    @staticmethod
    def of(data: bytes) -> Container:
        top = dict(boxes(data))
        if b"meta" not in top:  # a sequence need not list a picture
            return Container(top[b"ftyp"], 0, {0: Item(b"", ())}, [])
        meta, items = dict(boxes(top[b"meta"][4:])), {}
        extents, properties = _extents(meta, data), _properties(meta.get(b"iprp", b""))
        for _, entry in boxes(meta[b"iinf"][8 if meta[b"iinf"][0] else 6 :]):
            end = 8 if entry[0] > 2 else 6
            number, kind, label = int.from_bytes(entry[4:end]), entry[end + 2 : end + 6], entry[end + 6 :]
            items[number] = Item(kind, extents.get(number, ()), properties.get(number, ()), label, bool(entry[3] & 1))
        references = [
            each for each in _references(meta.get(b"iref", b"")) if {each.source, *each.targets} <= set(items)
        ]
        return Container(top[b"ftyp"], int.from_bytes(meta[b"pitm"][4:]), items, references)

    @property
    def picture(self) -> Item:
        return self.items[self.primary]

    def sources(self, kind: bytes, target: int) -> list[int]:
        """The items that refer to one in that way."""
        return [each.source for each in self.references if each.kind == kind and target in each.targets]

    def inputs(self, number: int) -> list[int]:
        """The items that one is derived from, such as a grid's tiles."""
        return [
            item for each in self.references if (each.kind, each.source) == (b"dimg", number) for item in each.targets
        ]

    def metadata(self, number: int, kind: bytes, label: bytes = b"") -> bytes | None:
        described = (self.items[each] for each in self.sources(b"cdsc", number))
        item = next((item for item in described if item.kind == kind and label in item.label), None)
        if item and item.label.endswith(b"\0deflate\0"):
            return Allowance().inflated(item.data)
        return item and item.data

    def part(self, numbers: Iterable[int]) -> Container:
        """These items with their tiles and their metadata. References to the primary picture are kept."""
        wanted = [each for number in numbers for each in (number, *self.inputs(number), *self.sources(b"cdsc", number))]
        items = {number: replace(self.items[number], extents=(self.items[number].data,)) for number in wanted}
        known = {*items, self.primary}
        kept = (each._replace(targets=tuple(filter(known.__contains__, each.targets))) for each in self.references)
        return Container(
            self.brands, self.primary, items, [each for each in kept if each.source in items and each.targets]
        )

    def add(self, item: Item, reference: bytes = b"", *targets: int) -> int:
        """Add an item, and return its number."""
        self.items[number := max(self.items) + 1] = item
        if reference:
            self.references.append(Reference(reference, number, targets))
        return number

    def add_all(self, other: Container) -> int:
        """Add another container's items, and return the new number of its primary picture.

        If it is a `part` without one, ours stands for it.
        """
        numbers = {other.primary: self.primary} | {old: self.add(item) for old, item in other.items.items()}
        for kind, source, targets in other.references:
            self.references.append(Reference(kind, numbers[source], tuple(numbers[each] for each in targets)))
        return numbers[other.primary]

    def _property_boxes(self) -> bytes:
        pool = list(dict.fromkeys(each[:2] for item in self.items.values() for each in item.properties))
        described = {number: item.properties for number, item in sorted(self.items.items()) if item.properties}
        size = 1 if len(pool) < 128 else 2
        table = struct.pack(">2I", size - 1, len(described))
        for number, properties in described.items():
            links = (1 + pool.index(each[:2]) + (each.is_essential << 8 * size - 1) for each in properties)
            table += struct.pack(">HB", number, len(properties)) + b"".join(link.to_bytes(size) for link in links)
        return box(b"ipco", b"".join(box(*each) for each in pool)) + box(b"ipma", table)

    def _meta(self, start: int) -> bytes:
        """The `meta` box, for items whose data begin at that place in the file."""
        places, entries, ends = b"", b"", [start, 0]
        for number, item in self.items.items():
            source, length = int(item.kind in _IN_META), sum(map(len, item.extents))
            places += struct.pack(">4H2I", number, source, 0, 1, ends[source], length)
            entries += box(b"infe", struct.pack(">B2xBH2x4s", 2, item.is_hidden, number, item.kind) + item.label)
            ends[source] += length
        links = (
            box(kind, struct.pack(f">{2 + len(to)}H", source, len(to), *to)) for kind, source, to in self.references
        )
        group = struct.pack(
            f">4x{2 + len(self.alternatives)}I", max(self.items) + 1, len(self.alternatives), *self.alternatives
        )
        bodies = {
            b"hdlr": bytes(8) + b"pict" + bytes(13),
            b"pitm": struct.pack(">4xH", self.primary),
            b"iloc": struct.pack(">B3xBxH", 1, 0x44, len(self.items)) + places,
            b"iinf": struct.pack(">4xH", len(self.items)) + entries,
            b"iref": self.references and bytes(4) + b"".join(links),
            b"iprp": self._property_boxes(),
            b"grpl": self.alternatives and box(b"altr", group),
            b"idat": b"".join(item.data for item in self.items.values() if item.kind in _IN_META),
        }
        return box(b"meta", bytes(4) + b"".join(box(kind, body) for kind, body in bodies.items() if body))

    def encoded(self) -> bytes:
        head = box(b"ftyp", self.brands)
        data = box(b"mdat", b"".join(item.data for item in self.items.values() if item.kind not in _IN_META))
        return head + self._meta(len(head) + len(self._meta(0)) + 8) + data
