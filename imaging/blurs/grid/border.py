"""A preconditioner for the data beyond the frame.

On a periodic grid that data fills two strips, one below the picture and one to its right. Along a strip the
system is circulant, so a Fourier transform leaves one small Hermitian Toeplitz matrix for each frequency.
Each strip is thus solved exactly, and the Krylov steps only have to reconcile the two where they cross.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.fft

from ....solvers.algebra.scalars import Array

fft: Any = scipy.fft
FLOOR = 1e-6  # keeps the Toeplitz matrices definite in single precision


def _first_column_of_inverse(column: Array) -> Array:
    """Levinson's recursion for many Hermitian Toeplitz matrices at once. Axis 0 runs down the column."""
    x = np.zeros_like(column)
    x[0], error = 1, column[0].real.copy()
    for order in range(1, len(column)):
        reflection = -np.einsum("i...,i...->...", column[order:0:-1], x[:order]) / error
        x[: order + 1] += reflection * x[order::-1].conj()
        error *= 1 - np.abs(reflection) ** 2
    return x / error


class _Strip:
    """The inverse of a filter restricted to some whole rows, by the formula of Gohberg and Semencul."""

    def __init__(self, lags: Array, parts: Array) -> None:
        """`lags` has shape (row offset, part, frequency along the rows); `parts` picks from its parts."""
        lags = lags.astype(complex)
        lags[0] += FLOOR
        x = _first_column_of_inverse(lags)
        shifted = np.concatenate([np.zeros_like(x[:1]), x[:0:-1].conj()])
        factors = (np.stack([x, shifted]) / np.sqrt(x[0].real)).astype(np.complex64)
        self._factors = fft.fft(factors, fft.next_fast_len(2 * len(x) - 1), 1)[:, :, parts]

    def __call__(self, rows: Array) -> Array:
        """T⁻¹ = L L* − U U*, with triangular Toeplitz L and U, applied to (part, row, column) planes."""
        values = fft.fft(fft.rfft(rows.swapaxes(0, 1)), self._factors.shape[1], 0)
        inner = fft.ifft(self._factors.conj() * values, axis=1, overwrite_x=True)
        inner[:, rows.shape[1] :] = 0
        outer = self._factors * fft.fft(inner, axis=1, overwrite_x=True)
        return fft.irfft(fft.ifft(outer[0] - outer[1], axis=0)[: rows.shape[1]], rows.shape[2]).swapaxes(0, 1)


class BorderInverse:
    """The sum of both strips' inverses, for the filter with half spectrum `gains` on `grid`."""

    def __init__(self, gains: Array, grid: tuple[int, int], picture: tuple[int, int]) -> None:
        self._picture = picture
        below, beside = grid[0] - picture[0], grid[1] - picture[1]
        response, parts = (fft.irfft2(gains[:2], grid), np.minimum(np.arange(len(gains)), 1))  # chroma parts are alike
        self._below = _Strip(fft.rfft(response[:, :below].swapaxes(0, 1).astype(float)), parts)
        self._beside = _Strip(fft.rfft(response[:, :, :beside].transpose(2, 0, 1).astype(float)), parts)

    def __call__(self, planes: Array) -> Array:
        height, width = self._picture
        result = np.zeros_like(planes)
        result[:, height:] = self._below(planes[:, height:])
        result[:, :, width:] += self._beside(planes[:, :, width:].swapaxes(1, 2)).swapaxes(1, 2)
        return result
