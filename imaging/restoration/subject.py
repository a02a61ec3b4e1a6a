"""Restoring a subject that moved, and laying it over its background.

It is restored on the pixels that its map was made on. A larger photo takes the change, and keeps its own fine detail.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..blurs.models.field import CELL
from ..blurs.models.layers import Layers
from ..picture.geometry import Box, bounds, overlap, shared_box, within
from ..picture.pixels import from_float, to_float
from ..picture.resampling import resized
from ..picture.source import Coding, Source
from ..runtime.progress import Monitor
from ..runtime.weights import load_network
from .colour import network_parts
from .plan import Plan
from .priors.outlines import STRIDE, OutlineSolver, Subject, answer
from .priors.stabilising import destabilise
from .recipe import Recipe
from .stages.fringes import within_the_photos_hues
from .tiles import Tile, Tiling, run_tiles

SCHEDULES = {"fast": (1, 2), "balanced": (2, 2), "best": (2, 4)}  # iterations, and views of the network in each
CONTEXT, REACH = 2, 8  # cells round the trail that the network sees, and pixels of a tile beyond its usual margin
TILE_BYTES = 700  # the peak for each pixel of a tile
WHOLE_TRAIL, FEATHER = 0.06, 2.0  # the share of the exposure from which a pixel is the subject's; pixels


class _Piece(NamedTuple):
    """A tile of the working picture."""

    values: Array
    coding: Coding
    subject: Subject
    covered: Array
    schedule: tuple[int, int]

    def _restored(self, values: Array, monitor: Monitor, threads: int, work: float) -> tuple[Array, Array]:
        """Three planes, and the subject's trail."""
        (iterations, views), curve = self.schedule, self.coding.curve
        solver = OutlineSolver(curve.undone(values), self.subject.as_solved(), curve.linear)
        for _ in range(iterations):
            solver.advance(*answer(solver.inputs(monitor.residual), views, threads, monitor.check))
            monitor.advance(work / iterations)
        restored = curve.applied(destabilise(solver.stabilised, curve.linear))
        return within_the_photos_hues(
            values, restored, math.ceil(np.abs(self.subject.motions.front).max())
        ), solver.trail

    def _share(self, trail: Array) -> Array:
        if self.subject.motions.back.any():
            return ndimage.gaussian_filter(self.subject.matte.repeat(CELL, 0).repeat(CELL, 1), CELL)
        share = np.minimum(trail / WHOLE_TRAIL, 1) * self.covered.repeat(CELL, 0).repeat(CELL, 1)
        return ndimage.gaussian_filter(share, FEATHER)

    def __call__(self, monitor: Monitor | None, threads: int) -> tuple[Array, int]:
        """The change of each channel, and then how far it replaces the background's."""
        private, (height, width) = Monitor("restoring"), self.values.shape[1:]
        values = np.pad(self.values.clip(0, 1), ((0, 0), (0, -height % STRIDE), (0, -width % STRIDE)), "edge")
        parts, changes, trails = network_parts(values), [], []
        for part in parts:
            with serial_blas:
                restored, trail = self._restored(
                    part.repeat(3 // len(part), 0), monitor or private, threads, 1 / len(parts)
                )
            changes.append((restored.mean(axis=0) if (part == part[0]).all() else restored) - part)
            trails.append(trail)
        share = self._share(np.max(trails, axis=0))
        return np.concatenate([*changes, share[None]])[:, :height, :width].transpose(1, 2, 0), private.steps


@dataclass(frozen=True, eq=False)
class SubjectPlan:
    source: Source
    """Under the curve that was chosen."""
    layers: Layers
    """On the working picture."""
    box: Box
    """The part of the photo that the working picture shows."""
    background: Plan | None
    noise: float
    amount: float
    schedule: tuple[int, int]
    tiling: Tiling
    prior_name = "learned"

    @staticmethod
    def of(source: Source, layers: Layers, background: Plan | None, recipe: Recipe, noise: float) -> SubjectPlan:
        """The subject must lie in the frame."""
        cells, scale = layers.cells, max(layers.cells.side / CELL, 1)
        box = bounds(cells.mask(cells.grown(layers.covered, CONTEXT * cells.side)))
        height, width = (max(round((part.stop - part.start) / scale), 1) for part in box)
        working = layers.cropped(box).scaled(scale, (height, width))
        tiling = Tiling.of((height, width), (REACH, REACH), TILE_BYTES, source.pixels.nbytes)
        return SubjectPlan(
            source, working, box, background, noise, recipe.change_share, SCHEDULES[recipe.quality], tiling
        )

    @property
    def linear(self) -> bool:
        return self.source.coding.curve.linear

    def load(self) -> None:
        load_network("outlines", 1)
        if self.background:
            self.background.load()

    def _own_tiles(self, box: Box) -> list[Tile]:
        if not shared_box(box, self.box):
            return []
        mask = self.layers.subject_mask()
        return [tile for tile in self.tiling.tiles if tile.meets(mask)]

    def tiles(self, box: Box) -> list[Tile]:
        return self._own_tiles(box) + (self.background.tiles(box) if self.background else [])

    def _piece(self, values: Array, tile: Tile) -> _Piece:
        layers = self.layers.cropped(tile.read)
        middles = [np.arange((CELL - 1) / 2, STRIDE * math.ceil(size / STRIDE), CELL) for size in layers.frame]
        matte, sureness, covered = (
            layers.cells.sampled(each, *middles) for each in (layers.matte, layers.sureness, layers.covered)
        )
        subject = Subject(layers.motions_on(*middles), matte, sureness)
        return _Piece(values[:, *tile.read], self.source.coding, subject, covered, self.schedule)

    def _changes(self, tiles: list[Tile], executor: Executor | None, monitor: Monitor) -> Array:
        """Of the working picture, as a piece gives them."""
        source, (height, width) = self.source, self.layers.frame
        values = source.overview(self.box, (height, width))
        changes, whole = np.zeros((height, width, len(values) + 1), np.float32), np.s_[0:height, 0:width]
        pieces = (self._piece(values, tile) for tile in tiles)
        run_tiles(tiles, pieces, changes, whole, self.tiling.tile_bytes, executor, monitor)
        return changes

    def run(self, box: Box, executor: Executor | None, monitor: Monitor) -> Array:
        source, tiles = self.source, self._own_tiles(box)
        output = self.background.run(box, executor, monitor) if self.background else source.pixels[box].copy()
        if not tiles:
            return output
        changes, (rows, columns) = self._changes(tiles, executor, monitor), map(overlap, box, self.box)
        height, width = source.pixels[self.box].shape[:2]

        def enlarged(channel: int) -> Array:
            monitor.check()
            whole = resized(changes[..., [channel]], width, height, Image.Resampling.BICUBIC)
            return whole[within(rows, self.box[0]), within(columns, self.box[1]), 0]

        share, target = enlarged(-1).clip(0, 1), output[within(rows, box[0]), within(columns, box[1])]
        for channel in range(output.shape[2]):
            own = source.coding.values(source.pixels[rows, columns, channel, None]) + self.amount * enlarged(channel)
            behind = to_float(target[..., channel])
            blended = from_float(behind + share * (source.coding.pixels(own)[..., 0] - behind), output.dtype)
            np.copyto(target[..., channel], blended, where=share > 0)
        return output
