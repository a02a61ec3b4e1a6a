"""A smaller picture, with all that states its size."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...solvers.scalars import Array
from ..pixels import from_float, resized, to_float
from .metadata import with_size
from .picture import Picture


def _colours(picture: Picture, width: int, height: int) -> Array:
    """What is transparent must not tint its neighbours."""
    if picture.alpha is None:
        return resized(picture.pixels, width, height)
    alpha = to_float(picture.alpha)[..., None]
    weighted, weights = (resized(each, width, height) for each in (to_float(picture.pixels) * alpha, alpha))
    return from_float(weighted / np.maximum(weights, 1e-4), picture.pixels.dtype)


def reduced_to(picture: Picture, longest: int) -> Picture:
    """Its longer side is at most so long. It is never enlarged."""
    if (scale := longest / max(picture.pixels.shape[:2])) >= 1:
        return picture
    height, width = (max(round(scale * side), 1) for side in picture.pixels.shape[:2])
    alpha, extra, calibration = picture.alpha, picture.extra_channels, picture.calibration
    return replace(
        picture,
        pixels=_colours(picture, width, height),
        alpha=None if alpha is None else resized(alpha[..., None], width, height)[..., 0],
        extra_channels=None if extra is None else resized(extra, width, height),
        exif=picture.exif and with_size(picture.exif, width, height),
        later_planes=tuple(reduced_to(plane, longest) for plane in picture.later_planes),
        quantisation=None,
        calibration=None,
        left_out=(*picture.left_out, "calibration") if calibration else picture.left_out,
    )
