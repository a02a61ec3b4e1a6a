"""The learned prior's turns under a blur that varies."""

from __future__ import annotations

import numpy as np

from ...solvers.scalars import Array
from ..blurs.fourier import roughness_of
from ..blurs.patchwork import FINE_DRIFT, Patchwork
from ..blurs.turning import Turning
from .regularised import Regularised
from .turns import Corrections, Effort, Evidence, Turns


class VaryingTurns(Turns):
    """Gl-QGMRES takes the medium solve of luma, which carries the detail. The windows' filters do for the rest.

    The evidence has the kernel of the middle, which sets the shrinkage and the first guess beyond the frame.
    """

    def __init__(
        self,
        planes: Array,
        hidden: Array | None,
        evidence: Evidence,
        grid: tuple[int, int],
        shifts: int,
        turning: Turning,
        steps: tuple[int, int],
    ) -> None:
        super().__init__(planes, hidden, evidence, grid, shifts)
        self._blur, self._steps = Patchwork(turning, grid, drift=FINE_DRIFT), steps

    def _blurred(self, light: Array) -> Array:
        return self._blur.blurred(light)

    def _corrections(self, pull: Array, in_tones: Array, inverses: Array, effort: Effort) -> Corrections:
        blur, (light, tones) = self._blur, (self._basis.synthesise(each.copy()) for each in (pull, in_tones))
        penalties, power = self._penalties(roughness_of(blur.patch)), np.abs(blur.transfers) ** 2

        def gains(index: int) -> Array:
            return blur.transfers.conj() * (1 / (power + penalties[index]))

        luma, (first, later) = blur.filtered(light[:1], gains(1)), self._steps
        steps = later if self.taken else first
        if steps:
            system = Regularised(blur, lambda roughness: self._penalties(roughness)[1:2])
            luma = system.solve(light[:1], steps, effort.watch, start=luma)
        return Corrections(
            np.concatenate([blur.filtered(tones[:1], gains(3)), blur.filtered(tones[1:], gains(4))]),
            np.concatenate([luma, blur.filtered(light[1:], gains(2))]),
            blur.filtered(light[0], gains(0) - gains(1)),
        )
