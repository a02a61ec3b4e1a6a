"""Boxes and regions of a picture, and its mirror images."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ...solvers.algebra.scalars import Array

Region = tuple[int, int, int, int]
"""A part of a picture as its left, top, width and height, in pixels."""
Box = tuple[slice, slice]
"""A part of a picture as slices of its rows and columns."""
Symmetry = tuple[bool, int, int]
"""A mirror image or a turn: whether the picture is transposed, and then the signs of its axes."""
SYMMETRIES: tuple[Symmetry, ...] = (False, 1, 1), (True, -1, -1), (False, -1, 1), (True, 1, 1)
"""The symmetries that a network's answers are averaged over. Each undoes itself."""
TURNS: tuple[Symmetry, ...] = (False, 1, 1), (False, -1, -1), (True, 1, 1), (True, -1, -1)
"""The symmetries that restorations are averaged over: none, a half turn, a transposition, and both."""


def turned(pixels: Array, orientation: int) -> Array:
    """The pixels turned upright, from one of EXIF's eight orientations."""
    pixels = pixels.swapaxes(0, 1) if orientation > 4 else pixels
    flips = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}.get(orientation, ())
    return np.ascontiguousarray(np.flip(pixels, flips))


def in_symmetry(planes: Array, symmetry: Symmetry) -> Array:
    """A view of the planes that is transposed, and then mirrored, as the symmetry says."""
    transposed, down, across = symmetry
    return (planes.mT if transposed else planes)[..., ::down, ::across]


def box_round(centre: Array, side: int, frame: tuple[int, ...]) -> Box:
    """A square with its centre as near to that row and column as the frame allows."""
    top, left = np.clip(centre - side // 2, 0, np.maximum(np.subtract(frame, side), 0)).tolist()
    return np.s_[top : min(top + side, frame[0]), left : min(left + side, frame[1])]


def bounds(mask: Array) -> Box:
    rows, columns = (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def grown(box: Box, margin: int, frame: tuple[int, ...]) -> Box:
    """The box with a margin on each side, as far as the frame allows."""
    rows, columns = (
        slice(max(part.start - margin, 0), min(part.stop + margin, size))
        for part, size in zip(box, frame, strict=False)
    )
    return rows, columns


def overlap(first: slice, second: slice) -> slice:
    return slice(max(first.start, second.start), min(first.stop, second.stop))


def within(inner: slice, outer: slice) -> slice:
    return slice(inner.start - outer.start, inner.stop - outer.start)


def box_within(inner: Box, outer: Box) -> Box:
    """The inner box, counted from the outer one's corner."""
    return within(inner[0], outer[0]), within(inner[1], outer[1])


def shared_box(first: Box, second: Box) -> Box | None:
    rows, columns = overlap(first[0], second[0]), overlap(first[1], second[1])
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def any_in_cells(mask: Array, side: int) -> Array:
    """Whether each square of that side holds a pixel of the mask."""
    for axis in (0, 1):
        mask = np.logical_or.reduceat(mask, np.arange(0, mask.shape[axis], side), axis)
    return mask


def checked_region(region: ArrayLike | None) -> Region | None:
    """A region from any four numbers, or an error. Fractions of a pixel are rounded."""
    if region is None:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        left, top, width, height = map(round, np.asarray(region, float).tolist())
        return left, top, width, height
    raise ValueError(f"A region must be four numbers, (left, top, width, height), not {region!r}.")


def region_slices(region: Region, shape: tuple[int, ...]) -> Box:
    left, top, width, height = region
    if min(left, top) < 0 or min(width, height) < 1 or left + width > shape[1] or top + height > shape[0]:
        raise ValueError(f"The region {region} does not lie inside the {shape[1]} × {shape[0]} picture.")
    return slice(top, top + height), slice(left, left + width)
