"""Blurs as operators on quaternion matrices: the paper's three, convolution with any kernel, and a blur that varies."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import toeplitz

from ...solvers import FunctionOperator, KroneckerOperator, Operator, Symmetry, TwoSidedOperator, as_operator
from ...solvers.operators import deliver
from ...solvers.scalars import Array
from ..limits import require_memory
from .fourier import fast_shape, from_spectrum, spectrum, transfer_function
from .grid.windows import WindowedConvolution
from .kernels import require_inside
from .specs import Blur
from .turning import Turning

MULTICHANNEL = (0.0, 1.0, -0.5, -0.5)  # A = A₁ i − A₁ j / 2 − A₁ k / 2


def uniform_matrix(n: int, s: float) -> Array:
    """(5-3). Its rows sum to (2s + 1)/(2s − 1), as published."""
    return toeplitz((np.arange(n) <= s) / (2 * s - 1))


def gaussian_matrix(n: int, r: float, sigma: float) -> Array:
    """(5-4)."""
    distance = np.arange(n)
    return toeplitz((distance <= r) * np.exp(-0.5 * (distance / sigma) ** 2) / (sigma * math.sqrt(2 * math.pi)))


def _kronecker_factors(blur: Blur, n: int) -> tuple[Array, Array]:
    block = int(blur["block"])
    return gaussian_matrix(-(-n // block), blur["r"], blur["sigma"]), uniform_matrix(block, blur["s"])


def real_matrix(blur: Blur, n: int) -> Array:
    """The n × n real matrix of one of the paper's blurs, without the multichannel blur's quaternion factor."""
    require_memory(32 * n * n, f"The {n} × {n} blur matrix")
    if blur.kind == "uniform":
        return uniform_matrix(n, blur["s"])
    if blur.kind == "gaussian":
        return gaussian_matrix(n, blur["r"], blur["sigma"])
    return np.kron(*_kronecker_factors(blur, n))[:n, :n]


def paper_operator(blur: Blur, shape: tuple[int, int]) -> Operator:
    """X ↦ A X, or A X Aᵀ with `sides=2`, where the factor on the right is real."""
    n, m = shape
    if blur.kind == "multichannel":
        require_memory(32 * n * n, f"The {n} × {n} blur matrix")
        columns: Operator = KroneckerOperator(*_kronecker_factors(blur, n), MULTICHANNEL, n)
    else:
        columns = as_operator(real_matrix(blur, n))
    return columns if blur["sides"] == 1 else TwoSidedOperator(columns, real_matrix(blur, m).T)


class Convolution(Operator):
    """A filter on pictures of one size with a black surround, as in the paper's model."""

    is_real = True

    def __init__(self, transfer: Array, grid: tuple[int, int], shape: tuple[int, int]) -> None:
        self.transfer, self._grid, self._size = transfer, grid, shape
        self.shape, self.columns = (shape[0], shape[0]), shape[1]
        if np.abs(np.imag(transfer)).max() <= 1e-14 * np.abs(transfer).max():
            self.symmetry, self.transfer = Symmetry.HERMITIAN, np.real(transfer)

    @staticmethod
    def of(kernel: Array, shape: tuple[int, int]) -> Convolution:
        require_inside(kernel, shape)
        grid = fast_shape(shape[0] + kernel.shape[0] // 2, shape[1] + kernel.shape[1] // 2)
        return Convolution(transfer_function(kernel, grid), grid, shape)

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        filtered = from_spectrum(self.transfer * spectrum(parts, self._grid), self._grid)
        return deliver(filtered[:, : self._size[0], : self._size[1]], out)

    @property
    def H(self) -> Convolution:
        return Convolution(self.transfer.conj(), self._grid, self._size)


class VaryingConvolution(FunctionOperator):
    """A sum of windowed convolutions on pictures of the blur's frame, with a black surround."""

    def __init__(self, blur: Turning) -> None:
        self._frame = height, width = blur.frame
        self.windowed = WindowedConvolution(blur, (height + blur.shape[0], width + blur.shape[1]), np.float64)
        products = (partial(self._on_grid, each) for each in (self.windowed.blurred, self.windowed.adjoint))
        super().__init__((height, height), next(products), next(products), is_real=True, columns=width)

    def _on_grid(self, function: Callable[[Array], Array], parts: Array) -> Array:
        padded = np.zeros((len(parts), *self.windowed.grid))
        padded[:, : self._frame[0], : self._frame[1]] = parts
        return function(padded)[:, : self._frame[0], : self._frame[1]]

    def filter(self, gains: Array) -> Operator:
        """Each window under its own gains, which are given like `windowed.transfers`."""
        product = partial(self._on_grid, partial(self.windowed.filtered, gains=gains))
        return FunctionOperator(self.shape, product, is_real=True, columns=self.columns)
