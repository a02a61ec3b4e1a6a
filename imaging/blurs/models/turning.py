"""A camera that turns about its lens as it shakes. One path of poses gives the kernel at every place."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....solvers.algebra.scalars import Array
from ...picture.geometry import Box, Symmetry
from ...runtime.limits import require_kernel_fits
from ..kernels import trimmed
from .model import Frame
from .varying import VaryingBlur

SLIGHTEST_TURN = 0.15  # degrees; less is not worth naming


@dataclass(frozen=True, eq=False)
class Turning(VaryingBlur):
    shifts: Array
    """At even steps through the exposure, how far the picture is moved down and across."""
    rolls: Array
    """At the same steps, the counter-clockwise turn in radians. It is small, so a point moves along a tangent."""
    frame: Frame
    centre: tuple[float, float]
    """The row and column that rolls leave in place."""
    focal: float = math.inf
    """The lens's focal length, in pixels. Behind a short one, a shift grows towards the rim."""

    @staticmethod
    def of(shifts: Array, rolls: Array, frame: Frame, focal: float = math.inf) -> Turning:
        """A turn about the middle of the frame, with the mean pose taken away so that the picture stays in place."""
        middle = (frame[0] - 1) / 2, (frame[1] - 1) / 2
        return Turning(shifts - shifts.mean(axis=0), rolls - rolls.mean(), frame, middle, focal)

    @staticmethod
    def steady(frame: Frame, degrees: float, length: float = 0, angle: float = 0) -> Turning:
        """An even turn, during an even move along a line."""
        turn, heading = math.radians(degrees), math.radians(angle)
        times = np.linspace(-0.5, 0.5, 16 + 2 * round(length + abs(turn) * math.hypot(*frame) / 2))
        move = length * np.array([-math.sin(heading), math.cos(heading)])
        turning = Turning.of(np.outer(times, move), times * turn, frame)
        require_kernel_fits(f"The blur of a roll by {degrees:g}°", max(turning.shape))
        return turning

    def _path(self, row: float, column: float) -> Array:
        down, across = row - self.centre[0], column - self.centre[1]
        ray = np.array([down, across]) / self.focal
        return self.shifts + np.outer(self.shifts @ ray, ray) + np.outer(self.rolls, [-across, down])

    def kernel_at(self, row: float, column: float) -> Array:
        down, across = (
            np.maximum(1 - np.abs(np.arange(-(reach := int(np.abs(axis).max()) + 1), reach + 1)[:, None] - axis), 0)
            for axis in self._path(row, column).T
        )
        return trimmed(down @ across.T / len(self.rolls))

    @cached_property
    def shape(self) -> tuple[int, int]:  # pyright: ignore[reportIncompatibleMethodOverride]
        paths = [self._path(*place) for place in itertools.product(*(np.linspace(0, size, 5) for size in self.frame))]
        down, across = 2 * np.abs(paths).max(axis=(0, 1)).astype(int) + 3
        return int(down), int(across)

    @property
    def drift(self) -> float:
        """The deviation by which the paths of neighbouring pixels differ, at about the frame's sides."""
        reach = max(max(at, size - at) for at, size in zip(self.centre, self.frame, strict=True))
        return math.hypot(self.rolls.std(), np.linalg.norm(self.shifts.std(axis=0)) * reach / self.focal**2)

    @property
    def degrees(self) -> float:
        """The angle from the least roll to the most."""
        return math.degrees(np.ptp(self.rolls))

    @property
    def variation(self) -> str:
        turn, lens = f"a turn of {self.degrees:.1f}°", "a wide lens"
        if math.isinf(self.focal):
            return turn
        return f"{turn} and {lens}" if self.degrees >= SLIGHTEST_TURN else lens

    def cropped(self, box: Box) -> Turning:
        frame = box[0].stop - box[0].start, box[1].stop - box[1].start
        return replace(self, frame=frame, centre=(self.centre[0] - box[0].start, self.centre[1] - box[1].start))

    def scaled(self, factor: float, frame: Frame | None = None) -> Turning:
        height, width = frame or [math.ceil(size / factor) for size in self.frame]
        row, column = ((at + 0.5) / factor - 0.5 for at in self.centre)
        return Turning(self.shifts / factor, self.rolls, (height, width), (row, column), self.focal / factor)

    def mirrored(self, symmetry: Symmetry) -> Turning:
        transposed, down, across = symmetry
        order = -1 if transposed else 1
        (height, width), (row, column) = self.frame[::order], self.centre[::order]
        centre = row if down > 0 else height - 1 - row, column if across > 0 else width - 1 - column
        shifts, rolls = self.shifts[:, ::order] * (down, across), self.rolls * (order * down * across)
        return Turning(shifts, rolls, (height, width), centre, self.focal)

    def negated(self) -> Turning:
        return replace(self, shifts=-self.shifts, rolls=-self.rolls)
