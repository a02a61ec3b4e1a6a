"""The parts of a photo that its noise, its curve and its contrast are read from."""

from __future__ import annotations

import bisect
import itertools
from typing import NamedTuple

import numpy as np

from ...solvers.algebra.scalars import Array
from ..blurs.models.model import OpticalBlur
from ..picture.geometry import Box
from ..picture.source import STORED, Curve, Source
from .stages.hot_pixels import without_hot_pixels

PATCH = 192


def spread_boxes(frame: tuple[int, int], side: int) -> list[Box]:
    """Up to 2 × 2, or 3 × 3 on a large photo."""
    cuts = []
    for length in frame:
        count, size = bisect.bisect_left((1.5 * side, 5 * side), length) + 1, min(side, length)
        starts = (min(max(length * (2 * i + 1) // (2 * count) - size // 2, 0), length - size) for i in range(count))
        cuts.append([slice(start, start + size) for start in starts])
    return list(itertools.product(*cuts))


class Patches(NamedTuple):
    """They are free of hot pixels, and still under the photo's curve."""

    values: Array
    """Of shape (count, channels, height, width)."""
    usable: Array
    blurs: list[OpticalBlur]
    """That of each."""

    @staticmethod
    def of(source: Source, blur: OpticalBlur, just_one: bool = False, least_side: int = PATCH) -> Patches:
        boxes = spread_boxes(source.frame, max(least_side, 32 * (max(blur.kernel.shape) // 8)))
        if just_one:
            boxes = [boxes[len(boxes) // 2]]
        stored, blurs = source.under(STORED), [blur.cropped(box) for box in boxes]
        values = [without_hot_pixels(stored.planes(box), its) for box, its in zip(boxes, blurs, strict=True)]
        usable = [stored.usable(*pair) for pair in zip(values, boxes, strict=True)]
        return Patches(np.array(values), np.array(usable), blurs)

    @property
    def kernels(self) -> list[Array]:
        """Each once."""
        return [blur.kernel for blur in dict.fromkeys(self.blurs)]

    def by_kernel(self) -> list[tuple[Patches, Array]]:
        """In groups that share a kernel: all together, unless the blur varies."""
        groups = []
        for blur in dict.fromkeys(self.blurs):
            chosen = [each is blur for each in self.blurs]
            groups.append((Patches(self.values[chosen], self.usable[chosen], [blur] * sum(chosen)), blur.kernel))
        return groups

    def luma(self, curve: Curve) -> Array:
        return curve.undone(self.values).sum(axis=1) / np.float32(self.values.shape[1] ** 0.5)
