"""A region of a photo with the map of its blur, and the edges that say how much each cell of it can tell."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL, Cells
from ...picture.geometry import SYMMETRIES, Box
from ...picture.resampling import halved
from ...picture.source import Source
from ...runtime.limits import cores
from ..threads import Map
from .blur_map import BlurMap, answers
from .map_features import map_features

OVERVIEW_PIXELS = 1e6
DIRECTIONS = 6
GRADIENTS = (0.003, 0.03)  # a fainter edge is noise, and a stronger one counts no more
ASKEW = 0.3  # an edge does not count for a direction in which it has less than this share of its gradient
NO_EDGES = 0.002  # a direction with less than this share of another's edges has none
RIM = 2  # cells. Scans and screenshots often have a hard line there.


def _edges(luma: Array) -> Array:
    """For each direction, how much of an edge each cell has across it."""
    smooth = ndimage.gaussian_filter(halved(np.pad(luma, [(0, -size % CELL) for size in luma.shape], "edge")), 0.7)
    side = CELL // 2
    down, across = (each.reshape(-1, side, len(smooth.T) // side, side) for each in np.array(np.gradient(smooth, 2)))
    a, b, c = (np.einsum("ijkl,ijkl->ik", *pair) / side**2 for pair in ((down, down), (across, across), (down, across)))
    angles = np.arange(DIRECTIONS)[:, None, None] * np.pi / DIRECTIONS
    energies = a * np.cos(angles) ** 2 + b * np.sin(angles) ** 2 + c * np.sin(2 * angles)
    edges = np.clip(np.sqrt(np.abs(energies)) - ASKEW * np.sqrt(a + b) - GRADIENTS[0], 0, GRADIENTS[1])
    return np.pad(edges[:, RIM:-RIM, RIM:-RIM], [(0, 0), (RIM, RIM), (RIM, RIM)])


def _on_cells(hidden: Array, shape: tuple[int, ...], scale: float) -> Array:
    for axis, count in enumerate(shape):
        starts = np.minimum(np.arange(count) * CELL * scale, hidden.shape[axis] - 1).astype(int)
        hidden = np.logical_or.reduceat(hidden, starts, axis)
    return hidden


def three_planes(source: Source, box: Box, scale: float) -> Array:
    """A box of a photo in grey, colour or ink, on pixels that are `scale` of its own wide."""
    height, width = (max(round((part.stop - part.start) / scale), 1) for part in box)
    values = source.overview(box, (height, width)).clip(0, 1)
    if len(values) == 4:
        return (1 - values[:3]) * (1 - values[3])
    return np.broadcast_to(values, (3, *values.shape[1:]))


class MappedRegion:
    def __init__(self, source: Source, box: Box, each: Map, scale: float | None = None, threads: int = 0) -> None:
        """At a box of the photo. Without a `scale`, a large one is reduced to an overview.

        The network takes so many threads, or all the cores.
        """
        self._source, self.box, self._each, self.threads = source, box, each, threads or cores()
        sides = np.array([part.stop - part.start for part in box])
        scale = scale or max(math.sqrt(sides.prod() / OVERVIEW_PIXELS), 1)
        self.scale = min(scale, max(float(sides.min()) / (3 * RIM * CELL), 1))
        """The width of its pixels, in the photo's."""
        self.values = values = three_planes(source, box, self.scale)
        self.cells = Cells(source.frame, (box[0].start, box[1].start), CELL * self.scale)
        self._features, edges = map_features(values, each), _edges(values.mean(axis=0))
        if (hidden := source.hidden(box)) is not None:  # the rim of a guess is no edge of the scene
            edges *= ndimage.minimum_filter(~_on_cells(hidden, edges.shape[1:], self.scale), 3)
        totals = edges.sum(axis=(1, 2))
        self.has_stripes = bool(totals.min() < NO_EDGES * totals.max())
        """Whether all edges run one way."""
        self.evidence = edges.mean(axis=0)
        """Each cell's edges, in all directions."""
        self._first = answers(self._features, SYMMETRIES[0], self.threads)
        self.map = BlurMap.of(self._first)

    @cached_property
    def careful_map(self) -> BlurMap:
        """The mean over the photo's mirror images."""
        others = [answers(self._features, symmetry, self.threads) for symmetry in SYMMETRIES[1:]]
        return BlurMap.of(np.mean([self._first, *others], axis=0))

    def share(self, chances: Array, within: Array | float = 1.0) -> float:
        """Of the edges within those cells."""
        weights = self.evidence * within
        return float(np.sum(weights * chances) / (weights.sum() + 1e-9))

    def middles(self) -> tuple[Array, Array]:
        """The photo's rows and columns that pass through the cells' middles."""
        rows, columns = (
            start + (np.arange(count) + 0.5) * self.cells.side - 0.5
            for start, count in zip(self.cells.corner, self.evidence.shape, strict=True)
        )
        return rows, columns

    def on_cells(self, mask: Array) -> Array:
        """A mask of the whole photo."""
        rows, columns = (
            np.minimum(each.astype(int), size - 1) for each, size in zip(self.middles(), mask.shape, strict=True)
        )
        return mask[rows][:, columns]

    def at(self, box: Box, scale: float) -> MappedRegion:
        """Another region of the same photo, or the same one at another scale."""
        return MappedRegion(self._source, box, self._each, scale, self.threads)
