"""Is the photo, or its subject, sharp? The map says so cell by cell, whatever blur might be found."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...picture.geometry import Box, box_round
from .mapped_region import MappedRegion

CERTAIN = 0.8  # the chance from which a cell counts as sharp, or as blurred
ABRUPT = 0.45  # the share of its contrast that a sharp edge gains in one pixel. A Gaussian of 1 pixel leaves 0.38.
PATCH = 3  # cells; a lone sharp cell is a speck of dust or a hot pixel
SUBJECT_CELLS = 22
SOFT_PARTS = 0.04  # the share of the edges that must be clearly blurred
TRACE = 0.002  # a smaller share of sharp edges is chance
VIEWED_PIXELS = 3e6  # nobody looks at a larger photo pixel by pixel, and no lens fills it with detail
CLOSER_CELLS, LEAST_ZOOM = 80, 1.25


class Sharpness(NamedTuple):
    share: float
    """Of the edges that are sharp, in the worst direction, since shake spares those that lie along it."""
    subject: Box
    """The part of the photo that has most of them."""
    has_soft_parts: bool


def _is_abrupt(region: MappedRegion) -> Array:
    """For each cell. The map cannot judge stripes, whose period it takes for the zeros of a blur."""
    luma, (rows, columns) = region.values.mean(axis=0), region.evidence.shape
    luma = np.pad(luma, [(0, CELL * rows - luma.shape[0]), (0, CELL * columns - luma.shape[1])], "edge")
    steps = np.hypot(np.diff(luma, axis=0, append=luma[-1:]), np.diff(luma, axis=1, append=luma[:, -1:]))
    steepest, highest, negated_lowest = ndimage.maximum_filter([steps, luma, -luma], PATCH * CELL, axes=(1, 2))
    return np.asarray(steepest > ABRUPT * (highest + negated_lowest))[CELL // 2 :: CELL, CELL // 2 :: CELL]


def _read(region: MappedRegion, within: Array | float) -> Sharpness:
    chances = 1.0 * _is_abrupt(region) if region.has_stripes else ndimage.uniform_filter(region.map.sharp, PATCH)
    edges = region.edges * within
    sharp_edges = edges * (chances > CERTAIN)
    shares = sharp_edges.sum(axis=(1, 2)) / (edges.sum(axis=(1, 2)) + 1e-9)
    density = ndimage.gaussian_filter(sharp_edges[shares.argmin()], SUBJECT_CELLS / 4)
    middle = [
        each[at] for each, at in zip(region.middles(), np.unravel_index(density.argmax(), density.shape), strict=True)
    ]
    subject = box_round(np.array(middle, int), round(SUBJECT_CELLS * region.cells.side), region.cells.frame)
    return Sharpness(float(shares.min()), subject, region.share(chances < 1 - CERTAIN, within) > SOFT_PARTS)


def sharpness(region: MappedRegion, within: Array | None) -> Sharpness:
    """An overview hides a narrow blur, so the sharpest part of a large photo is looked at again more closely."""
    seen = _read(region, 1.0 if within is None else within)
    scale = max(math.sqrt(math.prod(region.cells.frame) / VIEWED_PIXELS), 1)
    if seen.share < TRACE or region.scale < LEAST_ZOOM * scale:
        return seen
    middle = np.array([(part.start + part.stop) // 2 for part in seen.subject])
    closer = region.at(box_round(middle, round(CLOSER_CELLS * CELL * scale), region.cells.frame), scale)
    near = _read(closer, 1.0 if within is None else region.cells.sampled(within, *closer.middles()))
    return near._replace(share=min(seen.share, near.share), has_soft_parts=seen.has_soft_parts)
