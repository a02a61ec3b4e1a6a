"""Bases in which a blur is diagonal: Fourier for a kernel, and eigenvectors for the paper's matrices."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from ....solvers.algebra.scalars import Array
from ...picture.jpeg import COSINES
from ..fourier import from_spectrum, laplacian_spectrum, spectrum, transfer_function


class Basis(ABC):
    """A basis that diagonalises a blur: that multiplies each coefficient of a picture on `grid` by `transfer`."""

    grid: tuple[int, int]
    periodic: bool
    transfer: Array
    laplacian: Array
    """The squared gradient of each unit basis picture, from 0 to 8."""

    @cached_property
    def power(self) -> Array:
        return np.abs(self.transfer) ** 2

    @abstractmethod
    def _shares(self) -> tuple[Array, Array]:
        """Down and across: how each basis vector's energy falls on a block's DCT."""

    @abstractmethod
    def analyse(self, planes: Array) -> Array: ...

    @abstractmethod
    def synthesise(self, coefficients: Array) -> Array: ...

    def block_variances(self, variances: Array) -> Array:
        """Carry the variances of independent errors in this basis over to the 8 × 8 DCT of a block."""
        down, across = self._shares()
        return down @ variances @ across.T


class FourierBasis(Basis):
    """A periodic grid with room, below and right of the picture, for the scene beyond its frame."""

    periodic = True

    def __init__(self, kernel: Array, grid: tuple[int, int]) -> None:
        self.grid = grid
        self.transfer = transfer_function(kernel.astype(np.float32), grid)
        self.laplacian = laplacian_spectrum(grid)

    def _shares(self) -> tuple[Array, Array]:
        height, width = self.grid
        rows, columns = np.abs(np.fft.fft(COSINES, height)) ** 2, np.abs(np.fft.rfft(COSINES, width)) ** 2
        columns[:, 1 : (width + 1) // 2] *= 2  # the half spectrum stands for both halves
        return (rows / height).astype(np.float32), (columns / width).astype(np.float32)

    def analyse(self, planes: Array) -> Array:
        return spectrum(planes)

    def synthesise(self, coefficients: Array) -> Array:
        return from_spectrum(coefficients, self.grid)


class Axis(NamedTuple):
    """A symmetric matrix that acts down a picture, or across it."""

    gains: Array
    vectors: Array
    laplacian: Array
    shares: Array

    @staticmethod
    def of(gains: Array, vectors: Array) -> Axis:
        n = len(gains)
        blocks = np.pad(vectors, ((0, -n % 8), (0, 0)), "symmetric").reshape(-1, 8, n)
        laplacian = np.sum(np.diff(vectors, axis=0) ** 2, axis=0)
        return Axis(gains, vectors, laplacian, np.mean((COSINES @ blocks) ** 2, axis=0))

    @staticmethod
    def unblurred(n: int) -> Axis:
        return Axis.of(np.ones(n), np.asarray(fft.dct(np.eye(n), norm="ortho")))


class EigenBasis(Basis):
    """The eigenvectors of the paper's A X or A X Aᵀ. Its surround is black, so nothing beyond the frame is unknown."""

    periodic = False

    def __init__(self, down: Axis, across: Axis) -> None:
        self.grid, self._down, self._across = (len(down.gains), len(across.gains)), down, across
        self.transfer = np.outer(down.gains, across.gains)
        self.laplacian = down.laplacian[:, None] + across.laplacian

    def _shares(self) -> tuple[Array, Array]:
        return self._down.shares, self._across.shares

    def analyse(self, planes: Array) -> Array:
        return self._down.vectors.T @ planes @ self._across.vectors

    def synthesise(self, coefficients: Array) -> Array:
        return self._down.vectors @ coefficients @ self._across.vectors.T
