"""HEIC and AVIF. Their container states the orientation, and EXIF only repeats it."""

from __future__ import annotations

import re
import struct
from dataclasses import replace
from typing import BinaryIO

from ..companions import Attachments, Video
from ..decoded import HeaderCheck, with_coded_colours
from ..metadata.exif import EXIF_HEADER
from ..metadata.pointers import DEPTH_MAP, GAIN_MAP, VIDEO, Appended, take_pointers, with_pointers
from ..orientation import upright
from ..picture import Picture
from ..profiles import SRGB_CURVE, UNSPECIFIED
from .boxes import box, boxes, exif_in
from .container import XMP_TYPE, Container, Item, Property
from .heif_codecs import Codec, Colours
from .heif_gain_map import add_gain_map, gain_map_items, read_gain_map

QUALITY, DEEP_BITS = 95, 12
BT601, BT2020 = 6, 9  # matrices
_ALPHA, _DEPTH = re.compile(rb"alpha|auxid:1"), re.compile(rb"depth|auxid:2")  # in the types of auxiliary pictures
_LIGHT_LEVELS = b"clli", b"mdcv", b"amve", b"ndwt"
_BOX_HEADER = 8


def _attachments(container: Container, codec: Codec) -> Attachments | None:
    """A file's auxiliary pictures but for transparency and the gain map, and its metadata that is not EXIF or XMP."""
    items, primary = container.items, container.primary
    types = {each: items[each].body_of(b"auxC") or b"" for each in container.sources(b"auxl", primary)}
    numbers = [each for each, its in types.items() if not _ALPHA.search(its) and each not in gain_map_items(container)]
    name = DEPTH_MAP if any(_DEPTH.search(types[each]) for each in numbers) else "auxiliary pictures or maker's data"
    numbers += [each for each in container.sources(b"cdsc", primary) if items[each].kind == b"uri "]
    return Attachments(codec.format, name, container.part(numbers), container.picture.turns) if numbers else None


def _with_colours(picture: Picture, container: Container, data: bytes) -> Picture:
    """The picture with the colours that its file states.

    A grid may leave them to its tiles, and a sequence to its track.
    """
    items = [container.items[each] for each in (container.primary, *container.inputs(container.primary)[:1])]
    profiles = (item.body_of(b"colr", kind) for item in items for kind in (b"prof", b"rICC"))
    picture = replace(picture, icc=next(filter(None, profiles), None))
    in_track = None if container.primary else data.partition(b"colrnclx")[2][:4]
    if codes := next(filter(None, (item.body_of(b"colr", b"nclx") for item in items)), in_track):
        picture = with_coded_colours(picture, *struct.unpack_from(">2H", codes))
    if picture.hdr:
        levels = tuple(each[:2] for each in container.picture.properties if each.kind in _LIGHT_LEVELS)
        picture = replace(picture, tone_curve=replace(picture.hdr, light_levels=levels))
    return picture


def read(codec: Codec, file: BinaryIO, check: HeaderCheck) -> Picture:
    picture = codec.decode(data := file.read(), check)
    container, mp4 = Container.of(data), dict(boxes(data)).get(b"mpvd")
    exif = exif_in(container.metadata(container.primary, b"Exif") or b"").removeprefix(EXIF_HEADER) or None
    pointers = take_pointers(container.metadata(container.primary, b"mime", XMP_TYPE))
    left_out = set(pointers.targets - {GAIN_MAP} - ({VIDEO} if mp4 else set()))
    try:
        gain_map = read_gain_map(container, codec, check, exif)
    except (OSError, ValueError, RuntimeError, SyntaxError, EOFError, KeyError):  # the photo is still good
        gain_map = None
        left_out.add(f"damaged {GAIN_MAP}")
    picture = replace(
        _with_colours(picture, container, data),
        exif=exif,
        xmp=pointers.rest,
        gain_map=gain_map,
        video=Video(mp4, pointers.moment) if mp4 else None,
        attachments=_attachments(container, codec),
        left_out=tuple(sorted(left_out)),
    )
    return upright(picture, container.picture.orientation, is_turned=codec.turns)


def _colours(picture: Picture) -> Colours:
    if hdr := picture.hdr:
        return Colours(hdr.primaries, hdr.transfer, BT2020)
    return Colours(UNSPECIFIED, UNSPECIFIED, BT601) if picture.icc else Colours(1, SRGB_CURVE, BT601)


def _bits(picture: Picture) -> int:
    if picture.pixels.itemsize == 1:
        return 8
    return 10 if picture.bits and picture.bits <= 10 else DEEP_BITS


def _pointing_xmp(picture: Picture, codec: Codec) -> bytes | None:
    if not picture.video:
        return picture.xmp
    photo = Appended(f"image/{codec.format.lower()}", "Primary", 0, _BOX_HEADER)
    directory = [photo, Appended("video/mp4", "MotionPhoto", len(picture.video.mp4))]
    return with_pointers(picture.xmp, directory, False, picture.video)


def write(codec: Codec, file: BinaryIO, picture: Picture, quality: int = QUALITY) -> None:
    container = Container.of(codec.encode(picture.with_alpha(), _bits(picture), quality, _colours(picture)))
    primary, item, attachments = container.primary, container.picture, picture.attachments
    described = [Property(*each) for each in picture.hdr.light_levels] if picture.hdr else []
    if picture.icc:
        described.append(Property(b"colr", b"prof" + picture.icc))
    container.items[primary] = replace(item, properties=(*described, *item.properties))  # any crop must come last
    if attachments and attachments.items:
        for number in (primary, *container.sources(b"auxl", primary)):
            container.items[number] = container.items[number].with_properties(*attachments.turns)
        container.add_all(attachments.items)
    if picture.gain_map:
        add_gain_map(container, picture.gain_map, codec, picture.size)
    if picture.exif:
        block = len(EXIF_HEADER).to_bytes(4) + EXIF_HEADER + picture.exif
        container.add(Item(b"Exif", (block,), is_hidden=True), b"cdsc", primary)
    if xmp := _pointing_xmp(picture, codec):
        container.add(Item.of_xmp(xmp), b"cdsc", primary)
    file.write(container.encoded())
    if picture.video:
        file.write(box(b"mpvd", picture.video.mp4))
