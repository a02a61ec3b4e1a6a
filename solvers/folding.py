"""Orthogonal changes of variables that make a system's block vectors smaller.

A real matrix acts on each column alone. So if R = L Q with real orthonormal rows in Q, the process on L has the
same Hessenberg matrix, and its iterates times Q are those on R. L needs no more columns than it has rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg

from .operators import MatrixOperator, Operator
from .scalars import Array
from .structured import KroneckerOperator
from .threads import serial_blas

lapack: Any = linalg.lapack

Shape = tuple[int, int, int]

# Folding costs about as much as eight products, so a short cycle or a small saving is better off without it.
LEAST_STEPS = 16
LEAST_SAVING = 1.5


class _LQ:
    """A wide real matrix as L Q, with a square L."""

    def __init__(self, matrix: Array) -> None:
        self._shape = rows, _ = matrix.shape
        with serial_blas:  # SciPy's BLAS threads would linger, and hold up NumPy's
            self._reflectors = lapack.dgeqrt(min(rows, 32), matrix.T)[:2]
        self.lower = np.triu(self._reflectors[0][:rows]).T

    def times_q(self, square: Array) -> Array:
        padded = np.zeros(self._shape)
        padded[:, : len(square)] = square
        with serial_blas:
            return lapack.dgemqrt(*self._reflectors, padded.T, overwrite_c=True)[0].T


class Fold:
    """The operator and the shape that a process works with. This base class changes nothing."""

    def __init__(self, operator: Operator, shape: Shape) -> None:
        self.operator, self.shape = operator, shape

    def fold(self, residual: Array) -> Array:
        """The first vector of a new process."""
        return residual

    def unfold(self, vector: Array) -> Array:
        """A vector of the newest process, as the parts of a matrix."""
        return vector


class PartsFold(Fold):
    """For a real matrix and real scalars. Nothing mixes the parts, so they stand side by side as more columns."""

    def __init__(self, operator: Operator, shape: Shape) -> None:
        self._count, n, _ = shape
        super().__init__(operator, (1, n, n))

    def fold(self, residual: Array) -> Array:
        self._factors = _LQ(np.hstack(list(residual)))
        return self._factors.lower[None]

    def unfold(self, vector: Array) -> Array:
        return self._factors.times_q(vector[0]).reshape(self.shape[1], self._count, -1).swapaxes(0, 1)


class KroneckerFold(Fold):
    """For q (outer ⊗ inner), with a symmetric inner factor and any scalars.

    The parts mix, so they must share one Q and stand on top of each other, which makes R too tall to fold. But in
    the inner factor's eigenvectors the system falls into blocks λ q outer, and each of those is wide.
    """

    def __init__(self, operator: KroneckerOperator) -> None:
        values, self._vectors = np.linalg.eigh(operator.inner)
        blocks = MatrixOperator([(operator.q, np.kron(np.diag(values), operator.outer))], operator.symmetry)
        super().__init__(blocks, (4, operator.shape[0], 4 * len(operator.outer)))

    def fold(self, residual: Array) -> Array:
        count, m = len(self._vectors), residual.shape[2]
        turned = self._vectors.T @ residual.reshape(-1, count, m)
        self._factors = [_LQ(turned[:, block]) for block in range(count)]
        return np.concatenate([each.lower.reshape(4, -1, self.shape[2]) for each in self._factors], axis=1)

    def unfold(self, vector: Array) -> Array:
        blocks = zip(self._factors, np.split(vector, len(self._factors), axis=1), strict=True)
        turned = np.stack([each.times_q(block.reshape(-1, self.shape[2])) for each, block in blocks], axis=1)
        return (self._vectors @ turned).reshape(4, self.shape[1], -1)


def choose_fold(operator: Operator, shape: Shape, real_scalars: bool, steps: float) -> Fold:
    """The fold that pays for vectors of this shape, in cycles of up to so many steps."""
    count, n, m = shape
    if steps >= LEAST_STEPS and isinstance(operator, MatrixOperator):
        if operator.is_real and real_scalars and count * m >= LEAST_SAVING * n:
            return PartsFold(operator, shape)
        if isinstance(operator, KroneckerOperator) and count == 4:
            outer, inner = operator.outer, operator.inner
            uncut = n == len(outer) * len(inner)
            if uncut and m >= LEAST_SAVING * 4 * len(outer) and np.array_equal(inner, inner.T):
                return KroneckerFold(operator)
    return Fold(operator, shape)
