"""The first look at a photo: the map of its blur, with the edges that say how much each cell of it can tell."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...solvers.scalars import Array
from ..blurs.field import CELL, Cells
from ..limits import cores
from ..pixels import SYMMETRIES, Box, halved
from ..source import Source
from .blur_map import BlurMap, answers
from .map_features import map_features
from .ranker import Map

OVERVIEW_PIXELS = 1e6
DIRECTIONS = 6
GRADIENTS = (0.003, 0.03)  # a fainter edge is noise, and a stronger one counts no more
ASKEW = 0.3  # an edge does not count for a direction in which it has less than this share of its gradient
RIM = 2  # cells. Scans and screenshots often have a hard line there.


def _edges(luma: Array) -> Array:
    """For each direction, how much of an edge each cell has across it."""
    smooth = ndimage.gaussian_filter(halved(np.pad(luma, [(0, -size % CELL) for size in luma.shape], "edge")), 0.7)
    side = CELL // 2
    down, across = (each.reshape(-1, side, smooth.shape[1] // side, side) for each in np.array(np.gradient(smooth, 2)))
    a, b, c = (np.einsum("ijkl,ijkl->ik", *pair) / side**2 for pair in ((down, down), (across, across), (down, across)))
    angles = np.arange(DIRECTIONS)[:, None, None] * np.pi / DIRECTIONS
    energies = a * np.cos(angles) ** 2 + b * np.sin(angles) ** 2 + c * np.sin(2 * angles)
    edges = np.clip(np.sqrt(np.abs(energies)) - ASKEW * np.sqrt(a + b) - GRADIENTS[0], 0, GRADIENTS[1])
    return np.pad(edges[:, RIM:-RIM, RIM:-RIM], [(0, 0), (RIM, RIM), (RIM, RIM)])


def _three_planes(values: Array) -> Array:
    """Of grey, colour or ink."""
    if len(values) == 4:
        return (1 - values[:3]) * (1 - values[3])
    return np.broadcast_to(values, (3, *values.shape[1:]))


class Look:
    def __init__(self, source: Source, box: Box, scale: float, each: Map) -> None:
        """At a box of the photo, on pixels that are `scale` of its own wide."""
        height, width = (round((part.stop - part.start) / scale) for part in box)
        values = _three_planes(source.overview(box, (height, width)).clip(0, 1))
        self.scale, self.cells = scale, Cells(source.frame, (box[0].start, box[1].start), CELL * scale)
        self._features, self.edges = map_features(values, each), _edges(values.mean(axis=0))
        self._first = answers(self._features, SYMMETRIES[0], cores())
        self.map = BlurMap.of(self._first)

    @staticmethod
    def at_whole(source: Source, each: Map) -> Look:
        scale = min(math.sqrt(math.prod(source.frame) / OVERVIEW_PIXELS), min(source.frame) / (3 * RIM * CELL))
        return Look(source, source.whole, max(scale, 1), each)

    @cached_property
    def careful_map(self) -> BlurMap:
        """The mean over the photo's mirror images."""
        others = [answers(self._features, symmetry, cores()) for symmetry in SYMMETRIES[1:]]
        return BlurMap.of(np.mean([self._first, *others], axis=0))
