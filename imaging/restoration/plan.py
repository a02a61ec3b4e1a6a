"""A plan holds all that was decided about a restoration. Running it decides nothing again."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..blurs.models.field import Shares
from ..blurs.models.model import LinearBlur
from ..picture.geometry import Box
from ..picture.pixels import from_float, to_float
from ..picture.resampling import filled
from ..picture.source import Coding, Source
from ..runtime.progress import Monitor
from .priors.prior import Prior
from .stages.stage import Stage, TileState
from .tiles import Tile, Tiling, Work, run_tiles

BAND = 256  # rows that are blended at a time


class Plan(Protocol):
    @property
    def noise(self) -> float:
        """The deviation that was found, as a fraction of full scale."""
        ...

    @property
    def linear(self) -> bool:
        """Whether the blur is taken to act on light."""
        ...

    @property
    def prior_name(self) -> str:
        """The prior that is used, which need not be the one that was asked for."""
        ...

    def load(self) -> None:
        """Load the compiled code and the weights, so that timings can leave that out."""

    def tiles(self, box: Box) -> list[Tile]: ...

    def run(self, box: Box, executor: Executor | None, monitor: Monitor) -> Array:
        """The restored pixels of `box`. They are the same whatever the box and the executor."""
        ...


@dataclass(frozen=True, eq=False)
class _TileTask:
    """All that a tile's restoration needs, so that it can go to another process."""

    pixels: Array
    hidden: Array | None
    mask: Array | None
    wanted: Box
    blur: LinearBlur
    coding: Coding
    dtype: type
    stages: tuple[Stage, ...]

    def __call__(self, monitor: Monitor | None, threads: int) -> tuple[Array, int]:
        private, photo = Monitor("restoring"), filled(self.coding.values(self.pixels, self.dtype), self.hidden)
        tile = TileState(photo, photo, self.blur, self.hidden, self.mask, self.wanted, monitor or private, threads)
        with serial_blas:  # FFTs keep to one thread too, since SciPy 1.18 rounds differently on several
            for stage in self.stages:
                tile = stage(tile)
        return self.coding.pixels(tile.restored), private.steps


@dataclass(frozen=True, eq=False)
class StagedPlan:
    """Each tile goes through the stages in order."""

    source: Source
    """Under the curve that was chosen."""
    blur: LinearBlur
    mask: Array | None
    noise_level: float
    prior: Prior
    stages: tuple[Stage, ...]
    tiling: Tiling
    dtype: type = np.float32

    @property
    def noise(self) -> float:
        return self.noise_level * min(self.source.coding.scale, 1)

    @property
    def linear(self) -> bool:
        return self.source.coding.curve.linear

    @property
    def prior_name(self) -> str:
        return self.prior.name

    def load(self) -> None:
        self.prior.load()

    def tiles(self, box: Box) -> list[Tile]:
        return [tile for tile in self.tiling.tiles if tile.touches(box) and tile.meets(self.mask)]

    def _task(self, tile: Tile) -> Work:
        source, blur = self.source, self.blur.cropped(tile.read)
        given = source.pixels[tile.read], source.hidden(tile.read), tile.part_of(self.mask), tile.wanted
        return _TileTask(*given, blur, source.coding, self.dtype, self.stages)

    def run(self, box: Box, executor: Executor | None, monitor: Monitor) -> Array:
        tiles, tiling, output = self.tiles(box), self.tiling, self.source.pixels[box].copy()
        run_tiles(tiles, map(self._task, tiles), output, box, tiling.tile_bytes, executor, monitor, tiling.fixed_bytes)
        return output


@dataclass(frozen=True, eq=False)
class OverlaidPlan:
    """One plan's result in its share of each place, and another's or the picture itself in the rest."""

    upper: Plan
    shares: Shares
    lower: Plan | None
    source: Source

    @property
    def noise(self) -> float:
        return self.upper.noise

    @property
    def linear(self) -> bool:
        return self.upper.linear

    @property
    def prior_name(self) -> str:
        return self.upper.prior_name

    def load(self) -> None:
        self.upper.load()

    def tiles(self, box: Box) -> list[Tile]:
        return self.upper.tiles(box) + (self.lower.tiles(box) if self.lower else [])

    def run(self, box: Box, executor: Executor | None, monitor: Monitor) -> Array:
        rest = self.lower.run(box, executor, monitor) if self.lower else self.source.pixels[box]
        output, (rows, columns) = self.upper.run(box, executor, monitor), (np.r_[part] for part in box)
        for top in range(0, len(rows), BAND):
            band = slice(top, top + BAND)
            lacks = 1 - self.shares.cells.sampled(self.shares.values, rows[band], columns)
            where = lacks > 0
            upper, lower = to_float(output[band][where]), to_float(rest[band][where])
            blended = from_float(upper + lacks[where, None] * (lower - upper), output.dtype)
            output[band][where] = np.where(lacks[where, None] < 1, blended, rest[band][where])
        return output
