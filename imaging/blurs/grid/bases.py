"""Bases in which a blur is diagonal: Fourier for a kernel, and eigenvectors for the paper's matrices."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from scipy import fft

from ....solvers.scalars import Array
from ...jpeg import COSINES
from ..fourier import fast_shape, from_spectrum, laplacian_spectrum, spectrum, transfer_function
from ..operators import real_matrix
from ..specs import Blur

SEAM = 8  # rows and columns beyond the kernel's reach, in which opposite edges of a periodic grid can meet


class Basis(ABC):
    """The blur multiplies each coefficient of a picture on `grid` by `transfer`."""

    grid: tuple[int, int]
    periodic: bool
    transfer: Array
    laplacian: Array
    """The squared gradient of each unit basis picture, from 0 to 8."""
    _shares: tuple[Array, Array]

    @abstractmethod
    def analyse(self, planes: Array) -> Array: ...

    @abstractmethod
    def synthesise(self, coefficients: Array) -> Array: ...

    def block_variances(self, variances: Array) -> Array:
        """Carry the variances of independent errors in this basis over to the 8 × 8 DCT of a block."""
        return self._shares[0] @ variances @ self._shares[1].T


class FourierBasis(Basis):
    """A periodic grid with room, below and right of the picture, for the scene beyond its frame."""

    periodic = True

    def __init__(self, kernel: Array, grid: tuple[int, int]) -> None:
        self.grid = height, width = grid
        self.transfer = transfer_function(kernel.astype(np.float32), grid)
        self.laplacian = laplacian_spectrum(grid)
        rows, columns = np.abs(np.fft.fft(COSINES, height)) ** 2, np.abs(np.fft.rfft(COSINES, width)) ** 2
        columns[:, 1 : (width + 1) // 2] *= 2  # the half spectrum stands for both halves
        self._shares = (rows / height).astype(np.float32), (columns / width).astype(np.float32)

    def analyse(self, planes: Array) -> Array:
        return spectrum(planes)

    def synthesise(self, coefficients: Array) -> Array:
        return from_spectrum(coefficients, self.grid)


@lru_cache(maxsize=2)
def _axis(blur: Blur | None, n: int) -> tuple[Array, Array, Array, Array]:
    """Along one axis: the gains, the basis vectors, their laplacian, and their shares in a block's DCT."""
    if blur is None:
        gains, vectors = np.ones(n), np.asarray(fft.dct(np.eye(n), norm="ortho"))
    else:
        gains, vectors = np.linalg.eigh(real_matrix(blur, n))
    blocks = np.pad(vectors, ((0, -n % 8), (0, 0)), "symmetric").reshape(-1, 8, n)
    return (gains, vectors, np.sum(np.diff(vectors, axis=0) ** 2, axis=0), np.mean((COSINES @ blocks) ** 2, axis=0))


class EigenBasis(Basis):
    """The paper's A X or A X Aᵀ. Its surround is black, so nothing beyond the frame is unknown."""

    periodic = False

    def __init__(self, blur: Blur, grid: tuple[int, int]) -> None:
        down, across = _axis(blur, grid[0]), _axis(blur if blur["sides"] == 2 else None, grid[1])
        self.grid, self._left, self._right = grid, down[1], across[1]
        self.transfer = np.outer(down[0], across[0])
        self.laplacian = down[2][:, None] + across[2]
        self._shares = down[3], across[3]

    def analyse(self, planes: Array) -> Array:
        return self._left.T @ planes @ self._right

    def synthesise(self, coefficients: Array) -> Array:
        return self._left @ coefficients @ self._right.T


def basis_for(model: Blur | Array, shape: tuple[int, ...]) -> Basis:
    if isinstance(model, Blur):
        return EigenBasis(model, (shape[0], shape[1]))
    return FourierBasis(model, fast_shape(*(shape[axis] + model.shape[axis] - 1 + SEAM for axis in (0, 1))))
