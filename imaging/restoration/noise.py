"""How far a photo's values are from the blur model, judged from the photo itself.

Where the blur passes almost nothing, whatever the photo holds is error. At the finest frequencies that
is grain. In the kernel's zeros at middle frequencies it is also the coarser error that a camera's smoothing or a
wrong kernel leaves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import from_spectrum, spectrum, transfer_function
from ..blurs.models.model import LinearBlur
from ..blurs.models.uniform import Uniform
from ..blurs.power import NO_BLUR, PowerSpectrum, taper
from ..picture.source import STORED, Source
from .grain import Grain
from .patches import Patches

FINE, MIDDLE = 0.32, 0.2  # cycles a pixel
QUIETEST = 0.12  # the share of the frequencies that is looked at
CLEAR_ZEROS = 0.06  # the gain in likelihood under which noise and scene could not be told apart in trials
UNEVEN = 0.01  # error beyond the grain gathers at edges and in shadows, so it counts twice, up to this much
MEDIAN_TO_SIGMA = 1.4826
STRIP = 256  # the columns that are looked at, where a matrix treats all alike

# The noise that restored JPEGs best, at qualities 70 to 95, grew as the root of the quantisation step.
JPEG_NOISE, JPEG_EXACT_STEP, JPEG_CHROMA = 0.0055, 0.7, 1.5


class Noise(NamedTuple):
    luma: float
    """A standard deviation, as a fraction of full scale."""
    chroma: float
    grain: Grain = Grain()
    """What it has beyond that at coarser frequencies."""


def jpeg_noise(step: float) -> float:
    """The error of a JPEG whose sixteen lowest frequencies have this mean quantisation step."""
    return JPEG_NOISE * math.sqrt(max(step - JPEG_EXACT_STEP, 0))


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
    """What fills the kernel's zeros at middle frequencies, where an error costs most."""
    if min(luma.shape[1:]) < max(96, 2 * max(kernel.shape)) or not usable.any():
        return 0.0
    power = PowerSpectrum(luma, usable, 2 * max(luma.shape[1:]) // 3)
    fit = power.fit(kernel)
    clear = power.fit(NO_BLUR).cost - fit.cost > CLEAR_ZEROS
    excess = power.excess(kernel)
    return max(fit.floor(MIDDLE) if clear else 0.0, excess + min(max(excess - 1.1 * grain, 0), UNEVEN))


def _with_storage(source: Source, measured: float, floor: float = 0.0) -> Noise:
    """Add what the file's rounding and compression must have done."""
    dtype, scale = source.pixels.dtype, min(source.coding.scale, 1)
    rounding = 12**-0.5 / np.iinfo(dtype).max / scale if dtype.kind == "u" else 0.0
    level = max(float(np.hypot(measured, jpeg_noise(source.jpeg_step / scale))), floor, rounding)
    return Noise(level, level * (JPEG_CHROMA if source.jpeg_step else 1))


def _middle(levels: list[Noise]) -> Noise:
    """Each patch is measured under its own kernel, since under another its detail would count too."""
    return sorted(levels)[len(levels) // 2]


def noise_under_kernel(source: Source, patches: Patches, with_floor: bool = True) -> Noise:
    """One level for the whole picture's planes."""

    def level(group: Patches, kernel: Array) -> Noise:
        luma = group.luma(source.coding.curve)
        grain = noise_in_patches(luma, group.usable, kernel)
        floor = floor_in_patches(luma, group.usable, kernel, grain) if with_floor else 0.0
        # A busy scene lifts the floor a little even under an exact kernel, so a small rise counts only half.
        return _with_storage(source, grain, max(math.sqrt(grain * floor), floor - grain / 2))

    return _middle([level(*group) for group in patches.by_kernel()])


def noise_in_stored_values(source: Source, patches: Patches, with_floor: bool = True) -> Noise:
    """A camera's noise, for the network. That finds the error at edges by itself, so this counts only half."""

    def level(group: Patches, kernel: Array) -> Noise:
        grain = _with_storage(source, noise_in_patches(group.luma(STORED), group.usable, kernel)).luma
        floor = floor_in_patches(group.luma(source.coding.curve), group.usable, kernel, grain) if with_floor else 0.0
        deviation = math.sqrt(grain * max(grain, floor))
        return Noise(deviation, deviation)

    return _middle([level(*group) for group in patches.by_kernel()])


def grain_of(source: Source) -> float:
    """Whatever the blur, as a fraction of full scale."""
    return noise_in_stored_values(source, Patches.of(source, Uniform(NO_BLUR), just_one=True)).luma * min(
        source.coding.scale, 1
    )


def noise_under_matrix(source: Source, blur: LinearBlur) -> Noise:
    """Likewise in the blur's eigenvectors. It is a mean square, so that no error is missed."""
    height, width, channels = source.pixels.shape
    side = width if blur.reach[1] is None else min(width, STRIP)
    luma = source.planes(np.s_[:, (width - side) // 2 : (width + side) // 2], float).sum(axis=0) / channels**0.5
    basis = blur.on((height, side)).basis
    expected = basis.power / (basis.laplacian + 1e-3)
    quietest = basis.analyse(luma)[expected <= np.quantile(expected, QUIETEST)]
    return _with_storage(source, float(np.sqrt(np.mean(quietest**2))))
