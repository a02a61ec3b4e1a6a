"""Defocus wherever it is. Its radius can change from pixel to pixel, and only the network that undoes it reads that."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...picture.geometry import Symmetry
from ...runtime.problems import NeedsLearnedPrior
from ..fourier import fast_shape
from ..kernels import defocus
from .model import BlurModel, Frame
from .uniform import Uniform

MIDDLE_RADIUS, ROOM = 4.0, 16  # pixels; the second lies beyond the frame, on a periodic grid
RIM_SOFTNESS = 0.1  # as a share of the radius; it lets a disc's filter serve the sizes next to its own


@cache
def soft_disc(radius: float) -> Array:
    return ndimage.gaussian_filter(np.pad(defocus(radius), round(2 * RIM_SOFTNESS * radius)), RIM_SOFTNESS * radius)


class LocalDefocus(BlurModel):
    restored_by = "network"

    @classmethod
    def require_prior(cls, prior: str) -> None:
        if prior != "learned":
            raise ValueError(NeedsLearnedPrior())

    @property
    def caption(self) -> str:
        return "A disc for each place"


class Discs(Uniform):
    """Defocus of any size, on pixels of any size. Its kernel is only the middle one of the discs that are tried."""

    restored_by = "network"

    def __init__(self) -> None:
        super().__init__(soft_disc(MIDDLE_RADIUS))

    def grid_for(self, frame: Frame) -> Frame:
        return fast_shape(frame[0] + ROOM, frame[1] + ROOM)

    def scaled(self, factor: float, frame: Frame | None = None) -> Discs:
        return self

    def mirrored(self, symmetry: Symmetry) -> Discs:
        return self
