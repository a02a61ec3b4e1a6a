"""XMP that names a place or a size in the picture: faces and other regions, a panorama's geometry, resolutions."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from ..geometry import Geometry, as_ratio, moved_subject
from .xmp import RDF, UNREADABLE, parsed, serialised

_ADOBE = "http://ns.adobe.com/"
_IPTC, _CAMERA_RAW = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/", _ADOBE + "camera-raw-settings/1.0/"
_HAS_REGIONS = re.compile(rb"sType/Area#|/t/Region#|RegionBoundary|/panorama/")
_HAS_SIZES = re.compile(rb"Resolution|Dimension|ImageWidth|Subject(Area|Location)|camera-raw-settings")
_LOCAL_EDITS = re.compile(r".*Corrections|Retouch(Areas|Info)|RedEyeInfo")
EDITS = "local edits or tilted crop from Lightroom"


class _Fields:
    """The properties that one element has in one namespace, whether they are written as attributes or as children."""

    def __init__(self, element: Any, namespace: str) -> None:
        self.element = element
        nodes = (*element.attributes.values(), *element.childNodes)
        self.nodes = {node.localName: node for node in nodes if node.namespaceURI == namespace}

    def _holder(self, name: str) -> Any:
        node = self.nodes.get(name)
        return node.firstChild if node and node.nodeType == node.ELEMENT_NODE else node

    def text(self, name: str) -> str:
        return (getattr(self._holder(name), "nodeValue", None) or "").strip()

    def set_text(self, name: str, text: str) -> None:
        self._holder(name).nodeValue = text

    def numbers(self, *names: str) -> list[float] | None:
        """The numbers of these names, or None unless it has them all."""
        with suppress(ValueError, ZeroDivisionError):
            return [_number(self.text(name)) for name in names]
        return None

    def move(self, names: str, function: Callable[..., tuple[float, ...]], form: Callable[[float], str]) -> None:
        """Put the numbers of these names through a function, if it has them all."""
        if (numbers := self.numbers(*names.split())) is not None:
            for name, value in zip(names.split(), function(*numbers), strict=False):
                self.set_text(name, form(value))

    def remove(self, name: str) -> None:
        node = self.nodes[name]
        if node.nodeType == node.ELEMENT_NODE:
            self.element.removeChild(node)
        else:
            self.element.removeAttributeNode(node)


def _number(text: str) -> float:
    """A decimal or a ratio."""
    above, _, below = text.partition("/")
    if not abs(value := float(above) / float(below or 1)) < 2**31:
        raise ValueError(text)
    return value


def _decimal(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _whole(value: float) -> str:
    return str(round(value))


def _ratio(value: float) -> str:
    return "{}/{}".format(*as_ratio(value))


def _ancestors(element: Any) -> Iterator[Any]:
    while element.attributes is not None:
        yield element
        element = element.parentNode


def _is_turned_already(size: list[float] | None, geometry: Geometry) -> bool:
    """Whether tags that state this size describe the picture as it is shown, and not as it was stored."""
    width, height = geometry.before
    return bool(size) and geometry.orientation > 4 and (size[0] - size[1]) * (width - height) < 0


def _unturned(geometry: Geometry) -> Geometry:
    return Geometry(1, (geometry.before[1], geometry.before[0]), geometry.after)


def _move_regions(fields: _Fields, geometry: Geometry) -> None:
    """Move regions in the Metadata Working Group's form, or in ACDSee's. An area is given by its centre."""
    if "AppliedToDimensions" not in fields.nodes and "RegionList" not in fields.nodes:
        return
    inner = [_Fields(each, space) for each in fields.element.getElementsByTagName("*") for space in _namespaces(each)]
    for size in (each for each in inner if each.numbers("w", "h") and "x" not in each.nodes):
        if _is_turned_already(size.numbers("w", "h"), geometry):
            geometry = _unturned(geometry)
        size.move("w h", lambda *_, after=geometry.after: after, _whole)
    for area in (each for each in inner if "x" in each.nodes):
        area.move("x y", geometry.point, _decimal)
        area.move("w h", geometry.extent, _decimal)


def _move_microsoft_region(fields: _Fields, geometry: Geometry) -> None:
    with suppress(ValueError, TypeError):
        rectangle = geometry.rectangle(*map(_number, fields.text("Rectangle").split(",")))
        fields.set_text("Rectangle", ", ".join(map(_decimal, rectangle)))


def _move_iptc_region(fields: _Fields, geometry: Geometry) -> None:
    """Move one of IPTC's regions. A rectangle is given by its corner, and a circle or a polygon's vertex by a point."""
    units = (_Fields(each, _IPTC).text("rbUnit") for each in _ancestors(fields.element))
    is_in_pixels = next(filter(None, units), "") == "pixel"
    rectangle = geometry.pixel_rectangle if is_in_pixels else geometry.rectangle
    if "rbW" in fields.nodes:
        fields.move("rbX rbY rbW rbH", rectangle, _decimal)
    else:
        fields.move("rbX rbY", lambda x, y: rectangle(x, y, 0, 0), _decimal)
    factor = geometry.scale if is_in_pixels else geometry.before[0] / geometry.extent(*geometry.before)[0]
    fields.move("rbRx", lambda radius: (radius * factor,), _decimal)


def _move_panorama(fields: _Fields, geometry: Geometry) -> None:
    """Move Google's tags that place the picture on the whole sphere. Viewers apply the orientation first."""
    size, corner = (
        "CroppedAreaImageWidthPixels CroppedAreaImageHeightPixels",
        "CroppedAreaLeftPixels CroppedAreaTopPixels",
    )
    whole = "FullPanoWidthPixels FullPanoHeightPixels"
    stated, sphere = fields.numbers(*size.split()), fields.numbers(*whole.split())
    if not (stated and sphere and min(*stated, *sphere) >= 1):
        return
    turn = geometry.orientation if geometry.orientation > 4 and not _is_turned_already(stated, geometry) else 1
    width, height = (max(round(side * max(geometry.after) / max(stated)), 1) for side in sphere)
    after = (height, width) if turn > 4 else (width, height)
    on_sphere = Geometry(turn, (round(sphere[0]), round(sphere[1])), after)
    fields.move(corner, lambda left, top: on_sphere.pixel_rectangle(left, top, *stated), _whole)
    fields.move(size, lambda *_: geometry.after, _whole)
    fields.move(whole, lambda *_: after, _whole)


def _move_tiff_tags(fields: _Fields, geometry: Geometry) -> None:
    fields.move("ImageWidth ImageLength", lambda *_: geometry.after, _whole)
    fields.move("XResolution YResolution", geometry.resolution, _ratio)


def _move_exif_tags(fields: _Fields, geometry: Geometry) -> None:
    fields.move("PixelXDimension PixelYDimension", lambda *_: geometry.after, _whole)
    fields.move("FocalPlaneXResolution FocalPlaneYResolution", geometry.resolution, _ratio)
    for name in fields.nodes.keys() & {"SubjectArea", "SubjectLocation"}:
        with suppress(ValueError, AttributeError, IndexError, TypeError):
            texts = [item.firstChild for item in fields.nodes[name].getElementsByTagNameNS(RDF, "li")]
            for text, value in zip(texts, moved_subject([_number(each.data) for each in texts], geometry), strict=True):
                text.data = str(value)


def _move_lightroom_edits(fields: _Fields, geometry: Geometry) -> bool:
    """Turn Lightroom's crop, and say whether any edit that cannot be turned was removed."""

    def corners(left: float, top: float, right: float, bottom: float) -> tuple[float, ...]:
        left, top, width, height = geometry.rectangle(left, top, right - left, bottom - top)
        return left, top, left + width, top + height

    if geometry.orientation == 1:
        return False
    fields.move("CropLeft CropTop CropRight CropBottom", corners, _decimal)
    unturnable = list(filter(_LOCAL_EDITS.fullmatch, fields.nodes))
    if any(fields.numbers("CropAngle") or ()):
        unturnable += [name for name in fields.nodes if "Crop" in name]
    for name in unturnable:
        fields.remove(name)
    return bool(unturnable)


_MOVERS: dict[str, Callable[[_Fields, Geometry], bool | None]] = {
    "http://www.metadataworkinggroup.com/schemas/regions/": _move_regions,
    "http://ns.acdsee.com/regions/": _move_regions,
    "http://ns.microsoft.com/photo/1.2/t/Region#": _move_microsoft_region,
    _IPTC: _move_iptc_region,
    "http://ns.google.com/photos/1.0/panorama/": _move_panorama,
    _ADOBE + "tiff/1.0/": _move_tiff_tags,
    _ADOBE + "exif/1.0/": _move_exif_tags,
    _CAMERA_RAW: _move_lightroom_edits,
}


def _namespaces(element: Any) -> set[str]:
    return {node.namespaceURI for node in (*element.attributes.values(), *element.childNodes)} - {None}


def moved_xmp(xmp: bytes, geometry: Geometry) -> tuple[bytes | None, tuple[str, ...]]:
    """XMP in UTF-8 that is true of the picture after that change, and the names of whatever had to be left out."""
    has_regions = _HAS_REGIONS.search(xmp)
    if geometry.is_identity or not (has_regions or _HAS_SIZES.search(xmp)):
        return xmp, ()
    if not (document := parsed(xmp)):
        return (None, (UNREADABLE,)) if has_regions else (xmp, ())
    removals = [
        _MOVERS[namespace](_Fields(element, namespace), geometry)
        for element in document.getElementsByTagName("*")
        for namespace in _namespaces(element) & _MOVERS.keys()
    ]
    return serialised(document), (EDITS,) if any(removals) else ()
