"""Whether a photo shows print on paper. Its blur is the same all over, and the map misreads it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..picture.resampling import shrunk

SURVEY_SIDE, PAPER_REACH = 200, 31  # the paper's level is the brightest within that many of the survey's pixels
BARE, LEAST_BARE = 0.85, 0.5  # so near to that level counts as bare paper, and a page has at least so much of it


class Paper(NamedTuple):
    levels: Array
    """Its brightness at each place of the survey, with the ink left out."""
    is_bare: bool
    """Whether most of the picture lies at that brightness."""

    @staticmethod
    def of(luma: Array) -> Paper:
        height, width = np.rint(np.divide(luma.shape, max(min(luma.shape) / SURVEY_SIDE, 1))).astype(int).tolist()
        survey = ndimage.gaussian_filter(shrunk(luma[..., None], width, height)[..., 0], 1)
        levels = np.maximum(ndimage.uniform_filter(ndimage.maximum_filter(survey, PAPER_REACH), PAPER_REACH), 1e-3)
        return Paper(levels, bool(np.mean(survey > BARE * levels) > LEAST_BARE))

    @property
    def is_a_page(self) -> bool:
        """Whether it is evenly bright too, as no sky or wall with things before it is."""
        dim, bright = np.quantile(self.levels, (0.1, 0.9))
        return self.is_bare and bool(dim > BARE * bright)
