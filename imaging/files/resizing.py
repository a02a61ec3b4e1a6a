"""A smaller picture, with all that states its size."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...solvers.algebra.scalars import Array
from ..picture.pixels import from_float, to_float
from ..picture.resampling import resized
from .geometry import Geometry, Size, as_ratio
from .orientation import with_tags_moved
from .picture import Calibration, Picture


def _colours(picture: Picture, width: int, height: int) -> Array:
    """The resized colours, weighted by opacity so that what is transparent does not tint its neighbours."""
    if picture.alpha is None:
        return resized(picture.pixels, width, height)
    alpha = to_float(picture.alpha)[..., None]
    weighted, weights = (resized(each, width, height) for each in (to_float(picture.pixels) * alpha, alpha))
    return from_float(weighted / np.maximum(weights, 1e-4), picture.pixels.dtype)


def _scaled_description(description: bytes, geometry: Geometry) -> bytes:
    """A stack's description after a resize.

    OME's states the sides and a pixel's size, and ImageJ's neither. tifffile's own holds only the old shape.
    """

    def scaled(found: re.Match[bytes]) -> bytes:
        axis = b"XY".index(found[3])
        if found[2]:
            return b'%s"%r"' % (found[1], float(found[4]) * geometry.before[axis] / geometry.after[axis])
        return b'%s"%d"' % (found[1], geometry.after[axis])

    if description.startswith(b"{"):
        return b""
    return re.sub(rb'(\b(Physical)?Size([XY])=)"([\d.eE+-]+)"', scaled, description)


def _has_selections(calibration: Calibration) -> bool:
    """Whether a stack has ImageJ's selections, which are in pixels.

    The first part of its labels lists their kinds, in either byte order.
    """
    lengths, parts = calibration.labels or ((0,), b"")
    return bool(re.search(b"roi |over| ior|revo", parts[: lengths[0]]))


def _scaled_calibration(calibration: Calibration, geometry: Geometry) -> Calibration:
    across, down = geometry.resolution(*(count / length for count, length in calibration.resolution))
    description = _scaled_description(calibration.description, geometry)
    return replace(calibration, description=description, resolution=(as_ratio(across), as_ratio(down)))


def reduced_size(size: Size, longest: int) -> Size:
    """The size with its longer side at most so long. It is never enlarged."""
    scale = min(longest / max(size), 1)
    return max(round(scale * size[0]), 1), max(round(scale * size[1]), 1)


def reduced_to(picture: Picture, longest: int) -> Picture:
    """The picture itself, if its longer side is no longer than that."""
    if (size := reduced_size(picture.size, longest)) == picture.size:
        return picture
    alpha, extra, calibration, gain_map = picture.alpha, picture.extra_channels, picture.calibration, picture.gain_map
    geometry, left_out = Geometry(1, picture.size, size), picture.left_out
    if calibration and _has_selections(calibration):
        calibration, left_out = replace(calibration, labels=None), (*left_out, "ImageJ selections and labels")
    if gain_map and max(gain_map.size) > longest:
        gain_map = gain_map.with_pixels(resized(gain_map.pixels, *size))
    smaller = replace(
        picture,
        pixels=_colours(picture, *size),
        alpha=None if alpha is None else resized(alpha[..., None], *size)[..., 0],
        extra_channels=None if extra is None else resized(extra, *size),
        gain_map=gain_map,
        later_planes=tuple(reduced_to(plane, longest) for plane in picture.later_planes),
        quantisation=None,
        calibration=calibration and _scaled_calibration(calibration, geometry),
        left_out=left_out,
    )
    return with_tags_moved(smaller, geometry)
