"""Operators whose entries are known, and the structure that is read from those entries.

Every comparison is local, so that a few huge entries, such as penalty rows, cannot hide the others.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..algebra.matrix import QuaternionMatrix, dense, stored_values
from ..algebra.scalars import CONJUGATE, EPSILON, Array, left
from .operator import Operator, Symmetry, mix_parts
from .products import RealProduct, dense_if_small

Terms = list[tuple[Array, Any]]
"""Σ q_t A_t, with quaternions q_t and real matrices A_t."""

# Two entries count as equal when they differ by no more than the rounding of a product such as B* B.
SAME = 8 * EPSILON
SAFE_RATIO = 1e100


def _ratio(part: Any, real: Any) -> float | None:
    """The c for which each entry of `part` is c times that of `real`, if there is one."""
    peak = np.unravel_index(abs(real).argmax(), real.shape)
    ratio = float(part[peak]) / float(real[peak])
    if not 1 / SAFE_RATIO < abs(ratio) < SAFE_RATIO:
        return None
    with np.errstate(over="ignore"):
        excess = abs(part - ratio * real) - SAME * abs(part)
    return ratio if excess.max() <= 0 else None


def real_terms(matrix: QuaternionMatrix) -> Terms:
    """Write a matrix as terms, leaving out zero parts and joining proportional ones."""
    terms: Terms = []
    for index, part in enumerate(matrix.components):
        if not stored_values(part).any():
            continue
        for q, real in terms:
            if ratio := _ratio(dense_if_small(part), dense_if_small(real)):
                q[index] = ratio
                break
        else:
            terms.append((np.eye(4)[index], part))
    return terms or [(np.eye(4)[0], matrix.components[0])]


def _row_peaks(real: Any) -> Array:
    return dense(abs(real).max(axis=1)).ravel()


def _mirrors(real: Any, sign: float, room: Array) -> bool:
    """Whether a_ij = sign a_ji, within the room of row i and within that of row j."""
    with np.errstate(over="ignore"):
        return bool((_row_peaks(real - sign * real.T) <= room).all())


def symmetry_of(terms: Terms) -> Symmetry:
    """A matrix is Hermitian if its real part is symmetric and the other three are skew."""
    if terms[0][1].shape[0] != terms[0][1].shape[1]:
        return Symmetry.NONE
    terms = [(q, dense_if_small(real)) for q, real in terms]
    sizes = [float(abs(q).max()) or 1.0 for q, _ in terms]
    room = np.max([SAME * size * _row_peaks(real) for size, (_, real) in zip(sizes, terms, strict=True)], axis=0)
    for symmetry, signs in ((Symmetry.HERMITIAN, CONJUGATE), (Symmetry.SKEW, -CONJUGATE)):
        if all(
            _mirrors(real, sign, room / size)
            for size, (q, real) in zip(sizes, terms, strict=True)
            for sign in set(signs[q != 0])
        ):
            return symmetry
    return Symmetry.NONE


class MatrixOperator(Operator):
    """X ↦ A X for a dense or sparse A, with one real product for each term."""

    def __init__(self, terms: Terms, symmetry: Symmetry | None = None, given: QuaternionMatrix | None = None) -> None:
        """`given` is the matrix that the terms were drawn from, if they were."""
        self.terms, self._given = terms, given
        self.shape = terms[0][1].shape
        self.symmetry = symmetry_of(terms) if symmetry is None else symmetry
        self.is_real = len(terms) == 1 and np.array_equal(terms[0][0], [1, 0, 0, 0])
        self._mixing = [left(q) for q, _ in terms]
        self._products = [RealProduct(real) for _, real in terms]

    @staticmethod
    def of(matrix: QuaternionMatrix) -> MatrixOperator:
        return MatrixOperator(real_terms(matrix), given=matrix)

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        if self.is_real:
            return self._products[0](parts, out)
        out = mix_parts(self._mixing[0], self._products[0](parts), out)
        for mixing, product in zip(self._mixing[1:], self._products[1:], strict=True):
            out += mix_parts(mixing, product(parts))
        return out

    def apply_as_given(self, parts: Array) -> Array:
        return self.apply(parts) if self._given is None else (self._given @ QuaternionMatrix.from_parts(parts)).parts

    @cached_property
    def H(self) -> MatrixOperator:  # pyright: ignore[reportIncompatibleMethodOverride]
        terms = [(q * CONJUGATE, real.T) for q, real in self.terms]
        return MatrixOperator(terms, self.symmetry, None if self._given is None else self._given.H)

    @property
    def matrix(self) -> QuaternionMatrix:
        if self._given is not None:
            return self._given
        return QuaternionMatrix(*(sum(float(q[a]) * real for q, real in self.terms) for a in range(4)))


def as_sparse(matrix: QuaternionMatrix) -> QuaternionMatrix:
    return QuaternionMatrix(*(sparse.csr_array(part) for part in matrix.components))
