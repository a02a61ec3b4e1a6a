"""How places in a picture move when it is turned and resized."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

Size = tuple[int, int]
"""A width and a height, in pixels."""

# For each of EXIF's orientations: whether the axes are swapped, and then whether x and y are reversed.
_STEPS = {
    1: (False, False, False),
    2: (False, True, False),
    3: (False, True, True),
    4: (False, False, True),
    5: (True, False, False),
    6: (True, True, False),
    7: (True, True, True),
    8: (True, False, True),
}


def inverse(orientation: int) -> int:
    """The orientation that undoes this one."""
    return {6: 8, 8: 6}.get(orientation, orientation)


def combined(first: int, second: int) -> int:
    """The orientation that turns a picture as these two do, one after the other."""
    probe = 1, 2  # which no two orientations move alike
    moved = turned_vector(second, *turned_vector(first, *probe))
    return next(each for each in _STEPS if turned_vector(each, *probe) == moved)


def turned_vector(orientation: int, x: float, y: float) -> tuple[float, float]:
    """A vector, given across and down, after the turn of that orientation."""
    swaps, reverses_x, reverses_y = _STEPS[orientation]
    if swaps:
        x, y = y, x
    return -x if reverses_x else x, -y if reverses_y else y


class Geometry(NamedTuple):
    """A change of a picture of size `before`: a turn by one of EXIF's orientations, and then a resize to `after`."""

    orientation: int
    before: Size
    after: Size

    @staticmethod
    def of_turn(orientation: int, after: Size) -> Geometry:
        return Geometry(orientation, (after[1], after[0]) if orientation > 4 else after, after)

    @property
    def is_identity(self) -> bool:
        return self.orientation == 1 and self.before == self.after

    @property
    def scale(self) -> float:
        """The factor of the resize. It is the same for both axes, but for the rounding of the sides."""
        return max(self.after) / max(self.before)

    def extent(self, across: float, down: float) -> tuple[float, float]:
        """Any pair of values that belong to the two axes, after the turn."""
        return (down, across) if self.orientation > 4 else (across, down)

    def resolution(self, across: float, down: float) -> tuple[float, float]:
        """Pixels for each unit of length, so that the picture keeps its physical size."""
        across, down = self.extent(across, down)
        return across * self.scale, down * self.scale

    def point(self, x: float, y: float) -> tuple[float, float]:
        """Where a point goes, in fractions of the width and the height."""
        x, y = turned_vector(self.orientation, x - 0.5, y - 0.5)
        return x + 0.5, y + 0.5

    def rectangle(self, left: float, top: float, width: float, height: float) -> tuple[float, float, float, float]:
        """Where a rectangle goes, in fractions of the width and the height."""
        (x, y), (width, height) = self.point(left + width / 2, top + height / 2), self.extent(width, height)
        return x - width / 2, y - height / 2, width, height

    def pixel_rectangle(self, left: float, top: float, width: float, height: float) -> tuple[float, ...]:
        """Where a rectangle goes, in pixels. With no width and height, it is a point."""
        fractions = (value / size for value, size in zip((left, top, width, height), 2 * self.before, strict=True))
        return tuple(value * size for value, size in zip(self.rectangle(*fractions), 2 * self.after, strict=True))


def moved_subject(numbers: Sequence[float], geometry: Geometry) -> tuple[int, ...]:
    """EXIF's subject, in pixels: a point, which a diameter or else a width and a height may follow."""
    centre = geometry.pixel_rectangle(numbers[0], numbers[1], 0, 0)[:2]
    sizes = geometry.extent(numbers[2], numbers[3]) if len(numbers) == 4 else numbers[2:]
    return tuple(max(round(value), 0) for value in (*centre, *(size * geometry.scale for size in sizes)))


def as_ratio(value: float) -> tuple[int, int]:
    """A number as a rational of TIFF, whose parts have 32 bits."""
    ratio = Fraction(value).limit_denominator(max(int(2**31 / max(value, 1)), 1))
    return ratio.numerator, ratio.denominator
