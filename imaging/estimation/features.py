"""What the ranker and the sharpness network are shown. Training and estimating share every line of it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...solvers.scalars import Array
from ..blurs.fourier import fast_shape, from_spectrum, laplacian_spectrum, made_periodic, spectrum, transfer_function
from ..blurs.grid.windows import WindowedConvolution
from ..blurs.turning import Turning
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
        self._stored, self._light = spectrum(luma), spectrum(CAMERA.undone(luma.clip(0, 1)))
        grain = float(np.median(np.abs(fine[::3, ::3])))
        self._smoothing = SMOOTHING + NOISE_SMOOTHING * grain**2

    def _filtered(self, blur: Array | Turning) -> Array:
        grid = self.luma.shape[0], self.luma.shape[1]
        if isinstance(blur, Turning):
            windowed, light = WindowedConvolution(blur, grid), from_spectrum(self._light.copy(), grid)
            smooth = windowed.sharpened(np.stack([self.luma, light]), self._smoothing)
            return np.stack([*smooth, windowed.sharpened(light, FINER * self._smoothing)])
        transfer, penalty = transfer_function(blur.astype(np.float32), grid), self._smoothing * laplacian_spectrum(grid)
        power, adjoint = np.abs(transfer) ** 2, transfer.conj()
        smooth, fine = (adjoint * (1 / (power + share * penalty)) for share in (1, FINER))
        return from_spectrum(np.stack([self._stored * smooth, self._light * smooth, self._light * fine]), grid)

    def with_trial(self, blur: Array | Turning) -> Array:
        """The photo's planes, and what three plain filters for this blur change: two on light, one on values."""
        stored, *lights = self._filtered(blur)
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
