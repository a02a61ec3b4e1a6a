"""Is the photo, or its subject, sharp? A small network answers for each cell, whatever blur might be found."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...solvers.scalars import Array
from .features import CELL, Features, framed, run_on_cells
from .views import Scene, View

MOST_PIXELS = 3e6  # nobody looks at a larger photo pixel by pixel, and no lens fills it with detail
CERTAIN = 1.5  # the log odds from which a cell counts as sharp
PATCH = 3  # cells; a lone sharp cell is a speck of dust or a hot pixel
RIM = 2  # cells; scans and screenshots often have a hard line along their edge
DIRECTIONS = 6
GRADIENTS = (0.003, 0.03)  # a fainter edge is noise, and a stronger one counts no more
ASKEW = 0.3  # an edge does not count for a direction in which it has less than this share of its gradient
SUBJECT_CELLS = 18
SOFT_PARTS = 0.04  # the share of the edges that must be clearly blurred


class Sharpness(NamedTuple):
    share: float
    """Of the edges that are sharp, in the worst direction, since shake spares those that lie along it."""
    subject: Scene
    """The part that has most of them."""
    has_soft_parts: bool


def _edges(luma: Array, cells: tuple[int, ...]) -> list[Array]:
    """For each direction, how much of an edge each cell has across it."""
    gradients = np.array(np.gradient(ndimage.gaussian_filter(luma, 1.5)))
    down, across = (each[: CELL * cells[0], : CELL * cells[1]].reshape(cells[0], CELL, -1, CELL) for each in gradients)
    a, b, c = ((first * second).mean(axis=(1, 3)) for first, second in ((down, down), (across, across), (down, across)))
    angles = np.arange(DIRECTIONS) * np.pi / DIRECTIONS
    energies = (a * np.cos(angle) ** 2 + b * np.sin(angle) ** 2 + c * np.sin(2 * angle) for angle in angles)
    return [
        np.clip(np.sqrt(np.abs(each)) - ASKEW * np.sqrt(a + b) - GRADIENTS[0], 0, GRADIENTS[1]) for each in energies
    ]


def _odds(scene: Scene) -> tuple[View, Array]:
    view = scene.cut(scene.whole, max(1, math.sqrt(math.prod(scene.shape) / MOST_PIXELS)))
    return view, run_on_cells("sharpness", Features(framed(view.luma)).planes, view.luma.shape)[0]


def blurred_share(scene: Scene) -> Array:
    """A coarse map of the whole scene, from 0 where it is sharp to 1."""
    view, odds = _odds(scene)
    odds = np.pad(
        odds, [(0, round(size / CELL) - cells) for size, cells in zip(view.luma.shape, odds.shape, strict=True)], "edge"
    )
    return np.clip(1 - ndimage.uniform_filter(odds, PATCH) / CERTAIN, 0, 1)


def sharpness(scene: Scene) -> Sharpness:
    (view, odds), inner = _odds(scene), np.s_[RIM:-RIM, RIM:-RIM]
    luma, scale = view.luma, view.scale
    is_sharp = ndimage.uniform_filter(odds[inner], PATCH) > CERTAIN
    edges = np.array([each[inner] for each in _edges(luma, odds.shape)])
    shares = (edges * is_sharp).sum(axis=(1, 2)) / (edges.sum(axis=(1, 2)) + 1e-9)
    density = ndimage.gaussian_filter(edges[shares.argmin()] * is_sharp, SUBJECT_CELLS / 4)
    row, column = (np.array(np.unravel_index(density.argmax(), density.shape)) + RIM + 0.5) * CELL * scale
    soft = np.sum(edges * (ndimage.uniform_filter(odds[inner], PATCH) < -CERTAIN)) > SOFT_PARTS * edges.sum()
    return Sharpness(float(shares.min()), scene.around(row, column, round(SUBJECT_CELLS * CELL * scale)), bool(soft))
