"""Noise that is coarser than a pixel: film grain, a phone's smeared noise, and that of an enlarged picture.

Grain lies everywhere and the scene does not, so it is read from the plainest blocks. Their spectrum is fitted as

    white noise + level² · exp(−size² · laplacian) + what the blur has left of a scene.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import laplacian_spectrum, spectrum
from ..blurs.power import taper, windowed_power
from ..picture.source import Source

BLOCK, MOST_BLOCKS, FEWEST_BLOCKS = 32, 20, 30  # pixels; along each side; usable ones in all
PLAINEST = 0.15  # the share of the blocks that is taken
BAND = (0.05, 0.2)  # cycles a pixel, in which a block's plainness is judged
HIGHEST = 0.3  # cycles a pixel, of those that are fitted
SIZES = np.geomspace(0.6, 2.4, 9)  # the deviations, in pixels, of a Gaussian that makes white noise into the grain
MOST_SPREAD = 2.6  # of those blocks' power, from their tenth to their last. A scene's varies more.
SAVING = 0.35  # of the fit's squared error, that the grain must explain beyond any scene


class Grain(NamedTuple):
    level: float = 0.0
    """The deviation of white noise that has as much power at the lowest frequencies."""
    size: float = 1.0

    def variance(self, laplacian: Array) -> Array:
        return np.float32(self.level**2) * np.exp(np.float32(-(self.size**2)) * laplacian)

    def scaled(self, factor: float) -> Grain:
        return self._replace(level=factor * self.level)


def _blocks(source: Source) -> Array:
    """The luma of those that are neither clipped, black nor hidden, in stored values."""
    rows, columns = (
        np.linspace(0, size - BLOCK, min(size // BLOCK, MOST_BLOCKS)).astype(int)[:, None] + np.arange(BLOCK)
        for size in source.frame
    )
    part = source.sampled(rows.ravel(), columns.ravel())
    planes = part.coding.values(part.pixels)
    luma, usable = (
        each.reshape(len(rows), BLOCK, -1, BLOCK).swapaxes(1, 2).reshape(-1, BLOCK, BLOCK)
        for each in (planes.sum(axis=0) / len(planes) ** 0.5, part.usable(planes, part.whole))
    )
    return luma[(usable.mean(axis=(1, 2)) > 0.97) & (np.ptp(luma, axis=(1, 2)) > 0)]


def _powers(blocks: Array) -> Array:
    window, ramp = taper((BLOCK, BLOCK), 0.5), np.linspace(-1, 1, BLOCK, dtype=np.float32)
    blocks = blocks - blocks.mean(axis=(1, 2), keepdims=True)
    for slope in (ramp, ramp[:, None]):
        blocks = blocks - slope * np.mean(blocks * slope, axis=(1, 2), keepdims=True) / np.mean(ramp**2)
    return np.abs(spectrum(blocks * window)) ** 2 / np.sum(window**2)


def coarse_grain(source: Source, kernel: Array) -> Grain:
    if min(source.frame) < BLOCK or len(blocks := _blocks(source)) < FEWEST_BLOCKS:
        return Grain()
    powers, frequency = _powers(blocks), np.hypot(np.fft.fftfreq(BLOCK)[:, None], np.fft.rfftfreq(BLOCK))
    levels = powers[:, (frequency > BAND[0]) & (frequency < BAND[1])].mean(axis=1)
    plainest = np.argsort(levels)[: round(PLAINEST * len(levels))]
    if levels[plainest[-1]] > MOST_SPREAD * levels[plainest[len(plainest) // 10]]:
        return Grain()
    used, laplacian = (frequency > BAND[0]) & (frequency < HIGHEST), laplacian_spectrum((BLOCK, BLOCK))
    observed, passed = powers[plainest].mean(axis=0), windowed_power(kernel, BLOCK)
    others = [np.ones_like(passed), *(passed / (laplacian + 0.01) ** power for power in (0, 1, 2))]

    def fitted(*grain: Array) -> tuple[float, float]:
        """The squared relative error, and the last term's weight."""
        terms = np.array([*others, *grain])[:, used] / (observed[used] + 1e-16)
        scales = np.linalg.norm(terms, axis=1)
        weights, error = scipy.optimize.nnls(terms.T / scales, np.ones(used.sum()))
        return error**2, float(weights[-1] / scales[-1])

    (error, power), size = min((fitted(Grain(1, size).variance(laplacian)), size) for size in SIZES.tolist())
    return Grain(power**0.5, size) if error < (1 - SAVING) * fitted()[0] else Grain()
