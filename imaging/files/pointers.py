"""XMP that points at something else in its file.

A reader takes all such pointers out, and a writer puts in new ones for what it writes. So none can go stale.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple
from xml.dom import XML_NAMESPACE, XMLNS_NAMESPACE, minidom
from xml.parsers.expat import ExpatError

from .companions import GainMap, Video
from .metadata import in_utf_8

GAIN_MAP, VIDEO, DEPTH_MAP, EXTENDED_XMP = "gain map", "video", "depth map", "extended XMP data"
_GOOGLE = "http://ns.google.com/photos/"
_HDR, _CAMERA, _CONTAINER = "http://ns.adobe.com/hdr-gain-map/1.0/", _GOOGLE + "1.0/camera/", _GOOGLE + "1.0/container/"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
# How a property's namespace and name begin, and what it points at. A directory only lists what the others announce.
_POINTERS = {
    _HDR: GAIN_MAP,
    "http://ns.apple.com/HDRGainMap/": GAIN_MAP,
    _CAMERA + "MotionPhoto": VIDEO,
    _CAMERA + "MicroVideo": VIDEO,
    _GOOGLE + "1.0/depthmap/": DEPTH_MAP,
    _GOOGLE + "1.0/image/": DEPTH_MAP,
    _GOOGLE + "dd/1.0/": DEPTH_MAP,
    "http://ns.adobe.com/xmp/note/": EXTENDED_XMP,
    _CONTAINER: "",
}
_HINT = re.compile(rb"hdr-gain-map|HDRGainMap|ns\.google\.com/photos/|/xmp/note/")
_PACKET = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">{{}}</rdf:RDF></x:xmpmeta>'
LARGEST, DEEPEST = 2**20, 100  # bytes and levels, of XMP that is parsed


class Pointers(NamedTuple):
    rest: bytes | None
    """The XMP without them."""
    targets: frozenset[str] = frozenset()
    moment: int = -1


def _target(name: str) -> str | None:
    return next((target for start, target in _POINTERS.items() if name.startswith(start)), None)


def _parsed(xmp: bytes) -> minidom.Document | None:
    if len(xmp) > LARGEST or b"<!ENTITY" in xmp:
        return None
    try:
        document = minidom.parseString(xmp.strip(b"\0 \r\n").decode(errors="replace"))
    except (ExpatError, ValueError):
        return None
    level: list[Any] = [document]
    for _ in range(DEEPEST):
        level = [child for node in level for child in node.childNodes]
    return None if level else document


def take_pointers(xmp: bytes | None) -> Pointers:
    if not xmp or not _HINT.search(xmp := in_utf_8(xmp)):
        return Pointers(xmp)
    if not (document := _parsed(xmp)):
        return Pointers(None, frozenset({"damaged or oversized XMP data"}))
    found: dict[str, str] = {}
    for element in document.getElementsByTagName("*"):
        if _target(name := f"{element.namespaceURI}{element.localName}") is not None and element.parentNode:
            found[name] = getattr(element.firstChild, "data", "")
            element.parentNode.removeChild(element)
        for attribute in list(element.attributes.values()):
            if _target(name := f"{attribute.namespaceURI}{attribute.localName}") is not None:
                found[name] = attribute.value
                element.removeAttribute(attribute.name)
            elif attribute.prefix == "xmlns" and _target(attribute.value) is not None:
                element.removeAttribute(attribute.name)
    if not found:
        return Pointers(xmp)
    moments = (value for name, value in found.items() if name.endswith("TimestampUs") and value.strip().isdecimal())
    targets = frozenset(target for name, value in found.items() if value != "0" and (target := _target(name)))
    return Pointers("".join(node.toxml() for node in document.childNodes).encode(), targets, int(next(moments, -1)))


def _item(mime: str, meaning: str, length: int) -> str:
    attributes = f'Item:Mime="{mime}" Item:Semantic="{meaning}" Item:Length="{length}" Item:Padding="0"'
    return f'<rdf:li rdf:parseType="Resource"><Container:Item {attributes}/></rdf:li>'


def with_pointers(xmp: bytes | None, gain_map: GainMap | None, video: Video | None) -> bytes | None:
    """For a JPEG that is followed by these two, in this order."""
    attributes, items = "", _item("image/jpeg", "Primary", 0)
    if gain_map:
        attributes += f' xmlns:hdrgm="{_HDR}" hdrgm:Version="1.0"' if gain_map.in_xmp else ""
        items += _item("image/jpeg", "GainMap", len(gain_map.jpeg))
    if video:
        attributes += f' xmlns:GCamera="{_CAMERA}" GCamera:MicroVideoOffset="{len(video.mp4)}"'
        for name in ("GCamera:MotionPhoto", "GCamera:MicroVideo"):  # the standard, and the form that came before it
            attributes += f' {name}="1" {name}Version="1" {name}PresentationTimestampUs="{video.moment}"'
        items += _item("video/mp4", "MotionPhoto", len(video.mp4))
    if not attributes:
        return xmp
    spaces = f'xmlns:rdf="{_RDF}" xmlns:Container="{_CONTAINER}" xmlns:Item="{_CONTAINER}item/"'
    directory = f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>"
    description = _parsed(f'<rdf:Description {spaces} rdf:about=""{attributes}>{directory}</rdf:Description>'.encode())
    assert description
    return _as_one_description(description.documentElement, xmp or b"")


def _move_properties(source: Any, target: Any) -> None:
    """Each takes along those namespaces that the target would otherwise read differently."""
    spaces, node = {}, source
    while node.attributes is not None:
        spaces = {name: value for name, value in node.attributes.items() if name.startswith("xmlns")} | spaces
        node = node.parentNode
    clashing = {name: value for name, value in spaces.items() if target.getAttribute(name) not in ("", value)}
    for name in spaces.keys() - clashing.keys() - {"xmlns:x"}:
        target.setAttribute(name, spaces[name])
    children = [child for child in source.childNodes if child.nodeType == child.ELEMENT_NODE]
    for attribute in _properties(source):
        if f"xmlns:{attribute.prefix}" in clashing:
            children.append(_as_element(attribute))
        else:
            target.setAttribute(attribute.name, attribute.value)
    for child in children:
        for name in clashing.keys() - child.attributes.keys():
            child.setAttribute(name, clashing[name])
        target.appendChild(child)


def _properties(element: Any) -> list[Any]:
    own = _RDF, XMLNS_NAMESPACE, XML_NAMESPACE, None
    return [attribute for attribute in element.attributes.values() if attribute.namespaceURI not in own]


def _as_element(attribute: Any) -> Any:
    element = attribute.ownerDocument.createElement(attribute.name)
    element.appendChild(attribute.ownerDocument.createTextNode(attribute.value))
    return element


def _as_resource(description: Any) -> None:
    """A structure, in the form of RDF that needs no description of its own."""
    parent = description.parentNode
    parent.setAttribute(f"{description.prefix}:parseType", "Resource")
    for name, value in description.attributes.items():
        if name.startswith("xmlns"):
            parent.setAttribute(name, value)
    for child in [*map(_as_element, _properties(description)), *description.childNodes]:
        parent.appendChild(child)
    parent.removeChild(description)


def _as_one_description(pointers: Any, xmp: bytes) -> bytes:
    """Android gives up at any description that does not announce the video, and before any root but this."""
    document = _parsed(in_utf_8(xmp))
    for description in document.getElementsByTagNameNS(_RDF, "Description") if document else []:
        if getattr(description.parentNode, "localName", "") in ("RDF", None):
            _move_properties(description, pointers)
        else:
            _as_resource(description)
    return _PACKET.format(pointers.toxml()).encode()
