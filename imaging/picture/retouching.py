"""Strokes of a soft brush that paint a restoration back to the photo, or in again."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers.algebra.scalars import Array
from .geometry import Box
from .pixels import from_float, to_float

Point = tuple[float, float]
HARD_SHARE = 0.4  # of the brush's radius, within which it paints at its full opacity
TILE = 256  # pixels


@dataclass(frozen=True)
class Touch:
    """One stroke, in the photo's pixels."""

    points: tuple[Point, ...]
    """Its path, across and down."""
    width: float
    opacity: float = 1.0
    paints_result: bool = False
    """Whether it paints the result in. If not, it paints the photo back."""

    def __post_init__(self) -> None:
        points = np.array(self.points, float)
        if not (points.shape[1:] == (2,) and np.isfinite(points).all() and 0 < self.width < math.inf):
            raise ValueError("A stroke needs points of two numbers each, and a width above 0.")
        if not (0 <= self.opacity <= 1 and isinstance(self.paints_result, bool)):
            raise ValueError("A stroke needs an opacity from 0 to 1, and true or false for paints_result.")

    @cached_property
    def bounds(self) -> tuple[float, ...]:
        """The left, top, right and bottom of all that it paints."""
        return *(np.min(self.points, axis=0) - self.width / 2), *(np.max(self.points, axis=0) + self.width / 2)

    def continues(self, other: Touch) -> bool:
        """Whether this is that stroke, or the same with further points."""
        is_alike = (self.width, self.opacity, self.paints_result) == (other.width, other.opacity, other.paints_result)
        return is_alike and self.points[: len(other.points)] == other.points


class Coverage:
    """The result's share of each pixel of one box. When strokes are added or lengthened, only what is new is drawn."""

    def __init__(self, box: Box, factor: float = 1) -> None:
        """A pixel of the box is `factor` of the photo's pixels wide."""
        self._down, self._across = ((np.arange(part.start, part.stop, dtype=np.float32) + 0.5) * factor for part in box)
        self._touches: list[Touch] = []
        self._under: Array | float = 1.0
        """The shares before the last stroke."""
        self._distances = np.zeros(0, np.float32)
        """The squared distance of each pixel from the last stroke's path."""
        self._shares: Array | None = None

    def _reaches(self, touch: Touch) -> bool:
        (left, top, right, bottom), across, down = touch.bounds, self._across, self._down
        return left < across[-1] and right > across[0] and top < down[-1] and bottom > down[0]

    def _add_segment(self, start: Point, end: Point, radius: float) -> bool:
        """Take in a straight piece of the last stroke. Returns whether it comes near any pixel."""
        columns, rows = (
            slice(*np.searchsorted(places, (min(ends) - radius, max(ends) + radius)))
            for places, ends in zip((self._across, self._down), zip(start, end, strict=True), strict=True)
        )
        x, y = self._across[columns] - start[0], self._down[rows, None] - start[1]
        if not (x.size and y.size):
            return False
        across, down = end[0] - start[0], end[1] - start[1]
        squared = across**2 + down**2 or 1.0
        along = (x * (across / squared) + y * (down / squared)).clip(0, 1)
        near = self._distances[rows, columns]
        np.minimum(near, (x - along * across) ** 2 + (y - along * down) ** 2, out=near)
        return True

    def _draw(self, touch: Touch, known: int) -> None:
        """Draw the last stroke, of which so many points are drawn already."""
        path = touch.points[known - 1 :] if known else (touch.points[0], *touch.points)
        are_near = [self._add_segment(*ends, touch.width / 2) for ends in itertools.pairwise(path)]
        if any(are_near):
            inward = ((1 - np.sqrt(self._distances) / (touch.width / 2)) / (1 - HARD_SHARE)).clip(0, 1)
            cover = touch.opacity * inward**2 * (3 - 2 * inward)
            self._shares = self._under + cover * (float(touch.paints_result) - self._under)

    def shares(self, touches: Sequence[Touch]) -> Array | None:
        """The shares under these strokes, or None if none reaches the box. Unchanged shares are the same array."""
        touches, drawn = list(filter(self._reaches, touches)), self._touches
        last = len(drawn) - 1
        if drawn and len(touches) > last and touches[:last] == drawn[:last] and touches[last].continues(drawn[last]):
            self._draw(touches[last], len(drawn[last].points))
        else:
            drawn, self._shares = [], None
        for touch in touches[len(drawn) :]:
            self._under = 1.0 if self._shares is None else self._shares
            self._distances = np.full((len(self._down), len(self._across)), np.inf, np.float32)
            self._draw(touch, 0)
        self._touches = touches
        return self._shares


def mixed(photo: Array, restored: Array, shares: Array) -> Array:
    """Pixels of one type, mixed by the result's shares. Where those are 0 or 1, no rounding comes in."""
    exact, shares = np.result_type(photo.dtype, np.float32), shares[..., None]
    values = (1 - shares) * to_float(photo, exact) + shares * to_float(restored, exact)
    return from_float(values, photo.dtype)


def tiles_over(box: Box, shape: tuple[int, ...]) -> Iterator[Box]:
    """The tiles of a picture that meet the box. They lie on one grid, whatever the box."""
    down, across = (
        [slice(start, min(start + TILE, size)) for start in range(part.start - part.start % TILE, part.stop, TILE)]
        for part, size in zip(box, shape, strict=False)
    )
    return itertools.product(down, across)


def retouched(photo: Array, restored: Array, touches: Sequence[Touch], factor: float = 1) -> Array:
    """The restored pixels under these strokes. One of their pixels is `factor` of the strokes' pixels wide."""
    if not touches:
        return restored
    result = restored.copy()
    for tile in tiles_over((slice(0, len(photo)), slice(0, photo.shape[1])), photo.shape):
        if (shares := Coverage(tile, factor).shares(touches)) is not None:
            result[tile] = mixed(photo[tile], restored[tile], shares)
    return result
