"""XMP as text and as a tree: its encoding, its orientation and its thumbnails."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
PACKET = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}">{{}}</rdf:RDF></x:xmpmeta>'
UNREADABLE = "damaged or oversized XMP data"
LARGEST, DEEPEST = 2**20, 100  # bytes and levels, of XMP that is parsed
_ORIENTATION = re.compile(rb"(tiff:Orientation\s*(?:=\s*[\"']|>))([1-8])")


def in_utf_8(xmp: bytes) -> bytes:
    """The XMP in UTF-8, the only encoding that all formats allow. One that cannot be told is left as it is."""
    declared = re.match(rb"""<\?xml [^>]{0,40}encoding=["']([\w.-]+)""", xmp)
    encoding = declared[1].decode() if declared else json.detect_encoding(xmp[:4])
    if encoding.lower().startswith("utf-8"):
        return xmp
    with suppress(LookupError, ValueError):
        return re.sub(r"^<\?xml [^>]*>", "", xmp.decode(encoding)).encode()
    return xmp


def parsed(xmp: bytes, largest: int = LARGEST) -> minidom.Document | None:
    """The XMP as a tree, or None if it is damaged, too large or too deep."""
    if len(xmp) > largest or b"<!ENTITY" in xmp:
        return None
    try:
        document = minidom.parseString(xmp.strip(b"\0 \r\n").decode(errors="replace"))
    except (ExpatError, ValueError):
        return None
    level: list[Any] = [document]
    for _ in range(DEEPEST):
        level = [child for node in level for child in node.childNodes]
    return None if level else document


def serialised(document: minidom.Document) -> bytes:
    return "".join(node.toxml() for node in document.childNodes).encode()


def without_thumbnails(xmp: bytes) -> bytes:
    for name in (b"xmp:Thumbnails", b"xap:Thumbnails"):
        *closed, rest = xmp.split(b"</" + name + b">")
        xmp = b"".join(part.partition(b"<" + name)[0] for part in closed) + rest
    return xmp


def orientation_in(xmp: bytes) -> int | None:
    tag = _ORIENTATION.search(xmp)
    return tag and int(tag[2])


def with_orientation(xmp: bytes, orientation: int) -> bytes:
    """The XMP with this orientation. It gains no such property if it has none."""
    return _ORIENTATION.sub(lambda tag: tag[1] + b"%d" % orientation, xmp)
