"""Blurring a layer exactly, pixel by pixel. The restorer's own operator takes no part in it."""

from __future__ import annotations

import numpy as np

from ...solvers.compiled import compiled
from ...solvers.scalars import Array
from ..blurs.fourier import fast_shape, from_spectrum, spectrum, transfer_function
from .optics import Aperture, traced

POSES_A_PIXEL, MOST_POSES = 1.1, 64
RADIUS_RATIO = 1.35  # between the discs that a slope is blended from


@compiled
def _sweep(pixels: Array, motion: Array, times: Array, path: Array, is_wanted: Array, out: Array) -> None:
    height, width, channels = pixels.shape
    for row in range(height):
        for column in range(width):
            if not is_wanted[row, column]:
                continue
            for pose in range(len(times)):
                offset = times[pose] * motion[row, column] + path[pose]
                y = min(abs(row - offset.imag), 2 * height - 2.002 - (row - offset.imag))  # mirrored at the frame
                x = min(abs(column - offset.real), 2 * width - 2.002 - (column - offset.real))
                top, left = np.uintp(min(max(y, 0), height - 2)), np.uintp(min(max(x, 0), width - 2))
                bottom, right = top + np.uintp(1), left + np.uintp(1)
                down, across = np.float32(y - top), np.float32(x - left)
                for channel in range(channels):
                    upper = pixels[top, left, channel]
                    upper += across * (pixels[top, right, channel] - upper)
                    lower = pixels[bottom, left, channel]
                    lower += across * (pixels[bottom, right, channel] - lower)
                    out[row, column, channel] += upper + down * (lower - upper)


def exposure_times(count: int) -> Array:
    return (np.arange(count) + 0.5) / count - 0.5


def swept(planes: Array, motion: Array, path: Array, is_wanted: Array) -> Array:
    """The mean over the exposure, as each pixel moves along its own motion and all of them along the path."""
    length = np.abs(motion[is_wanted]).max(initial=0) + np.abs(np.diff(path)).sum()
    times = exposure_times(int(np.clip(POSES_A_PIXEL * length + 1, 3, MOST_POSES)))
    poses = np.interp(times, exposure_times(len(path)), path)
    pixels = np.ascontiguousarray(planes.transpose(1, 2, 0), np.float32)
    out = np.zeros_like(pixels)
    _sweep(pixels, motion.astype(np.complex64), times, poses - poses.mean(), is_wanted, out)
    return np.ascontiguousarray(out.transpose(2, 0, 1)) / len(times)


def _mirrored_spectrum(planes: Array, reach: int) -> tuple[Array, tuple[int, int], tuple[slice, ...]]:
    """With its grid, and the planes' place on that."""
    height, width = planes.shape[1:]
    grid = fast_shape(height + 2 * reach, width + 2 * reach)
    padding = (0, 0), (reach, grid[0] - height - reach), (reach, grid[1] - width - reach)
    return spectrum(np.pad(planes, padding, "reflect")), grid, np.s_[:, reach : reach + height, reach : reach + width]


def shaken(planes: Array, path: Array) -> Array:
    kernel = traced(path, np.full(len(path), 1 / len(path))).astype(np.float32)
    coefficients, grid, inside = _mirrored_spectrum(planes, len(kernel) // 2)
    return from_spectrum(coefficients * transfer_function(kernel, grid), grid)[inside]


def defocused(planes: Array, radii: Array, aperture: Aperture) -> Array:
    """Each pixel by its own radius."""
    coefficients, grid, inside = _mirrored_spectrum(planes, int(1.3 * radii.max()) + 1)
    levels = np.log1p(radii) / np.float32(np.log(RADIUS_RATIO))
    least, most = float(levels.min()), float(levels.max())
    steps, out = min(round(most - least), 5), np.zeros_like(planes)
    for level in np.linspace(least, most, steps + 1) if steps else [(least + most) / 2]:
        share = np.maximum(1 - np.abs(levels - level) * steps / (most - least + 1e-9), 0)
        out += share * from_spectrum(coefficients * aperture.transfer(RADIUS_RATIO**level - 1, grid), grid)[inside]
    return out
