"""Whether a photo shows print on paper. Its blur is the same all over, and the map misreads it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..picture.resampling import shrunk

SURVEY_SIDE, PAPER_REACH = 200, 31  # the paper's level is the brightest within that many of the survey's pixels
BARE, LEAST_BARE = 0.85, 0.5  # so near to that level counts as bare paper, and a page has at least so much of it


def is_a_page(luma: Array) -> bool:
    """Whether most of it is bare, and its light falls evenly across it. A sky or wall with things before it is not."""
    height, width = np.rint(np.divide(luma.shape, max(min(luma.shape) / SURVEY_SIDE, 1))).astype(int).tolist()
    survey = ndimage.gaussian_filter(shrunk(luma[..., None], width, height)[..., 0], 1)
    levels = np.maximum(ndimage.uniform_filter(ndimage.maximum_filter(survey, PAPER_REACH), PAPER_REACH), 1e-3)
    if np.mean(survey > BARE * levels) <= LEAST_BARE:
        return False
    logs, plane = np.log(levels.ravel()), np.c_[np.ones(levels.size), np.argwhere(levels)]
    dim, bright = np.exp(np.quantile(logs - plane @ np.linalg.lstsq(plane, logs)[0], (0.1, 0.9)))
    return bool(dim > BARE * bright)
