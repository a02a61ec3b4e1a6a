"""Restoring one tile with no trained prior: regularised linear solves, alternating with shrinkage.

The first solve is Tikhonov's, on gradients. Each later one stays near the last shrunk picture z:

    minimise ‖H x − y‖² / noise + ‖x − z‖² / freedom², over the pixels of y that were measured.

What that solve lets through of the noise, and what it cannot mend of z's error, are known frequency by
frequency. They set the thresholds of the next shrinkage.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ....solvers.scalars import Array
from ...blurs.fourier import fast_shape, made_periodic
from ...blurs.grid.bases import SEAM, Basis, FourierBasis, basis_for
from ...blurs.grid.completion import Data, Unmeasured
from ...blurs.grid.varying import Penalty, Regularised
from ...blurs.grid.windows import FINE_DRIFT, WindowedConvolution
from ...blurs.specs import Blur
from ...blurs.turning import Turning
from ...pixels import Box, filled
from ...progress import Monitor
from ..colour import from_opponent, to_opponent
from ..noise import MISFIT_KNEE, Noise
from .highlights import find_lamps


class Schedule(NamedTuple):
    """A pair is a value in the first pass and in the last, with geometric steps between."""

    passes: int
    shifts: int
    goal: float
    """The residual, as a share of the noise, at which the missing data counts as solved."""
    steps: int
    smoothing: float
    freedom: tuple[float, float]
    noise_margin: tuple[float, float]
    prior_margin: tuple[float, float]
    momentum: float


# The last five are adapted from fits, by an evolution strategy, to the mean PSNR of fourteen crops of pictures
# outside the Kodak protocol, under random shake, discs, lines and Gaussians, with 0.3 to 3 % noise.
SCHEDULES = {
    "fast": Schedule(1, 4, 0.02, 8, 37, (0.22, 0.22), (11, 11), (0.12, 0.12), 0),
    "balanced": Schedule(3, 8, 0.004, 16, 21, (0.26, 0.09), (18, 5.8), (0.33, 0.12), 0.8),
    "best": Schedule(8, 24, 0.001, 30, 18, (0.28, 0.04), (22, 11), (0.45, 0.11), 0.5),
}
# What the same fit found for chroma, as multiples of luma's values.
CHROMA_SMOOTHING, CHROMA_FREEDOM, CHROMA_NOISE_MARGIN, CHROMA_PRIOR_MARGIN = 15, 0.33, 1.5, 0.7
CLEAN = 0.004  # under this much noise, even chroma shows an unsolved border
SKETCH_SMOOTHING = 80  # with no shrinkage to follow, the filter must hold the noise down by itself
FINE_STIFFNESS = 0.26  # z errs less at high frequencies, where there is less to get wrong
VARYING_SHARE = 3  # a step on a whole tile costs far more than one on its border, so it gets a third as many
FREEDOM_GROWTH = 0.16  # freedom grows as this power of the noise


@dataclass(frozen=True, eq=False)
class Classic:
    """What all tiles of a picture share."""

    model: Blur | Array
    """One of the paper's blurs, or a kernel."""
    noise: Noise
    schedule: Schedule
    white: float
    """Values from here up are clipped."""
    turning: Turning | None = None
    """The blur, if it varies. The model is then the kernel in its middle."""

    def within(self, box: Box) -> Classic:
        if not self.turning:
            return self
        turning = self.turning.within(box)
        return replace(self, model=turning.kernel, turning=turning)

    def restore(self, planes: Array, hidden: Array | None, monitor: Monitor, threads: int, wanted: Box) -> Array:
        if self.turning:
            return _deconvolve_varying(planes, hidden, self, self.turning, monitor)
        return deconvolve(planes, hidden, self, monitor)


def load_shrinkage() -> float:
    """Load the compiled loops, and return the seconds that it took, for timings to leave out.

    That is about one second in a new process, so it is put off until the input has passed its checks.
    """
    began = perf_counter()
    from .shrinkage import SHIFTS, shrink

    planes = np.zeros((1, 8, 8), np.float32)
    shrink(planes, planes, np.ones((1, 8, 8)), SHIFTS[:1], True)
    return perf_counter() - began


def _by_part(like: Array, chroma: float) -> Array:
    return np.array([1] + [chroma] * (len(like) - 1), like.dtype)[:, None, None]


def _in_pass(ends: tuple[float, float], index: int, schedule: Schedule) -> float:
    return ends[0] * (ends[1] / ends[0]) ** (index / max(schedule.passes - 1, 1))


def _smoothing(problem: Classic, weight: float, channels: int, laplacian: Array) -> Array:
    """The penalty of the first solve."""
    noise = problem.noise.spectrum(laplacian, channels)
    return noise * (weight * _by_part(noise, CHROMA_SMOOTHING)) * (laplacian + 1e-4)


def _pull(problem: Classic, index: int, channels: int, laplacian: Array) -> Array:
    """That of a later one."""
    noise, schedule = problem.noise.spectrum(laplacian, channels), problem.schedule
    freedom = _in_pass(schedule.freedom, index, schedule) * (max(problem.noise.luma, 1e-3) / 0.01) ** FREEDOM_GROWTH
    return noise * (1 + FINE_STIFFNESS * laplacian) / (freedom * _by_part(noise, CHROMA_FREEDOM)) ** 2


def _shrunk(solved: Array, guide: Array, problem: Classic, index: int, basis: Basis, penalty: Array) -> Array:
    from .shrinkage import SHIFTS, shrink  # see `load_shrinkage`

    schedule, power = problem.schedule, np.abs(basis.transfer) ** 2
    spread = problem.noise.spectrum(basis.laplacian, len(solved)) / (power + penalty) ** 2
    noise_margin = _in_pass(schedule.noise_margin, index, schedule) * _by_part(spread, CHROMA_NOISE_MARGIN)
    prior_margin = _in_pass(schedule.prior_margin, index, schedule) * _by_part(spread, CHROMA_PRIOR_MARGIN)
    thresholds = basis.block_variances(spread * (noise_margin * power + prior_margin * penalty))
    shifts = SHIFTS.take(np.arange(schedule.shifts) + index * schedule.shifts, axis=0, mode="wrap")
    return shrink(solved, guide, thresholds, shifts, basis.periodic)


def deconvolve(planes: Array, hidden: Array | None, problem: Classic, monitor: Monitor) -> Array:
    """Restore (channels, height, width) planes. `hidden` marks pixels whose colour must not be used."""
    schedule, (channels, height, width) = problem.schedule, planes.shape
    basis = basis_for(problem.model, (height, width))
    planes = filled(planes, hidden)
    power, adjoint = np.abs(basis.transfer) ** 2, basis.transfer.conj()
    goal = schedule.goal * problem.noise.luma

    def tikhonov(guessed: Array, unmeasured: Array | None) -> tuple[Data, Array]:
        data = Data(guessed, unmeasured, basis)
        penalty = _smoothing(problem, schedule.smoothing, channels, basis.laplacian)
        inverse = 1 / (power + penalty)
        # Chroma is so heavily smoothed here that a guessed border does for it, unless noise is low.
        parts = 1 if unmeasured is None and problem.noise.luma > CLEAN else channels
        data.complete(penalty[:parts] * inverse[:parts], 0.0, goal, schedule.steps, monitor.residual)
        return data, basis.synthesise(data.coefficients * (adjoint * inverse))

    data, estimate = tikhonov(planes, hidden)
    lamps = None
    if not isinstance(problem.model, Blur) and planes.max() >= problem.white:
        scene = from_opponent(estimate[:, :height, :width])
        if lamps := find_lamps(planes, scene, problem.white, problem.model, monitor.check):
            unmeasured = lamps.spoilt if hidden is None else lamps.spoilt | hidden
            data, estimate = tikhonov(filled(planes, unmeasured), unmeasured)

    previous = estimate
    for index in range(schedule.passes):
        monitor.advance(1 / (schedule.passes + 1))
        prior = basis.analyse(estimate + schedule.momentum * (estimate - previous) if index else estimate)
        penalty = _pull(problem, index, channels, basis.laplacian)
        inverse = 1 / (power + penalty)
        if index % 2:  # every second pass is often enough
            data.complete(penalty * inverse, basis.transfer * prior, goal, schedule.steps, monitor.residual)
        solved = basis.synthesise((adjoint * data.coefficients + penalty * prior) * inverse)
        estimate, previous = _shrunk(solved, estimate, problem, index, basis, penalty), estimate
    monitor.advance(1 / (schedule.passes + 1))
    scene = from_opponent(estimate[:, :height, :width])
    return scene if lamps is None else lamps.over(scene, problem.noise.luma + problem.noise.misfit)


def _deconvolve_varying(
    planes: Array, hidden: Array | None, problem: Classic, blur: Turning, monitor: Monitor
) -> Array:
    """The same passes, with Gl-QGMRES for each solve. Clipped lights get no special care."""
    schedule, (channels, height, width) = problem.schedule, planes.shape
    basis = FourierBasis(blur.kernel, fast_shape(height + blur.shape[0] + SEAM, width + blur.shape[1] + SEAM))
    windowed = WindowedConvolution(blur, basis.grid, drift=FINE_DRIFT)
    photo = made_periodic(to_opponent(filled(planes, hidden)), basis.grid)
    seen = ~Unmeasured(hidden, planes.shape, basis).mask

    def solved(start: Array, penalty: Penalty) -> Array:
        residual, system = seen * (photo - windowed.blurred(start)), Regularised(windowed, penalty)
        change = system.solve(residual, schedule.steps // VARYING_SHARE, monitor.residual)
        monitor.advance(1 / (schedule.passes + 1))
        return start + change

    estimate = solved(photo, partial(_smoothing, problem, schedule.smoothing, channels))
    for index in range(schedule.passes):
        penalty = partial(_pull, problem, index, channels)
        estimate = _shrunk(solved(estimate, penalty), estimate, problem, index, basis, penalty(basis.laplacian))
    return from_opponent(estimate[:, :height, :width])


def sketch(planes: Array, problem: Classic) -> Array:
    """Tikhonov's filter alone, on luma alone, with a border that is guessed and not solved for."""
    height, width = planes.shape[1:]
    basis, grey = basis_for(problem.model, (height, width)), planes.mean(axis=0)
    if problem.turning:
        weight = SKETCH_SMOOTHING * (problem.noise.luma**2 + problem.noise.misfit**2 / MISFIT_KNEE**0.5)
        sharp = WindowedConvolution(problem.turning, basis.grid).sharpened(
            made_periodic(grey, basis.grid), weight + 1e-6
        )
        return planes + (sharp[:height, :width] - grey)
    penalty = _smoothing(problem, SKETCH_SMOOTHING, 1, basis.laplacian)[0]
    coefficients = basis.analyse(made_periodic(grey, basis.grid))
    coefficients *= basis.transfer.conj()
    coefficients *= 1 / (np.abs(basis.transfer) ** 2 + penalty)
    return planes + (basis.synthesise(coefficients)[:height, :width] - grey)
