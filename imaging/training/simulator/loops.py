"""The simulator's inner loops, compiled. In NumPy and SciPy they took half of a case's time."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ....solvers.compiled.decorators import compiled

RUN, CHANNELS = 4, 4  # neighbouring pixels that are swept along one motion; the planes that a sweep takes


@compiled
def look_up(values: Array, table: Array, is_rooted: bool, out: Array) -> None:
    """Interpolate in a table whose entries lie evenly from 0 to 1, or evenly in the values' square roots."""
    last = np.float32(len(table) - 1.001)
    for index in range(len(values)):
        value = min(max(values[index], np.float32(0)), np.float32(1))
        place = last * (np.sqrt(value) if is_rooted else value)
        below = np.uint32(place)
        out[index] = table[below] + (place - np.float32(below)) * (table[below + np.uint32(1)] - table[below])


@compiled
def convolve_periodic(planes: Array, taps: Array, out: Array) -> None:
    """Convolve each plane down and then across, and add the result to `out`."""
    count, height, width = planes.shape
    reach = len(taps) // 2
    line = np.empty(width + 2 * reach, np.float32)
    for plane in range(count):
        for row in range(height):
            middle, target = line[reach : reach + width], out[plane, row]
            middle[:] = 0
            for tap in range(len(taps)):
                source, weight = planes[plane, (row + tap - reach) % height], taps[tap]
                for column in range(width):
                    middle[column] += weight * source[column]
            for column in range(reach):
                line[column], line[reach + width + column] = middle[(column - reach) % width], middle[column % width]
            for tap in range(len(taps)):
                source, weight = line[tap : tap + width], taps[tap]
                for column in range(width):
                    target[column] += weight * source[column]


@compiled
def sweep(padded: Array, motion: Array, shares: Array, path: Array, is_wanted: Array, out: Array) -> None:
    """Add up each run's pixels at all poses. In each row of `padded` and `out`, a pixel's channels lie together."""
    height, runs = motion.shape
    margin = (len(padded) - height) // 2
    sums = np.empty(RUN * CHANNELS, np.float32)
    for row in range(height):
        for run in range(runs):
            if not is_wanted[row, run]:
                continue
            sums[:] = 0
            for pose in range(len(shares)):
                offset = shares[pose] * motion[row, run] + path[pose]
                y, x = margin + row - offset.imag, margin + RUN * run - offset.real
                top, left = np.uintp(y), np.uintp(x)
                down, across = np.float32(y - top), np.float32(x - left)
                for entry in range(RUN * CHANNELS):
                    near = np.uintp(CHANNELS) * left + np.uintp(entry)
                    far, bottom = near + np.uintp(CHANNELS), top + np.uintp(1)
                    upper = padded[top, near] + across * (padded[top, far] - padded[top, near])
                    lower = padded[bottom, near] + across * (padded[bottom, far] - padded[bottom, near])
                    sums[entry] += upper + down * (lower - upper)
            for entry in range(RUN * CHANNELS):
                out[row, RUN * CHANNELS * run + entry] = sums[entry]
