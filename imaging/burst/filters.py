"""OpenCV's filters, for planes of shape (height, width) or (channels, height, width) in single precision."""

from __future__ import annotations

from collections.abc import Callable

import cv2
import numpy as np

from ...solvers.algebra.scalars import Array

DIRECT_SIGMA = 6  # pixels. A wider Gaussian is applied to a reduced copy.


def each_plane(function: Callable[[Array], Array], planes: Array) -> Array:
    if planes.ndim == 2:
        return function(planes)
    return np.stack([function(plane) for plane in planes])


def resampled(planes: Array, shape: tuple[int, ...]) -> Array:
    """The planes at another size: means where it is smaller, and bilinear where it is larger."""
    method = cv2.INTER_AREA if shape[0] < planes.shape[-2] else cv2.INTER_LINEAR
    return each_plane(lambda plane: cv2.resize(plane, (shape[1], shape[0]), interpolation=method), planes)


def reduced(planes: Array, factor: int) -> Array:
    """The means of squares of that side. Rows and columns that fill no square are left out."""
    if factor == 1:
        return planes
    height, width = (max(size // factor, 1) for size in planes.shape[-2:])
    return resampled(planes[..., : height * factor, : width * factor], (height, width))


def smoothed(planes: Array, sigma: float) -> Array:
    """The planes under a Gaussian of that deviation."""
    if sigma <= DIRECT_SIGMA:
        return each_plane(lambda plane: cv2.GaussianBlur(plane, (0, 0), sigma), planes)
    shape = planes.shape[-2:]
    small = resampled(planes, tuple(max(round(2 * size / sigma), 1) for size in shape))
    return resampled(smoothed(small, 2), shape)


def convolved(planes: Array, kernel: Array) -> Array:
    flipped = np.ascontiguousarray(kernel[::-1, ::-1])
    return each_plane(lambda plane: cv2.filter2D(plane, -1, flipped), planes)


def local_mean(plane: Array, side: int) -> Array:
    return cv2.blur(plane, (side, side))


def dilated(mask: Array, radius: int) -> Array:
    return cv2.dilate(mask.astype(np.uint8), np.ones((2 * radius + 1,) * 2, np.uint8)).astype(bool)


def gradient_size(planes: Array) -> Array:
    """The length of the gradient, over all channels."""
    squares = (cv2.Sobel(plane, -1, *axis, scale=1 / 8) ** 2 for plane in planes for axis in ((1, 0), (0, 1)))
    return np.sqrt(sum(squares, np.float32(0)))


def length(planes: Array) -> Array:
    """The length of each pixel's colour."""
    return np.sqrt(np.einsum("cij,cij->ij", planes, planes))
