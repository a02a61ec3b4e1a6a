"""The figures that a user can select: those that moved or are out of focus, each with its trail."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ....solvers.compiled.threads import serial_blas
from ...blurs.models.field import CELL, Cells
from ...picture.source import Source
from .blur_map import BlurMap
from .mapped_region import RIM, MappedRegion

JOINED, SURE = 0.25, 0.6  # chances: neighbouring cells are one figure from the first, and one of them has the second
MARGIN = 2.5  # cells beyond the trail. A loose mask does no harm, and a tight one cuts faces.


class NumberedFigures(NamedTuple):
    numbers: Array
    """For each cell, a number that its figure alone has, or 0."""
    cells: Cells


def _numbers(seen: BlurMap, edges: Array) -> Array:
    chances, patches = seen.figure_given_motions(edges), np.zeros(edges.shape, np.int32)
    ndimage.label(chances > JOINED, output=patches)
    is_figure = np.isin(patches, patches[chances * (1 - seen.sharp) > SURE])
    if is_figure.any():
        reaches = seen.moved * np.abs(seen.motions(chances * is_figure)[0]) / 2 + seen.defocused * seen.radii
        distances, nearest = ndimage.distance_transform_edt(~is_figure, return_indices=True)  # pyright: ignore
        patches, is_figure = patches[*nearest], distances <= reaches[*nearest] / CELL + MARGIN
    return patches * np.asarray(ndimage.binary_fill_holes(is_figure))


def numbered_figures(source: Source) -> NumberedFigures:
    """They come from the map alone, so they do not depend on the blur that is chosen for the photo as a whole."""
    if min(source.frame) < 3 * RIM * CELL:
        return NumberedFigures(np.zeros((1, 1), np.int32), Cells(source.frame, (0, 0), max(source.frame)))
    with serial_blas:
        region = MappedRegion(source, source.whole, map)
        return NumberedFigures(_numbers(region.careful_map, region.evidence), region.cells)
