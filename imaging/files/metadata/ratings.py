"""XMP's rating: 0 to 5 stars, or −1 for a rejected photo. Changing it leaves every other byte as it was."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import quoteattr

from .xmp import PACKET, RDF, in_utf_8, parsed

XMP = "http://ns.adobe.com/xap/1.0/"
REJECTED, MOST_STARS = -1, 5
LARGEST = 2**25  # bytes. An editor's history with drawn masks can take megabytes.
_BEGIN, _END = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>', '<?xpacket end="w"?>'
EMPTY = "\n".join([_BEGIN, PACKET.format("\n"), _END, ""]).encode()
_VALUE = re.compile(rb"""[\s<][\w.-]+:Rating(?:\s*=\s*["']|(?:\s[^<>]*)?>)([^<>"']*)""")


def _root(xmp: bytes) -> Any:
    roots = document.getElementsByTagNameNS(RDF, "RDF") if (document := parsed(xmp, LARGEST)) else []
    if not roots:
        raise ValueError("it is damaged, or holds no XMP")
    return roots[0]


def _descriptions(root: Any) -> list[Any]:
    return [node for node in root.childNodes if (node.namespaceURI, node.localName) == (RDF, "Description")]


def _texts(root: Any) -> Iterator[str]:
    for description in _descriptions(root):
        if description.hasAttributeNS(XMP, "Rating"):
            yield description.getAttributeNS(XMP, "Rating")
        for node in description.childNodes:
            if (node.namespaceURI, node.localName) == (XMP, "Rating"):
                yield "".join(each.data for each in node.childNodes if each.nodeType == each.TEXT_NODE)


def rating_in(xmp: bytes) -> int | None:
    """The photo's own rating, or None if it has none. Damaged XMP raises `ValueError`, with a phrase."""
    if not (text := next(_texts(_root(in_utf_8(xmp))), "").strip()):
        return None
    try:
        return min(max(round(float(text)), REJECTED), MOST_STARS)
    except (ValueError, OverflowError):
        raise ValueError("its rating is not a number") from None


def _edits(xmp: bytes, rating: int) -> Iterator[bytes]:
    """The XMP with each property of that name changed in turn, or with a new one. Only one is the photo's own."""
    root = _root(xmp)
    if list(_texts(root)):
        for found in _VALUE.finditer(xmp):
            yield xmp[: found.start(1)] + b"%d" % rating + xmp[found.end(1) :]
        return
    about = next((each.getAttributeNS(RDF, "about") for each in _descriptions(root)), "")
    rdf, (head, end, tail) = root.prefix, xmp.rpartition(f"</{root.tagName}".encode())
    added = f' <{rdf}:Description {rdf}:about={quoteattr(about)} xmlns:xmp="{XMP}" xmp:Rating="{rating}"/>\n'
    yield head + added.encode() + end + tail


def with_rating(xmp: bytes, rating: int) -> bytes:
    """The XMP with this rating. Damaged XMP raises `ValueError`, with a phrase."""
    for edited in _edits(in_utf_8(xmp), rating):
        if rating_in(edited) == rating:
            return edited
    raise ValueError("its rating is written in a form that cannot be changed")
