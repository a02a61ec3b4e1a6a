"""XMP that points at something else in its file.

A reader takes all such pointers out, and a writer puts in new ones for what it writes. So none can go stale.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple
from xml.dom import XML_NAMESPACE, XMLNS_NAMESPACE

from ..companions import Video
from .xmp import PACKET, RDF, UNREADABLE, in_utf_8, parsed, serialised

GAIN_MAP, VIDEO, DEPTH_MAP, EXTENDED_XMP = "gain map", "video", "depth map", "extended XMP data"
_GOOGLE = "http://ns.google.com/photos/"
_HDR, _CAMERA, _CONTAINER = "http://ns.adobe.com/hdr-gain-map/1.0/", _GOOGLE + "1.0/camera/", _GOOGLE + "1.0/container/"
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


class Pointers(NamedTuple):
    rest: bytes | None
    """The XMP without its pointers."""
    targets: frozenset[str] = frozenset()
    moment: int = -1


def _target(name: str) -> str | None:
    return next((target for start, target in _POINTERS.items() if name.startswith(start)), None)


def take_pointers(xmp: bytes | None) -> Pointers:
    if not xmp or not _HINT.search(xmp := in_utf_8(xmp)):
        return Pointers(xmp)
    if not (document := parsed(xmp)):
        return Pointers(None, frozenset({UNREADABLE}))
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
    return Pointers(serialised(document), targets, int(next(moments, -1)))


def attachment_pointers(xmp: bytes | None) -> bytes | None:
    """XMP with only the properties that point at a depth map or at extended XMP."""
    if not (document := xmp and _HINT.search(xmp := in_utf_8(xmp)) and parsed(xmp)):
        return None
    is_empty = True
    for description in _top_descriptions(document):
        for node in (*_properties(description), *description.childNodes):
            if _target(f"{node.namespaceURI}{node.localName}") in (DEPTH_MAP, EXTENDED_XMP):
                is_empty = False
            elif node.nodeType == node.ATTRIBUTE_NODE:
                description.removeAttributeNode(node)
            else:
                description.removeChild(node)
    return None if is_empty else serialised(document)


class Appended(NamedTuple):
    """One of the things that follow a picture in its file."""

    mime: str
    meaning: str
    length: int
    padding: int = 0
    """The bytes between it and the next."""

    def listed(self) -> str:
        sizes = f'Item:Length="{self.length}" Item:Padding="{self.padding}"'
        item = f'<Container:Item Item:Mime="{self.mime}" Item:Semantic="{self.meaning}" {sizes}/>'
        return f'<rdf:li rdf:parseType="Resource">{item}</rdf:li>'


def with_pointers(
    xmp: bytes | None,
    directory: list[Appended],
    announces_gain_map: bool,
    video: Video | None,
    others: bytes | None = None,
) -> bytes | None:
    """The XMP of a file that holds the `directory`, with the photo first and any video last.

    `others` are further pointers.
    """
    attributes = f' xmlns:hdrgm="{_HDR}" hdrgm:Version="1.0"' if announces_gain_map else ""
    if video:
        attributes += f' xmlns:GCamera="{_CAMERA}" GCamera:MicroVideoOffset="{directory[-1].length}"'
        for name in ("GCamera:MotionPhoto", "GCamera:MicroVideo"):  # the standard, and the form that came before it
            attributes += f' {name}="1" {name}Version="1" {name}PresentationTimestampUs="{video.moment}"'
    if not (attributes or others):
        return xmp
    listed = ""
    if attributes:
        attributes += f' xmlns:Container="{_CONTAINER}" xmlns:Item="{_CONTAINER}item/"'
        listed = (
            f"<Container:Directory><rdf:Seq>{''.join(map(Appended.listed, directory))}</rdf:Seq></Container:Directory>"
        )
    document = parsed(
        f'<rdf:Description xmlns:rdf="{RDF}" rdf:about=""{attributes}>{listed}</rdf:Description>'.encode()
    )
    assert document and document.documentElement
    for packet in filter(None, (xmp, others)):
        _join(document.documentElement, packet)
    return PACKET.format(document.documentElement.toxml()).encode()


def _move_properties(source: Any, target: Any) -> None:
    """Move one description's properties to another.

    Each takes along the namespaces that the target would otherwise read differently.
    """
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
    own = RDF, XMLNS_NAMESPACE, XML_NAMESPACE, None
    return [attribute for attribute in element.attributes.values() if attribute.namespaceURI not in own]


def _as_element(attribute: Any) -> Any:
    element = attribute.ownerDocument.createElement(attribute.name)
    element.appendChild(attribute.ownerDocument.createTextNode(attribute.value))
    return element


def _as_resource(description: Any) -> None:
    """Rewrite a structure in the form of RDF that needs no description of its own."""
    parent = description.parentNode
    parent.setAttribute(f"{description.prefix}:parseType", "Resource")
    for name, value in description.attributes.items():
        if name.startswith("xmlns"):
            parent.setAttribute(name, value)
    for child in [*map(_as_element, _properties(description)), *description.childNodes]:
        parent.appendChild(child)
    parent.removeChild(description)


def _top_descriptions(document: Any) -> list[Any]:
    descriptions = document.getElementsByTagNameNS(RDF, "Description")
    return [each for each in descriptions if getattr(each.parentNode, "localName", "") in ("RDF", None)]


def _join(pointers: Any, xmp: bytes) -> None:
    """Join all descriptions into one, since Android gives up at any that does not announce the video."""
    if not (document := parsed(in_utf_8(xmp))):
        return
    tops = _top_descriptions(document)
    for description in document.getElementsByTagNameNS(RDF, "Description"):
        if description in tops:
            _move_properties(description, pointers)
        else:
            _as_resource(description)
