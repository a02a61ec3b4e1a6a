"""Turning a picture, with every tag that names a place or a size in it."""

from __future__ import annotations

from dataclasses import replace

from ...solvers.algebra.scalars import Array
from ..picture.geometry import turned
from .geometry import Geometry, combined, inverse
from .metadata import exif, geotiff, iptc, xmp
from .metadata.xmp_places import moved_xmp
from .picture import Chunk, Picture


def _turned_chunk(chunk: Chunk, geometry: Geometry) -> Chunk:
    """A PNG chunk after a turn, which changes only the one that gives a pixel's shape."""
    kind, body = chunk
    return (kind, body[4:8] + body[:4] + body[8:]) if kind == b"pHYs" and geometry.orientation > 4 else chunk


def with_tags_moved(picture: Picture, geometry: Geometry) -> Picture:
    """The picture with its tags moved, after its pixels have been changed so."""
    packet, lost = moved_xmp(picture.xmp, geometry) if picture.xmp else (None, ())
    return replace(
        picture,
        exif=picture.exif and exif.moved_exif(picture.exif, geometry),
        xmp=packet,
        dpi=picture.dpi and geometry.resolution(*picture.dpi),
        png_chunks=tuple(_turned_chunk(chunk, geometry) for chunk in picture.png_chunks),
        photoshop_paths=picture.photoshop_paths and iptc.moved_paths(picture.photoshop_paths, geometry),
        geo_tags=picture.geo_tags and geotiff.moved(picture.geo_tags, geometry),
        left_out=(*picture.left_out, *lost),
    )


def _with_pixels_turned(picture: Picture, orientation: int) -> Picture:
    def also(array: Array | None) -> Array | None:
        return None if array is None else turned(array, orientation)

    table = picture.quantisation
    return replace(
        picture,
        pixels=turned(picture.pixels, orientation),
        alpha=also(picture.alpha),
        extra_channels=also(picture.extra_channels),
        quantisation=table.T if table is not None and orientation > 4 else table,
    )


def _with_the_rest_turned(picture: Picture, turn: int, stated: int) -> Picture:
    """The picture with all else turned as its pixels have been. `stated` is the orientation that its tags then give."""
    picture = replace(
        picture,
        exif=picture.exif and exif.with_orientation(picture.exif, stated),
        xmp=picture.xmp and xmp.with_orientation(picture.xmp, stated),
        gain_map=picture.gain_map and picture.gain_map.turned(turn),
    )
    return with_tags_moved(picture, Geometry.of_turn(turn, picture.size))


def upright(picture: Picture, orientation: int | None = None, is_turned: bool = False) -> Picture:
    """Turn a picture that was just decoded by `orientation`, or else by its own tag, and drop its thumbnails.

    With `is_turned`, its decoder has turned the pixels already.
    """
    block = exif.without_thumbnail((picture.exif or b"").removeprefix(exif.EXIF_HEADER))
    packet = xmp.without_thumbnails(xmp.in_utf_8(picture.xmp or b""))
    turn = orientation or exif.orientation_in(block) or xmp.orientation_in(packet)
    turn = turn if turn and turn <= 8 else 1
    picture = replace(
        picture, exif=block if block[:2] in (b"II", b"MM") else None, xmp=packet or None, orientation=turn
    )
    return _with_the_rest_turned(picture if is_turned else _with_pixels_turned(picture, turn), turn, 1)


def as_stored(picture: Picture) -> Picture:
    """The picture turned back as its file held it, with tags that tell a viewer to turn it again."""
    back = inverse(picture.orientation)
    return _with_the_rest_turned(_with_pixels_turned(picture, back), back, picture.orientation)


def moved_sidecar(sidecar: bytes, geometry: Geometry) -> tuple[bytes | None, tuple[str, ...]]:
    """As `moved_xmp`, for the XMP file beside a photo. A turn that only the sidecar asks for is still asked for."""
    packet = xmp.without_thumbnails(xmp.in_utf_8(sidecar))
    if stated := xmp.orientation_in(packet):
        packet = xmp.with_orientation(packet, combined(inverse(geometry.orientation), stated))
    return moved_xmp(packet, geometry)
