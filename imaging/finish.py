"""How much of a restoration is taken, and how much of the photo's own grain is put back. Neither needs a solve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..solvers.scalars import Array
from .pixels import from_float, to_float

COARSE, FINE, SURROUNDINGS = 3.0, 1.0, 11  # pixels: two deviations, and the side over which energy is taken
REACH = 18  # of those filters together
# The energy of the restored detail beside the photo's: under the first a place is plain, and over the second it is not.
PLAIN, DETAILED = 0.7, 1.3
BAND = 256  # rows at a time


def _detail(values: Array, sigma: float) -> Array:
    return values - ndimage.gaussian_filter(values, sigma, axes=(0, 1))


def _energy(values: Array) -> Array:
    return np.abs(ndimage.uniform_filter(np.mean(values**2, axis=2), SURROUNDINGS))[..., None] + 1e-12


def _removed_grain(photo: Array, restored: Array) -> Array:
    """In a plain place it is all that was removed. At an edge that is blur, so the photo's finest detail serves."""
    ratios = _energy(_detail(restored, COARSE)) / _energy(_detail(photo, COARSE))
    plain, fine = np.clip((DETAILED - ratios) / (DETAILED - PLAIN), 0, 1), _detail(photo, FINE)
    changed = np.minimum(_energy(photo - restored) / _energy(fine), 1)
    return plain * (photo - restored) + (1 - plain) * changed * fine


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
        """How far a pixel's result looks."""
        return REACH if self.grain and self.amount else 0

    def applied(self, photo: Array, restored: Array) -> Array:
        """Both are pixels of one type. One that the restoration left as it was stays so."""
        if self == Finish():
            return restored
        if not self.amount:
            return photo.copy()
        result, exact = np.empty_like(restored), np.result_type(photo.dtype, np.float32)
        for top in range(0, len(photo), BAND):
            first = max(top - self.reach, 0)
            rows, own = np.s_[first : top + BAND + self.reach], np.s_[top - first : top - first + BAND]
            before, after = (np.nan_to_num(to_float(each[rows], exact), copy=False) for each in (photo, restored))
            is_kept = (before == after).all(axis=2, keepdims=True)
            if self.grain:
                after += self.grain * _removed_grain(before, after)
            finished = from_float(before + self.amount * (after - before), photo.dtype)
            result[top : top + BAND] = np.where(is_kept, photo[rows], finished)[own]
        return result
