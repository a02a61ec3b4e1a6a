"""The solves under a blur that varies. No filter inverts it, so Gl-QGMRES solves

    (H* H + P) δ = H* r

for a picture δ of pure quaternions. It is preconditioned by each window's own filter, 1 / (|Hⱼ|² + P + D).
The damping D is needed because neighbouring windows fill each other's zeros.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....solvers import REALS, FunctionOperator, QuaternionMatrix, gl_qgmres
from ....solvers.scalars import Array
from ..fourier import from_spectrum, laplacian_spectrum, spectrum
from .windows import WindowedConvolution

TOLERANCE = 0.01  # the next turn starts from the true residual, and mends the rest
DAMPING, DAMPING_KNEE, LEVEL = 0.012, 0.05, 0.02  # D; the laplacian where it sets in; that of a level wave

Penalty = Callable[[Array], Array]
"""From the laplacian of a half spectrum to P, for luma and each chroma part that is solved for."""


class Regularised:
    """The system for luma and chroma as the parts of a quaternion, in which only real scalars commute with it."""

    def __init__(self, blur: WindowedConvolution, penalty: Penalty) -> None:
        self._blur, self._penalty = blur, penalty(laplacian_spectrum(blur.grid))
        laplacian = laplacian_spectrum(blur.patch)
        damped = penalty(laplacian) + DAMPING * laplacian / (laplacian + DAMPING_KNEE)
        self._at_level = 1 + damped[:, :1, :1]
        self._gains = self._at_level[:, None] / (np.abs(blur.transfers) ** 2 + damped[:, None])
        self._parts = np.s_[4 - len(self._penalty) :]

    def product(self, planes: Array) -> Array:
        blur = self._blur
        return blur.adjoint(blur.blurred(planes)) + from_spectrum(spectrum(planes) * self._penalty, blur.grid)

    def preconditioned(self, planes: Array) -> Array:
        pairs = zip(planes / self._at_level, self._gains, strict=True)
        return np.array([self._blur.touched_up(*pair, LEVEL) for pair in pairs])

    def _as_parts(self, planes: Array) -> Array:
        parts = np.zeros((4, *self._blur.grid))
        parts[self._parts] = planes
        return parts

    def _operator(self, function: Callable[[Array], Array]) -> FunctionOperator:
        def product(parts: Array) -> Array:
            return self._as_parts(function(parts[self._parts].astype(np.float32)))

        rows, columns = self._blur.grid
        return FunctionOperator((rows, rows), product, scalars=REALS, columns=columns)

    def solve(
        self,
        residual: Array,
        steps: int,
        watch: Callable[[float], object],
        tol: float = TOLERANCE,
        start: Array | None = None,
    ) -> Array:
        result = gl_qgmres(
            self._operator(self.product),
            QuaternionMatrix.from_parts(self._as_parts(self._blur.adjoint(residual))),
            x0=None if start is None else QuaternionMatrix.from_parts(self._as_parts(start)),
            M=self._operator(self.preconditioned),
            tol=tol,
            maxiter=steps,
            callback=lambda step: watch(step.residual),
        )
        return result.x.parts[self._parts].astype(np.float32)
