"""Is the photo, or its subject, sharp? A small network answers for each cell, whatever blur might be found."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...solvers.scalars import Array
from ..limits import cores
from ..pixels import halved
from .features import CELL, RIM, Features, run_on_cells, shown_part
from .views import Scene, View

MOST_PIXELS = 3e6  # nobody looks at a larger photo pixel by pixel, and no lens fills it with detail
CERTAIN = 1.5  # the log odds from which a cell counts as sharp
PATCH = 3  # cells; a lone sharp cell is a speck of dust or a hot pixel
DIRECTIONS = 6
GRADIENTS = (0.003, 0.03)  # a fainter edge is noise, and a stronger one counts no more
ASKEW = 0.3  # an edge does not count for a direction in which it has less than this share of its gradient
NO_EDGES = 0.002  # a direction with less than this share of another's edges tells nothing, as along stripes
SUBJECT_CELLS = 22
SOFT_PARTS = 0.04  # the share of the edges that must be clearly blurred


class Sharpness(NamedTuple):
    share: float
    """Of the edges that are sharp, in the worst direction, since shake spares those that lie along it."""
    subject: Scene
    """The part that has most of them."""
    has_soft_parts: bool


def _edges(luma: Array) -> Array:
    """For each direction, how much of an edge each cell has across it."""
    smooth, (rows, columns) = ndimage.gaussian_filter(halved(luma), 0.7), shown_part(luma.shape)
    inner, cell = np.s_[rows.start // 2 : rows.stop // 2, columns.start // 2 : columns.stop // 2], CELL // 2
    down, across = (
        each[inner].reshape(-1, cell, each[inner].shape[1] // cell, cell) for each in np.array(np.gradient(smooth, 2))
    )
    a, b, c = (np.einsum("ijkl,ijkl->ik", *pair) / cell**2 for pair in ((down, down), (across, across), (down, across)))
    angles = np.arange(DIRECTIONS)[:, None, None] * np.pi / DIRECTIONS
    energies = a * np.cos(angles) ** 2 + b * np.sin(angles) ** 2 + c * np.sin(2 * angles)
    return np.clip(np.sqrt(np.abs(energies)) - ASKEW * np.sqrt(a + b) - GRADIENTS[0], 0, GRADIENTS[1])


def _odds(scene: Scene) -> tuple[View, Array]:
    """That each cell and its neighbours are sharp."""
    view = scene.cut(scene.whole, max(1, math.sqrt(math.prod(scene.shape) / MOST_PIXELS)))
    return view, ndimage.uniform_filter(run_on_cells("sharpness", Features(view.luma).planes, cores())[0], PATCH)


def blurred_share(scene: Scene) -> Array:
    """A coarse map of the whole scene, from 0 where it is sharp to 1."""
    (view, odds), before = _odds(scene), RIM // CELL
    after = (round(size / CELL) - cells - before for size, cells in zip(view.luma.shape, odds.shape, strict=True))
    return np.clip(1 - np.pad(odds, [(before, each) for each in after], "edge") / CERTAIN, 0, 1)


def sharpness(scene: Scene) -> Sharpness:
    view, odds = _odds(scene)
    edges, is_sharp = _edges(view.luma), odds > CERTAIN
    totals = edges.sum(axis=(1, 2))
    edges = edges[totals >= NO_EDGES * totals.max()]
    shares = (edges * is_sharp).sum(axis=(1, 2)) / (edges.sum(axis=(1, 2)) + 1e-9)
    density = ndimage.gaussian_filter(edges[shares.argmin()] * is_sharp, SUBJECT_CELLS / 4)
    row, column = ((np.array(np.unravel_index(density.argmax(), density.shape)) + 0.5) * CELL + RIM) * view.scale
    subject = scene.around(row, column, round(SUBJECT_CELLS * CELL * view.scale))
    return Sharpness(float(shares.min()), subject, bool(np.sum(edges * (odds < -CERTAIN)) > SOFT_PARTS * edges.sum()))
