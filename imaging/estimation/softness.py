"""A lens's own blur, for capture sharpening. A Gaussian leaves no zeros, so its width is read from the strongest edges.

The wider it is, the less an edge's gradient and curvature fall when the photo is smoothed a little more.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..picture.geometry import box_round
from ..picture.source import STORED, Source

SIDE = 512  # of the part that is looked at
SCALES = (0.5, 0.9, 1.6)  # deviations, in pixels
EDGES, QUANTILES = 0.03, (0.5, 0.92)  # the share of the pixels that counts; of their ratios
# Of `edge_features`, for the deviation's logarithm. `python -m quatdeblur.imaging.training.softness` fits them.
WEIGHTS = (1.843, 0.041, 0.053, 2.49, 0.267, -0.062, -2.234, 0.116, -0.12, 0.065, -0.193)
NARROWEST, WIDEST = 0.5, 2.0  # deviations, in pixels


def edge_features(luma: Array) -> Array:
    gradients = np.array([ndimage.gaussian_gradient_magnitude(luma, scale) for scale in SCALES]) + 1e-5
    smooth = [ndimage.gaussian_filter(luma, scale) for scale in (0, *SCALES)]
    bends = np.array([ndimage.uniform_filter(np.abs(ndimage.laplace(each)), 3) for each in smooth]) + 1e-5
    on_edge = gradients[1] >= np.quantile(gradients[1], 1 - EDGES)
    by_gradient, by_bend = (np.diff(np.log(np.abs(each[:, on_edge])), axis=0) for each in (gradients, bends))
    noise = np.quantile(bends[0], 0.25) / np.median(gradients[1][on_edge])
    ratios = np.quantile(np.vstack([-by_gradient, -by_bend[1:]]), QUANTILES, axis=1).ravel()
    return np.array([1, -np.median(by_bend[0]), np.log(noise + 0.02), *ratios])


def lens_sigma(luma: Array) -> float:
    """What is left of it after any sharpening in the camera."""
    return float(np.clip(np.exp(edge_features(luma) @ WEIGHTS), NARROWEST, WIDEST))


def lens_sigma_round(source: Source, middle: Array) -> float:
    """In the part of a photo round that row and column."""
    return lens_sigma(source.under(STORED).luma(box_round(middle, SIDE, source.frame)))
