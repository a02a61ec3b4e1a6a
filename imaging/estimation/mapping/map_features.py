"""What the map's network is shown, and what it answers. Training and estimating share every line of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import high_pass, made_periodic, spectrum
from ...blurs.models.field import CELL
from ...picture.geometry import Symmetry, in_symmetry
from ...picture.source import CAMERA
from . import likelihoods
from .likelihoods import KERNELS, LINES

PICTURE_PLANES, COST_PLANES = 5, KERNELS + 2
# The answers for each cell: the log odds that it is sharp, moved or out of focus; that it is part of a figure; the
# logarithm of 1 + the defocus's radius; and the log odds of each line.
KINDS, FIGURE, RADIUS, MOTIONS, ANSWERS = slice(0, 3), 3, 4, slice(5, 5 + len(LINES)), 5 + len(LINES)
SEAM = 16  # pixels, in which opposite edges of the photo meet

# Every number from here on is part of what the weights were trained for.
COARSE_SIGMA, FINE_SIGMA, SURROUNDINGS, FAINT = 4, 1, 5, 0.008  # pixels twice, cells, and the least contrast
COST_GAIN, LARGEST_INPUT = 2.5, 6
USUAL_LOG_RADIUS = 1.5  # the answer is the difference from this


class MapFeatures(NamedTuple):
    picture: Array
    costs: Array
    """For each cell: the kernels' costs beside their mean, then that mean and the contrast."""

    def in_symmetry(self, symmetry: Symmetry) -> MapFeatures:
        order = np.append(likelihoods.order_in(symmetry), [KERNELS, KERNELS + 1])
        return MapFeatures(*(in_symmetry(each, symmetry) for each in (self.picture, self.costs[order])))


def cell_means(planes: Array) -> Array:
    *others, rows, columns = planes.shape
    bands = planes.reshape(*others, rows // CELL, CELL, columns).sum(axis=-2)
    return bands.reshape(*others, rows // CELL, columns // CELL, CELL).sum(axis=-1) / CELL**2


def picture_features(values: Array) -> tuple[Array, Array, Array]:
    """From three planes of stored values: the picture's planes, the light's lower band, and each cell's contrast.

    The last cells may reach past the values.
    """
    values = np.pad(values, [(0, 0), *((0, -size % CELL) for size in values.shape[1:])], "edge")
    (height, width), luma = values.shape[1:], values.mean(axis=0)
    rows, columns = (CELL * (fft.next_fast_len((size + SEAM) // CELL, real=True) or size) for size in (height, width))
    grid, periodic = (rows, columns), made_periodic(luma, (rows, columns))
    band = likelihoods.lower_band(spectrum(CAMERA.undone(periodic.clip(0, 1))), grid)
    stored = spectrum(periodic)
    coarse, fine = (high_pass(stored, grid, sigma)[:height, :width] for sigma in (COARSE_SIGMA, FINE_SIGMA))
    contrast = np.sqrt(np.abs(ndimage.uniform_filter(cell_means(coarse**2), SURROUNDINGS)) + FAINT**2)
    gain, (red, green, blue) = (1 / contrast).repeat(CELL, 0).repeat(CELL, 1), values
    picture = np.array([coarse * gain, 3 * fine * gain, 4 * luma - 2, 4 * (red - blue), 8 * (green - luma)])
    return np.clip(picture, -LARGEST_INPUT, LARGEST_INPUT, out=picture), band, contrast


def cost_planes(xp: Any, costs: Any, contrast: Any) -> Any:
    """From the kernels' costs on the whole grid. `xp` is NumPy or PyTorch."""
    costs = costs[:, : len(contrast), : contrast.shape[1]]
    level = costs.mean(0)
    planes = xp.concatenate([COST_GAIN * (costs - level), xp.stack([level / 3 + 4, xp.log(contrast) + 3.5])])
    return planes.clip(-LARGEST_INPUT, LARGEST_INPUT)


def map_features(values: Array, each: Callable[..., Iterable[Any]] = map) -> MapFeatures:
    """From three planes of stored values. `each` maps over batches of kernels."""
    picture, band, contrast = picture_features(values)
    return MapFeatures(picture, cost_planes(np, likelihoods.costs(band, each), contrast))
