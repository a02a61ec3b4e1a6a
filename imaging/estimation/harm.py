"""Would undoing this blur spoil some part of the photo?"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ...solvers.scalars import Array
from .. import restoration
from ..blurs.fourier import bridged, fast_shape, from_spectrum, roughness_of, spectrum, transfer_function
from ..blurs.kernels import reduced
from ..blurs.support import spread
from .views import Scene, View

CELL = 24
STOPPED, STOPPED_IF_ROUND, PASSED = 0.03, 0.005, 0.3  # bounds on |H|²; a disc's first side lobe reaches 0.018
# The share of a sharp scene's energy at the stopped frequencies that is too much. A line stops only thin bands,
# into which its neighbours leak, so it needs more room than a round blur.
TOO_SHARP, TOO_SHARP_IF_ROUND = 0.2, 0.08
ABOVE_NOISE = 3.0
MOST_PIXELS = 6e6
# In trials, `_unexplained` was under 0.07 for most usable kernels and 0.2 on a star field; for wild ones, over 0.4.
WILD = 0.25


def sharp_share(scene: Scene, kernel: Array, is_round: bool) -> float:
    """The share of the picture that is too sharp for this kernel.

    A blurred part holds almost nothing at the frequencies that the kernel stops. A part that does would ring.
    """
    width = spread(kernel)
    scale = max(1.0, width / 3, min(width / 1.5, (scene.shape[0] * scene.shape[1] / MOST_PIXELS) ** 0.5))
    luma, usable, *_ = scene.cut(scene.whole, scale)
    if scale > 1:
        kernel = reduced(kernel, scale)
    grid = fast_shape(luma.shape[0] + 16, luma.shape[1] + 16)
    power, roughness = np.abs(transfer_function(kernel.astype(np.float32), grid)) ** 2, roughness_of(grid)
    # Soft-edged bands keep each filter local. The highest frequencies hold mostly noise.
    band = np.exp(-roughness / 4)
    stopped = band * ndimage.gaussian_filter(
        (power < (STOPPED_IF_ROUND if is_round else STOPPED)).astype(np.float32), min(grid) / 100, mode="mirror"
    )
    passed = power / (power + PASSED) * np.sqrt(roughness)
    rows, columns = ((size - 16) // CELL for size in luma.shape)
    if min(rows, columns) < 1 or stopped.mean() < 1e-3:
        return 0.0
    coefficients = spectrum(bridged(luma, grid))

    def by_cell(values: Array) -> Array:
        return values[8:, 8:][: rows * CELL, : columns * CELL].reshape(rows, CELL, columns, CELL).mean(axis=(1, 3))

    def level(gains: Array, blur: Array | float) -> Array:
        """Each cell's energy under a filter, over what a scene with unit gradients would give."""
        energy = by_cell(from_spectrum(coefficients * gains, grid) ** 2)
        return energy / np.mean(gains**2 * blur / (roughness + 1e-4))

    fine, coarse = level(stopped, 1.0), level(passed, power)
    clear = by_cell(ndimage.minimum_filter(usable, CELL)) == 1
    if clear.mean() < 0.3:
        return 0.0
    noise = float(np.quantile(fine[clear], 0.15))
    allowed = (TOO_SHARP_IF_ROUND if is_round else TOO_SHARP) * coarse
    return float(np.mean(clear & (allowed > ABOVE_NOISE * noise + 1e-6) & (fine - noise > allowed)))


def _unexplained(luma: Array, trial: Array, kernel: Array) -> float:
    """How far the trial, blurred again, is from the view in its worst fifth, as a share of the view's contrast."""
    grid = fast_shape(*np.add(luma.shape, kernel.shape).tolist())
    blurred = from_spectrum(spectrum(bridged(trial, grid)) * transfer_function(kernel, grid), grid)
    error = ndimage.gaussian_filter(blurred[: luma.shape[0], : luma.shape[1]] - luma, 2)
    return float(np.quantile(np.abs(error), 0.8) / (luma.std() + 1e-9))


def ringing(view: View, kernel: Array) -> float:
    """How much a trial restoration spreads the view's gradients out. The right kernel gathers them, giving under 1.

    So does a kernel that drives the picture to black and white, but that one gives infinity.
    """
    kernel, luma = reduced(kernel, view.scale), view.luma / np.float32(view.gain)
    if min(np.subtract(luma.shape, kernel.shape)) < 0:
        return 1.0
    trial = restoration.trial(luma.clip(0, 1), kernel)
    if _unexplained(luma.clip(0, 1), trial, kernel) > WILD:
        return math.inf
    before, after = (ndimage.gaussian_gradient_magnitude(plane, 1)[8:-8, 8:-8] + 1e-9 for plane in (luma, trial))
    return float((after.mean() / np.linalg.norm(after)) / (before.mean() / np.linalg.norm(before)))
