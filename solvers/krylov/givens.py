"""The projected problem: generalised quaternion Givens rotations (4-6), and the QR factors they build.

Gl-QFOM (Algorithm 4) and Gl-QGMRES (Algorithm 5) share all of it. FOM reads the triangular system just
before the newest rotation, and GMRES just after it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..algebra.scalars import EPSILON, Algebra, Array, Scalar, norm, parts_of
from ..compiled.loading import compiled_rotations

# A pivot or a new basis vector this small, beside the operator's norm, is rounding error.
NEGLIGIBLE = 64 * EPSILON


class Rotation(NamedTuple):
    """G* of (4-6), row by row."""

    a: Scalar
    b: Scalar
    c: Scalar
    d: Scalar

    def __call__(self, upper: Scalar, lower: Scalar) -> tuple[Scalar, Scalar]:
        return self.a * upper + self.b * lower, self.c * upper + self.d * lower


def givens(pivot: Scalar, below: float) -> tuple[Rotation, float]:
    """The rotation (4-6), and r, such that G* (pivot, below) = (r, 0). Arnoldi's `below` is always real."""
    size = abs(pivot)
    r = math.hypot(size, below)
    g11, g21 = pivot / r, below / r
    if size <= below:
        return Rotation(g11.conjugate(), g21, g21, -g11), r
    return Rotation(g11.conjugate(), g21, g11.conjugate() * (-below / size), size / r), r


class Rotations:
    """The right-hand side β e₁ under the rotations so far, which gives both methods' residual norms."""

    def __init__(self, beta: float) -> None:
        self._tail: Scalar = beta  # u(j + 1)
        self.scale = 0.0  # the longest column so far, a lower bound on the operator's norm
        self.fom_residual = self.gmres_residual = beta
        self.fom_last: Scalar | None = None  # y_j(j), or None where H_j is singular
        self.invariant = False
        self.singular = False

    def eliminate(self, pivot: Scalar, below: float, length: float) -> tuple[Rotation, float, Scalar] | None:
        """Take a column's rotated diagonal entry, the entry below it, and the column's length.

        Returns the rotation, r_jj and u(j). A column that depends on the earlier ones gives None.
        """
        self.scale = max(self.scale, length)
        size, floor = abs(pivot), NEGLIGIBLE * self.scale
        self.invariant = below <= floor
        self.singular = self.invariant and size <= floor
        self.fom_last = (pivot / size).conjugate() * self._tail / size if size > floor else None
        self.fom_residual = math.inf if self.fom_last is None else below * abs(self.fom_last)  # (4-4)
        if self.singular:
            return None
        rotation, r = givens(pivot, below)
        u, self._tail = rotation.a * self._tail, rotation.c * self._tail
        self.gmres_residual = abs(self._tail)  # (4-11)
        return rotation, r, u


class HessenbergQR(Rotations):
    """The QR factorisation of a growing Hessenberg matrix. R is not stored, but made anew whenever y is wanted."""

    def __init__(self, algebra: Algebra, beta: float, capacity: int) -> None:
        super().__init__(beta)
        self.algebra, self._loops = algebra, compiled_rotations()
        self._rotations = np.empty(16 * capacity)
        self._rhs: list[Scalar] = []
        self._columns: list[Array] = []

    def _rotated(self, column: Array, count: int) -> Array:
        self._loops.rotate(column := column.copy(), self._rotations, count)
        return column

    def append(self, column: Array) -> None:
        """Add a column of j + 1 scalars, the last of them real."""
        j = len(self._columns)
        step = self.eliminate(self.algebra.scalar(self._rotated(column, j)[j]), float(column[-1, 0]), norm(column))
        if step is not None:
            rotation, _, u = step
            self._rotations[16 * j : 16 * j + 16] = [part for entry in rotation for part in parts_of(entry)]
            self._rhs.append(u)
            self._columns.append(column)

    def solve(self, galerkin: bool, step: int | None = None) -> Array:
        """y of FOM if `galerkin` and it exists, otherwise y of GMRES, which may be that of an earlier step."""
        y = self.algebra.array(self._rhs[:step])
        for j in reversed(range(len(y))):
            column = self._rotated(self._columns[j], j + 1)
            if galerkin and j == len(y) - 1 and self.fom_last is not None:
                y[j] = self.algebra.array([self.fom_last])[0]
            else:
                y[j] /= column[j, 0]
            self._loops.substitute(y, column, j)
        return y
