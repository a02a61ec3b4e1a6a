"""The physics between the network's iterations. Training and restoring share every line of it.

An iteration blurs the estimate, takes its residual against the photo, and solves for corrections at three strengths:

    δ = H* r / (|H|² + P).

A fourth correction is the solve's result after DCT shrinkage, which knows the colour of the noise that the solve
lets through. The network never sees the kernel. It weighs the corrections pixel by pixel, and adds what it knows
of pictures. Where nothing was measured, Gl-QGMRES first solves for the residual that pulls on nothing.
"""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import made_periodic
from ...blurs.grid.completion import Effort, Unmeasured, Watch
from ...blurs.grid.operator import Data, Gains, tikhonov
from ...blurs.models.model import OpticalBlur
from ...runtime.progress import Monitor
from ..colour import from_opponent, to_opponent
from .collaborative import collaboratively_filtered
from .degradation import USUAL_PENALTY, Degradation
from .stabilising import destabilise, stabilise

PLANES, CONDITIONING = 20, 20  # the network's inputs, as far as they come from the blur itself
# The planes. A slice holds luma and chroma, and the others luma alone.
WEAK, MEDIUM, STRONG, SHRUNK, RESIDUAL, DETAIL = 0, slice(1, 4), slice(4, 7), slice(7, 10), 10, 11
PHOTO, LUMA, CHROMA, GAPS, DISTRUST = slice(12, 15), 15, slice(16, 18), 18, 19

COLLABORATIVE_PENALTY = 3  # beside a later iteration's
COLLABORATIVE_MARGINS = (3.2, 0.07)  # over the noise, and over the estimate's error
FEW_CLIPPED = 0.02  # the share of a pixel's surroundings from which a polish leaves it alone

# Every number from here on is part of what the weights were trained for.
BRIGHTEST = 6.0  # as a tone: 22 000 times white
FIRST_PENALTIES, LATER_PENALTIES = (4, USUAL_PENALTY, 150), (10, 60, 300)  # weak, medium and strong
CHROMA_PENALTY = 8
FIRST_MARGINS, LATER_MARGINS = (10, 0.12), (8, 0.17)  # of the shrinkage, over the noise and over the estimate's error
CHROMA_MARGINS, SHIFTS_PER_ITERATION = (1.5, 0.7), 4
LARGEST_INPUT = 12
SURROUNDINGS, OUTSHINES, DARKEST = 31, 2, 0.01  # pixels; a ratio of light; light


class UnrolledSolver:
    """One restoration of three planes, on a periodic grid that has them at its top left."""

    def __init__(
        self,
        planes: Array,
        blur: OpticalBlur,
        hidden: Array | None,
        degradation: Degradation,
        grid: tuple[int, int],
    ) -> None:
        self.degradation, self._blur = degradation, blur
        self._operator, self._conditioning = blur.on(grid), degradation.conditioning(blur.kernel)
        self._basis = self._operator.basis
        self.unmeasured = Unmeasured(hidden, planes.shape, self._basis)
        self._measured = made_periodic(planes, grid)
        self._clipped = (self._measured >= degradation.white) & ~self.unmeasured.mask
        self._gaps = self._clipped.mean(axis=0, dtype=np.float32) - self.unmeasured.mask
        self.stabilised = stabilise(self._measured, degradation.linear)
        self._photo = to_opponent(self.stabilised)
        self.taken = 0

    def _penalty(self, weights: list[float], laplacian: Array) -> Array:
        """P for each of these weights, which are in noise variances."""
        shape = 1 + 0.26 * laplacian if self.taken else laplacian + 0.01
        return np.array(weights, np.float32)[:, None, None] * (self.degradation.variance(laplacian) * shape)

    def _residual(self, light: Array) -> tuple[Array, Array]:
        """The blurred estimate, and what the photo has beyond it. A clipped value only says "at least white"."""
        predicted = self._operator.forward(light)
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
        spread = self.degradation.variance(self._basis.laplacian) / (self._basis.power + penalties) ** 2
        return self._basis.block_variances(spread * (noise_margin * self._basis.power + error_margin * penalties))

    def _shrunk(self, solved: Array, guide: Array, penalties: Array) -> Array:
        """Luma and chroma after shrinkage, given the penalties of the solves that they come from."""
        from .shrinkage import SHIFTS, shrink  # see `load_shrinkage`

        margins = np.array([(1, 1), CHROMA_MARGINS], np.float32) * (LATER_MARGINS if self.taken else FIRST_MARGINS)
        noise_margin, error_margin = margins.T[..., None, None].astype(np.float32)
        thresholds = self._thresholds(penalties, noise_margin, error_margin)
        shifts = SHIFTS.take(np.arange(SHIFTS_PER_ITERATION) + self.taken * SHIFTS_PER_ITERATION, axis=0, mode="wrap")
        return shrink(solved, guide, thresholds[[0, 1, 1]], shifts, True)

    def _corrections(
        self, residual: Data, evened: Data, weights: tuple[float, ...], steps: int, watch: Watch
    ) -> tuple[Array, Array, Array]:
        """Of the strong solve and of the medium one, and what the weak one adds to the latter's luma.

        The medium solve of luma carries the detail, so it alone is worth Krylov steps. Filters do for the rest.
        """
        operator, (weak, medium, strong) = self._operator, weights
        luma, chroma = residual.parts(np.s_[:1]), residual.parts(np.s_[1:])

        def filter_for(*weights: float) -> Gains:
            return tikhonov(partial(self._penalty, list(weights)))

        def beyond_medium(transfer: Array, laplacian: Array) -> Array:
            return filter_for(weak)(transfer, laplacian) - filter_for(medium)(transfer, laplacian)

        medium_luma = operator.solve(luma, partial(self._penalty, [medium]), steps, watch)
        return (
            operator.filtered(evened, filter_for(strong, CHROMA_PENALTY * strong, CHROMA_PENALTY * strong)),
            np.concatenate([medium_luma, operator.filtered(chroma, filter_for(CHROMA_PENALTY * medium))]),
            operator.filtered(luma, beyond_medium)[0],
        )

    def _solved(self, weights: tuple[float, ...], border: Effort, solve_steps: int) -> Array:
        """The planes that come from the residual. The medium solve is left as values, not as a correction."""
        operator, linear, (weak, medium, _) = self._operator, self.degradation.linear, weights
        planes = np.empty((PLANES, *self._basis.grid), np.float32)
        light = destabilise(self.stabilised, linear)
        predicted, residual = self._residual(light)
        residual, trust = to_opponent(residual), self._trust(predicted)
        planes[DISTRUST] = 2 * (1 - trust)
        trusted = operator.data(residual * trust)
        penalty = partial(self._penalty, [weak, CHROMA_PENALTY * medium, CHROMA_PENALTY * medium])
        border = border._replace(goal=border.goal * self.degradation.sigma)
        if (change := operator.complete(trusted, self.unmeasured, penalty, border)) is not None:
            residual[: len(change)] += change
        # The strong solve takes the stabilised residual. That is inexact, but never lets a light ring into the dark.
        evened = trusted
        if linear or max(predicted.max(), self._measured.max()) > 1:
            residual = to_opponent(
                stabilise(predicted + from_opponent(residual), linear) - stabilise(predicted, linear)
            )
            evened = operator.data(residual)
        planes[RESIDUAL] = 3 * residual[0]
        del predicted, residual, change  # a tile's planes add up

        planes[STRONG], correction, beyond = self._corrections(trusted, evened, weights, solve_steps, border.watch)
        light += from_opponent(correction)
        planes[MEDIUM] = to_opponent(stabilise(light, linear))
        planes[WEAK] = stabilise(light + beyond * 3**-0.5, linear).sum(axis=0) * 3**-0.5 - planes[MEDIUM][0]
        return planes

    def polish(self, border: Effort, solve_steps: int, monitor: Monitor) -> None:
        """A later iteration of luma, with a collaborative filter in the network's place.

        It knows nothing of clipped light, so it keeps away from that.
        """
        weights, estimate = (
            tuple(COLLABORATIVE_PENALTY * each for each in LATER_PENALTIES),
            to_opponent(self.stabilised),
        )
        solved = self._solved(weights, border, solve_steps)[MEDIUM][0].copy()
        variances = self._thresholds(self._penalty([weights[1]], self._basis.laplacian)[0], *COLLABORATIVE_MARGINS)
        change = collaboratively_filtered(solved, estimate[0], variances, monitor.check) - estimate[0]
        clipped = ndimage.uniform_filter(self._clipped.all(axis=0).astype(np.float32), 2 * max(self._blur.shape))
        estimate[0] += np.clip(1 - clipped / FEW_CLIPPED, 0, 1) * change
        self.stabilised = from_opponent(estimate)

    def _planes(self, border: Effort, solve_steps: int) -> Array:
        """The network's planes. Those up to the photo's are in stabilised values, and not yet scaled."""
        weak, medium, _ = weights = LATER_PENALTIES if self.taken else FIRST_PENALTIES
        planes = self._solved(weights, border, solve_steps)
        estimate, solved = to_opponent(self.stabilised), planes[MEDIUM]
        penalties = self._penalty([medium if self.taken else weak, CHROMA_PENALTY * medium], self._basis.laplacian)
        if self.taken:
            planes[SHRUNK] = self._shrunk(solved, estimate, penalties)
        else:  # the photo is no guide, so the medium solve guides the weak one
            planes[SHRUNK] = self._shrunk(np.stack([solved[0] + planes[WEAK], *solved[1:]]), solved, penalties)
        planes[MEDIUM] -= planes[SHRUNK]  # the solves are given beside the shrunk one, since they share most of it
        planes[SHRUNK] -= estimate
        planes[STRONG] -= planes[SHRUNK]
        planes[DETAIL] = estimate[0] - sum(np.roll(estimate[0], by, axis) for by in (-1, 1) for axis in (0, 1)) / 4
        planes[PHOTO] = self._photo - estimate
        planes[LUMA], planes[CHROMA], planes[GAPS] = 2 * estimate[0] - 1.5, 4 * estimate[1:], self._gaps
        return planes
