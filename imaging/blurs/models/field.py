"""A field of motions: each cell of the photo moves along a line of its own.

A motion is a complex number, across + i · down. A motion and its negative blur alike, so fields are averaged and
interpolated with their angles doubled.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...picture.geometry import Box, Symmetry, in_symmetry
from ..kernels import trimmed
from ..support import moments
from .model import Frame, OpticalBlur
from .varying import VaryingBlur

CELL = 8  # pixels of the picture that a map or a field was made on
POSES_A_PIXEL = 2
THINNEST = 1 / 6  # the variance that a path gains by being drawn on pixels
NODES = 3  # along a frame's longer side, at which another blur's kernel is read
WINDOW_DRIFT = 0.01  # a field may change anywhere, so its windows lie as close as they can


def doubled(motions: Array) -> Array:
    return motions * np.exp(1j * np.angle(motions))


def undoubled(values: Array) -> Array:
    return values * np.exp(-0.5j * np.angle(values))


def bend_at(times: Array) -> Array:
    """The share of a path's bend at each time from −½ to ½. Its mean is 0."""
    return 4 * times**2 - 1 / 3


def path_kernel(motion: complex, bend: complex) -> Array:
    count = 1 + int(POSES_A_PIXEL * (abs(motion) + 2 * abs(bend)))
    times = (np.arange(count) + 0.5) / count - 0.5
    path = times * motion + bend_at(times) * bend
    down, across = (
        np.maximum(1 - np.abs(np.arange(-(reach := int(np.abs(axis).max()) + 1), reach + 1)[:, None] - axis), 0)
        for axis in (np.imag(path), np.real(path))
    )
    return trimmed(down @ across.T / count)


def nearest_line(kernel: Array) -> complex:
    """The motion with the kernel's longest axis, and its spread along that."""
    variances, axes = np.linalg.eigh(moments(kernel)[1])
    return complex(*axes[::-1, 1]) * math.sqrt(12 * max(variances[1] - THINNEST, 0))


def bend_of(kernel: Array) -> complex:
    """How far a shake's ends lie to one side of its middle. A kernel does not show when each part was passed."""
    if not (line := nearest_line(kernel)):
        return 0
    (row, column), (down, across) = moments(kernel)[0], np.indices(kernel.shape)
    places = (across - column + 1j * (down - row)) / line
    shape = bend_at(np.clip(np.real(places), -0.5, 0.5))
    shape -= np.sum(kernel * shape)
    return complex(1j * line * np.sum(kernel * shape * np.imag(places)) / (np.sum(kernel * shape**2) + 1e-9))


class Cells(NamedTuple):
    """Where square cells lie on a frame. They need not cover it, and may reach past it."""

    frame: Frame
    corner: tuple[float, float] = (0, 0)
    side: float = CELL

    def cropped(self, box: Box) -> Cells:
        frame = box[0].stop - box[0].start, box[1].stop - box[1].start
        return Cells(frame, (self.corner[0] - box[0].start, self.corner[1] - box[1].start), self.side)

    def scaled(self, factor: float, frame: Frame | None = None) -> Cells:
        height, width = frame or [math.ceil(size / factor) for size in self.frame]
        return Cells((height, width), (self.corner[0] / factor, self.corner[1] / factor), self.side / factor)

    def mirrored(self, symmetry: Symmetry, shape: tuple[int, ...]) -> Cells:
        """These cells in a picture that is mirrored so. `shape` counts their rows and columns."""
        transposed, down, across = symmetry
        order = -1 if transposed else 1
        (height, width), (top, left), (rows, columns) = self.frame[::order], self.corner[::order], shape[::order]
        top = top if down > 0 else height - top - rows * self.side
        left = left if across > 0 else width - left - columns * self.side
        return Cells((height, width), (top, left), self.side)

    def sampled(self, values: Array, rows: Array, columns: Array) -> Array:
        """The cells' values between their middles, on these rows and columns of pixels. The outer cells go on."""
        for axis, places in enumerate((rows, columns)):
            last = values.shape[axis] - 1
            at = np.clip((places + 0.5 - self.corner[axis]) / self.side - 0.5, 0, last)
            before = at.astype(int)
            share = np.expand_dims(at - before, 1 - axis).astype(np.float32)
            values = values.take(before, axis) * (1 - share) + values.take(np.minimum(before + 1, last), axis) * share
        return values

    def mask(self, chosen: Array) -> Array:
        """The pixels of the frame that lie in the chosen cells."""
        rows, columns = (
            np.floor((np.arange(size) + 0.5 - start) / self.side).astype(int).clip(0, count - 1)
            for size, start, count in zip(self.frame, self.corner, chosen.shape, strict=True)
        )
        return chosen[rows][:, columns]

    def grown(self, chosen: Array, pixels: float) -> Array:
        if not chosen.any():
            return chosen
        return np.asarray(ndimage.distance_transform_edt(~chosen)) <= pixels / self.side


class Shares(NamedTuple):
    """A coarse map of how far each place counts, from 0 to 1."""

    values: Array
    cells: Cells

    def cropped(self, box: Box) -> Shares:
        return Shares(self.values, self.cells.cropped(box))


@dataclass(frozen=True, eq=False)
class Field(VaryingBlur):
    motions: Array
    cells: Cells
    bend: complex = 0
    """How far the ends of each path lie from its middle, beyond what the line gives. It comes from the camera."""

    @property
    def frame(self) -> Frame:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.cells.frame

    @cached_property
    def _doubled(self) -> Array:
        return doubled(self.motions)

    def motions_at(self, rows: Array, columns: Array) -> Array:
        return undoubled(self.cells.sampled(self._doubled, rows, columns))

    def kernel_at(self, row: float, column: float) -> Array:
        return path_kernel(self.motions_at(np.array([row]), np.array([column])).item(), self.bend)

    @cached_property
    def shape(self) -> tuple[int, int]:  # pyright: ignore[reportIncompatibleMethodOverride]
        side = 2 * int(np.abs(self.motions).max() / 2 + abs(self.bend)) + 3
        return side, side

    @property
    def drift(self) -> float:
        return WINDOW_DRIFT * CELL / self.cells.side

    @property
    def variation(self) -> str:
        return "a motion for each place"

    def cropped(self, box: Box) -> Field:
        return replace(self, cells=self.cells.cropped(box))

    def scaled(self, factor: float, frame: Frame | None = None) -> Field:
        return Field(self.motions / factor, self.cells.scaled(factor, frame), self.bend / factor)

    def mirrored(self, symmetry: Symmetry) -> Field:
        (transposed, down, across), motions, bend = symmetry, in_symmetry(self.motions, symmetry), self.bend
        if transposed:
            motions, bend = 1j * motions.conj(), 1j * bend.conjugate()
        if down != across:
            motions, bend = motions.conj(), bend.conjugate()
        bend = bend if across > 0 else -bend  # a motion's own sign does not show
        return Field(motions, self.cells.mirrored(symmetry, self.motions.shape), bend)


def lines_of(blur: OpticalBlur, frame: Frame) -> Field:
    """The field of the lines that are nearest to a blur's kernels."""
    side = max(frame) / NODES
    down, across = ((np.arange(math.ceil(size / side)) + 0.5) * side for size in frame)
    lines = np.array([[nearest_line(blur.kernel_at(row, column)) for column in across] for row in down])
    return Field(lines, Cells(frame, side=side))
