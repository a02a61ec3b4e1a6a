"""The Givens rotations of a Hessenberg matrix's columns, and the triangular solve, compiled.

A column has a row for each scalar, of one real or of four. `rotations` is flat, with G* of each as four quaternions.
"""

from __future__ import annotations

import numpy as np

from ..algebra.scalars import Array
from .decorators import compiled, inlined
from .parts import ZERO, Parts, negative, plus_product, read


@inlined
def _entry(column: Array, row: int) -> Parts:
    if column.shape[1] == 1:
        return column[row, 0], 0.0, 0.0, 0.0
    return column[row, 0], column[row, 1], column[row, 2], column[row, 3]


@inlined
def _set(column: Array, row: int, q: Parts) -> None:
    column[row, 0] = q[0]
    if column.shape[1] > 1:
        column[row, 1], column[row, 2], column[row, 3] = q[1:]


@compiled
def rotate(column: Array, rotations: Array, count: int) -> None:
    """Apply the first `count` rotations to a column, in place."""
    upper = _entry(column, 0)
    for j in range(count):
        a, b = read(rotations, 16 * j, 1), read(rotations, 16 * j + 4, 1)
        c, d = read(rotations, 16 * j + 8, 1), read(rotations, 16 * j + 12, 1)
        lower = _entry(column, j + 1)
        _set(column, j, plus_product(plus_product(ZERO, b, lower), a, upper))
        upper = plus_product(plus_product(ZERO, d, lower), c, upper)
    _set(column, count, upper)


@compiled
def substitute(y: Array, column: Array, j: int) -> None:
    """Take column j of R, times y_j, from the rows above."""
    factor = negative(_entry(y, j))
    for row in range(j):
        _set(y, row, plus_product(_entry(y, row), _entry(column, row), factor))


def load() -> None:
    rotate(np.zeros((1, 1)), np.zeros(0), 0)
    substitute(np.zeros((1, 1)), np.zeros((1, 1)), 0)
