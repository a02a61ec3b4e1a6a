"""Restoring one tile with the learned prior: regularised solves alternate with a small network."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape
from ...blurs.grid.completion import Effort
from ...blurs.models.model import SEAM, OpticalBlur
from ...picture.geometry import TURNS, Box, in_symmetry
from ...picture.resampling import filled, resized
from ...picture.source import Source
from ...runtime.progress import Monitor
from ...runtime.weights import load_network
from ..colour import network_parts
from ..conditions import Conditions
from ..recipe import LARGE, Recipe
from .classic import Classic, load_shrinkage
from .degradation import Degradation
from .network import WHOLE, answer
from .stabilising import destabilise, stabilise
from .unrolled import SHIFTS_PER_ITERATION, STRIDE, UnrolledSolver


class Schedule(NamedTuple):
    """A pair is a value in the first iteration, and in each later one."""

    iterations: int
    views: tuple[float, ...]
    """Mirrored and transposed views of the tile are restored and averaged. Each assumes so many times the noise."""
    goal: float
    """The residual, as a share of the noise, at which the missing data counts as solved."""
    border_steps: tuple[int, int]
    """The most that it gets."""
    shifts: int = SHIFTS_PER_ITERATION
    polishes: int = 0
    solve_steps: tuple[int, int] = (3, 3)
    """Of a solve that no filter gives."""


SCHEDULES = {
    "fast": Schedule(2, (1,), 0.04, (5, 5)),
    "balanced": Schedule(3, (1,), 0.02, (8, 8)),
    "best": Schedule(4, (1, 1, 1, 1), 0.01, (12, 12), 16),
}
TEXTBOOK_BEST = Schedule(6, (1.15, 1, 1.2, 1.05), 0.01, (12, 12), 16, 2)
"""Under an exact kernel and white noise, more iterations go on gaining, and so do polishes."""


class Network(NamedTuple):
    name: str
    least_severity: float
    caution: float
    """The share by which it is told of more noise and error than an estimate has."""
    ripples: float


CAMERA_NETWORK = Network("camera", 0.3, 0.0, 1.0)  # it was never told that a camera's kernel is exact
PLAIN_NETWORK = Network("plain", 0.0, 0.35, 0.5)  # it saw few inexact kernels. Without a tone curve, it ripples less.

QUICK_BORDER_STEPS = 5
NARROWEST, WIDEST = 14, 128  # pixels, of a kernel after the reduction
NOISE_FALL = 0.5  # a reduction divides the noise by this power of its factor, since a camera's is not white
DETAIL_KNEE, SPARED = 0.02, 0.01
PARTNER_SHARE, TEXTURE_WINDOW = 0.42, 17
DENSITIES = (0.3, 0.55)  # the gradients' mean over their root mean square, at a lone edge and in texture


def _reduction_for(kernel: Array, degradation: Degradation) -> int:
    """How far a photo can be reduced before it loses detail that its blur has left.

    That is quicker, and brings a wide blur's ripples within the network's sight.
    """
    side = max(kernel.shape)
    grid = fast_shape(*[max(128, 2 * side)] * 2)
    frequency = np.maximum(abs(np.fft.fftfreq(grid[0]))[:, None], np.fft.rfftfreq(grid[1]))
    # The detail that can be brought back, for a scene whose power falls as 1 / frequency².
    detail = degradation.survival(kernel, grid) / (frequency**2 + DETAIL_KNEE**2)
    factor = math.ceil(side / WIDEST)
    while side / (factor + 1) >= NARROWEST and detail[frequency > 0.5 / (factor + 1)].sum() < SPARED * detail.sum():
        factor += 1
    return factor


def _shortened(schedule: Schedule, quality: str, is_exact: bool, is_large: bool) -> Schedule:
    """Without the work that is not worth the wait."""
    if is_large:
        schedule = schedule._replace(iterations=schedule.iterations - 1)
    if quality == "best":
        return schedule
    if not is_exact:  # an estimate errs more than filters do, and more than a border that is half solved
        return schedule._replace(
            border_steps=(min(schedule.border_steps[0], QUICK_BORDER_STEPS), 0), solve_steps=(0, 0)
        )
    if is_large:  # later solves for the border gain only at the rim
        return schedule._replace(border_steps=(schedule.border_steps[0], 0), solve_steps=(0, 1))
    return schedule


def _texture(luma: Array) -> Array:
    """1 where edges are dense, and 0 round a lone one."""
    gradients = np.hypot(*np.gradient(luma))
    mean, square = (ndimage.uniform_filter(each, TEXTURE_WINDOW) for each in (gradients, gradients**2))
    return np.interp(mean / np.sqrt(np.abs(square) + 1e-6), DENSITIES, (0, 1)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Learned:
    name = "learned"

    network: Network
    degradation: Degradation
    """On the pixels that it works on."""
    schedule: Schedule
    reduction: int = 1
    """Those are so many times as wide as the photo's."""
    partner: Classic | None = None
    """In texture the classic prior errs as little and differently, so its result is mixed in there."""

    @staticmethod
    def of(seen: Source, blur: OpticalBlur, found: Conditions, recipe: Recipe, scale: int, pixels: int) -> Learned:
        """For a photo of so many pixels. The rest is of what was measured, on pixels `scale` times as wide."""
        network, error = CAMERA_NETWORK if found.from_camera else PLAIN_NETWORK, found.error
        strength = recipe.strength * (1 + network.caution * error.share)
        noise = found.noise.luma * (3**0.5 if seen.pixels.shape[2] == 1 else 1)  # grey goes as three equal planes
        severity = max(error.severity, network.least_severity)
        degradation = Degradation(strength * noise, strength * severity, found.curve.linear, seen.jpeg_step, seen.white)
        further = _reduction_for(blur.kernel, degradation)
        degradation, reduction = replace(degradation, noise=degradation.noise / further**NOISE_FALL), scale * further

        schedule, partner = SCHEDULES[recipe.quality], None
        if recipe.quality == "best" and network is PLAIN_NETWORK and error.is_exact:
            schedule, partner = TEXTBOOK_BEST, Classic.of(found, recipe, seen.white) if reduction == 1 else None
        schedule = _shortened(schedule, recipe.quality, error.is_exact, pixels > LARGE * reduction**2)
        return Learned(network, degradation, schedule, reduction, partner)

    @property
    def ripples(self) -> float:
        return self.network.ripples

    def load(self) -> None:
        load_network(self.network.name, 1)
        load_shrinkage()

    def restore(
        self, planes: Array, blur: OpticalBlur, hidden: Array | None, monitor: Monitor, threads: int, wanted: Box
    ) -> Array:
        if self.reduction > 1:
            return self._restore_reduced(planes, blur, hidden, monitor, threads)
        return self._restore_inks(planes, blur, hidden, monitor, threads, wanted)

    def _restore_reduced(
        self, planes: Array, blur: OpticalBlur, hidden: Array | None, monitor: Monitor, threads: int
    ) -> Array:
        factor, (height, width), linear = self.reduction, planes.shape[1:], self.degradation.linear
        padding = ((0, 0), (0, -height % factor), (0, -width % factor))

        def means(values: Array) -> Array:
            whole = np.pad(values, padding, "edge")
            return whole.reshape(len(whole), -1, factor, whole.shape[2] // factor, factor).mean(axis=(2, 4))

        hidden = None if hidden is None else means(hidden[None])[0] > 0
        restored = self._restore_inks(
            filled(means(planes), hidden), blur.scaled(factor), hidden, monitor, threads, WHOLE
        )
        # Lanczos's filter would ring round a light, so it gets values that end at white.
        stabilised = stabilise(np.minimum(restored, max(1, planes.max())), linear).transpose(1, 2, 0)
        enlarged = resized(stabilised, factor * stabilised.shape[1], factor * stabilised.shape[0])[:height, :width]
        return destabilise(enlarged.transpose(2, 0, 1), linear)

    def _restore_inks(
        self, planes: Array, blur: OpticalBlur, hidden: Array | None, monitor: Monitor, threads: int, wanted: Box
    ) -> Array:
        parts = network_parts(planes)
        work = 1 / len(parts)
        return np.concatenate([self._restore_colour(p, blur, hidden, monitor, threads, wanted, work) for p in parts])

    def _restore_colour(
        self,
        planes: Array,
        blur: OpticalBlur,
        hidden: Array | None,
        monitor: Monitor,
        threads: int,
        wanted: Box,
        work: float,
    ) -> Array:
        if not np.ptp(planes, axis=(1, 2)).any():  # one colour
            monitor.advance(work)
            return planes
        schedule, (height, width), linear = self.schedule, planes.shape[1:], self.degradation.linear
        colour, mean = np.broadcast_to(planes, (3, height, width)), np.zeros((3, height, width), np.float32)
        share = work / (len(schedule.views) * schedule.iterations + schedule.polishes)

        def efforts(iteration: int) -> tuple[Effort, int]:
            later = min(iteration, 1)
            return Effort(schedule.goal, schedule.border_steps[later], monitor.residual), schedule.solve_steps[later]

        def restored(view: int) -> UnrolledSolver:
            solver = self._solver(colour, blur, hidden, view)
            for iteration in range(schedule.iterations):
                inputs = solver.inputs(*efforts(iteration))
                monitor.check()
                is_last = iteration == schedule.iterations - 1 and len(schedule.views) == 1 and not schedule.polishes
                solver.advance(
                    *answer(self.network.name, *inputs, solver.memory, threads, wanted if is_last else WHOLE)
                )
                del inputs
                monitor.advance(share)
            return solver

        for view in range(1, len(schedule.views)):
            rows, columns = in_symmetry(colour, TURNS[view]).shape[1:]
            mean += in_symmetry(restored(view).stabilised[:, :rows, :columns], TURNS[view])
        upright = restored(0)
        mean = (upright.stabilised[:, :height, :width] + mean) / len(schedule.views)
        if self.partner and min(height, width) > TEXTURE_WINDOW:
            quiet = Monitor("restoring", cancel=monitor.is_cancelled)
            other = self.partner.restore(planes, blur, hidden, quiet, threads, WHOLE)
            mean += PARTNER_SHARE * _texture(mean.mean(axis=0)) * (stabilise(other, linear) - mean)
        upright.stabilised[:, :height, :width] = mean
        for _ in range(schedule.polishes):
            upright.polish(*efforts(upright.taken), monitor)
            monitor.advance(share)
        stabilised = upright.stabilised[:, :height, :width]
        if (planes == planes[0]).all():  # grey stays grey
            stabilised = np.broadcast_to(stabilised.mean(axis=0), planes.shape)
        return destabilise(stabilised, linear)

    def _solver(self, colour: Array, blur: OpticalBlur, hidden: Array | None, view: int) -> UnrolledSolver:
        colour, blur = in_symmetry(colour, TURNS[view]), blur.mirrored(TURNS[view])
        sides = np.add(colour.shape[1:], blur.shape) - 1 + SEAM
        # The network's time grows with the grid, so a smaller one is worth an FFT of 7 or 11 points.
        rows, columns = (fft.next_fast_len(math.ceil(side / STRIDE)) or side for side in sides.tolist())
        hidden = None if hidden is None else in_symmetry(hidden, TURNS[view])
        degradation = replace(self.degradation, noise=self.schedule.views[view] * self.degradation.noise)
        return UnrolledSolver(
            colour, blur, hidden, degradation, (STRIDE * rows, STRIDE * columns), self.schedule.shifts
        )
