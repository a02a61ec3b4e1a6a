"""The solves under a blur that varies. No filter inverts it, so Gl-QGMRES solves

    (H* H + P) δ = H* r

for a picture δ of pure quaternions. It is preconditioned by each window's own filter, 1 / (|Hⱼ|² + P + D).
The damping D is needed because neighbouring windows fill each other's spectral zeros.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ....solvers.algebra.scalars import Array
from ..fourier import from_spectrum, laplacian_spectrum, spectrum
from .bases import Basis, FourierBasis
from .completion import Watch
from .operator import Data, Gains, GridOperator, Penalty, tikhonov
from .planes import solve_planes
from .windows import WindowedConvolution

TOLERANCE = 1e-4  # about all that single precision allows. A restoration's few steps end the solve first.
DAMPING, DAMPING_KNEE = 0.012, 0.05  # D, and where it sets in on the Laplacian's spectrum
LOW_PASS = 0.02  # where on that spectrum the preconditioner's windows take over


class NormalEquations:
    """The system for luma and chroma as the parts of a quaternion, in which only real scalars commute with it."""

    def __init__(self, blur: WindowedConvolution, penalty: Penalty) -> None:
        self._blur, self._penalty = blur, penalty(laplacian_spectrum(blur.grid))
        laplacian = laplacian_spectrum(blur.patch)
        damped = penalty(laplacian) + DAMPING * laplacian / (laplacian + DAMPING_KNEE)
        self._at_zero = 1 + damped[:, :1, :1]
        self._gains = self._at_zero[:, None] / (np.abs(blur.transfers) ** 2 + damped[:, None])

    def product(self, planes: Array) -> Array:
        blur = self._blur
        return blur.adjoint(blur.forward(planes)) + from_spectrum(spectrum(planes) * self._penalty, blur.grid)

    def preconditioned(self, planes: Array) -> Array:
        pairs = zip(planes / self._at_zero, self._gains, strict=True)
        return np.array([self._blur.filtered_picture(*pair, LOW_PASS) for pair in pairs])

    def solve(self, residual: Array, steps: int, watch: Watch, start: Array | None = None) -> Array:
        right_side = self._blur.adjoint(residual)
        return solve_planes(self.product, self.preconditioned, right_side, TOLERANCE, steps, watch, start)


class VaryingOperator(GridOperator):
    def __init__(self, windowed: WindowedConvolution, middle_kernel: Array) -> None:
        self._windowed, self._kernel = windowed, middle_kernel

    @cached_property
    def basis(self) -> Basis:  # pyright: ignore[reportIncompatibleMethodOverride]
        return FourierBasis(self._kernel, self._windowed.grid)

    def forward(self, planes: Array) -> Array:
        return self._windowed.forward(planes)

    def adjoint(self, planes: Array) -> Array:
        return self._windowed.adjoint(planes)

    def _each_part(self, filter: Callable[[Array, Array], Array], planes: Array, gains: Gains) -> Array:
        windows = gains(self._windowed.transfers[:, None], laplacian_spectrum(self._windowed.patch))
        parts = np.broadcast_to(windows.swapaxes(0, 1), (len(planes), *self._windowed.transfers.shape))
        return np.array([filter(plane, its_gains) for plane, its_gains in zip(planes, parts, strict=True)])

    def filtered(self, residual: Data, gains: Gains) -> Array:
        return self._each_part(self._windowed.filtered, residual.planes, gains)

    def filtered_picture(self, picture: Data, gains: Gains) -> Array:
        return self._each_part(self._windowed.filtered_picture, picture.planes, gains)

    def solve(
        self,
        data: Data,
        penalty: Penalty,
        steps: int,
        watch: Watch,
        near: Data | None = None,
        start: Array | None = None,
    ) -> Array:
        if near is not None:
            residual = data.planes - self.forward(near.planes)
            return near.planes + NormalEquations(self._windowed, penalty).solve(residual, steps, watch)
        if start is None:
            start = self.filtered(data, tikhonov(penalty))
        return NormalEquations(self._windowed, penalty).solve(data.planes, steps, watch, start) if steps else start

    def _prediction(self, near: Data) -> Array:
        return self.basis.analyse(self.forward(near.planes))
