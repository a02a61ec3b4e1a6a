"""Where a frame shows what the reference shows. Elsewhere something has moved, and the frame must count for nothing.

Frames are compared in stabilised values, in which the noise is even.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...solvers.algebra.scalars import Array
from .filters import dilated, gradient_size, length, resampled, smoothed

COARSE_SIDE, COARSE_SIGMA = 200, 2.0  # pixels: the size of the coarse test, and its smoothing there
COARSE_ERROR, COARSE_SHIFT = 0.04, 2.0  # it allows this difference, and an edge that is so many of its pixels off
QUIET = 0.3  # the quantile of a frame's differences that is taken for its noise
LEAST_NOISE = 0.001
OUTLIER = 6.0  # times that noise
HOLE_SIGMA, HOLE_SHARE = 3.0, 0.4


def _closed(differs: Array) -> Array:
    """The mask with a rim, and without the holes where a moving thing happens to match what it hides."""
    differs = dilated(differs, 1)
    return differs | (smoothed(differs.astype(np.float32), HOLE_SIGMA) > HOLE_SHARE)


def agrees_coarsely(reference: Array, frame: Array, stabilised: Callable[[Array], Array]) -> Array:
    """The mask of where two overviews' planes of light agree, whatever their blurs.

    A blur changes a picture only near its edges, so the tolerance grows with the weaker of their gradients.
    """
    shape = reference.shape[1:]
    small = tuple(max(size * COARSE_SIDE // max(shape), 1) for size in shape)
    first, second = (smoothed(stabilised(resampled(each, small)), COARSE_SIGMA) for each in (reference, frame))
    gradient = smoothed(np.minimum(gradient_size(first), gradient_size(second)), COARSE_SIGMA)
    differs = length(first - second) > COARSE_ERROR + COARSE_SHIFT * gradient
    return resampled(differs.astype(np.float32), shape) < 0.1


def noise_of(difference: Array, usable: Array) -> float:
    """The size of a difference where it is only noise."""
    samples = difference[::3, ::3][usable[::3, ::3]]
    return max(float(np.quantile(samples, QUIET)) if samples.size else 0.0, LEAST_NOISE)


def agrees_finely(difference: Array, noise: float, tolerance: Array) -> Array:
    """The mask of where a difference is no more than noise, and what else is to be expected there."""
    return ~_closed(difference > OUTLIER * noise + tolerance)
