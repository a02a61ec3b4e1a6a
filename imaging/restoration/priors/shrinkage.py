"""Shrinkage in sliding 8 × 8 DCT blocks: the picture prior.

A natural picture has few large DCT coefficients in any small block, and its three colour parts have them
in the same places. Each coefficient is scaled by a gain that compares its energy, pooled over colour, with
the noise that it is known to carry. The blocks of several shifted grids are then averaged.

The loops are compiled by Numba. A picture is held in polyphase order, [part, row mod 8, column mod 8,
block], so that every inner loop runs over neighbouring blocks and becomes SIMD code.
"""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from ....solvers.algebra.scalars import Array
from ....solvers.compiled.decorators import compiled

SIDE = 8
AREA = SIDE * SIDE
LANES = 32  # blocks handled together; their coefficients then fit the first-level cache
PLANE = AREA * LANES

F = np.float32
C1, C2, C3, C4, C5, C6, C7 = (F(math.cos(k * math.pi / 16) / 2) for k in range(1, 8))

# Fitted together with the schedules in `classic`.
GUIDANCE = F(0.28)  # the guide's share of a coefficient's energy
SOFTNESS = F(0.15)  # lets a little of the weakest coefficients through, so that texture is not wiped flat
INTO_POOL = np.array([1.0, 3.0], F)  # luma, chroma
FROM_POOL = np.array([[0.03, 0.11], [0.028, 0.0015]], F)  # luma, chroma: the same frequency, and its neighbours

# Every aligned run of 4, 8, 16 or 32 of these grid offsets is spread evenly over the block.
_LATTICE = [(0, 0), (4, 4), (2, 6), (6, 2), (1, 3), (5, 7), (3, 1), (7, 5)]
_COSETS = [(0, 0), (0, 4), (0, 2), (0, 6), (0, 1), (0, 5), (0, 3), (0, 7)]
SHIFTS = np.array([((y + dy) % SIDE, (x + dx) % SIDE) for dy, dx in _COSETS for y, x in _LATTICE])

_inlined = njit(inline="always")


@_inlined
def _dct(b: Array, stride: int, count: int) -> None:
    """`count` orthonormal 8-point DCTs in place, by the even-odd split."""
    for n in range(count):
        x0, x1, x2, x3 = b[n], b[n + stride], b[n + 2 * stride], b[n + 3 * stride]
        x4, x5, x6, x7 = b[n + 4 * stride], b[n + 5 * stride], b[n + 6 * stride], b[n + 7 * stride]
        s0, s1, s2, s3 = x0 + x7, x1 + x6, x2 + x5, x3 + x4
        d0, d1, d2, d3 = x0 - x7, x1 - x6, x2 - x5, x3 - x4
        b[n] = C4 * ((s0 + s3) + (s1 + s2))
        b[n + 4 * stride] = C4 * ((s0 + s3) - (s1 + s2))
        b[n + 2 * stride] = C2 * (s0 - s3) + C6 * (s1 - s2)
        b[n + 6 * stride] = C6 * (s0 - s3) - C2 * (s1 - s2)
        b[n + stride] = C1 * d0 + C3 * d1 + C5 * d2 + C7 * d3
        b[n + 3 * stride] = C3 * d0 - C7 * d1 - C1 * d2 - C5 * d3
        b[n + 5 * stride] = C5 * d0 - C1 * d1 + C7 * d2 + C3 * d3
        b[n + 7 * stride] = C7 * d0 - C5 * d1 + C3 * d2 - C1 * d3


@_inlined
def _inverse_dct(b: Array, stride: int, count: int) -> None:
    for n in range(count):
        plus, minus = C4 * (b[n] + b[n + 4 * stride]), C4 * (b[n] - b[n + 4 * stride])
        outer = C2 * b[n + 2 * stride] + C6 * b[n + 6 * stride]
        inner = C6 * b[n + 2 * stride] - C2 * b[n + 6 * stride]
        s0, s1, s2, s3 = plus + outer, minus + inner, minus - inner, plus - outer
        y1, y3, y5, y7 = b[n + stride], b[n + 3 * stride], b[n + 5 * stride], b[n + 7 * stride]
        d0 = C1 * y1 + C3 * y3 + C5 * y5 + C7 * y7
        d1 = C3 * y1 - C7 * y3 - C1 * y5 - C5 * y7
        d2 = C5 * y1 - C1 * y3 + C7 * y5 + C3 * y7
        d3 = C7 * y1 - C5 * y3 + C3 * y5 - C1 * y7
        b[n], b[n + stride], b[n + 2 * stride], b[n + 3 * stride] = s0 + d0, s1 + d1, s2 + d2, s3 + d3
        b[n + 7 * stride], b[n + 6 * stride] = s0 - d0, s1 - d1
        b[n + 5 * stride], b[n + 4 * stride] = s2 - d2, s3 - d3


@compiled
def _analyse(picture: Array, places: Array, blocks: Array) -> None:
    """The coefficients of LANES blocks. `places` holds where each of a block's pixels lies."""
    for part in range(len(picture)):
        block = blocks[part]
        for k in range(AREA):
            source, target = picture[part, places[k] :], block[k * LANES :]
            for n in range(LANES):
                target[n] = source[n]
        _dct(block, SIDE * LANES, SIDE * LANES)
        for row in range(SIDE):
            _dct(block[row * SIDE * LANES :], LANES, LANES)


@compiled
def _synthesise(block: Array, weight: Array, places: Array, total: Array, weights: Array) -> None:
    _inverse_dct(block, SIDE * LANES, SIDE * LANES)
    for row in range(SIDE):
        _inverse_dct(block[row * SIDE * LANES :], LANES, LANES)
    for k in range(AREA):
        source, target = block[k * LANES :], total[places[k] :]
        for n in range(LANES):
            target[n] += weight[n] * source[n]
        target = weights[places[k] :]
        for n in range(LANES):
            target[n] += weight[n]


@compiled
def _shrink_part(block: Array, energy: Array, pooled: Array, precision: Array, share: Array, weight: Array) -> None:
    """Scale one part's coefficients, and weigh each block by how little noise it lets through."""
    same, beside, row = share[0], share[1], SIDE * LANES
    for n in range(PLANE):
        neighbours = pooled[n] + pooled[n + row - LANES] + pooled[n + row + LANES] + pooled[n + 2 * row]
        ratio = (energy[n] + same * pooled[n + row] + beside * neighbours) * precision[n]
        ratio = min(ratio, F(1e9))
        ratio *= ratio + SOFTNESS
        energy[n] = ratio / (ratio + F(1))
    gains = energy
    gains[:LANES] = 1  # a block keeps its mean
    for n in range(PLANE):
        block[n] *= gains[n]
    weight[:] = 0
    for k in range(AREA):
        gain = gains[k * LANES :]
        for n in range(LANES):
            weight[n] += gain[n] * gain[n]
    for n in range(LANES):
        weight[n] = F(1) / weight[n]


@compiled
def _sweep(picture: Array, guide: Array, grids: Array, precision: Array, total: Array, weights: Array) -> None:
    parts = len(picture)
    blocks, energies = np.empty((parts, PLANE), F), np.empty((parts, PLANE), F)
    padded, weight = np.zeros(PLANE + 2 * SIDE * LANES, F), np.empty(LANES, F)
    pooled = padded[SIDE * LANES :]
    for start in range(0, picture.shape[1] - grids.max() - LANES, LANES):
        for grid in grids:
            places = grid + start
            _analyse(picture, places, blocks)
            _analyse(guide, places, energies)
            pooled[:] = 0
            for part in range(parts):
                block, energy, share = blocks[part], energies[part], INTO_POOL[min(part, 1)]
                for n in range(PLANE):
                    energy[n] = (F(1) - GUIDANCE) * block[n] * block[n] + GUIDANCE * energy[n] * energy[n]
                for n in range(LANES, PLANE):
                    pooled[n] += share * energy[n]
            for part in range(parts):
                _shrink_part(blocks[part], energies[part], padded, precision[part], FROM_POOL[min(part, 1)], weight)
                _synthesise(blocks[part], weight, places, total[part], weights[part])


def shrink(picture: Array, guide: Array, thresholds: Array, shifts: Array, periodic: bool) -> Array:
    """Shrink (parts, height, width) planes, luma first.

    `guide` is an earlier estimate, whose energies steady the picture's own. `thresholds`, of shape
    (parts, 8, 8), holds the energy at which a coefficient is about halved.
    """
    parts, height, width = picture.shape
    columns = -(-width // SIDE) + 2
    rows = -(-height // SIDE) + 3 + -(-(LANES + 2) // columns)  # with room for the last lanes to overrun
    padding = ((0, 0), (SIDE, (rows - 1) * SIDE - height), (SIDE, (columns - 1) * SIDE - width))

    def polyphase(planes: Array) -> Array:
        padded = np.pad(planes.astype(F, copy=False), padding, "wrap" if periodic else "symmetric")
        phases = padded.reshape(parts, rows, SIDE, columns, SIDE).transpose(0, 2, 4, 1, 3)
        return np.ascontiguousarray(phases).reshape(parts, -1)

    y = shifts[:, 0, None, None] + np.arange(SIDE)[:, None]
    x = shifts[:, 1, None, None] + np.arange(SIDE)
    grids = ((y % SIDE * SIDE + x % SIDE) * rows + y // SIDE) * columns + x // SIDE
    precision = np.repeat(1 / np.maximum(thresholds, 1e-20).reshape(parts, AREA), LANES, axis=1).astype(F)
    phases = polyphase(picture)
    total, weights = np.zeros_like(phases), np.full_like(phases, 1e-20)
    _sweep(phases, polyphase(guide), grids.reshape(-1, AREA).astype(np.int64), precision, total, weights)
    total /= weights
    planes = total.reshape(parts, SIDE, SIDE, rows, columns).transpose(0, 3, 1, 4, 2)
    return planes.reshape(parts, rows * SIDE, -1)[:, SIDE : SIDE + height, SIDE : SIDE + width]
