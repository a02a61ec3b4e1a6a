"""Near-duplicates, such as the frames of a burst: photos whose coarse detail agrees after a small shift."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..picture.pixels import from_float
from ..picture.resampling import resized

SIDE, SHIFT, SMOOTHING = 32, 4, 1.1  # pixels: of a signature, its furthest shift, and the deviation of its derivative
STRONG = 0.5  # in deviations. A stronger corner counts no more, so that a page's own do not outweigh its words.
COARSE_SIDE, COARSELY_ALIKE, MOST_RIVALS = 8, 0.5, 6  # only the few that are alike at this size are compared in full
ALIKE = 0.5  # a correlation. Different scenes seldom pass 0.35.


def signature_of(planes: Array, frame: tuple[int, int]) -> Array:
    """Grey, and transposed if the photo is upright, so that it differs from a level one."""
    luma = planes.mean(axis=0)[..., None]
    small = resized(luma / max(float(luma.max()), 1e-9), SIDE, SIDE, Image.Resampling.BOX)[..., 0]
    return from_float(small if frame[1] >= frame[0] else small.T, np.uint8)


def _unit(values: Array) -> Array:
    values = values - values.mean()
    return values / (np.linalg.norm(values) + 1e-6)


def _detail(signature: Array) -> Array:
    """The mixed derivative. It leaves out level and upright edges, which all pages of a book have in common."""
    corners = ndimage.gaussian_filter(np.sqrt(signature.astype(np.float32)), SMOOTHING, order=1)
    return _unit(np.tanh(corners / (STRONG * corners.std() + 1e-6)))


def correlation(first: Array, second: Array) -> float:
    """Of two signatures, at the best shift."""
    inner = _unit(_detail(first)[SHIFT:-SHIFT, SHIFT:-SHIFT])
    windows = np.lib.stride_tricks.sliding_window_view(_detail(second), inner.shape).reshape(-1, inner.size)
    return float(np.max(windows @ inner.ravel() / (np.linalg.norm(windows, axis=1) + 1e-6)))


class Groups:
    """Photos join one by one, and are known by their number in that order."""

    def __init__(self) -> None:
        self._signatures: list[Array] = []
        self._coarse = np.zeros((0, COARSE_SIDE**2), np.float32)
        self.firsts: list[int] = []
        """For each photo, the first of its group."""

    def add(self, signature: Array) -> None:
        cell = SIDE // COARSE_SIDE
        coarse = _unit(
            signature.reshape(COARSE_SIDE, cell, COARSE_SIDE, cell).mean(axis=(1, 3), dtype=np.float32).ravel()
        )
        likenesses, own = self._coarse @ coarse, len(self.firsts)
        rivals = (int(each) for each in np.argsort(-likenesses)[:MOST_RIVALS] if likenesses[each] > COARSELY_ALIKE)
        joined = {self.firsts[each] for each in rivals if correlation(self._signatures[each], signature) > ALIKE}
        first = min(joined, default=own)
        self.firsts = [*(first if each in joined else each for each in self.firsts), first]
        self._signatures.append(signature)
        self._coarse = np.vstack([self._coarse, coarse])


def numbered(firsts: Sequence[int]) -> list[int]:
    """Each photo's group, counted from 1 in the order in which they appear."""
    numbers = {first: number for number, first in enumerate(dict.fromkeys(firsts), 1)}
    return [numbers[first] for first in firsts]


def best_of_groups(groups: Sequence[int], merits: Sequence[float]) -> list[bool]:
    best: dict[int, int] = {}
    for index, group in enumerate(groups):
        if merits[index] > merits[best.setdefault(group, index)]:
            best[group] = index
    return [best[group] == index for index, group in enumerate(groups)]
