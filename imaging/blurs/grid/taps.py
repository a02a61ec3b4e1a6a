"""A field of motions as an operator: each cell's pixels are a short sum of shifted copies. Numba compiles the loops."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ....solvers.compiled.decorators import compiled

SIDE = 8  # of a cell. The loops below are written out for it.


@compiled
def _trace(
    motions: Array, bend: complex, reach: int, width: int, starts: Array, offsets: Array, weights: Array
) -> None:
    """Draw each cell's motion as taps, which are places in a padded plane of that width."""
    side, count = 2 * reach + 1, 0
    canvas, touched = np.zeros(side * side), np.empty(side * side, np.intp)
    for cell, motion in enumerate(motions):
        poses, used = 1 + int(2 * (abs(motion) + 2 * abs(bend))), 0
        for pose in range(poses):
            time = (pose + 0.5) / poses - 0.5
            place = complex(reach, reach) - time * motion - (4 * time * time - 1 / 3) * bend
            top, left = int(place.imag), int(place.real)
            for row in range(top, top + 2):
                for column in range(left, left + 2):
                    weight = (1 - abs(place.imag - row)) * (1 - abs(place.real - column))
                    if weight > 0 and canvas[row * side + column] == 0:
                        touched[used], used = row * side + column, used + 1
                    canvas[row * side + column] += weight
        for index in touched[:used]:
            offsets[count], weights[count] = index // side * width + index % side, canvas[index] / poses
            canvas[index], count = 0, count + 1
        starts[cell + 1] = count


@compiled
def _gather(padded: Array, starts: Array, offsets: Array, weights: Array, out: Array) -> None:
    flat, columns, u = padded.ravel(), out.shape[1] // SIDE, np.uintp
    for cell in range(len(starts) - 1):
        top, left = cell // columns * SIDE, cell % columns * SIDE
        for row in range(top, top + SIDE):
            a = b = c = d = e = f = g = h = flat[0] - flat[0]
            base = u(row * padded.shape[1] + left)
            for tap in range(u(starts[cell]), u(starts[cell + 1])):
                at, w = base + u(offsets[tap]), weights[tap]
                a, b, c, d = a + w * flat[at], b + w * flat[at + u(1)], c + w * flat[at + u(2)], d + w * flat[at + u(3)]
                e, f = e + w * flat[at + u(4)], f + w * flat[at + u(5)]
                g, h = g + w * flat[at + u(6)], h + w * flat[at + u(7)]
            for index, value in enumerate((a, b, c, d, e, f, g, h)):
                out[row, left + index] = value


@compiled
def _scatter(plane: Array, starts: Array, offsets: Array, weights: Array, padded: Array) -> None:
    flat, columns, u = padded.ravel(), plane.shape[1] // SIDE, np.uintp
    for cell in range(len(starts) - 1):
        top, left = cell // columns * SIDE, cell % columns * SIDE
        for row in range(top, top + SIDE):
            own, base = plane[row, left : left + SIDE], u(row * padded.shape[1] + left)
            values = own[0], own[1], own[2], own[3], own[4], own[5], own[6], own[7]
            for tap in range(u(starts[cell]), u(starts[cell + 1])):
                at, w = base + u(offsets[tap]), weights[tap]
                for index, value in enumerate(values):
                    flat[at + u(index)] += w * value


class CellConvolution:
    """A convolution with a motion for each cell.

    The plane has whole cells, and its edges are taken to go on past it.
    """

    def __init__(self, motions: Array, bend: complex, dtype: type = np.float32) -> None:
        self._reach = reach = int(np.abs(motions).max() / 2 + abs(bend)) + 2
        self._padded = SIDE * len(motions) + 2 * reach, SIDE * motions.shape[1] + 2 * reach
        most = int(np.sum(4 * (np.abs(motions) + 3 * abs(bend)) + 8))
        self._taps = np.zeros(motions.size + 1, np.intp), np.empty(most, np.uint32), np.empty(most, dtype)
        _trace(motions.astype(complex).ravel(), complex(bend), reach, self._padded[1], *self._taps)

    def forward(self, plane: Array) -> Array:
        out = np.empty(plane.shape, plane.dtype)
        _gather(np.ascontiguousarray(np.pad(plane, self._reach, "edge")), *self._taps, out)
        return out

    def adjoint(self, plane: Array) -> Array:
        padded, reach = np.zeros(self._padded, plane.dtype), self._reach
        _scatter(np.ascontiguousarray(plane), *self._taps, padded)
        for view in (padded, padded.T):
            view[reach] += view[:reach].sum(axis=0)
            view[-reach - 1] += view[-reach:].sum(axis=0)
        return padded[reach:-reach, reach:-reach]
