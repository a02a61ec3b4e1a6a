"""Pictures and kernels on a periodic grid."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ...solvers.algebra.scalars import Array


def fast_shape(height: int, width: int) -> tuple[int, int]:
    """The smallest grid of at least this size that the FFT is quick on."""
    return fft.next_fast_len(height, real=True) or height, fft.next_fast_len(width, real=True) or width


def spectrum(planes: Array, shape: tuple[int, int] | None = None) -> Array:
    return np.asarray(fft.rfft2(planes, shape))


def from_spectrum(values: Array, shape: tuple[int, int]) -> Array:
    """The inverse of `spectrum`. It may spoil `values`."""
    return np.asarray(fft.irfft2(values, shape, overwrite_x=True))


def transfer_function(kernel: Array, shape: tuple[int, int]) -> Array:
    """The spectrum of a kernel whose centre, index size // 2, sits at the origin of a periodic grid."""
    rows, columns = ((np.arange(size) - size // 2) % period for size, period in zip(kernel.shape, shape, strict=True))
    placed = np.zeros((len(kernel), shape[1]), kernel.dtype)
    np.add.at(placed.T, columns, kernel.T)
    along_rows = np.asarray(fft.rfft(placed))  # the other rows are zero
    whole = np.zeros((shape[0], along_rows.shape[1]), along_rows.dtype)
    np.add.at(whole, rows, along_rows)
    return np.asarray(fft.fft(whole, axis=0, overwrite_x=True))


def laplacian_spectrum(grid: tuple[int, int]) -> Array:
    """The negated Laplacian on a half spectrum: the squared gradient of each unit wave, from 0 to 8."""
    down, across = (4 * np.sin(np.pi * f) ** 2 for f in (np.fft.fftfreq(grid[0]), np.fft.rfftfreq(grid[1])))
    return (down[:, None] + across).astype(np.float32)


def made_periodic(planes: Array, grid: tuple[int, int]) -> Array:
    """A first guess on a periodic grid: straight ramps from each edge to the opposite one."""
    height, width = planes.shape[-2:]
    whole = np.empty((*planes.shape[:-2], *grid), planes.dtype)
    whole[..., :height, :width] = planes
    ramp = np.linspace(0, 1, grid[1] - width + 2)[1:-1]
    whole[..., :height, width:] = planes[..., -1:] * (1 - ramp) + planes[..., :1] * ramp
    ramp = np.linspace(0, 1, grid[0] - height + 2)[1:-1, None]
    whole[..., height:, :] = whole[..., height - 1 : height, :] * (1 - ramp) + whole[..., :1, :] * ramp
    return whole


def high_pass(coefficients: Array, grid: tuple[int, int], sigma: float) -> Array:
    """A plane less its blur by a Gaussian of that deviation, from the plane's spectrum."""
    down, across = (
        np.exp(-2 * (np.pi * sigma * frequencies) ** 2).astype(np.float32)
        for frequencies in (np.fft.fftfreq(grid[0]), np.fft.rfftfreq(grid[1]))
    )
    return from_spectrum(coefficients * (1 - np.outer(down, across)), grid)
