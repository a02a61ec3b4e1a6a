"""What the ranker and the sharpness network are shown. Training and estimating share every line of it."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import ndimage

from ...solvers.scalars import Array
from ..blurs.fourier import fast_shape, made_periodic, spectrum
from ..blurs.grid.operator import Data, tikhonov
from ..blurs.model import COARSE_DRIFT, OpticalBlur
from ..pixels import bent, from_linear
from ..source import CAMERA
from ..weights import load_network

CELL = 8  # both networks answer once for each square of this side
STRIDE, SEAM = 16, 48  # of their coarsest level; the room in which opposite edges of a photo meet
PHOTO_PLANES, TRIAL_PLANES = 3, 3

# Every number from here on is part of what the weights were trained for.
SURROUNDINGS, FAINT = 41, 0.012  # contrast is measured over so many pixels, and is never taken for less than this
SMOOTHING, NOISE_SMOOTHING = 0.008, 400  # the trial's weight on gradients, and its growth with the grain's square
FINER = 0.25  # the share of that weight in a second trial
LARGEST_INPUT = 8


def _detail(luma: Array, sigma: float) -> Array:
    return luma - ndimage.gaussian_filter(luma, sigma, mode="wrap", truncate=3)


class Features:
    """A periodic plane of stored values."""

    def __init__(self, luma: Array) -> None:
        self.luma = luma = luma.astype(np.float32)
        coarse, fine = _detail(luma, 4), _detail(luma, 1)
        power = np.maximum(ndimage.uniform_filter(coarse**2, SURROUNDINGS, mode="wrap"), 0)
        self._gain = 1 / np.sqrt(power + FAINT**2)
        self.contrast = np.sqrt(power)
        planes = [coarse * self._gain, 3 * fine * self._gain, 2 * luma - 1]
        self.planes = np.clip(planes, -LARGEST_INPUT, LARGEST_INPUT)
        planes = np.stack([luma, CAMERA.undone(luma.clip(0, 1))])
        self._stored_and_light = Data(planes, spectrum(planes))
        grain = float(np.median(np.abs(fine[::3, ::3])))
        self._smoothing = SMOOTHING + NOISE_SMOOTHING * grain**2

    def with_trial(self, blur: OpticalBlur) -> Array:
        """The photo's planes, and what three plain filters for this blur change: two on light, one on values."""
        operator, both = blur.on(self.luma.shape, COARSE_DRIFT), self._stored_and_light
        stored, light = operator.filtered_picture(both, tikhonov(partial(np.multiply, self._smoothing)))
        fine = tikhonov(partial(np.multiply, FINER * self._smoothing))
        lights = np.stack([light, *operator.filtered_picture(both.parts(np.s_[1:]), fine)])
        smoother, finer = bent(from_linear(np.clip(lights, 0, 1)), CAMERA.bend)
        changes = np.stack([0.5 * (stored - self.luma), 0.5 * (smoother - self.luma), finer - smoother])
        return np.concatenate([self.planes, np.clip(changes * self._gain, -LARGEST_INPUT, LARGEST_INPUT)])


def framed(luma: Array) -> Array:
    """A part of a photo, made periodic."""
    return made_periodic(luma, fast_shape(luma.shape[0] + SEAM, luma.shape[1] + SEAM))


def run_on_cells(network: str, planes: Array, shape: tuple[int, ...]) -> Array:
    """Its answer and the logarithm of its weight for each cell of the part with that shape."""
    shown = planes[None, :, : shape[0] // STRIDE * STRIDE, : shape[1] // STRIDE * STRIDE]
    return load_network(network, 1).run(None, {"planes": shown})[0][0]
