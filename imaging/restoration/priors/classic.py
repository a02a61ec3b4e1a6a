"""Restoring one tile with no trained prior: regularised linear solves, alternating with shrinkage.

The first solve is Tikhonov's, on gradients. Each later one stays near the last shrunk picture z:

    minimise ‖H x − y‖² / noise + ‖x − z‖² / freedom², over the pixels of y that were measured.

What that solve lets through of the noise, and what it cannot mend of z's error, are known frequency by
frequency. They set the thresholds of the next shrinkage.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import made_periodic
from ...blurs.grid.bases import Basis
from ...blurs.grid.completion import Effort, Unmeasured
from ...blurs.grid.operator import Data, GridOperator, tikhonov
from ...blurs.models.model import COARSE_DRIFT, LinearBlur
from ...picture.geometry import Box
from ...picture.resampling import filled
from ...runtime.progress import Monitor
from ..colour import from_opponent, to_opponent
from ..conditions import Conditions
from ..kernel_error import KernelError
from ..noise import Noise
from ..recipe import Recipe
from .highlights import find_lamps


class Schedule(NamedTuple):
    """A pair is a value in the first pass and in the last, with geometric steps between."""

    passes: int
    shifts: int
    goal: float
    """The residual, as a share of the noise, at which the missing data counts as solved."""
    steps: int
    """The most that it gets."""
    solve_steps: int
    """Of each solve that no filter gives."""
    smoothing: float
    freedom: tuple[float, float]
    noise_margin: tuple[float, float]
    prior_margin: tuple[float, float]
    momentum: float


# The last five are adapted from fits, by an evolution strategy, to the mean PSNR of fourteen crops of pictures
# outside the Kodak protocol, under random shake, discs, lines and Gaussians, with 0.3 to 3 % noise.
SCHEDULES = {
    "fast": Schedule(1, 4, 0.02, 8, 2, 37, (0.22, 0.22), (11, 11), (0.12, 0.12), 0),
    "balanced": Schedule(3, 8, 0.004, 16, 4, 21, (0.26, 0.09), (18, 5.8), (0.33, 0.12), 0.8),
    "best": Schedule(8, 24, 0.001, 30, 8, 18, (0.28, 0.04), (22, 11), (0.45, 0.11), 0.5),
}
# What the same fit found for chroma, as multiples of luma's values.
CHROMA_SMOOTHING, CHROMA_FREEDOM, CHROMA_NOISE_MARGIN, CHROMA_PRIOR_MARGIN = 15, 0.33, 1.5, 0.7
CLEAN = 0.004  # under this much noise, even chroma shows an unsolved border
SKETCH_SMOOTHING = 80  # with no shrinkage to follow, the filter must hold the noise down by itself
FINE_STIFFNESS = 0.26  # z errs less at high frequencies, where there is less to get wrong
FREEDOM_GROWTH = 0.16  # freedom grows as this power of the noise
CHROMA_ERROR = 0.1  # a kernel's error follows the picture, which is mostly luma
LEAST_NOISE, LEAST_NOISE_IN_DOUBLES = 1e-5, 1e-9  # each precision can invert no further than this


def load_shrinkage() -> None:
    """That takes about a second in a new process, so it is put off until the input has passed its checks."""
    from .shrinkage import SHIFTS, shrink

    planes = np.zeros((1, 8, 8), np.float32)
    shrink(planes, planes, np.ones((1, 8, 8)), SHIFTS[:1], True)


def _by_part(like: Array, chroma: float) -> Array:
    return np.array([1] + [chroma] * (len(like) - 1), like.dtype)[:, None, None]


@dataclass(frozen=True, eq=False)
class Classic:
    name = "classic"

    noise: Noise
    error: KernelError
    """Both as they are assumed, at the picture's own contrast."""
    schedule: Schedule
    white: float
    """Values from here up are clipped."""
    are_stains: bool = False
    """Whether each channel is restored alone, so that none takes detail from another."""

    @staticmethod
    def of(found: Conditions, recipe: Recipe, white: float, least_noise: float = LEAST_NOISE) -> Classic:
        luma, chroma, grain = found.noise
        luma, chroma = (max(recipe.strength * level, least_noise) for level in (luma, chroma))
        noise = Noise(luma, chroma, grain.scaled(recipe.strength))
        error = KernelError(recipe.strength * found.contrast * found.error.misfit)
        return Classic(noise, error, SCHEDULES[recipe.quality], white, found.are_stains)

    def load(self) -> None:
        load_shrinkage()

    def _variance(self, channels: int, laplacian: Array) -> Array:
        """Of the noise and the kernel's error together, for luma and each chroma part."""
        white = np.array([self.noise.luma] + [self.noise.chroma] * (channels - 1), laplacian.dtype)[:, None, None] ** 2
        if self.noise.grain.level:
            white = white + self.noise.grain.variance(laplacian)
        if self.error.is_exact:
            return white
        return white + _by_part(white, CHROMA_ERROR) * self.error.variance(laplacian)

    def _in_pass(self, ends: tuple[float, float], index: int) -> float:
        return ends[0] * (ends[1] / ends[0]) ** (index / max(self.schedule.passes - 1, 1))

    def _smoothing(self, channels: int, laplacian: Array) -> Array:
        """The penalty of the first solve."""
        variance = self._variance(channels, laplacian)
        return variance * (self.schedule.smoothing * _by_part(variance, CHROMA_SMOOTHING)) * (laplacian + 1e-4)

    def _stiffness(self, index: int, channels: int, laplacian: Array) -> Array:
        """That of a later one."""
        variance = self._variance(channels, laplacian)
        freedom = self._in_pass(self.schedule.freedom, index) * (max(self.noise.luma, 1e-3) / 0.01) ** FREEDOM_GROWTH
        return variance * (1 + FINE_STIFFNESS * laplacian) / (freedom * _by_part(variance, CHROMA_FREEDOM)) ** 2

    def _shrunk(self, solved: Array, guide: Array, index: int, basis: Basis) -> Array:
        from .shrinkage import SHIFTS, shrink  # see `load_shrinkage`

        schedule, penalty = self.schedule, self._stiffness(index, len(solved), basis.laplacian)
        spread = self._variance(len(solved), basis.laplacian) / (basis.power + penalty) ** 2
        noise_margin = self._in_pass(schedule.noise_margin, index) * _by_part(spread, CHROMA_NOISE_MARGIN)
        prior_margin = self._in_pass(schedule.prior_margin, index) * _by_part(spread, CHROMA_PRIOR_MARGIN)
        thresholds = basis.block_variances(spread * (noise_margin * basis.power + prior_margin * penalty))
        shifts = SHIFTS.take(np.arange(schedule.shifts) + index * schedule.shifts, axis=0, mode="wrap")
        return shrink(solved, guide, thresholds, shifts, basis.periodic)

    def _first_solve(
        self, planes: Array, hidden: Array | None, operator: GridOperator, effort: Effort
    ) -> tuple[Data, Unmeasured, Array]:
        data = operator.data(made_periodic(to_opponent(planes), operator.basis.grid))
        unmeasured, channels = Unmeasured(hidden, planes.shape, operator.basis), len(planes)
        # Chroma is so heavily smoothed here that a guessed border does for it, unless noise is low.
        parts = 1 if hidden is None and self.noise.luma > CLEAN else channels
        operator.complete(data, unmeasured, partial(self._smoothing, parts), effort)
        penalty = partial(self._smoothing, channels)
        solved = operator.solve(data, penalty, self.schedule.solve_steps, effort.watch, start=data.planes)
        return data, unmeasured, solved

    def restore(
        self, planes: Array, blur: LinearBlur, hidden: Array | None, monitor: Monitor, threads: int, wanted: Box
    ) -> Array:
        if not self.are_stains:
            return self._restore(planes, blur, hidden, monitor, 1)
        return np.concatenate([self._restore(each[None], blur, hidden, monitor, 1 / len(planes)) for each in planes])

    def _restore(self, planes: Array, blur: LinearBlur, hidden: Array | None, monitor: Monitor, work: float) -> Array:
        schedule, (channels, height, width) = self.schedule, planes.shape
        operator = blur.on(blur.grid_for((height, width)))
        effort = Effort(schedule.goal * self.noise.luma, schedule.steps, monitor.residual)
        data, unmeasured, estimate = self._first_solve(planes, hidden, operator, effort)
        lamps = None
        if planes.max() >= self.white:
            lamps = find_lamps(planes, from_opponent(estimate[:, :height, :width]), self.white, blur, monitor.check)
        if lamps:
            spoilt = lamps.spoilt if hidden is None else lamps.spoilt | hidden
            data, unmeasured, estimate = self._first_solve(filled(planes, spoilt), spoilt, operator, effort)

        previous = estimate
        for index in range(schedule.passes):
            monitor.advance(work / (schedule.passes + 1))
            near = operator.data(estimate + schedule.momentum * (estimate - previous))
            penalty = partial(self._stiffness, index, channels)
            if index % 2:  # every second pass is often enough
                operator.complete(data, unmeasured, penalty, effort, near)
            solved = operator.solve(data, penalty, schedule.solve_steps, monitor.residual, near)
            estimate, previous = self._shrunk(solved, estimate, index, operator.basis), estimate
        monitor.advance(work / (schedule.passes + 1))
        scene = from_opponent(estimate[:, :height, :width])
        return scene if lamps is None else lamps.over(scene, self.noise.luma + self.error.misfit)

    def sketch(self, planes: Array, blur: LinearBlur) -> Array:
        """Tikhonov's filter alone, on luma alone, with a border that is guessed and not solved for."""
        height, width = planes.shape[1:]
        grid, grey = blur.grid_for((height, width)), planes.mean(axis=0, keepdims=True)
        operator = blur.on(grid, COARSE_DRIFT)
        gains = tikhonov(lambda laplacian: SKETCH_SMOOTHING * self._variance(1, laplacian) * laplacian)
        sharp = operator.filtered_picture(operator.data(made_periodic(grey, grid)), gains)
        return planes + (sharp[:, :height, :width] - grey)
