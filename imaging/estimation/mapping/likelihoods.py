"""How well each kernel of a bank explains each cell of a photo. Training and estimating share every line of it.

The light is filtered by 1 / √(|K|² S + σ²), where S is a usual scene's spectrum. Under the right kernel that leaves
white noise of the least energy, so with filters of one geometric mean, the logarithm of a cell's energy is a cost.
The lower half of the band is enough, which makes the FFTs small.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import special

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import from_spectrum
from ...blurs.models.field import CELL
from ...picture.geometry import Symmetry

# Every number from here on is part of what the weights were trained for.
RINGS = {3: 4, 5: 8, 7.3: 8, 9.8: 12, 12.5: 12, 15.5: 16, 19: 16, 23: 20, 28: 20}  # lengths, and how many directions
LINES = np.concatenate([length * np.exp(1j * np.pi * np.arange(count) / count) for length, count in RINGS.items()])
"""As motions, across + i · down."""
RADII = np.array([0, 1.6, 2.3, 3.0, 3.7, 4.5, 5.4, 6.5, 7.8, 9.4, 11.3, 13.6])
KERNELS = len(LINES) + len(RADII)
FLOOR, NOISE = 0.005, 0.7  # |K|² + FLOOR + NOISE · f² stands for the blurred scene with its noise
LEAST_ENERGY = 1e-11
BATCH = 8  # kernels, whose planes fit the cache together
DISC_SAMPLES = 512


def _lower_half(grid: tuple[int, int]) -> tuple[Array, Array]:
    """Frequencies down and across, in cycles for each of the photo's pixels."""
    down, across = np.fft.fftfreq(grid[0] // 2, 2)[:, None], np.fft.rfftfreq(grid[1] // 2, 2)
    return down.astype(np.float32), across.astype(np.float32)


def _transfers(first: int, grid: tuple[int, int]) -> Array:
    down, across = _lower_half(grid)
    lines = LINES[first : first + BATCH].astype(np.complex64)[:, None, None] * np.float32(np.pi)
    phases = (np.imag(lines) * down + 1e-4) + np.real(lines) * across
    np.maximum(np.abs(phases, out=phases), 1e-4, out=phases)
    radii = RADII[max(first - len(LINES), 0) : max(first + BATCH - len(LINES), 0)]
    if not len(radii):
        return np.sin(phases) / phases
    table = 2 * np.pi * np.outer(radii, np.arange(DISC_SAMPLES) / DISC_SAMPLES) + 1e-6
    discs = (2 * special.j1(table) / table).astype(np.float32)
    return np.concatenate(
        [np.sin(phases) / phases, discs[:, np.rint(DISC_SAMPLES * np.hypot(down, across)).astype(int)]]
    )


def _filters(first: int, grid: tuple[int, int]) -> Array:
    down, across = _lower_half(grid)
    squared = down**2 + across**2
    power = np.square(_transfers(first, grid))
    power += FLOOR + NOISE * squared
    logs = np.log(power).mean(axis=1)
    power *= np.exp(-np.trapezoid(logs) / (logs.shape[1] - 1))[:, None, None]  # a half spectrum stands for both halves
    return np.sqrt(np.divide(squared, power, out=power), out=power)  # S falls as 1 / f²


def all_filters(grid: tuple[int, int]) -> Array:
    """Each kernel's, on the `lower_band` of that grid."""
    return np.concatenate([_filters(first, grid) for first in range(0, KERNELS, BATCH)])


def lower_band(light: Array, grid: tuple[int, int]) -> Array:
    """From the light's spectrum on a grid of whole cells, to that on a grid of half the sides."""
    rows, columns = grid[0] // 2, grid[1] // 2
    lower = np.concatenate([light[: rows // 2], light[-rows // 2 :]])[:, : columns // 2 + 1] / 4
    down, across = _lower_half(grid)
    lower *= np.exp(1j * np.pi * (down + across))  # each sample then lies amid the four pixels that it stands for
    return lower


def costs(lower: Array, each: Callable[..., Iterable[Any]] = map) -> Array:
    """From the `lower_band`, to a plane of cells for each kernel."""
    rows, columns, side = len(lower), 2 * (lower.shape[1] - 1), CELL // 2
    mean = np.full(side, 1 / side**2, np.float32)

    def energies(first: int) -> Array:
        whitened = from_spectrum(lower * _filters(first, (2 * rows, 2 * columns)), (rows, columns))
        squares = np.square(whitened, out=whitened).reshape(-1, side, columns).sum(axis=1)
        return (squares.reshape(-1, side) @ mean).reshape(-1, rows // side, columns // side)

    return np.log(np.concatenate(list(each(energies, range(0, KERNELS, BATCH)))) + LEAST_ENERGY)


def order_in(symmetry: Symmetry) -> Array:
    """The kernels' order for a photo that is mirrored so."""
    transposed, down, across = symmetry
    lines = across * np.real(LINES) + 1j * down * np.imag(LINES)
    lines = 1j * lines.conj() if transposed else lines
    return np.append(np.abs(lines[:, None] ** 2 - LINES**2).argmin(axis=1), np.arange(len(LINES), KERNELS))
