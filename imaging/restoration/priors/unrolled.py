"""The physics between the network's iterations. Training and restoring share every line of it.

A iteration blurs the estimate, takes its residual against the photo, and solves for corrections at three strengths:

    δ = H* r / (|H|² + P).

A fourth correction is the solve's result after DCT shrinkage, which knows the colour of the noise that the solve
lets through. The network never sees the kernel. It weighs the corrections pixel by pixel, and adds what it knows
of pictures. Where nothing was measured, Gl-QGMRES first solves for the residual that pulls on nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.scalars import Array
from ...blurs.fourier import laplacian_spectrum, made_periodic, transfer_function
from ...blurs.grid.bases import FourierBasis
from ...blurs.grid.completion import Unmeasured
from ...progress import Monitor
from ..colour import from_opponent, to_opponent
from .collaborative import collaboratively_filtered

PLANES, CONDITIONING, MEMORY = 20, 20, 32  # the network's inputs; its memory has half the picture's resolution
# The planes. A slice holds luma and chroma, and the others luma alone.
WEAK, MEDIUM, STRONG, SHRUNK, RESIDUAL, DETAIL = 0, slice(1, 4), slice(4, 7), slice(7, 10), 10, 11
PHOTO, LUMA, CHROMA, GAPS, DISTRUST = slice(12, 15), 15, slice(16, 18), 18, 19
STRIDE = 8  # the sides of a grid, and a tile's place in the photo, must be multiples of this

COLLABORATIVE_PENALTY, COLLABORATIVE_MARGINS = (
    3,
    (3.2, 0.07),
)  # beside a later iteration's; over the noise and the estimate's error
FEW_CLIPPED = 0.02  # the share of a pixel's surroundings from which a polish leaves it alone

# Every number from here on is part of what the weights were trained for.
NOISE_RANGE, MOST_MISFIT = (7e-4, 0.12), 2.0
TOE = 0.045  # gives the root of light about the sRGB curve's slope at black
TOE_SCALE = (1 + TOE**2) ** 0.5 - TOE
BRIGHTEST = 6.0  # as a tone: 22 000 times white
FIRST_PENALTIES, LATER_PENALTIES = (4, 25, 150), (10, 60, 300)  # weak, medium and strong, in noise variances
CHROMA_PENALTY = 8
FIRST_MARGINS, LATER_MARGINS = (10, 0.12), (8, 0.17)  # of the shrinkage, over the noise and over the estimate's error
CHROMA_MARGINS, SHIFTS_PER_ITERATION = (1.5, 0.7), 4
MISFIT_NOISE, MISFIT_KNEE = 0.004, 0.05
LARGEST_INPUT = 12
SURROUNDINGS, OUTSHINES, DARKEST = 31, 2, 0.01  # pixels; a ratio of light; light
RINGS, SECTORS, SURVEY_GRID = (0.04, 0.1, 0.2, 0.5), 4, (96, 96)


def to_tone(planes: Array, linear: bool) -> Array:
    """What the network works on: about the root of light, in which noise is even, and a logarithm above white."""
    tones = np.minimum(planes, 1)
    if linear:
        tones = np.copysign((np.sqrt(np.abs(tones) + TOE**2) - TOE) / TOE_SCALE, tones)
    if (over := planes > 1).any():
        tones[over] += 0.5 * np.log(planes[over])
    return tones


def from_tone(tones: Array, linear: bool) -> Array:
    planes = np.minimum(tones, 1)
    if linear:
        planes *= TOE_SCALE**2 * np.abs(planes) + 2 * TOE * TOE_SCALE
    if (over := tones > 1).any():
        planes[over] = np.exp(2 * (tones[over] - 1))
    return planes


@dataclass(frozen=True, eq=False)
class Degradation:
    """What is known of how a photo was made."""

    kernel: Array
    noise: float
    """Luma's deviation, in tones."""
    misfit: float
    """The kernel's error: 0 if it is exact, about 1 for an estimate, and up to 2 for a doubtful one."""
    linear: bool
    jpeg_step: float
    white: float
    """Values from here up are clipped."""

    @property
    def sigma(self) -> float:
        return min(max(self.noise, NOISE_RANGE[0]), NOISE_RANGE[1])

    @property
    def gain(self) -> float:
        """Brings corrections, which shrink with the noise, near to 1."""
        return 0.4 / (0.02 + 2 * self.sigma)

    def variance(self, laplacian: Array) -> Array:
        """Of the noise and the kernel's error together, at each frequency."""
        return self.sigma**2 + (MISFIT_NOISE * min(self.misfit, MOST_MISFIT)) ** 2 / (laplacian + MISFIT_KNEE)

    def survival(self, grid: tuple[int, int]) -> Array:
        """The share of a usual scene that a solve brings back, at each frequency of a half spectrum."""
        power, laplacian = np.abs(transfer_function(self.kernel, grid)) ** 2, laplacian_spectrum(grid)
        return power / (power + FIRST_PENALTIES[1] * self.variance(laplacian) * (laplacian + 0.01))

    @cached_property
    def conditioning(self) -> Array:
        """For the network: the above, and how much survives the blur in each of a dozen parts of the spectrum."""
        survives = self.survival(SURVEY_GRID)
        down, across = np.fft.fftfreq(SURVEY_GRID[0])[:, None], np.fft.rfftfreq(SURVEY_GRID[1])
        sector = np.rint(np.arctan2(down, across) * SECTORS / np.pi).astype(int) % SECTORS
        part = (np.digitize(np.hypot(down, across), RINGS) * SECTORS + sector).ravel()
        shares = (np.bincount(part, survives.ravel()) / np.maximum(np.bincount(part), 1))[
            SECTORS : SECTORS * len(RINGS)
        ]
        misfit = min(self.misfit, MOST_MISFIT)
        levels = [np.log(self.sigma / 0.008), misfit, np.log1p(20 * misfit), self.linear, np.log1p(self.jpeg_step)]
        return np.array([*levels, *(3 * shares - 1.5)], np.float32)


class Effort(NamedTuple):
    """The arguments of `Unmeasured.solve`, with the goal as a share of the noise."""

    goal: float
    steps: int
    watch: Callable[[float], object]


class Corrections(NamedTuple):
    strong: Array
    medium: Array
    beyond: Array
    """What the weak solve adds to the medium one's luma."""


class UnrolledSolver:
    """One restoration of three planes, on a periodic grid that has them at its top left."""

    def __init__(
        self,
        planes: Array,
        hidden: Array | None,
        degradation: Degradation,
        grid: tuple[int, int],
        shifts: int = SHIFTS_PER_ITERATION,
    ) -> None:
        self._shifts = shifts
        self.degradation, self._basis = degradation, FourierBasis(degradation.kernel, grid)
        self.unmeasured = Unmeasured(hidden, planes.shape, self._basis)
        self._measured = made_periodic(planes, grid)
        self._clipped = (self._measured >= degradation.white) & ~self.unmeasured.mask
        self._gaps = self._clipped.mean(axis=0, dtype=np.float32) - self.unmeasured.mask
        self._power = np.abs(self._basis.transfer) ** 2
        self.tones = to_tone(self._measured, degradation.linear)
        self._photo = to_opponent(self.tones)
        self.memory = np.zeros((MEMORY, grid[0] // 2, grid[1] // 2), np.float32)
        self.taken = 0

    def _penalties(self, laplacian: Array) -> Array:
        """P of luma's weak solve, then of luma and chroma for the medium solve and for the strong one."""
        weak, medium, strong = LATER_PENALTIES if self.taken else FIRST_PENALTIES
        shape = 1 + 0.26 * laplacian if self.taken else laplacian + 0.01
        weights = np.array([weak, medium, CHROMA_PENALTY * medium, strong, CHROMA_PENALTY * strong], np.float32)
        return weights[:, None, None] * (self.degradation.variance(laplacian) * shape)

    def _blurred(self, light: Array) -> Array:
        return self._basis.synthesise(self._basis.analyse(light) * self._basis.transfer)

    def _corrections(self, pull: Array, in_tones: Array, inverses: Array, effort: Effort) -> Corrections:
        """From the coefficients of the residual, as light and as tones, and 1 / (|H|² + P) for each P."""
        basis, adjoint = self._basis, self._basis.transfer.conj()
        return Corrections(
            basis.synthesise(in_tones * (adjoint * inverses[[3, 4, 4]])),
            basis.synthesise(pull * (adjoint * inverses[[1, 2, 2]])),
            basis.synthesise(pull[0] * (adjoint * (inverses[0] - inverses[1]))),
        )

    def _residual(self, light: Array) -> tuple[Array, Array]:
        """The blurred estimate, and what the photo has beyond it. A clipped value only says "at least white"."""
        predicted = self._blurred(light)
        residual = self._measured - predicted
        np.maximum(residual, 0, out=residual, where=self._clipped)
        if self.taken:
            residual[:, self.unmeasured.mask] = 0
        return predicted, residual

    @cached_property
    def _usual_light(self) -> Array:
        roots = np.sqrt(np.maximum(self._measured.mean(axis=0), 0))
        return OUTSHINES * ndimage.uniform_filter(roots, SURROUNDINGS, mode="wrap") ** 2 + DARKEST

    def _trust(self, predicted: Array) -> Array | float:
        """Light errs in proportion to itself. What outshines its surroundings counts less, or it would ring."""
        if not self.degradation.linear:
            return 1.0
        light = np.maximum(predicted, self._measured).mean(axis=0)
        return np.minimum(self._usual_light / (np.maximum(light, 0) + DARKEST), 1)

    def _thresholds(self, penalties: Array, noise_margin: Array | float, error_margin: Array | float) -> Array:
        """From what a solve lets through of the noise, and leaves of the estimate's error, in a block's DCT."""
        spread = self.degradation.variance(self._basis.laplacian) / (self._power + penalties) ** 2
        return self._basis.block_variances(spread * (noise_margin * self._power + error_margin * penalties))

    def _shrunk(self, solved: Array, guide: Array, penalties: Array) -> Array:
        """Luma and chroma after shrinkage, given the penalties of the solves that they come from."""
        from .shrinkage import SHIFTS, shrink  # see `load_shrinkage`

        margins = np.array([(1, 1), CHROMA_MARGINS], np.float32) * (LATER_MARGINS if self.taken else FIRST_MARGINS)
        noise_margin, error_margin = margins.T[..., None, None].astype(np.float32)
        thresholds = self._thresholds(penalties, noise_margin, error_margin)
        shifts = SHIFTS.take(np.arange(self._shifts) + self.taken * self._shifts, axis=0, mode="wrap")
        return shrink(solved, guide, thresholds[[0, 1, 1]], shifts, True)

    def _solved(self, penalties: Array, effort: Effort) -> Array:
        """The planes that come from the residual. The medium solve is left as tones, not as a correction."""
        basis, linear = self._basis, self.degradation.linear
        planes = np.empty((PLANES, *basis.grid), np.float32)
        light = from_tone(self.tones, linear)
        predicted, residual = self._residual(light)
        residual, trust = to_opponent(residual), self._trust(predicted)
        planes[DISTRUST] = 2 * (1 - trust)
        coefficients, inverses = basis.analyse(residual * trust), 1 / (self._power + penalties)
        goal, sensitivity = effort.goal * self.degradation.sigma, penalties[[0, 2, 2]] * inverses[[0, 2, 2]]
        if (change := self.unmeasured.solve(sensitivity, coefficients, goal, effort.steps, effort.watch)) is not None:
            residual[: len(change)] += change
            coefficients[: len(change)] += basis.analyse(change)
        # The strong solve takes the residual in tones. That is inexact, but never lets a light ring into the dark.
        in_tones = coefficients
        if linear or max(predicted.max(), self._measured.max()) > 1:
            residual = to_opponent(to_tone(predicted + from_opponent(residual), linear) - to_tone(predicted, linear))
            in_tones = basis.analyse(residual)
        planes[RESIDUAL] = 3 * residual[0]
        del predicted, residual, change, sensitivity  # a tile's planes add up

        planes[STRONG], medium, beyond = self._corrections(coefficients, in_tones, inverses, effort)
        light += from_opponent(medium)
        planes[MEDIUM] = to_opponent(to_tone(light, linear))
        planes[WEAK] = to_tone(light + beyond * 3**-0.5, linear).sum(axis=0) * 3**-0.5 - planes[MEDIUM][0]
        return planes

    def polish(self, goal: float, steps: int, monitor: Monitor) -> None:
        """A iteration of luma without the network, in which blocks that look alike filter one another.

        It knows nothing of clipped light, so it keeps away from that.
        """
        penalties, estimate = COLLABORATIVE_PENALTY * self._penalties(self._basis.laplacian), to_opponent(self.tones)
        solved = self._solved(penalties, Effort(goal, steps, monitor.residual))[MEDIUM][0].copy()
        variances = self._thresholds(penalties[1], *COLLABORATIVE_MARGINS)
        change = collaboratively_filtered(solved, estimate[0], variances, monitor.check) - estimate[0]
        clipped = ndimage.uniform_filter(
            self._clipped.all(axis=0).astype(np.float32), 2 * max(self.degradation.kernel.shape)
        )
        estimate[0] += np.clip(1 - clipped / FEW_CLIPPED, 0, 1) * change
        self.tones = from_opponent(estimate)

    def inputs(self, goal: float, steps: int, watch: Callable[[float], object]) -> tuple[Array, Array]:
        """The network's planes and conditioning for the next iteration, given the arguments of `Unmeasured.solve`."""
        penalties = self._penalties(self._basis.laplacian)
        planes = self._solved(penalties, Effort(goal, steps, watch))
        estimate, solved = to_opponent(self.tones), planes[MEDIUM]
        if self.taken:
            planes[SHRUNK] = self._shrunk(solved, estimate, penalties[[1, 2]])
        else:  # the photo is no guide, so the medium solve guides the weak one
            planes[SHRUNK] = self._shrunk(np.stack([solved[0] + planes[WEAK], *solved[1:]]), solved, penalties[[0, 2]])
        planes[MEDIUM] -= planes[SHRUNK]  # the solves are given beside the shrunk one, since they share most of it
        planes[SHRUNK] -= estimate
        planes[STRONG] -= planes[SHRUNK]
        planes[DETAIL] = estimate[0] - sum(np.roll(estimate[0], by, axis) for by in (-1, 1) for axis in (0, 1)) / 4
        planes[: DETAIL + 1] *= self.degradation.gain
        planes[PHOTO] = 4 * (self._photo - estimate)
        planes[LUMA], planes[CHROMA], planes[GAPS] = 2 * estimate[0] - 1.5, 4 * estimate[1:], self._gaps
        iteration = np.eye(3, dtype=np.float32)[min(self.taken, 2)]
        return np.clip(planes, -LARGEST_INPUT, LARGEST_INPUT, out=planes), np.concatenate(
            [self.degradation.conditioning, iteration]
        )

    def advance(self, step: Array, memory: Array) -> None:
        """Take the network's answer: a change of luma and chroma, in the units of its corrections."""
        self.tones = np.clip(self.tones + from_opponent(step) / self.degradation.gain, -BRIGHTEST, BRIGHTEST)
        self.memory, self.taken = memory, self.taken + 1
