"""The learned prior's turns under a blur that varies."""

from __future__ import annotations

import numpy as np

from ...solvers.scalars import Array
from ..blurs.fourier import laplacian_spectrum
from ..blurs.grid.varying import Regularised
from ..blurs.grid.windows import FINE_DRIFT, WindowedConvolution
from ..blurs.turning import Turning
from .priors.unrolled import Corrections, Degradation, Effort, UnrolledSolver


class VaryingTurns(UnrolledSolver):
    """Gl-QGMRES takes the medium solve of luma, which carries the detail. The windows' filters do for the rest.

    The degradation has the kernel of the middle, which sets the shrinkage and the first guess beyond the frame.
    """

    def __init__(
        self,
        planes: Array,
        hidden: Array | None,
        degradation: Degradation,
        grid: tuple[int, int],
        shifts: int,
        turning: Turning,
        steps: tuple[int, int],
    ) -> None:
        super().__init__(planes, hidden, degradation, grid, shifts)
        self._blur, self._steps = WindowedConvolution(turning, grid, drift=FINE_DRIFT), steps

    def _blurred(self, light: Array) -> Array:
        return self._blur.blurred(light)

    def _corrections(self, pull: Array, in_tones: Array, inverses: Array, effort: Effort) -> Corrections:
        blur, (light, tones) = self._blur, (self._basis.synthesise(each.copy()) for each in (pull, in_tones))
        penalties, power = self._penalties(laplacian_spectrum(blur.patch)), np.abs(blur.transfers) ** 2

        def gains(index: int) -> Array:
            return blur.transfers.conj() * (1 / (power + penalties[index]))

        luma, (first, later) = blur.filtered(light[:1], gains(1)), self._steps
        steps = later if self.taken else first
        if steps:
            system = Regularised(blur, lambda laplacian: self._penalties(laplacian)[1:2])
            luma = system.solve(light[:1], steps, effort.watch, start=luma)
        return Corrections(
            np.concatenate([blur.filtered(tones[:1], gains(3)), blur.filtered(tones[1:], gains(4))]),
            np.concatenate([luma, blur.filtered(light[1:], gains(2))]),
            blur.filtered(light[0], gains(0) - gains(1)),
        )
