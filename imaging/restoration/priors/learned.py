"""Restoring one tile with the learned prior: regularised solves alternate with a network."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.estimate import DOUBTFUL_MISFIT, USUAL_MISFIT
from ...blurs.models.model import OpticalBlur
from ...picture.geometry import Box
from ...picture.resampling import filled, resized
from ...picture.source import Source
from ...runtime.progress import Monitor
from ...runtime.weights import load_network
from ..colour import network_parts
from ..conditions import Conditions
from ..recipe import LARGE, Recipe
from . import schedules
from .classic import Classic, load_shrinkage
from .degradation import Degradation
from .levels import Level, Problem
from .network import WHOLE, answer
from .schedules import Schedule
from .stabilising import destabilise, stabilise

CAMERA_SEVERITY = 0.35  # the least, since a camera's kernel is never exact
PLAIN_SHARE = 0.7  # of an estimate's severity. Without a camera's curve and sharpening, kernels are found better.
DOUBTFUL_SHARE = 0.75  # of each step, under a doubtful kernel. Told of one, the network deblurs blindly, and no less.
NOISE_FALL = 0.5  # a reduction divides the noise by this power of its factor, since a camera's is not white
PARTNER_SHARE, TEXTURE_WINDOW = 0.42, 17
DENSITIES = (0.3, 0.55)  # the gradients' mean over their root mean square, at a lone edge and in texture


def _texture(luma: Array) -> Array:
    """1 where edges are dense, and 0 round a lone one."""
    gradients = np.hypot(*np.gradient(luma))
    mean, square = (ndimage.uniform_filter(each, TEXTURE_WINDOW) for each in (gradients, gradients**2))
    return np.interp(mean / np.sqrt(np.abs(square) + 1e-6), DENSITIES, (0, 1)).astype(np.float32)


def _schedule_for_kernels(quality: str, is_exact: bool, is_large: bool) -> Schedule:
    if is_exact:
        return (schedules.LARGE_EXACT if is_large else schedules.EXACT)[quality]
    return (schedules.LARGE_ESTIMATED if is_large else schedules.ESTIMATED)[quality]


@dataclass(frozen=True, eq=False)
class Learned:
    name = "learned"

    degradation: Degradation
    """On the pixels that it works on."""
    schedule: Schedule
    reduction: int = 1
    """Those are so many times as wide as the photo's."""
    partner: Classic | None = None
    """In texture the classic prior errs as little and differently, so its result is mixed in there."""
    share: float = 1.0
    """Of each of the network's steps."""

    @staticmethod
    def of(seen: Source, blur: OpticalBlur, found: Conditions, recipe: Recipe, scale: int, pixels: int) -> Learned:
        """For a photo of so many pixels. The rest is of what was measured, on pixels `scale` times as wide."""
        error, strength = found.error, recipe.strength
        noise = found.noise.luma * (3**0.5 if seen.pixels.shape[2] == 1 else 1)  # grey goes as three equal planes
        severity = max(error.severity, CAMERA_SEVERITY) if found.from_camera else PLAIN_SHARE * error.severity
        degradation = Degradation(strength * noise, strength * severity, found.curve.linear, seen.jpeg_step, seen.white)
        further = schedules.reduction_for(blur.kernel, degradation)
        degradation, reduction = replace(degradation, noise=degradation.noise / further**NOISE_FALL), scale * further
        if recipe.quality == "best" and error.is_exact and not found.from_camera:
            partner = Classic.of(found, recipe, seen.white) if reduction == 1 else None
            return Learned(degradation, schedules.TEXTBOOK_BEST, reduction, partner)
        schedule = _schedule_for_kernels(recipe.quality, error.is_exact, pixels > LARGE * reduction**2)
        share = float(np.interp(error.misfit, (USUAL_MISFIT, DOUBTFUL_MISFIT), (1, DOUBTFUL_SHARE)))
        return Learned(degradation, schedule, reduction, share=share)

    def load(self) -> None:
        load_network("prior", 1)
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
        reduced = filled(means(planes), hidden)
        restored = self._restore_inks(reduced, blur.scaled(factor), hidden, monitor, threads, WHOLE)
        # Lanczos's filter would ring round a light, so it gets values that end at white.
        stabilised = stabilise(np.minimum(restored, max(1, planes.max())), linear).transpose(1, 2, 0)
        enlarged = resized(stabilised, factor * stabilised.shape[1], factor * stabilised.shape[0])[:height, :width]
        return destabilise(enlarged.transpose(2, 0, 1), linear)

    def _restore_inks(
        self, planes: Array, blur: OpticalBlur, hidden: Array | None, monitor: Monitor, threads: int, wanted: Box
    ) -> Array:
        parts, restored = network_parts(planes), []
        for part in parts:
            if np.ptp(part, axis=(1, 2)).any():
                problem = Problem(np.broadcast_to(part, (3, *part.shape[1:])), blur, hidden, self.degradation)
                estimate = self._estimate(problem, monitor, threads, wanted, 1 / len(parts))
                if (part == part[0]).all():  # grey stays grey
                    estimate = np.broadcast_to(estimate.mean(axis=0), part.shape)
                restored.append(destabilise(estimate, self.degradation.linear))
            else:  # one colour
                monitor.advance(1 / len(parts))
                restored.append(part)
        return np.concatenate(restored)

    def _estimate(self, problem: Problem, monitor: Monitor, threads: int, wanted: Box, work: float) -> Array:
        """In stabilised values. `work` is its share of the monitor's."""
        schedule, level = self.schedule, Level(problem)
        count = schedule.iterations + schedule.polishes
        for iteration in range(schedule.iterations):
            inputs = level.network_inputs(*schedule.efforts(iteration, monitor.residual), tries_others=False)
            seen = wanted if iteration == count - 1 else WHOLE
            step, memory = answer(inputs, schedule.views_in(iteration), threads, monitor.check, seen)
            level.advance(self.share * step, memory)
            del inputs, step  # before the next are made
            monitor.advance(work / count)
        if self.partner and min(problem.frame) > TEXTURE_WINDOW:
            estimate, quiet = level.estimate, Monitor("restoring", cancel=monitor.is_cancelled)
            other = self.partner.restore(problem.planes, problem.blur, problem.hidden, quiet, threads, WHOLE)
            other = stabilise(other, self.degradation.linear)
            estimate += PARTNER_SHARE * _texture(estimate.mean(axis=0)) * (other - estimate)
        for _ in range(schedule.polishes):
            level.polish(*schedule.efforts(level.taken, monitor.residual), monitor)
            monitor.advance(work / count)
        return level.estimate
