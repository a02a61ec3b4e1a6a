"""What the focus network is shown: the photo under filters that each undo one size of defocus.

Training and restoring share every line of it.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import ndimage, special

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import from_spectrum, spectrum
from .colour import to_opponent

STRIDE = 16  # of the network's coarsest level

# Every number from here on is part of what the weights were trained for.
RADII = np.array([1.3, 2.0, 2.9, 4.0, 5.4, 7.2, 9.5], np.float32)
LUMA_SIGMAS, CHROMA_SIGMAS = (0.9, 1.8, 3.6, 7.2), (1.5, 4.0)
RIM_SOFTNESS = 0.1  # as a share of the radius; it lets a filter serve the sizes next to its own
SMOOTHING, KNEE = 0.006, 0.2
SURROUNDINGS, FAINT, DARKEST = 41, 0.02, 0.004  # pixels; the least contrast; light
LARGEST_INPUT = 8
LUMA_CHANGES = len(RADII) + len(LUMA_SIGMAS)
CHANGES = LUMA_CHANGES + 2 * len(CHROMA_SIGMAS)
PLANES = CHANGES + 4


@lru_cache(2)
def _filters(grid: tuple[int, int]) -> tuple[Array, Array, Array]:
    """What each disc's inverse adds to light, and the bands of luma and of chroma."""
    pace = 2 * np.pi * np.hypot(np.fft.fftfreq(grid[0])[:, None], np.fft.rfftfreq(grid[1])).astype(np.float32)
    phases = np.multiply.outer(RADII, pace) + 1e-6
    discs = 2 * special.j1(phases) / phases * np.exp(-0.5 * (RIM_SOFTNESS * phases) ** 2)

    def bands(sigmas: tuple[float, ...]) -> Array:
        return -np.diff([np.exp(-0.5 * (sigma * pace) ** 2) for sigma in (0, *sigmas)], axis=0)

    return discs * (1 - discs) / (discs**2 + SMOOTHING * (pace**2 + KNEE)), bands(LUMA_SIGMAS), bands(CHROMA_SIGMAS)


def inverse_filters(values: Array) -> tuple[Array, Array]:
    """From three periodic planes of stored values: the network's planes, and the contrast that is their unit."""
    grid, parts = (values.shape[1], values.shape[2]), to_opponent(values)
    (inverses, luma_bands, chroma_bands), coefficients = _filters(grid), spectrum(parts)
    planes = np.empty((PLANES, *grid), np.float32)
    light = np.mean(values**2, axis=0) + DARKEST
    sharpened = np.clip(light + from_spectrum(spectrum(light) * inverses, grid), DARKEST, 1.1)
    planes[: len(RADII)] = (np.sqrt(sharpened) - np.sqrt(light)) * (5 / RADII**0.85)[:, None, None]
    bands = planes[len(RADII) : LUMA_CHANGES]
    bands[:] = from_spectrum(3 * coefficients[0] * luma_bands, grid)
    planes[LUMA_CHANGES:CHANGES] = from_spectrum(6 * coefficients[1:] * chroma_bands[:, None], grid).reshape(-1, *grid)
    power = ndimage.uniform_filter(np.square(bands[:3].sum(axis=0) / 3), SURROUNDINGS, mode="wrap")
    contrast = 1.5 * np.sqrt(np.abs(power) + FAINT**2)
    planes[:CHANGES] /= contrast
    planes[CHANGES], planes[CHANGES + 1 : -1], planes[-1] = 2 * parts[0] - 1.5, 4 * parts[1:], np.log(contrast) + 2.5
    return np.clip(planes, -LARGEST_INPUT, LARGEST_INPUT, out=planes), contrast
