"""A small restored crop for each blur that `auto` found, to choose by."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...imaging import Estimate, Picture, restore
from ...imaging.progress import Cancel
from ...solvers.scalars import Array
from ..settings import Settings
from .preview import reduced_estimate

SIDE = 120
WIDEST_KERNEL = 48  # a wider blur is shown on a reduced copy, so that the crop holds more than one streak
SURVEY_SIDE = 128


def _busiest(pixels: Array, mask: Array | None) -> tuple[int, int]:
    """The middle of the crop with most edges, away from the frame."""
    step = 1 + min(pixels.shape[:2]) // SURVEY_SIDE
    gradients = ndimage.gaussian_gradient_magnitude(pixels[::step, ::step].mean(axis=2), 1)
    gradients = gradients if mask is None else gradients * mask[::step, ::step]
    busy = ndimage.gaussian_filter(np.sqrt(gradients), SIDE / step / 2, mode="constant")
    row, column = np.unravel_index(busy.argmax(), busy.shape)
    return step * int(row), step * int(column)


def crops(levels: list[Array], found: Estimate, settings: Settings, cancel: Cancel) -> list[Array]:
    """The same part of the photo under each candidate, as 8-bit pixels for the screen."""
    level = min(int(np.log2(max(2 * max(found.alternatives[0].kernel.shape) / WIDEST_KERNEL, 1))), len(levels) - 1)
    pixels, mask, results = levels[level], settings.mask and settings.mask.values(2**level), []
    corner = [
        max(min(at - SIDE // 2, size - SIDE), 0) for at, size in zip(_busiest(pixels, mask), pixels.shape, strict=False)
    ]
    for candidate in found.alternatives:
        blur = reduced_estimate(candidate, 2**level)
        reach = (blur.turning or blur.kernel).shape
        margin = max(reach) + 16
        top, left = (max(at - margin, 0) for at in corner)
        part = Picture.of(pixels[top : corner[0] + SIDE + margin, left : corner[1] + SIDE + margin])
        restored, (height, width) = part.pixels, part.pixels.shape[:2]
        if height >= reach[0] and width >= reach[1]:
            blur = replace(
                blur, turning=blur.turning and blur.turning.within(np.s_[top : top + height, left : left + width])
            )
            restored = restore(part, blur, quality="fast", prior=settings.prior, linear=settings.linear, cancel=cancel)
        results.append(np.ascontiguousarray(restored[corner[0] - top :, corner[1] - left :][:SIDE, :SIDE]))
    return results
