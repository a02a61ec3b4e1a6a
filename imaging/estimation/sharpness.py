"""Is some part of the photo sharp in every direction? Then there is no blur over the whole of it."""

from __future__ import annotations

import numpy as np

from ...solvers.scalars import Array
from ..blurs.fourier import spectrum
from ..blurs.power import taper
from .views import Scene

BLOCK = 48
MOST_BLOCKS = 2000
SECTORS = 6
COARSE, FINE = (0.04, 0.1), (0.16, 0.3)  # cycles a pixel
FAINT_DETAIL = 2e-5  # about the energy of an edge with a tenth of full contrast
SUBJECT = 0.04  # the least share of the picture that counts as a sharp subject


def sharpness(scene: Scene) -> float:
    """Fine over coarse gradient energy, in the sharpest blocks and their weakest direction.

    It is 1 for a scene whose power falls as 1 / frequency², and far less under any blur.
    """
    blocks, usable = scene.blocks(BLOCK, MOST_BLOCKS)
    blocks = blocks[usable] if usable.mean() > 0.3 else blocks
    if len(blocks) < 4:
        return 0.0
    window = taper((BLOCK, BLOCK), 0.5)
    level = np.sum(blocks * window, axis=(1, 2), keepdims=True) / window.sum()
    power = np.abs(spectrum((blocks - level) * window)) ** 2 / np.sum(window**2)
    down, across = np.fft.fftfreq(BLOCK)[:, None], np.fft.rfftfreq(BLOCK)
    radius, angle = np.hypot(down, across), np.arctan2(down, across)
    noise = float(np.quantile(power[:, (radius > FINE[0]) & (radius < FINE[1])].mean(axis=1), 0.05))

    def energy(band: tuple[float, float], direction: float, less: float) -> Array:
        weights = (radius > band[0]) * (radius < band[1]) * np.cos(angle - direction) ** 24
        return (power.reshape(len(power), -1) - less) @ (weights * radius**2).ravel() / weights.sum()

    ratios = []
    for direction in np.arange(SECTORS) * np.pi / SECTORS:
        # Taking off twice the noise, and adding to the divisor, keeps grain in plain areas from counting.
        ratio = energy(FINE, direction, 2 * noise) / (energy(COARSE, direction, 0) + 0.25 * noise + FAINT_DETAIL)
        ratios.append(np.quantile(ratio, 1 - max(SUBJECT, min(3 / len(blocks), 0.5))))
    return float(min(ratios))


def softness(crispness: float) -> float:
    """The σ of the Gaussian that would bring a modestly sharp photo down to this sharpness."""
    fall = 4 * np.pi**2 * (np.mean(FINE) ** 2 - np.mean(COARSE) ** 2)
    return float(np.sqrt(np.log(0.6 / crispness) / fall))
