"""GeoTIFF's tags, which place a picture on a map."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..geometry import Geometry

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, KEYS = 33550, 33922, 34264, 34735
TYPES = {
    PIXEL_SCALE: "d",
    TIE_POINTS: "d",
    TRANSFORMATION: "d",
    KEYS: "H",
    34736: "d",
    34737: "s",
    42112: "s",
    42113: "s",
}
"""Each GeoTIFF tag's type, for tifffile. The last two tags are GDAL's notes and its value for no data."""
_RASTER_TYPE, _PIXEL_IS_POINT = 1025, 2

GeoTags = dict[int, Any]


def tags_of(page: Any) -> GeoTags | None:
    return {code: page.tags.valueof(code) for code in TYPES if code in page.tags} or None


def for_tifffile(tags: GeoTags) -> dict[int, tuple[Any, ...]]:
    return {
        code: (TYPES[code], np.size(value), value.encode() if isinstance(value, str) else value)
        for code, value in tags.items()
    }


def moved(tags: GeoTags, geometry: Geometry) -> GeoTags:
    """The tags after that change of the picture, with each pixel at the same place on the map as before."""
    if geometry.is_identity:
        return tags
    keys = np.reshape(tags.get(KEYS, ()), (-1, 4))
    half = 0.5 if any((key, value) == (_RASTER_TYPE, _PIXEL_IS_POINT) for key, _, _, value in keys) else 0
    points = [
        np.subtract(geometry.pixel_rectangle(x + half, y + half, 0, 0)[:2], half) for x, y in ((0, 0), (1, 0), (0, 1))
    ]
    to_new = np.eye(4)
    to_new[:2, [0, 1, 3]] = np.transpose([points[1] - points[0], points[2] - points[0], points[0]])
    ties, changed = np.reshape(tags.get(TIE_POINTS, ()), (-1, 6)).astype(float), dict(tags)
    if PIXEL_SCALE in tags and len(ties):
        to_map = np.diag([*np.multiply(changed.pop(PIXEL_SCALE), (1, -1, 1)), 1])
        to_map[:3, 3] = ties[0, 3:] - to_map[:3, :3] @ ties[0, :3]
        changed[TRANSFORMATION] = to_map
        del changed[TIE_POINTS]
    elif len(ties):
        ties[:, :2] = ties[:, :2] @ to_new[:2, :2].T + to_new[:2, 3]
        changed[TIE_POINTS] = tuple(ties.ravel().tolist())
    if TRANSFORMATION in changed:
        to_map = np.reshape(changed[TRANSFORMATION], (4, 4)) @ np.linalg.inv(to_new)
        changed[TRANSFORMATION] = tuple(to_map.ravel().tolist())
    return changed
