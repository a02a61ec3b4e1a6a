"""The projected problem: generalised quaternion Givens rotations (4-6), and the QR factors they build.

Gl-QFOM (Algorithm 4) and Gl-QGMRES (Algorithm 5) share all of it. FOM reads the triangular system just
before the newest rotation, and GMRES just after it.
"""

from __future__ import annotations

import math

import numpy as np

from .scalars import EPSILON, Algebra, Array

# A pivot or a new basis vector this small, beside the operator's norm, is rounding error.
NEGLIGIBLE = 64 * EPSILON


def givens(pivot: Array, below: float, algebra: Algebra) -> tuple[Array, float]:
    """G* of (4-6) as a real matrix, and r, such that G* (pivot, below) = (r, 0). `below` is real."""
    d, size = algebra.width, math.hypot(*pivot)
    r = math.hypot(size, below)
    g11, g21, identity = algebra.left(pivot / r), below / r, algebra.left(algebra.one)
    rotation = np.empty((2 * d, 2 * d))
    rotation[:d, :d], rotation[:d, d:] = g11.T, g21 * identity
    if size <= below:
        rotation[d:, :d], rotation[d:, d:] = g21 * identity, -g11
    else:
        rotation[d:, :d], rotation[d:, d:] = -(below / size) * g11.T, (size / r) * identity
    return rotation, r


class Rotations:
    """The right-hand side β e₁ under the rotations so far, which gives both methods' residual norms."""

    def __init__(self, algebra: Algebra, beta: float) -> None:
        self.algebra = algebra
        self.tail = beta * algebra.one  # u(j + 1)
        self.scale = 0.0  # the longest column so far, a lower bound on the operator's norm
        self.fom_residual = beta
        self.fom_last: Array | None = None  # y_j(j), or None where H_j is singular
        self.invariant = False
        self.singular = False

    @property
    def gmres_residual(self) -> float:
        return math.hypot(*self.tail)  # (4-11)

    def eliminate(self, pivot: Array, below: float, length: float) -> tuple[Array, float, Array] | None:
        """Take a column's rotated diagonal entry, the entry below it, and the column's length.

        Returns the rotation, r_jj and u(j). A column that depends on the earlier ones gives None.
        """
        self.scale = max(self.scale, length)
        size, floor, d = math.hypot(*pivot), NEGLIGIBLE * self.scale, self.algebra.width
        self.invariant = below <= floor
        self.fom_last = self.algebra.divide(self.tail, pivot) if size > floor else None
        self.fom_residual = below * (self.gmres_residual / size) if size > floor else math.inf  # (4-4)
        self.singular = self.invariant and size <= floor
        if self.singular:
            return None
        rotation, r = givens(pivot, below, self.algebra)
        rotated = rotation[:, :d] @ self.tail
        self.tail = rotated[d:]
        return rotation, r, rotated[:d]


class HessenbergQR(Rotations):
    """The QR factorisation of a growing Hessenberg matrix.

    A step needs only the new pivot, which is the last row of Q* times the new column. So the earlier
    rotations are applied only when somebody asks for y, and then to all waiting columns at once.
    """

    def __init__(self, algebra: Algebra, beta: float) -> None:
        super().__init__(algebra, beta)
        self._last_row = algebra.one[None]
        self._rotations: list[Array] = []
        self._rhs: list[Array] = []
        self._columns: list[Array] = []
        self._triangular = 0  # how many of the columns have been rotated

    def append(self, column: Array) -> None:
        """Add a column of j + 1 scalars, the last of them real."""
        d = self.algebra.width
        pivot = self.algebra.dot(self._last_row, column[:-1])
        step = self.eliminate(pivot, float(column[-1, 0]), float(np.hypot.reduce(column.ravel())))
        if step is not None:
            rotation, _, u = step
            self._last_row = np.vstack([self._last_row @ rotation[d:, :d].T, rotation[d:, d]])
            self._rotations.append(rotation)
            self._rhs.append(u)
            self._columns.append(column)

    def solve(self, galerkin: bool) -> Array:
        """y of FOM if `galerkin` and it exists, otherwise y of GMRES."""
        self._rotate_waiting_columns()
        y = np.array(self._rhs).reshape(-1, self.algebra.width)
        for j in reversed(range(len(y))):
            newest = galerkin and j == len(y) - 1 and self.fom_last is not None
            y[j] = self.fom_last if newest else y[j] / self._columns[j][j, 0]
            y[:j] -= self._columns[j][:j] @ self.algebra.right(y[j]).T
        return y

    def _rotate_waiting_columns(self) -> None:
        batch = 256  # bounds the scratch memory
        while waiting := self._columns[self._triangular : self._triangular + batch]:
            block = np.zeros((len(waiting[-1]), self.algebra.width, len(waiting)))
            for index, column in enumerate(waiting):
                block[: len(column), :, index] = column
            for j, rotation in enumerate(self._rotations[: len(block) - 1]):
                rows = block[j : j + 2].reshape(-1, len(waiting))
                rows[...] = rotation @ rows
            for index, column in enumerate(waiting):
                column[...] = block[: len(column), :, index]
            self._triangular += len(waiting)
