"""Blurring a layer place by place. The restorer's own operator takes no part in it."""

from __future__ import annotations

import numpy as np
from PIL import Image

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape, from_spectrum, spectrum, transfer_function
from ...blurs.models.field import CELL
from .loops import CHANNELS, RUN, sweep
from .optics import Aperture, traced

POSES_A_PIXEL, MOST_POSES = 1.1, 64
RADIUS_RATIO = 1.35  # between the discs that a slope is blended from


def exposure_times(count: int) -> Array:
    return (np.arange(count) + 0.5) / count - 0.5


def linear_part(path: Array) -> complex:
    """The even motion that is nearest to a path."""
    return complex(12 * np.mean(exposure_times(len(path)) * path))


def _poses(path: Array, count: int) -> Array:
    poses = np.interp(exposure_times(count), exposure_times(len(path)), path)
    return poses - poses.mean()


def enlarged(cells: Array, down: int, across: int) -> Array:
    """The cells with so many values for each, by linear interpolation."""
    if np.iscomplexobj(cells):
        return enlarged(np.real(cells), down, across) + 1j * enlarged(np.imag(cells), down, across)
    size = across * cells.shape[1], down * len(cells)
    return np.asarray(Image.fromarray(cells.astype(np.float32)).resize(size, Image.Resampling.BILINEAR))


def swept(planes: Array, motion: Array, bend: complex, path: Array, is_wanted: Array, most_poses: int) -> Array:
    """The mean over the exposure, as each cell moves along its own motion and all of them along the path.

    It is zero in the cells that are not wanted, and the planes are mirrored at their frame.
    """
    length = np.abs(motion[is_wanted]).max(initial=0) + np.abs(np.diff(path)).sum()
    times = exposure_times(int(np.clip(POSES_A_PIXEL * length + 1, 3, most_poses)))
    shares, poses = times + complex(bend) * (times**2 - np.mean(times**2)), _poses(path, len(times))
    margin, (count, height, width) = (
        int(np.abs(shares).max() * np.abs(motion).max() + np.abs(poses).max()) + 2,
        planes.shape,
    )
    pixels, out = np.zeros((2, height, width, CHANNELS), np.float32)
    for channel, plane in enumerate(planes):
        pixels[..., channel] = plane
    padded = np.pad(pixels, ((margin, margin), (margin, margin), (0, 0)), "reflect").reshape(height + 2 * margin, -1)
    runs, is_wanted = enlarged(motion, CELL, CELL // RUN), is_wanted.repeat(CELL, 0).repeat(CELL // RUN, 1)
    sweep(padded, runs, shares, poses, is_wanted, out.reshape(height, -1))
    return np.divide(out.transpose(2, 0, 1)[:count], len(times), order="C")


def _mirrored_spectrum(planes: Array, reach: int) -> tuple[Array, tuple[int, int], tuple[slice, ...]]:
    """The spectrum of the planes with a mirrored rim, its grid, and the planes' place on that."""
    height, width = planes.shape[1:]
    grid = fast_shape(height + 2 * reach, width + 2 * reach)
    padding = (0, 0), (reach, grid[0] - height - reach), (reach, grid[1] - width - reach)
    return spectrum(np.pad(planes, padding, "reflect")), grid, np.s_[:, reach : reach + height, reach : reach + width]


def shaken(planes: Array, path: Array, most_poses: int) -> Array:
    path = _poses(path, most_poses) if most_poses < MOST_POSES else path
    kernel = traced(path, np.full(len(path), 1 / len(path))).astype(np.float32)
    coefficients, grid, inside = _mirrored_spectrum(planes, len(kernel) // 2)
    return from_spectrum(coefficients * transfer_function(kernel, grid), grid)[inside]


def defocused(planes: Array, radii: Array, aperture: Aperture) -> Array:
    """The planes with each cell out of focus by its own radius."""
    radii = enlarged(radii, CELL, CELL)
    coefficients, grid, inside = _mirrored_spectrum(planes, int(1.3 * radii.max()) + 1)
    levels = np.log1p(radii) / np.float32(np.log(RADIUS_RATIO))
    least, most = float(levels.min()), float(levels.max())
    steps, out = min(round(most - least), 5), np.zeros_like(planes)
    for level in np.linspace(least, most, steps + 1) if steps else [(least + most) / 2]:
        share = np.maximum(1 - np.abs(levels - level) * steps / (most - least + 1e-9), 0)
        out += share * from_spectrum(coefficients * aperture.transfer(RADIUS_RATIO**level - 1, grid), grid)[inside]
    return out
