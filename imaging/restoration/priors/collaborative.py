"""Wiener filtering across blocks that look alike, after the second stage of BM3D (Dabov and others, 2007).

A network sees only a pixel's surroundings. A fence, a roof or a long edge repeats itself further off, and the
noise in its repeats averages out.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....solvers.algebra.scalars import Array
from ...picture.jpeg import COSINES

SIDE, STEP = 8, 4  # of a block, and between those that lead a group
GROUP, REACH = 16, 16  # blocks; pixels
BAND = 64  # rows at a time, which bounds the memory
_OFFSETS = np.array(sorted(itertools.product(range(-REACH, REACH + 1), repeat=2), key=lambda each: each != (0, 0)))
_WITHIN = np.kron(COSINES, COSINES).astype(np.float32)
_WINDOW = np.outer(np.kaiser(SIDE, 2), np.kaiser(SIDE, 2)).ravel().astype(np.float32)


def _groups(guide: Array) -> tuple[Array, Array]:
    """The rows and columns of each group's blocks, of shape (groups, GROUP). `guide` has a margin of REACH."""
    shifted = sliding_window_view(guide, (len(guide) - 2 * REACH, guide.shape[1] - 2 * REACH))
    distances = []
    for down, across in _OFFSETS + REACH:
        squares = (shifted[down, across] - shifted[REACH, REACH]) ** 2
        strips = squares.reshape(-1, STEP, squares.shape[1]).sum(axis=1)
        cells = np.sum([strips[:, offset::STEP] for offset in range(STEP)], axis=0)
        distances.append(cells[1:, 1:] + cells[1:, :-1] + cells[:-1, 1:] + cells[:-1, :-1])
    table = np.stack(distances, axis=-1).reshape(-1, len(_OFFSETS))
    table[:, 0] = -1  # a block leads its own group, even among its equals
    nearest = np.argpartition(table, GROUP)[:, :GROUP]
    nearest = np.take_along_axis(nearest, np.take_along_axis(table, nearest, 1).argsort(), 1)
    rows, columns = STEP * np.indices(distances[0].shape).reshape(2, 1, -1) + REACH + _OFFSETS[nearest].T
    return rows.T, columns.T


def _filtered_band(noisy: Array, guide: Array, variances: Array) -> Array:
    """The weighted sum of the filtered blocks, and the sum of their weights."""
    (rows, columns), deviations = _groups(guide), np.sqrt(variances.ravel())

    def analysed(plane: Array) -> Array:
        """Each block's DCT, in units of the noise."""
        blocks = sliding_window_view(plane, (SIDE, SIDE))[rows, columns].reshape(-1, SIDE**2)
        return (blocks @ _WITHIN.T / deviations).reshape(-1, GROUP, SIDE**2)

    known, seen = analysed(guide), analysed(noisy)
    known[..., 0] = 0  # a block's level is kept as it is
    across = np.linalg.eigh(known @ known.mT)[1]  # the axes along which the group's blocks differ
    energies = (across.mT @ known) ** 2
    gains = energies / (energies + 1)
    seen[..., 1:] = (across @ (gains * (across.mT @ seen)))[..., 1:]
    blocks = (seen * deviations).reshape(-1, SIDE**2) @ _WITHIN
    weights = np.repeat(_WINDOW / (1 + np.sum(gains**2, axis=(1, 2)))[:, None], GROUP, axis=0)
    width = noisy.shape[1]
    places = (rows * width + columns).reshape(-1, 1) + (width * np.arange(SIDE)[:, None] + np.arange(SIDE)).ravel()
    sums = [np.bincount(places.ravel(), each.ravel(), noisy.size) for each in (blocks * weights, weights)]
    return np.reshape(sums, (2, *noisy.shape))


def collaboratively_filtered(noisy: Array, guide: Array, variances: Array, check: Callable[[], object]) -> Array:
    """Both are periodic planes, with sides that STEP divides. `variances` are the noise's, in a block's DCT."""
    (height, width), margin = noisy.shape, REACH + STEP
    noisy, guide = (np.pad(plane, margin, "wrap") for plane in (noisy, guide))
    sums = np.zeros((2, *noisy.shape), np.float32)
    for top in range(0, height + STEP, BAND):
        check()
        rows = slice(top, top + BAND + STEP + 2 * REACH)
        sums[:, rows] += _filtered_band(noisy[rows], guide[rows], variances.astype(np.float32))
    total, weights = sums[:, margin : margin + height, margin : margin + width]
    return total / weights
