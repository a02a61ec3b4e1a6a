"""Restoring one tile with the learned prior: regularised solves and a small network take turns."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ....solvers.scalars import Array
from ...blurs.fourier import fast_shape
from ...blurs.grid.bases import SEAM
from ...blurs.kernels import reduced
from ...blurs.turning import Turning
from ...pixels import Box, filled, in_view, resized
from ...progress import Monitor
from ..varying import VaryingTurns
from .classic import Classic, deconvolve
from .network import WHOLE, answer
from .unrolled import SHIFTS_PER_ITERATION, STRIDE, Degradation, UnrolledSolver, from_tone, to_tone


class Schedule(NamedTuple):
    turns: int
    views: tuple[float, ...]
    """Mirrored and transposed views of the tile are restored and averaged. Each assumes so many times the noise."""
    goal: float
    """The residual, as a share of the noise, at which the missing data counts as solved."""
    steps: int
    shifts: int = SHIFTS_PER_ITERATION
    polishes: int = 0
    solves_once: bool = False
    """Whether later turns take the first one's missing data as it is. That costs a little at the very border."""
    varying_steps: tuple[int, int] = (3, 3)
    """Of the first iteration's solve with a blur that varies, and of each later one. Each starts from filters."""


SCHEDULES = {
    "fast": Schedule(2, (1,), 0.04, 5),
    "balanced": Schedule(3, (1,), 0.02, 8),
    "best": Schedule(4, (1, 1, 1, 1), 0.01, 12, 16),
}
TEXTBOOK_BEST = Schedule(6, (1.15, 1, 1.2, 1.05), 0.01, 12, 16, 2)
"""Under an exact kernel and white noise, more turns go on gaining, and so do polishes."""

NARROWEST, WIDEST = 14, 128  # pixels, of a kernel after the reduction
NOISE_FALL = 0.5  # a reduction divides the noise by this power of its factor, since a camera's is not white
DETAIL_KNEE, SPARED = 0.02, 0.01
PARTNER_SHARE, TEXTURE_WINDOW = 0.42, 17
DENSITIES = (0.3, 0.55)  # the gradients' mean over their root mean square, at a lone edge and in texture


def reduction_for(degradation: Degradation) -> int:
    """How far a photo can be reduced before it loses detail that its blur has left.

    That is quicker, and brings a wide blur's ripples within the network's sight.
    """
    side = max(degradation.kernel.shape)
    grid = fast_shape(*[max(128, 2 * side)] * 2)
    frequency = np.maximum(abs(np.fft.fftfreq(grid[0]))[:, None], np.fft.rfftfreq(grid[1]))
    # The detail that can be brought back, for a scene whose power falls as 1 / frequency².
    detail = degradation.survival(grid) / (frequency**2 + DETAIL_KNEE**2)
    factor = math.ceil(side / WIDEST)
    while side / (factor + 1) >= NARROWEST and detail[frequency > 0.5 / (factor + 1)].sum() < SPARED * detail.sum():
        factor += 1
    return factor


def _viewed(turning: Turning, index: int) -> Turning:
    turning = turning.upside_down() if index % 2 else turning
    return turning.transposed() if index >= 2 else turning


def _texture(luma: Array) -> Array:
    """1 where edges are dense, and 0 round a lone one."""
    gradients = np.hypot(*np.gradient(luma))
    mean, square = (ndimage.uniform_filter(each, TEXTURE_WINDOW) for each in (gradients, gradients**2))
    return np.interp(mean / np.sqrt(np.abs(square) + 1e-6), DENSITIES, (0, 1)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Learned:
    """What all tiles of a picture share."""

    network: str
    """Either "camera" or "plain", which is for blur of the stored values under white noise."""
    degradation: Degradation
    schedule: Schedule
    reduction: int = 1
    """A wide blur is undone on pixels that are so many times as wide."""
    partner: Classic | None = None
    """In texture the classic prior errs as little and differently, so its result is mixed in there."""
    turning: Turning | None = None
    """The blur, if it varies. The degradation then has the kernel in its middle."""

    def within(self, box: Box) -> Learned:
        if not self.turning:
            return self
        turning = self.turning.within(box)
        return replace(self, degradation=replace(self.degradation, kernel=turning.kernel), turning=turning)

    def enlarged(self, factor: int, kernel: Array) -> Learned:
        """For the photo that this one's was reduced from, and the kernel on that."""
        degradation = replace(self.degradation, kernel=kernel, noise=self.degradation.noise * factor**NOISE_FALL)
        return replace(self, degradation=degradation, reduction=self.reduction * factor)

    def restore(self, planes: Array, hidden: Array | None, monitor: Monitor, threads: int, wanted: Box) -> Array:
        """Restore (channels, height, width) planes. `hidden` marks pixels whose colour must not be used.

        What lies outside `wanted` may be left unfinished.
        """
        planes = filled(planes, hidden)
        if self.reduction > 1:
            return self._restore_reduced(planes, hidden, monitor, threads)
        if len(planes) == 4:  # CMYK
            inks = planes[:3], planes[3:]
            return np.concatenate([self._restore_colour(part, hidden, monitor, threads, wanted, 0.5) for part in inks])
        return self._restore_colour(planes, hidden, monitor, threads, wanted, 1)

    def _restore_reduced(self, planes: Array, hidden: Array | None, monitor: Monitor, threads: int) -> Array:
        factor, (height, width), degradation = self.reduction, planes.shape[1:], self.degradation
        padding = ((0, 0), (0, -height % factor), (0, -width % factor))

        def means(values: Array) -> Array:
            whole = np.pad(values, padding, "edge")
            return whole.reshape(len(whole), -1, factor, whole.shape[2] // factor, factor).mean(axis=(2, 4))

        small = replace(
            degradation, kernel=reduced(degradation.kernel, factor), noise=degradation.noise / factor**NOISE_FALL
        )
        unmeasured = None if hidden is None else means(hidden[None])[0] > 0
        method = replace(
            self, degradation=small, reduction=1, partner=None, turning=self.turning and self.turning.reduced(factor)
        )
        restored = method.restore(means(planes), unmeasured, monitor, threads, WHOLE)
        # Lanczos's filter would ring round a light, so it gets tones that end at white.
        tones = to_tone(np.minimum(restored, max(1, planes.max())), degradation.linear).transpose(1, 2, 0)
        enlarged = resized(tones, factor * tones.shape[1], factor * tones.shape[0])[:height, :width]
        return from_tone(enlarged.transpose(2, 0, 1), degradation.linear)

    def _restore_colour(
        self, planes: Array, hidden: Array | None, monitor: Monitor, threads: int, wanted: Box, work: float
    ) -> Array:
        if not np.ptp(planes, axis=(1, 2)).any():  # one colour
            monitor.advance(work)
            return planes
        schedule, (height, width) = self.schedule, planes.shape[1:]
        colour, mean = np.broadcast_to(planes, (3, height, width)), np.zeros((3, height, width), np.float32)
        share = work / (len(schedule.views) * schedule.turns + schedule.polishes)

        def restored(view: int) -> UnrolledSolver:
            turns = self._turns(colour, hidden, view)
            for iteration in range(1, schedule.turns + 1):
                steps = 0 if iteration > 1 and schedule.solves_once else schedule.steps
                inputs = turns.inputs(schedule.goal, steps, monitor.residual)
                monitor.check()
                is_last = iteration == schedule.turns and len(schedule.views) == 1 and not schedule.polishes
                turns.advance(*answer(self.network, *inputs, turns.memory, threads, wanted if is_last else WHOLE))
                del inputs
                monitor.advance(share)
            return turns

        for view in range(1, len(schedule.views)):
            rows, columns = in_view(colour, view).shape[1:]
            mean += in_view(restored(view).tones[:, :rows, :columns], view)
        upright = restored(0)
        mean = (upright.tones[:, :height, :width] + mean) / len(schedule.views)
        if self.partner and min(height, width) > TEXTURE_WINDOW:
            other = deconvolve(planes, hidden, self.partner, Monitor("restoring", cancel=monitor.is_cancelled))
            mean += PARTNER_SHARE * _texture(mean.mean(axis=0)) * (to_tone(other, self.degradation.linear) - mean)
        upright.tones[:, :height, :width] = mean
        for _ in range(schedule.polishes):
            upright.polish(schedule.goal, schedule.steps, monitor)
            monitor.advance(share)
        tones = upright.tones[:, :height, :width]
        if (planes == planes[0]).all():  # grey stays grey
            tones = np.broadcast_to(tones.mean(axis=0), planes.shape)
        return from_tone(tones, self.degradation.linear)

    def _turns(self, colour: Array, hidden: Array | None, view: int) -> UnrolledSolver:
        kernel = self.degradation.kernel
        kernel = np.pad(kernel, [(0, 1 - size % 2) for size in kernel.shape])  # so that its centre stays in each view
        colour, kernel = in_view(colour, view), in_view(kernel, view)
        turning = self.turning and _viewed(self.turning, view)
        sides = np.add(colour.shape[1:], (turning or kernel).shape) - 1 + SEAM
        # The network's time grows with the grid, so a smaller one is worth an FFT of 7 or 11 points.
        rows, columns = (fft.next_fast_len(math.ceil(side / STRIDE)) or side for side in sides.tolist())
        hidden = None if hidden is None else in_view(hidden, view)
        degradation = replace(self.degradation, kernel=kernel, noise=self.schedule.views[view] * self.degradation.noise)
        conditioning = colour, hidden, degradation, (STRIDE * rows, STRIDE * columns), self.schedule.shifts
        return (
            VaryingTurns(*conditioning, turning, self.schedule.varying_steps)
            if turning
            else UnrolledSolver(*conditioning)
        )
