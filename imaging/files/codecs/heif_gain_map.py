"""An HDR gain map among the items of HEIC or AVIF: Apple's auxiliary picture, or the input of ISO's `tmap`."""

from __future__ import annotations

import io
import re
import struct
from contextlib import suppress
from dataclasses import replace

from ..companions import APPLE_GAIN_MAP, GainMap
from ..decoded import HeaderCheck
from ..metadata.directories import EXIF_IFD, MAKER_NOTE, Reader
from ..metadata.xmp import PACKET
from ..profiles import UNSPECIFIED
from .container import XMP_TYPE, Container, Item, Property, Reference, spatial_extent
from .heif_codecs import Codec, Colours

QUALITY = 90
_COLOURS = Colours(UNSPECIFIED, UNSPECIFIED, 6)  # its values are no colours
_APPLE_TYPE = bytes(4) + APPLE_GAIN_MAP + b"\0"
_NOTE_DIRECTORY, _HEADROOM_TAGS = 14, (33, 48)  # in Apple's maker note
_APPLE_XMP = PACKET.format(
    '<rdf:Description rdf:about="" xmlns:apdi="http://ns.apple.com/pixeldatainfo/1.0/"'
    ' xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/">'
    f"<apdi:AuxiliaryImageType>{APPLE_GAIN_MAP.decode()}</apdi:AuxiliaryImageType>{{}}</rdf:Description>"
)


def _headroom(exif: bytes) -> float | None:
    """The HDR headroom, from two numbers in the maker note.

    The formula is that of Apple's "Applying Apple HDR effect to your photos".
    """
    with suppress(struct.error, KeyError, ZeroDivisionError):
        reader = Reader(io.BytesIO(exif))
        details = reader.entries(reader.target(reader.entries(reader.first, (EXIF_IFD,))[EXIF_IFD]), (MAKER_NOTE,))
        note = Reader(io.BytesIO(details[MAKER_NOTE].value)).entries(_NOTE_DIRECTORY, _HEADROOM_TAGS)
        first, second = (
            above / below for above, below in (struct.unpack(">2i", note[tag].value) for tag in _HEADROOM_TAGS)
        )
        if first < 1:
            stops = 1.8 - 20 * second if second <= 0.01 else 1.601 - 0.101 * second
        else:
            stops = 3.0 - 70 * second if second <= 0.01 else 2.303 - 0.303 * second
        return 2 ** min(max(stops, 0), 16)
    return None


def _apples_xmp(own: bytes, exif: bytes | None) -> bytes:
    """XMP that describes Apple's gain map in full, so that it can go into a JPEG or do without the maker note."""
    values = {"Version": "65536", "Headroom": exif and _headroom(exif)}
    values |= {
        name.decode(): value.decode()
        for name, value in re.findall(rb'HDRGainMap(Version|Headroom)(?:="|>)([\d.]+)', own)
    }
    fields = (
        f"<HDRGainMap:HDRGainMap{name}>{value}</HDRGainMap:HDRGainMap{name}>" for name, value in values.items() if value
    )
    return _APPLE_XMP.format("".join(fields)).encode()


def _tone_maps(container: Container) -> list[int]:
    derived = container.sources(b"dimg", container.primary)
    return [each for each in derived if container.items[each].kind == b"tmap" and len(container.inputs(each)) == 2]


def gain_map_items(container: Container) -> tuple[int | None, int | None]:
    """The numbers of ISO's gain map and of Apple's, which are often one picture."""
    auxiliaries = container.sources(b"auxl", container.primary)
    apples = (each for each in auxiliaries if container.items[each].body_of(b"auxC", _APPLE_TYPE) is not None)
    return next((container.inputs(each)[1] for each in _tone_maps(container)), None), next(apples, None)


def read_gain_map(container: Container, codec: Codec, check: HeaderCheck, exif: bytes | None) -> GainMap | None:
    """Read the gain map as it is stored, without the turn that it shares with its photo."""
    isos, apples = gain_map_items(container)
    if not (number := isos or apples):
        return None
    alone = container.part([number])
    alone.items[number] = replace(alone.items[number].without(b"auxC", b"irot", b"imir"), is_hidden=False)
    alone.primary, alone.references = number, [each for each in alone.references if each.kind == b"dimg"]
    alone.brands = alone.brands.replace(b"tmap", b"mif1")
    pixels = codec.decode(alone.encoded(), check).pixels
    gain_map = GainMap(pixels[..., :1].copy() if (pixels == pixels[..., :1]).all() else pixels)
    if number == apples:
        gain_map = replace(gain_map, xmp=_apples_xmp(container.metadata(number, b"mime", XMP_TYPE) or b"", exif))
    if number == isos:
        tone_map = container.items[_tone_maps(container)[0]].without(b"ispe", b"irot", b"imir", b"clap")
        icc = tone_map.body_of(b"colr", b"prof")
        gain_map = replace(gain_map, iso=tone_map.data[1:], icc=icc, properties=tone_map.properties)
    return gain_map


def add_gain_map(container: Container, gain_map: GainMap, codec: Codec, size: tuple[int, int]) -> None:
    """Add a gain map to a photo of that stored size, whose turns are among its properties already."""
    bits, turns = 8 if gain_map.pixels.itemsize == 1 else 10, container.picture.turns
    number = container.add_all(Container.of(codec.encode(gain_map.pixels, bits, QUALITY, _COLOURS)))
    item = replace(container.items[number], is_hidden=True)
    if gain_map.xmp and gain_map.is_apples:
        item = replace(item, properties=(Property(b"auxC", _APPLE_TYPE, True), *item.properties))
        container.references.append(Reference(b"auxl", number, (container.primary,)))
        container.add(Item.of_xmp(gain_map.xmp), b"cdsc", number)
    container.items[number] = item.with_properties(*turns)
    if gain_map.iso:
        colours = [each for each in container.picture.properties if each.kind == b"colr"]
        if gain_map.icc:
            colours = [Property(b"colr", b"prof" + gain_map.icc)]
        properties = (spatial_extent(size), *(gain_map.properties or colours), *turns)
        tone_map = container.add(Item(b"tmap", (b"\0" + gain_map.iso,), properties), b"dimg", container.primary, number)
        container.brands += b"tmap"
        container.alternatives = tone_map, container.primary
