"""Undoing defocus wherever it is. The focus network knows radii of up to about ten pixels.

So it sees the photo at several levels, each half as wide as the last. A part takes its change from the level
that suits its defocus.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..picture.geometry import TURNS, Box, any_in_cells, in_symmetry
from ..picture.resampling import filled, halved, resized
from ..picture.source import Coding, Source
from ..runtime.progress import Monitor
from ..runtime.weights import load_network
from .colour import from_opponent, network_parts
from .inverse_filters import STRIDE, inverse_filters
from .noise import grain_of
from .recipe import LARGE, Recipe
from .tiles import Tile, Tiling, run_tiles

REACH, MIRROR = 16, 24  # pixels: of a tile beyond its usual margin, and of the mirrored rim round it
WIDE_RADIUS = 6.5  # of a real lens's disc, which is uneven. The network then takes it for a narrower one.
UNKNOWN_RADIUS = 10  # a level whose usual radius is wider only takes the coarser one's change
GIVEN_UP = (7.0, 10.0)  # radii on the coarsest level. Wider defocus is a background, whose discs would only harden
VIEWS = {"fast": (0,), "balanced": (0, 3), "best": (0, 3, 1, 2)}  # a large photo takes the first half
FEATHER = 9  # pixels inside a mask, over which the change sets in
TILE_BYTES, LEVEL_BYTES = 400, 4  # the peak for each pixel of a tile, and the coarser levels' for each sample


class Pyramid(NamedTuple):
    smallest: int
    """The shorter side of a level."""
    handed_up: tuple[float, float]
    """Radii on a coarser level, between which it takes over from the finer one."""


USUAL_PYRAMID, WIDE_PYRAMID = Pyramid(300, (3.0, 4.5)), Pyramid(150, (1.5, 4.0))


def _answer(values: Array, views: tuple[int, ...], threads: int) -> Array:
    """For three planes: their changes, and the radius of the defocus."""
    sides = values.shape[1:]
    grid = (STRIDE * (scipy.fft.next_fast_len(math.ceil((side + 2 * MIRROR) / STRIDE)) or side) for side in sides)
    rims = [(MIRROR, period - side - MIRROR) for period, side in zip(grid, sides, strict=True)]
    planes, contrast = inverse_filters(np.pad(values, [(0, 0), *rims], "symmetric"))
    network, answers = load_network("focus", threads), []
    for view in views:
        given = {"planes": np.ascontiguousarray(in_symmetry(planes[None], TURNS[view]))}
        answers.append([in_symmetry(each, TURNS[view]) for each in network.run(None, given)])
    change, size = (np.mean(each, axis=0) for each in zip(*answers, strict=True))
    radius = np.expm1(size[0]).repeat(2, axis=1).repeat(2, axis=2)
    return np.concatenate([from_opponent(change[0] * contrast), radius])[:, MIRROR:, MIRROR:][:, : sides[0], : sides[1]]


def _changes(values: Array, views: tuple[int, ...], threads: int) -> Array:
    """As `_answer`, for grey, colour or CMYK. The radius is that of the last part."""
    changes, radii = [], []
    for part in network_parts(values):
        answer = _answer(np.broadcast_to(part, (3, *part.shape[1:])), views, threads)
        is_grey = (part == part[0]).all()  # and then it stays grey
        changes += [answer[:3].mean(axis=0)] * len(part) if is_grey else list(answer[:3])
        radii.append(answer[3])
    return np.stack([*changes, radii[-1]])


class _Piece(NamedTuple):
    """A tile of some level."""

    pixels: Array
    coding: Coding
    views: tuple[int, ...]
    """Of the network. With none, the coarser level's change is all."""
    hidden: Array | None
    coarser: Array | None
    """The same part's changes and radius on the next level, with the channels last."""
    handed_up: tuple[float, float]

    def _own(self, threads: int) -> Array:
        values = filled(self.coding.values(self.pixels), self.hidden)
        with serial_blas:
            return _changes(values, self.views, threads).transpose(1, 2, 0)

    def changes(self, monitor: Monitor | None, threads: int) -> tuple[Array, int]:
        if self.coarser is None:
            changes = self._own(threads)
            changes[..., :-1] *= np.interp(changes[..., -1:], GIVEN_UP, (1, 0))
        else:
            height, width = self.coarser.shape[:2]
            changes = resized(self.coarser, 2 * width, 2 * height)[: len(self.pixels), : self.pixels.shape[1]]
            own_share = np.interp(changes[..., -1:], self.handed_up, (1, 0)).astype(np.float32)
            changes[..., -1] *= 2
            if self.views:
                changes += own_share * (self._own(threads) - changes)
        if monitor:
            monitor.advance(1)
        return changes, 0

    def restored(self, amount: float, mask: Array | None, monitor: Monitor | None, threads: int) -> tuple[Array, int]:
        change = amount * self.changes(monitor, threads)[0][..., :-1].transpose(2, 0, 1)
        if mask is not None:
            change *= np.maximum(2 * ndimage.uniform_filter(mask.astype(np.float32), 2 * FEATHER + 1) - 1, 0)
        return self.coding.pixels(filled(self.coding.values(self.pixels), self.hidden) + change), 0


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
class DefocusPlan:
    source: Source
    mask: Array | None
    noise: float
    amount: float
    views: list[tuple[int, ...]]
    tilings: list[Tiling]
    """Both are of each level, with the photo's own first."""
    handed_up: tuple[float, float]
    linear: bool = False
    prior_name = "learned"

    @staticmethod
    def of(source: Source, recipe: Recipe, mask: Array | None, radius: float = 0) -> DefocusPlan:
        """With the usual `radius`, if that is known."""
        pyramid = WIDE_PYRAMID if radius > WIDE_RADIUS else USUAL_PYRAMID
        views, frames = VIEWS[recipe.quality], [source.frame]
        if math.prod(source.frame) > LARGE:
            views = views[: math.ceil(len(views) / 2)]
        while min(frames[-1]) >= 2 * pyramid.smallest:
            frames.append((math.ceil(frames[-1][0] / 2), math.ceil(frames[-1][1] / 2)))
        held_bytes = source.pixels.nbytes + LEVEL_BYTES * source.pixels.size
        tilings = [Tiling.of(frame, (REACH, REACH), TILE_BYTES, held_bytes) for frame in frames]
        finer = [views if radius / 2**level < UNKNOWN_RADIUS else () for level in range(len(frames) - 1)]
        return DefocusPlan(
            source, mask, grain_of(source), recipe.change_share, [*finer, views], tilings, pyramid.handed_up
        )

    def load(self) -> None:
        load_network("focus", 1)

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
            return _Piece(levels[level][tile.read], source.coding, self.views[level], hidden, above, self.handed_up)

        for level in range(len(plan) - 1, 0, -1):
            rows, columns = needed = _half(_read_by(plan[level - 1]))
            shape = rows.stop - rows.start, columns.stop - columns.start, source.pixels.shape[2] + 1
            work = [piece(level, tile).changes for tile in plan[level]]
            coarser, covered = np.zeros(shape, np.float32), needed
            run_tiles(plan[level], work, coarser, needed, self.tilings[level].tile_bytes, executor, monitor)
        output = source.pixels[box].copy()
        tasks = (partial(piece(0, tile).restored, self.amount, tile.part_of(self.mask)) for tile in plan[0])
        run_tiles(plan[0], tasks, output, box, self.tilings[0].tile_bytes, executor, monitor)
        return output
