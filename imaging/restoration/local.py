"""Undoing a blur that differs from place to place: defocus, or the motion of subjects.

A network works through a pyramid, from its coarsest level. Each level corrects the change that the last one made.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..picture.geometry import Box, Symmetry, any_in_cells
from ..picture.resampling import filled, halved, resized
from ..picture.source import Coding, Source
from ..runtime.progress import Monitor
from ..runtime.weights import load_network
from .noise import grain_of
from .priors.local import local_change
from .priors.schedules import views_of_pass
from .recipe import LARGE, Recipe
from .tiles import Tile, Tiling, run_tiles

REACH = 24  # pixels of a tile beyond its usual margin
LEVELS, COARSEST = 3, 700  # a pyramid has the first, and more until its longer side is under the second
WIDEST, LONGEST = 24, 48  # pixels of a disc and of a motion, beyond which a level only takes the coarser change
VIEWS = {"fast": 1, "balanced": 2, "best": 4}  # of the network. A large level gets half as many.
DEFOCUS_SHARE = 0.8  # of each level's change. The network overshoots on real lenses, and takes shading for defocus.
FEATHER = 9  # pixels inside a mask, over which the change sets in
TILE_BYTES, LEVEL_BYTES = 400, 4  # the peak for each pixel of a tile, and the coarser levels' for each sample


class _Piece(NamedTuple):
    """A tile of some level."""

    pixels: Array
    coding: Coding
    hidden: Array | None
    coarser: Array | None
    """The same part's change on the next level, with the channels last."""
    has_moved: bool
    views: list[Symmetry]
    """Of the network. With none, the coarser level's change is all."""

    def _values(self) -> Array:
        return filled(self.coding.values(self.pixels), self.hidden)

    def _change(self, values: Array, monitor: Monitor | None, threads: int) -> Array:
        if self.views or self.coarser is None:
            coarser = None if self.coarser is None else self.coarser.transpose(2, 0, 1)
            change = local_change(values, coarser, self.has_moved, self.views, threads).transpose(1, 2, 0)
            change *= 1 if self.has_moved else DEFOCUS_SHARE
        else:
            height, width = self.coarser.shape[:2]
            change = resized(self.coarser, 2 * width, 2 * height)[: len(self.pixels), : self.pixels.shape[1]]
        if monitor:
            monitor.advance(1)
        return change

    def change(self, monitor: Monitor | None, threads: int) -> tuple[Array, int]:
        return self._change(self._values(), monitor, threads), 0

    def restored(self, amount: float, mask: Array | None, monitor: Monitor | None, threads: int) -> tuple[Array, int]:
        values = self._values()
        change = amount * self._change(values, monitor, threads).transpose(2, 0, 1)
        if mask is not None:
            change *= np.maximum(2 * ndimage.uniform_filter(mask.astype(np.float32), 2 * FEATHER + 1) - 1, 0)
        return self.coding.pixels(values + change), 0


def _half(box: Box, origin: Box = (slice(0, 0), slice(0, 0))) -> Box:
    """On the next level, counted from a box there."""
    rows, columns = (
        slice(part.start // 2 - at.start, math.ceil(part.stop / 2) - at.start)
        for part, at in zip(box, origin, strict=True)
    )
    return rows, columns


def _read_by(tiles: list[Tile]) -> Box:
    rows, columns = (
        slice(min(part.start for part in parts), max(part.stop for part in parts))
        for parts in zip(*(tile.read for tile in tiles), strict=True)
    )
    return rows, columns


@dataclass(frozen=True, eq=False)
class LocalPlan:
    source: Source
    mask: Array | None
    has_moved: bool
    """Whether motion is undone, and not defocus."""
    noise: float
    amount: float
    views: list[list[Symmetry]]
    tilings: list[Tiling]
    """Both are of each level, with the photo's own first."""
    linear: bool = False
    prior_name = "learned"

    @staticmethod
    def of(source: Source, recipe: Recipe, mask: Array | None, has_moved: bool, width: float = 0) -> LocalPlan:
        """With the blur's usual `width` in pixels, if that is known."""
        frames, views = [source.frame], []
        while len(frames) < LEVELS or max(frames[-1]) > COARSEST:
            frames.append((math.ceil(frames[-1][0] / 2), math.ceil(frames[-1][1] / 2)))
        for level, frame in enumerate(frames):
            count = math.ceil(VIEWS[recipe.quality] / 2) if math.prod(frame) > LARGE / 4 else VIEWS[recipe.quality]
            is_empty = width / 2**level > (LONGEST if has_moved else WIDEST) and level < len(frames) - 1
            views.append([] if is_empty else views_of_pass(level, count))
        held_bytes = source.pixels.nbytes + LEVEL_BYTES * source.pixels.size
        tilings = [Tiling.of(frame, (REACH, REACH), TILE_BYTES, held_bytes) for frame in frames]
        return LocalPlan(source, mask, has_moved, grain_of(source), recipe.change_share, views, tilings)

    def load(self) -> None:
        load_network("local", 1)

    def _levels(self, box: Box) -> list[list[Tile]]:
        """The tiles that `box` needs of each level."""
        levels: list[list[Tile]] = []
        for tiling in self.tilings:
            tiles = [tile for tile in tiling.tiles if tile.touches(box) and (levels or tile.meets(self.mask))]
            if not tiles:
                return [[]]
            levels, box = [*levels, tiles], _half(_read_by(tiles))
        return levels

    def tiles(self, box: Box) -> list[Tile]:
        return [tile for level in self._levels(box) for tile in level]

    def run(self, box: Box, executor: Executor | None, monitor: Monitor) -> Array:
        source, plan = self.source, self._levels(box)
        levels, coarser, covered = [source.pixels], None, box
        unmeasured = source.hidden(source.whole)
        for _ in plan[1:]:
            levels.append(halved(levels[-1]))

        def piece(level: int, tile: Tile) -> _Piece:
            above = None if coarser is None else coarser[_half(tile.read, covered)]
            hidden = None if unmeasured is None else any_in_cells(unmeasured, 2**level)[tile.read]
            return _Piece(levels[level][tile.read], source.coding, hidden, above, self.has_moved, self.views[level])

        for level in range(len(plan) - 1, 0, -1):
            rows, columns = needed = _half(_read_by(plan[level - 1]))
            shape = rows.stop - rows.start, columns.stop - columns.start, source.pixels.shape[2]
            work = [piece(level, tile).change for tile in plan[level]]
            coarser, covered = np.zeros(shape, np.float32), needed
            run_tiles(plan[level], work, coarser, needed, self.tilings[level].tile_bytes, executor, monitor)
        output = source.pixels[box].copy()
        tasks = (partial(piece(0, tile).restored, self.amount, tile.part_of(self.mask)) for tile in plan[0])
        run_tiles(plan[0], tasks, output, box, self.tilings[0].tile_bytes, executor, monitor)
        return output
