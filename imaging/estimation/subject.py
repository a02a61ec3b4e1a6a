"""The part of a mask that a blur is estimated from: away from its outline, and without the sharp background in it."""

from __future__ import annotations

import numpy as np
from PIL import Image

from ...solvers.scalars import Array
from ..blurs.masks import depths
from .sharpness import blurred_share
from .views import Scene

LEAST_WIDTH, LEAST_BLURRED = 40, 0.4  # pixels; a share of the mask
FADE = (0.04, 0.2)  # shares of the mask's greatest depth, between which it begins to count


def require_room(mask: Array, least_side: int) -> None:
    """`mask` is cut to its bounds."""
    if min(mask.shape) < least_side or 2 * depths(mask).max() < LEAST_WIDTH:
        raise ValueError(
            f"The mask is too small to estimate a blur from; make it at least {least_side} pixels across, "
            "or give the blur."
        )


def subject_shares(scene: Scene, mask: Array) -> Array:
    """A coarse map of how far each place counts. Where most of the mask is sharp, that is the subject."""
    depth = depths(mask)
    inside = np.interp(depth / depth.max(), FADE, (0, 1))
    blurred = np.asarray(Image.fromarray(blurred_share(scene)).resize(depth.shape[::-1], Image.Resampling.BILINEAR))
    return inside * blurred if np.sum(inside * blurred) > LEAST_BLURRED * inside.sum() else inside
