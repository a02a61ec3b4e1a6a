"""One kernel over the whole frame."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....solvers import Operator, Symmetry
from ....solvers.algebra.scalars import Array
from ....solvers.operators.operator import deliver
from ...picture import geometry
from ..fourier import fast_shape, from_spectrum, spectrum, transfer_function
from ..grid.bases import FourierBasis
from ..grid.operator import DiagonalOperator
from ..kernels import reduced
from .model import FINE_DRIFT, Anatomy, Frame, OpticalBlur


class Convolution(Operator):
    """A filter on pictures of one size with a black surround."""

    is_real = True

    def __init__(self, transfer: Array, grid: Frame, frame: Frame) -> None:
        self.transfer, self._grid, self._frame = transfer, grid, frame
        self.shape, self.columns = (frame[0], frame[0]), frame[1]
        if np.abs(np.imag(transfer)).max() <= 1e-14 * np.abs(transfer).max():
            self.symmetry, self.transfer = Symmetry.HERMITIAN, np.real(transfer)

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        filtered = from_spectrum(self.transfer * spectrum(parts, self._grid), self._grid)
        return deliver(filtered[:, : self._frame[0], : self._frame[1]], out)

    @property
    def H(self) -> Convolution:
        return Convolution(self.transfer.conj(), self._grid, self._frame)


class Uniform(OpticalBlur):
    varies = False

    def __init__(self, kernel: Array) -> None:
        self._kernel = kernel

    @property
    def kernel(self) -> Array:
        return self._kernel

    @property
    def shape(self) -> tuple[int, int]:
        return self._kernel.shape[0], self._kernel.shape[1]

    @property
    def caption(self) -> str:
        return f"Size: {self.shape[1]} × {self.shape[0]} px"

    @property
    def is_identity(self) -> bool:
        return self.shape == (1, 1)

    def kernel_at(self, row: float, column: float) -> Array:
        return self._kernel

    def kernel_map(self, measure: Callable[[Array], float]) -> Array:
        return np.full((1, 1), measure(self._kernel), np.float32)

    def scaled(self, factor: float, frame: Frame | None = None) -> Uniform:
        return Uniform(reduced(self._kernel, factor))

    def mirrored(self, symmetry: geometry.Symmetry) -> Uniform:
        odd = np.pad(self._kernel, [(0, 1 - size % 2) for size in self.shape])  # so that its centre stays
        return Uniform(geometry.in_symmetry(odd, symmetry))

    def on(self, grid: Frame, drift: float = FINE_DRIFT) -> DiagonalOperator:
        return DiagonalOperator(FourierBasis(self._kernel, grid))

    def operator(self, frame: Frame) -> Operator:
        grid = fast_shape(frame[0] + self.shape[0] // 2, frame[1] + self.shape[1] // 2)
        return Convolution(transfer_function(self._kernel, grid), grid, frame)

    def anatomy(self, frame: Frame) -> Anatomy:
        half = transfer_function(self._kernel, frame)
        return Anatomy(
            self._kernel,
            np.hstack([half, half[:, 1 : (frame[1] + 1) // 2]]),
            "The kernel, and the singular values that it would have on a periodic picture.",
            "that the blur would have on a periodic picture",
        )
