"""What the map's network is shown, and what it answers. Training and estimating share every line of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...solvers.scalars import Array
from ..blurs.field import CELL
from ..blurs.fourier import from_spectrum, made_periodic, spectrum
from ..pixels import Symmetry, in_symmetry
from ..source import CAMERA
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


def _detail(coefficients: Array, grid: tuple[int, int], sigma: float) -> Array:
    down, across = (
        np.exp(-2 * (np.pi * sigma * frequencies) ** 2).astype(np.float32)
        for frequencies in (np.fft.fftfreq(grid[0]), np.fft.rfftfreq(grid[1]))
    )
    return from_spectrum(coefficients * (1 - np.outer(down, across)), grid)


def map_features(values: Array, each: Callable[..., Iterable[Any]] = map, **options: Any) -> MapFeatures:
    """From three planes of stored values. The last cells may reach past them. The rest goes to `costs`."""
    values = np.pad(values, [(0, 0), *((0, -size % CELL) for size in values.shape[1:])], "edge")
    (height, width), luma = values.shape[1:], values.mean(axis=0)
    rows, columns = (CELL * (fft.next_fast_len((size + SEAM) // CELL, real=True) or size) for size in (height, width))
    grid, periodic = (rows, columns), made_periodic(luma, (rows, columns))
    costs = likelihoods.costs(spectrum(CAMERA.undone(periodic.clip(0, 1))), grid, each, **options)
    costs = costs[:, : height // CELL, : width // CELL]
    stored = spectrum(periodic)
    coarse, fine = (_detail(stored, grid, sigma)[:height, :width] for sigma in (COARSE_SIGMA, FINE_SIGMA))
    contrast = np.sqrt(np.abs(ndimage.uniform_filter(cell_means(coarse**2), SURROUNDINGS)) + FAINT**2)
    gain, (red, green, blue), level = (1 / contrast).repeat(CELL, 0).repeat(CELL, 1), values, costs.mean(axis=0)
    picture = np.array([coarse * gain, 3 * fine * gain, 4 * luma - 2, 4 * (red - blue), 8 * (green - luma)])
    costs = np.concatenate([COST_GAIN * (costs - level), [level / 3 + 4, np.log(contrast) + 3.5]])
    return MapFeatures(*(np.clip(planes, -LARGEST_INPUT, LARGEST_INPUT, out=planes) for planes in (picture, costs)))
