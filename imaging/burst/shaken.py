"""Merging one tile of a shaken burst: its kernels, its weights, the joint solve and the prior."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..blurs.fourier import fast_shape
from ..blurs.models.uniform import Uniform
from ..picture.geometry import Box, box_round, box_within
from ..picture.source import Source
from ..restoration import BurstPrior, Tile, stabilise
from ..runtime.progress import Monitor
from .agreement import agrees_finely, noise_of
from .filters import gradient_size, length, local_mean, reduced, resampled, smoothed
from .joint import JointProblem, Term
from .kernels import KernelFit
from .registration import Registered

FITTED_SIDE, FITTED_RADII = 512, 10  # kernels are fitted on a square of a tile: pixels, or so many of their radii
FITTED_TOGETHER = 7  # frames beside the reference
CONTRAST_SIGMA, CONTRAST_TOLERANCE = 2.0, 1.0  # Z errs by a share of its contrast, so a frame may differ by that
USUAL_NOISE = 2.0  # a frame with up to so many times the reference's difference from Z counts fully
MOST_NOISE = 3.0  # more than so many times that is not noise
NOISE_SCALE = 8.8  # from the quantile of halved, filtered differences to the deviation, measured on white noise
RESTORED_WEIGHT = 0.5  # Z errs differently from the merged picture, so in their mean it counts as this share of a frame
FADE_SIGMA = 3.0  # pixels, from the merged picture to Z


class Effort(NamedTuple):
    kernel_rounds: int
    solver_steps: int


EFFORTS = {"fast": Effort(2, 2), "balanced": Effort(3, 3), "best": Effort(5, 8)}


class Frame(NamedTuple):
    """A frame within a box."""

    light: Array
    usable: Array
    weight: float = 1.0

    def grey(self) -> Frame:
        return self._replace(light=self.light.mean(axis=0, keepdims=True))


class Weighed(NamedTuple):
    term: Term
    residual: Array
    """What the frame has beyond Z under its kernel."""
    noise: float


def _white_noise(differences: Array, usable: Array) -> float:
    """The deviation of luma's white noise that would be as strong at middle frequencies, from halved planes.

    A camera smooths its finest noise away, so a single photo shows too little of it.
    """
    luma = differences.sum(axis=0) / np.float32(len(differences) ** 0.5)
    return NOISE_SCALE * noise_of(np.abs(luma - smoothed(luma, CONTRAST_SIGMA)), usable)


@dataclass(frozen=True, eq=False)
class ShakenBurst:
    kernel: Array
    """The reference's mean blur."""
    restored: Array
    """The pixels of Z, the reference's own restoration."""
    others: Sequence[Registered]
    prior: BurstPrior
    effort: Effort

    @property
    def source(self) -> Source:
        """The reference, under the curve that the blur acted through."""
        return self.prior.source

    @property
    def radius(self) -> int:
        return max(len(kernel) for kernel in self._mean_kernels) // 2

    @property
    def _mean_kernels(self) -> list[Array]:
        return [self.kernel, *(frame.kernel for frame in self.others if frame.kernel is not None)]

    def _read(self, index: int, box: Box) -> Frame:
        """The reference is frame 0."""
        if index:
            light, usable = (frame := self.others[index - 1]).read(box)
            return Frame(np.minimum(light, 1) if self.source.ends_at_white else light, usable, frame.weight)
        light, hidden = self.source.planes(box), self.source.hidden(box)
        return Frame(light, np.ones(light.shape[1:], bool) if hidden is None else ~hidden)

    def _halved(self, light: Array) -> Array:
        """Stabilised values at half the size, in which frames are compared."""
        return smoothed(stabilise(reduced(light, 2), self.source.coding.curve.linear), 0.5)

    def _fitted_box(self, box: Box, restored: Array) -> Box:
        """The square of a tile that has the most edges."""
        side, cell = max(FITTED_SIDE, FITTED_RADII * self.radius), 8
        edges = local_mean(gradient_size(self._halved(reduced(restored, cell // 2))), side // cell)
        middle = cell * np.array(np.unravel_index(edges.argmax(), edges.shape))
        return box_within(box_round(middle, side, restored.shape[1:]), np.s_[-box[0].start : 0, -box[1].start : 0])

    def _weighed(
        self, frames: Iterator[Frame], kernels: Sequence[Array], problem: JointProblem, restored: Array
    ) -> Iterator[Weighed]:
        """Each frame with the pixels that count and its weight. The reference must come first."""
        values = self._halved(restored).sum(axis=0) / np.float32(len(restored) ** 0.5)
        tolerance = CONTRAST_TOLERANCE * smoothed(np.abs(values - smoothed(values, CONTRAST_SIGMA)), CONTRAST_SIGMA)
        reference_noise = 0.0
        for (light, usable, trust), kernel in zip(frames, kernels, strict=True):
            predicted = problem.predicted(kernel)
            colours = self._halved(light) - self._halved(predicted)
            difference = length(colours)
            noise = noise_of(difference, reduced(usable.astype(np.float32), 2) == 1)
            reference_noise = reference_noise or noise
            agrees = agrees_finely(difference, min(noise, MOST_NOISE * reference_noise), tolerance)
            counts = usable & (resampled(agrees.astype(np.float32), usable.shape) > 0.5)
            weight = trust * min(USUAL_NOISE * reference_noise / noise, 1) ** 2
            yield Weighed(Term(kernel, counts, weight), light - predicted, _white_noise(colours, agrees))

    def _problem(self, restored: Array) -> JointProblem:
        return JointProblem(restored, fast_shape(*(size + 2 * self.radius for size in restored.shape[1:])))

    def _kernels(self, box: Box, monitor: Monitor) -> list[Array]:
        """Each frame's kernel within a box. Pixels that a first fit cannot explain are left out of the later ones."""
        luma = self.source.coding.decode(self.restored[box]).mean(axis=0, keepdims=True)
        fit, problem, kernels = KernelFit(luma[0], self.radius), self._problem(luma), self._mean_kernels
        for first in range(1, len(kernels), FITTED_TOGETHER):
            monitor.check()
            group = [0, *range(first, min(first + FITTED_TOGETHER, len(kernels)))]
            frames = [self._read(index, box).grey() for index in group]
            planes = [frame.light[0] for frame in frames]
            fitted = fit.together(planes, [frame.usable for frame in frames], [kernels[i] for i in group], 1)
            counts = [each.term.counts for each in self._weighed(iter(frames), fitted, problem, luma)]
            for index, kernel in zip(
                group, fit.together(planes, counts, fitted, self.effort.kernel_rounds), strict=True
            ):
                kernels[index] = kernel
        return kernels

    def merged(self, tile: Tile, monitor: Monitor | None, threads: int) -> tuple[Array, int]:
        """A tile's values, as `run_tiles` takes them. It counts as two units of the monitor's work."""
        monitor, box = monitor or Monitor("merging"), tile.read
        with serial_blas:
            restored = self.source.coding.decode(self.restored[box])
            kernels = self._kernels(self._fitted_box(box, restored), monitor)
            monitor.advance(0.5)
            problem, frames = self._problem(restored), (self._read(index, box) for index in range(len(kernels)))
            helpers, noises = np.zeros(restored.shape[1:], np.float32), []
            for index, (term, residual, noise) in enumerate(self._weighed(frames, kernels, problem, restored)):
                problem.add(term, residual)
                if index:
                    helpers += np.float32(term.weight) * term.counts
                    noises.append(noise)
                monitor.advance(0.5 / len(kernels))
            photo, kernel = problem.equivalent_photo(self.effort.solver_steps, monitor.residual)
            prior = self.prior.for_merged(kernel, problem.frames, min(noises))
            del problem
            merged = prior.restore(photo, Uniform(kernel), None, monitor, threads, tile.wanted)
        share = smoothed(helpers / (helpers + RESTORED_WEIGHT), FADE_SIGMA)
        return self.source.coding.encode(restored + share * (merged - restored)), 0
