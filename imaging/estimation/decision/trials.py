"""What the scorer is shown: a crop of a photo, and a quick restoration of it.

Training and estimating share every line of it.
"""

from __future__ import annotations

from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape, high_pass, made_periodic, spectrum
from ...blurs.grid.operator import Data, tikhonov
from ...blurs.models.field import CELL, Cells
from ...blurs.models.model import COARSE_DRIFT, OpticalBlur
from ...blurs.power import HARMONICS, NO_BLUR, PowerSpectrum
from ...picture.geometry import Box
from ...picture.resampling import halved, resized
from ...picture.source import CAMERA
from ...restoration import local_change
from ..mapping.map_features import COARSE_SIGMA, FINE_SIGMA, LARGEST_INPUT

# Every number from here on is part of what the weights were trained for.
SEAM = 48  # pixels, in which opposite edges of a crop meet
SURROUNDINGS, FAINT = 41, 0.012  # contrast is measured over so many pixels, and is never taken for less than this
SMOOTHING, NOISE_SMOOTHING = 0.008, 400  # the filters' weight on gradients, and its growth with the grain's square
FINER = 0.25  # the share of that weight in a second filter
TOE = 0.002  # of light, whose root is taken
BLOCK, LIKELIHOOD_GAIN = 128, 25  # the side of the blocks whose spectra are averaged; the scale of their fit


class Trial(NamedTuple):
    changes: Array
    """What three filters would change, as shares of the contrast: one on the stored values, and two on the light."""
    likelihoods: Array
    """For each cell, how much better than no blur it explains the crop's spectrum. That parts near kernels."""

    def over(self, behind: Trial, matte: Array) -> Trial:
        """This trial in the cells of a matte, and another in the rest."""
        pixels = matte.repeat(CELL, 0).repeat(CELL, 1)
        changes = behind.changes + pixels * (self.changes - behind.changes)
        return Trial(changes, behind.likelihoods + matte * (self.likelihoods - behind.likelihoods))


def _encoded(light: Array) -> Array:
    return np.sqrt(np.clip(light, 0, 1) + TOE)


class Crop:
    """A part of a photo on pixels that are `scale` of the photo's wide. It holds whole cells."""

    def __init__(self, luma: Array, box: Box, scale: float) -> None:
        """`luma` holds stored values, and `box` is their place in the photo."""
        self._box, self._scale, self._frame = box, scale, (luma.shape[0], luma.shape[1])
        luma = np.pad(luma.astype(np.float32), [(0, -size % CELL) for size in luma.shape], "edge")
        self._shown = np.s_[..., : luma.shape[0], : luma.shape[1]]
        self._grid = grid = fast_shape(luma.shape[0] + SEAM, luma.shape[1] + SEAM)
        periodic = made_periodic(luma, grid)
        both = np.array([periodic, CAMERA.undone(periodic.clip(0, 1))])
        self._both, self._luma, self._encoded = Data(both, spectrum(both)), luma, _encoded(both[1][self._shown])
        coarse, fine = (high_pass(self._both.coefficients[0], grid, sigma) for sigma in (COARSE_SIGMA, FINE_SIGMA))
        power = np.abs(ndimage.uniform_filter(coarse**2, SURROUNDINGS, mode="wrap")[self._shown]) + FAINT**2
        self._gain, fine = 1 / np.sqrt(power), fine[self._shown]
        self.grain = float(np.median(np.abs(fine[::3, ::3])))
        self._smoothing = SMOOTHING + NOISE_SMOOTHING * self.grain**2
        planes = np.array([coarse[self._shown] * self._gain, 3 * fine * self._gain, 2 * luma - 1])
        self.planes = planes.clip(-LARGEST_INPUT, LARGEST_INPUT)
        """The photo's coarse detail, its fine detail and its tone."""
        self.power = power[CELL // 2 :: CELL, CELL // 2 :: CELL]
        """Each cell's squared contrast, which the scorer's errors are shares of."""
        self._trials: dict[OpticalBlur, Trial] = {}
        self.unchanged = Trial(np.zeros_like(self.planes), np.zeros_like(self.power))

    @cached_property
    def _spectrum(self) -> PowerSpectrum:
        return PowerSpectrum(self._luma[None], self._luma[None] < 1, BLOCK, HARMONICS)

    @cached_property
    def _unblurred_cost(self) -> float:
        return self._spectrum.fit(NO_BLUR).cost

    def _likelihood(self, blur: OpticalBlur) -> float:
        """A blur that varies counts by its kernels in the middles of the four quarters."""
        places = product(*((size / 4, 3 * size / 4) for size in self._frame))
        kernels = [blur.kernel_at(*place) for place in places] if blur.varies else [blur.kernel]
        return LIKELIHOOD_GAIN * (self._unblurred_cost - self._spectrum.fit(*kernels).cost)

    def sampled(self, cells: Cells, values: Array) -> Array:
        """The values of other cells of the photo, on this crop's."""
        rows, columns = (
            part.start + (np.arange(count) + 0.5) * CELL * self._scale - 0.5
            for part, count in zip(self._box, self.power.shape, strict=True)
        )
        return cells.sampled(values, rows, columns).astype(np.float32)

    def _reduced_trial(self, has_moved: bool) -> Trial:
        """The local network's change at a quarter of the size, and what it adds to that at half."""
        half = halved(self._luma)
        coarse = local_change(halved(half)[None], None, has_moved)
        (height, width), changes = self._luma.shape, np.zeros_like(self.planes)
        fine, coarse = (
            resized(each.transpose(1, 2, 0), width, height)[..., 0]
            for each in (local_change(half[None], coarse, has_moved), coarse)
        )
        changes[:2] = self._gain * fine, self._gain * (fine - coarse)
        return self.unchanged._replace(changes=changes.clip(-LARGEST_INPUT, LARGEST_INPUT))

    @cached_property
    def unmoved(self) -> Trial:
        return self._reduced_trial(has_moved=True)

    @cached_property
    def focused(self) -> Trial:
        return self._reduced_trial(has_moved=False)

    def trial(self, blur: OpticalBlur) -> Trial:
        """The trial of a blur that is given on the photo's own pixels."""
        if blur.is_identity:
            return self.unchanged
        if blur not in self._trials:
            self._trials[blur] = self._filtered(blur.cropped(self._box).scaled(self._scale, self._frame))
        return self._trials[blur]

    def _filtered(self, blur: OpticalBlur) -> Trial:
        operator = blur.on(self._grid, COARSE_DRIFT)
        smooth, fine = (tikhonov(partial(np.multiply, share * self._smoothing)) for share in (1, FINER))
        light = self._both.parts(np.s_[1:])
        stored, smoother = operator.filtered_picture(self._both, smooth)[self._shown]
        smoother, finer = _encoded(smoother), _encoded(operator.filtered_picture(light, fine)[0][self._shown])
        changes = self._gain * np.array([(stored - self._luma) / 2, (smoother - self._encoded) / 2, finer - smoother])
        likelihoods = np.full_like(self.power, min(self._likelihood(blur), LARGEST_INPUT))
        return Trial(changes.clip(-LARGEST_INPUT, LARGEST_INPUT), likelihoods)
