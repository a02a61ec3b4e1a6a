"""The operator of a subject that moves before a background, and its solves. With the matte α and its trail T = F α,

    H x = F (α x) + (1 − T) · B x,

where F and B are the two layers' fields of motion. No FFT diagonalises that, so Gl-QGMRES solves

    (H* H + λ L + ε) δ = H* r,

where L is the negated Laplacian. It is preconditioned by a filter for each window, from the window's mean motions.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ....solvers import REALS, FunctionOperator, QuaternionMatrix
from ....solvers.algebra.scalars import Array
from ....solvers.krylov.methods import gl_qgmres
from ..models.field import CELL
from .completion import Watch
from .lines import LAPLACIAN, filtered_in_windows, line_transfers

DAMPING = 0.015  # of the windows' filters, since a field's own kernels fill the zeros of its mean
RIDGE = 0.002  # ε
TOLERANCE = 1e-4  # about all that single precision allows. A restoration's few steps end the solve first.


class Motions(NamedTuple):
    """The motions of the subject and of the background, for each cell of a plane."""

    front: Array
    back: Array
    bend: complex


def _laplacian(plane: Array) -> Array:
    result = np.zeros_like(plane)
    for values, out in ((plane, result), (plane.T, result.T)):
        steps = values[1:] - values[:-1]
        out[1:] += steps
        out[:-1] -= steps
    return result


class LayeredOperator:
    """The blur of a subject before its background, on a plane of whole cells."""

    def __init__(self, motions: Motions, matte: Array) -> None:
        from .taps import CellConvolution  # Numba is slow to import

        self._motions, self.matte = motions, matte
        self._front = CellConvolution(motions.front, motions.bend, matte.dtype.type)
        self._back = CellConvolution(motions.back, motions.bend, matte.dtype.type) if motions.back.any() else None
        self.trail = self._front.forward(matte)
        self._shown = 1 - self.trail

    def forward(self, plane: Array, background: Array | None = None) -> Array:
        """Blur the plane.

        The `background` includes what the subject hides. Without it, that is taken to look like the subject.
        """
        behind = plane if background is None else background
        return self._front.forward(self.matte * plane) + self._shown * (
            self._back.forward(behind) if self._back else behind
        )

    def adjoint(self, plane: Array) -> Array:
        shown = self._shown * plane
        return self.matte * self._front.adjoint(plane) + (self._back.adjoint(shown) if self._back else shown)

    def preconditioner(self, smoothing: float, ridge: float = RIDGE) -> Callable[[Array], Array]:
        """An operator near the inverse of H* H + λ L + ε. On H* r, it gives what blended filters make of r."""
        cells = self.matte[CELL // 2 :: CELL, CELL // 2 :: CELL]
        share, front = line_transfers(self._motions.front, cells)
        back = line_transfers(self._motions.back, 1 - cells)[1]
        power = (share * np.abs(front) + (1 - share) * np.abs(back)) ** 2
        return partial(filtered_in_windows, gains=1 / (power + smoothing * LAPLACIAN + (ridge + DAMPING)))

    def solve(
        self, pull: Array, smoothing: float, preconditioner: Callable[[Array], Array], steps: int, watch: Watch
    ) -> Array:
        """Solve the regularised normal equations for a plane of luma, as a quaternion's last part. `pull` is H* r."""

        def product(plane: Array) -> Array:
            return self.adjoint(self.forward(plane)) + smoothing * _laplacian(plane) + RIDGE * plane

        def as_parts(plane: Array) -> Array:
            parts = np.zeros((4, *pull.shape))
            parts[3] = plane
            return parts

        def operator(function: Callable[[Array], Array]) -> FunctionOperator:
            def on_parts(parts: Array) -> Array:
                return as_parts(function(parts[3].astype(np.float32)))

            return FunctionOperator((len(pull), len(pull)), on_parts, scalars=REALS, columns=pull.shape[1])

        result = gl_qgmres(
            operator(product),
            QuaternionMatrix.from_parts(as_parts(pull)),
            M=operator(preconditioner),
            tol=TOLERANCE,
            maxiter=steps,
            callback=lambda step: watch(step.residual),
        )
        return result.x.parts[3].astype(np.float32)
