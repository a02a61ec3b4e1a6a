"""What the ranker is shown. Training and estimating share every line of it."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import fast_shape, high_pass, made_periodic, spectrum
from ..blurs.grid.operator import Data, tikhonov
from ..blurs.models.model import COARSE_DRIFT, OpticalBlur
from ..picture.source import CAMERA

CELL = 8  # it answers once for each square of this side
STRIDE, SEAM = 16, 48  # of its coarsest level; the room in which opposite edges of a photo meet
RIM = 16  # pixels. A trial rings there under any kernel, and scans and screenshots often have a hard line.
PHOTO_PLANES, TRIAL_PLANES = 3, 3

# Every number from here on is part of what the weights were trained for.
SURROUNDINGS, FAINT = 41, 0.012  # contrast is measured over so many pixels, and is never taken for less than this
COARSE_SIGMA, FINE_SIGMA = 4, 1
SMOOTHING, NOISE_SMOOTHING = 0.008, 400  # the trial's weight on gradients, and its growth with the grain's square
FINER = 0.25  # the share of that weight in a second trial
TOE = 0.002  # of light, whose root is taken
LARGEST_INPUT = 8


def shown_part(shape: tuple[int, ...]) -> tuple[slice, slice]:
    """Of a view. It has whole cells."""
    rows, columns = (slice(RIM, RIM + (size - 2 * RIM) // STRIDE * STRIDE) for size in shape)
    return rows, columns


def _encoded(light: Array) -> Array:
    return np.sqrt(np.clip(light, 0, 1) + TOE)


class Features:
    """Of a view's stored values."""

    def __init__(self, luma: Array) -> None:
        self.shown, self.grid = shown_part(luma.shape), fast_shape(luma.shape[0] + SEAM, luma.shape[1] + SEAM)
        luma = made_periodic(luma.astype(np.float32, copy=False), self.grid)
        self.stored = Data(luma, spectrum(luma))
        coarse, fine = (high_pass(self.stored.coefficients, self.grid, sigma) for sigma in (COARSE_SIGMA, FINE_SIGMA))
        fine = fine[self.shown]
        power = np.abs(ndimage.uniform_filter(coarse**2, SURROUNDINGS, mode="wrap")[self.shown]) + FAINT**2
        self.gain = 1 / np.sqrt(power)
        self.cell_power = power[CELL // 2 :: CELL, CELL // 2 :: CELL]
        """The squared contrast, which the ranker's errors are shares of."""
        planes = np.array([coarse[self.shown] * self.gain, 3 * fine * self.gain, 2 * luma[self.shown] - 1])
        self.planes = np.clip(planes, -LARGEST_INPUT, LARGEST_INPUT, out=planes)
        self.grain = float(np.median(np.abs(fine[::3, ::3])))


class Trials:
    """What three plain filters for a blur would change in a view: two on its light, and one on its values."""

    def __init__(self, luma: Array) -> None:
        self.photo = photo = Features(luma)
        light = CAMERA.undone(photo.stored.planes.clip(0, 1))
        self._both = Data(*map(np.stack, zip(photo.stored, (light, spectrum(light)), strict=True)))
        self._values, self._encoded = photo.stored.planes[photo.shown], _encoded(light[photo.shown])
        self._smoothing = SMOOTHING + NOISE_SMOOTHING * photo.grain**2

    def planes(self, blur: OpticalBlur) -> Array:
        photo, operator = self.photo, blur.on(self.photo.grid, COARSE_DRIFT)
        smooth, fine = (tikhonov(partial(np.multiply, share * self._smoothing)) for share in (1, FINER))
        stored, smoother = operator.filtered_picture(self._both, smooth)[:, *photo.shown]
        finer = operator.filtered_picture(self._both.parts(np.s_[1:]), fine)[0][photo.shown]
        smoother, finer = _encoded(smoother), _encoded(finer)
        changes = np.array([0.5 * (stored - self._values), 0.5 * (smoother - self._encoded), finer - smoother])
        changes *= photo.gain
        return np.clip(changes, -LARGEST_INPUT, LARGEST_INPUT, out=changes)
