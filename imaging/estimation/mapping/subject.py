"""The part of a mask that a blur is estimated from: away from its outline, and without the sharp background in it."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.masks import depths
from ...picture.geometry import Box, bounds, grown
from .mapped_region import MappedRegion

LEAST_WIDTH, LEAST_BLURRED = 40, 0.4  # pixels; a share of the mask
FADE = (0.04, 0.2)  # shares of the mask's greatest depth, between which it begins to count
SHARP = (0.5, 0.8)  # the chances between which a place ceases to count as blurred
SURROUNDINGS, LEAST_SURROUNDINGS = 0.25, 96  # a share of the mask's longer side, and pixels


def require_room(mask: Array, least_side: int) -> None:
    mask = mask[bounds(mask)]
    if min(mask.shape) < least_side or 2 * depths(mask).max() < LEAST_WIDTH:
        raise ValueError(
            f"The mask is too small to estimate a blur from; make it at least {least_side} pixels across, "
            "or give the blur."
        )


def surroundings(mask: Array) -> Box:
    """What is mapped, since a figure shows only against its background."""
    box = bounds(mask)
    return grown(box, max(round(SURROUNDINGS * max(mask[box].shape)), LEAST_SURROUNDINGS), mask.shape)


def subject_shares(region: MappedRegion, mask: Array) -> Array:
    """A coarse map over the mask's bounds. Where most of the mask is sharp, that is the subject."""
    box = bounds(mask)
    depth = depths(mask[box])
    inside = np.interp(depth / depth.max(), FADE, (0, 1))
    places = (np.linspace(part.start, part.stop - 1, count) for part, count in zip(box, depth.shape, strict=True))
    blurred = np.interp(region.cells.sampled(region.map.sharp, *places), SHARP, (1, 0))
    return inside * blurred if np.sum(inside * blurred) > LEAST_BLURRED * inside.sum() else inside
