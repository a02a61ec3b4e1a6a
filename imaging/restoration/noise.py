"""How far a photo's values are from the blur model, judged from the photo itself.

Where the blur passes almost nothing, whatever the photo holds is error. At the finest frequencies that
is grain. In the kernel's dips at middle frequencies it is also the coarser error that a camera's smoothing or a
wrong kernel leaves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...solvers.scalars import Array
from ..blurs import from_spectrum, spectrum, transfer_function
from ..power import NO_BLUR, PowerSpectrum, taper
from .bases import COSINES, EigenBasis

FINE, MIDDLE = 0.32, 0.2  # cycles a pixel
QUIETEST = 0.12  # the share of the frequencies that is looked at
CLEAR_DIPS = 0.06  # the gain in likelihood under which noise and scene could not be told apart in trials
MISFIT_KNEE, MISFIT_WHITE = 0.05, 0.4  # a kernel's error levels off at the lowest and the highest frequencies
UNEVEN = 0.01  # error beyond the grain gathers at edges and in shadows, so it counts twice, up to this much
MEDIAN_TO_SIGMA = 1.4826

# The noise that restored JPEGs best, at qualities 70 to 95, grew as the root of the quantisation step.
JPEG_NOISE, JPEG_EXACT_STEP, JPEG_CHROMA = 0.0055, 0.7, 1.5


@dataclass(frozen=True)
class Noise:
    luma: float
    """A standard deviation, as a fraction of full scale."""
    chroma: float
    misfit: float = 0.0
    """The deviation that an inexact kernel adds to the picture's gradients."""

    def spectrum(self, roughness: Array, channels: int) -> Array:
        """The variance at each frequency, for luma and each chroma part."""
        white = np.array([self.luma] + [self.chroma] * (channels - 1), roughness.dtype)[:, None, None] ** 2
        if not self.misfit:
            return white
        # A kernel's error is proportional to the picture, whose power falls as 1 / roughness and is mostly luma.
        share = np.array([1] + [0.1] * (channels - 1), roughness.dtype)[:, None, None]
        return white + share * self.misfit**2 * (1 / (roughness + MISFIT_KNEE) + MISFIT_WHITE)


def jpeg_noise(step: float) -> float:
    """The error of a JPEG whose sixteen lowest frequencies have this mean quantisation step."""
    return JPEG_NOISE * math.sqrt(max(step - JPEG_EXACT_STEP, 0))


def jpeg_step(pixels: Array) -> float:
    """That step for 8-bit pixels that were once a JPEG, from the comb in their lowest coefficients; else 0."""
    rows, columns = len(pixels) // 8, pixels.shape[1] // 8
    if rows * columns < 100:
        return 0.0
    chosen = np.linspace(0, rows * columns - 1, min(rows * columns, 600)).astype(int)
    within = np.arange(8)
    blocks = pixels[
        (8 * (chosen // columns))[:, None, None] + within[:, None], (8 * (chosen % columns))[:, None, None] + within
    ]
    luma = blocks @ ([0.299, 0.587, 0.114] if pixels.shape[2] == 3 else [1.0])
    values = np.abs(COSINES[:2] @ luma @ COSINES[:2].T).reshape(-1, 4)[:, 1:3]  # these two have the least steps
    steps, found = np.arange(2, 33), []
    for column in values.T:
        column = column[column > 1.5]
        comb = np.cos(2 * np.pi * column / steps[:, None]).sum(axis=1) / max(len(column), 100)
        found.append(steps[comb.argmax()] if comb.max() > 0.4 else 0)
    return 1.4 * float(np.mean(found)) if min(found) else 0.0  # 1.4 is the ratio in JPEG's standard table


def noise_in_patches(luma: Array, usable: Array, kernel: Array) -> float:
    """The grain in (count, height, width) patches, from their usable pixels."""
    shape = luma.shape[1:]
    window = taper(shape, 1 / 6)
    usable = (usable & (window > 0.9))[:, ::2, ::2]
    if min(shape) < 8 or usable.sum() < 16:
        return 0.0
    coefficients = spectrum((luma - luma.mean(axis=(1, 2), keepdims=True)) * window)
    radius = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    # The window mixes neighbouring frequencies, and a scene's power falls about as 1 / radius².
    passed = ndimage.uniform_filter(np.abs(transfer_function(kernel, shape)) ** 2, 3, mode="mirror")
    expected = passed / np.maximum(radius, 1e-3) ** 2

    def variance(chosen: Array) -> float:
        filtered = from_spectrum(coefficients * chosen, shape)[:, ::2, ::2]
        return float(MEDIAN_TO_SIGMA * np.median(np.abs(filtered[usable]))) ** 2 / chosen.mean()

    band = radius >= FINE
    quiet_edge, middle = np.quantile(expected[band], [QUIETEST, 0.5])
    quiet, loud = band & (expected <= quiet_edge), band & (expected >= middle)
    quiet_level, loud_level = variance(quiet), variance(loud)
    # Each level is noise plus a multiple of `expected`, and the two give the noise.
    contrast = expected[quiet].mean() / max(expected[loud].mean(), 1e-30)
    scene = max(loud_level - quiet_level, 0) * contrast / max(1 - contrast, 1e-3)
    return math.sqrt(max(quiet_level - scene, quiet_level / 2))


def floor_in_patches(luma: Array, usable: Array, kernel: Array, grain: float) -> float:
    """What fills the kernel's dips at middle frequencies, where an error costs most."""
    if min(luma.shape[1:]) < max(96, 2 * max(kernel.shape)) or not usable.any():
        return 0.0
    power = PowerSpectrum(luma, usable, 2 * max(luma.shape[1:]) // 3)
    fit = power.fit(kernel)
    clear = power.fit(NO_BLUR).cost - fit.cost > CLEAR_DIPS
    excess = power.excess(kernel)
    return max(fit.floor(MIDDLE) if clear else 0.0, excess + min(max(excess - 1.1 * grain, 0), UNEVEN))


def noise_in_eigenbasis(luma: Array, basis: EigenBasis) -> float:
    """The noise in a strip under one of the paper's blurs. It is a mean square, so that no error is missed."""
    expected = basis.transfer**2 / (basis.roughness + 1e-3)
    return float(np.sqrt(np.mean(basis.analyse(luma)[expected <= np.quantile(expected, QUIETEST)] ** 2)))
