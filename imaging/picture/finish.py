"""How much of a restoration is taken, and how much grain is added to it. Neither needs a solve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from .geometry import Box
from .pixels import from_float, to_float
from .synthetic_grain import SyntheticGrain

SURROUNDINGS = 21  # pixels: the side of the square over which the removed noise is measured
REACH = SURROUNDINGS // 2
BAND = 256  # rows at a time


def _energy(values: Array) -> Array:
    """The mean square round each pixel.

    A running mean would round differently in a region than in the whole picture.
    """
    energy, weights = np.mean(values**2, axis=2), np.full(SURROUNDINGS, 1 / SURROUNDINGS)
    return ndimage.correlate1d(ndimage.correlate1d(energy, weights, 0), weights, 1)


def _missing_grain(photo: Array, restored: Array, grain: Array) -> Array:
    """As much of the grain as brings the restoration's noise back to the photo's.

    Where a share r of the noise's amplitude was removed, 1 − (1 − r)² of its variance is missing. At an edge the
    restoration has changed more than the noise, and r stays at 1.
    """
    changed, whole = _energy(photo - restored), _energy(grain)
    removed = np.sqrt(np.minimum(changed / (whole + 1e-12), 1))
    return np.sqrt(1 - (1 - removed) ** 2)[..., None] * grain


@dataclass(frozen=True)
class Finish:
    amount: float = 1.0
    grain: float = 0.0

    def __post_init__(self) -> None:
        for name, value in (("amount", self.amount), ("grain", self.grain)):
            if not 0 <= value <= 1:
                raise ValueError(f"The {name} must lie from 0 to 1, not {value:g}.")

    @property
    def reach(self) -> int:
        """How many pixels away a pixel's result still depends on others."""
        return REACH if self.grain and self.amount else 0

    def applied(self, photo: Array, restored: Array, box: Box | None = None) -> Array:
        """Finish `restored`, which shows the `box` of the whole `photo`, or all of it. Both are pixels of one type.

        A pixel that the restoration left as it was stays so.
        """
        if self == Finish():
            return restored
        part, corner = (photo[box], (box[0].start, box[1].start)) if box else (photo, (0, 0))
        if not self.amount:
            return part.copy()
        grain = SyntheticGrain.like(photo) if self.grain else None
        result, exact = np.empty_like(restored), np.result_type(photo.dtype, np.float32)
        for top in range(0, len(part), BAND):
            first = max(top - self.reach, 0)
            rows, own = np.s_[first : top + BAND + self.reach], np.s_[top - first : top - first + BAND]
            before, after = (np.nan_to_num(to_float(each[rows], exact), copy=False) for each in (part, restored))
            is_kept = (before == after).all(axis=2, keepdims=True)
            if grain:
                after += self.grain * _missing_grain(before, after, grain.on(after, corner[0] + first, corner[1]))
            finished = from_float(before + self.amount * (after - before), photo.dtype)
            result[top : top + BAND] = np.where(is_kept, part[rows], finished)[own]
        return result
