"""The operator of a subject that moves before a background. With the matte α and its trail T = F α,

    H x = F (α x) + (1 − T) · B x,

where F and B are the two layers' fields of motion. No FFT diagonalises that, so a solve is preconditioned by a filter
for each window, from the window's mean motions.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ..models.field import CELL
from .lines import filtered_in_windows, line_transfers

DAMPING = 0.015  # of the windows' filters, since a field's own kernels fill the zeros of its mean


class Motions(NamedTuple):
    """The motions of the subject and of the background, for each cell of a plane."""

    front: Array
    back: Array
    bend: complex


class LayeredOperator:
    """The blur of a subject before its background, on a plane of whole cells."""

    def __init__(self, motions: Motions, matte: Array) -> None:
        from .taps import CellConvolution  # Numba is slow to import

        self._motions, self.matte = motions, matte
        self._front = CellConvolution(motions.front, motions.bend, matte.dtype.type)
        self._back = CellConvolution(motions.back, motions.bend, matte.dtype.type) if motions.back.any() else None
        self.trail = self._front.forward(matte)
        self._shown = 1 - self.trail

    def forward(self, plane: Array) -> Array:
        """What the subject hides is taken to look like the subject."""
        behind = self._back.forward(plane) if self._back else plane
        return self._front.forward(self.matte * plane) + self._shown * behind

    def adjoint(self, plane: Array) -> Array:
        shown = self._shown * plane
        return self.matte * self._front.adjoint(plane) + (self._back.adjoint(shown) if self._back else shown)

    def preconditioner(self, ridge: float) -> Callable[[Array], Array]:
        """An operator near the inverse of H* H + `ridge`. On H* r, it gives what blended filters make of r."""
        cells = self.matte[CELL // 2 :: CELL, CELL // 2 :: CELL]
        share, front = line_transfers(self._motions.front, cells)
        back = line_transfers(self._motions.back, 1 - cells)[1]
        power = (share * np.abs(front) + (1 - share) * np.abs(back)) ** 2
        return partial(filtered_in_windows, gains=1 / (power + (ridge + DAMPING)))
