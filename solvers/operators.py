"""Linear maps of quaternion matrices that state their symmetry and their scalars.

Those two facts choose the Krylov process: the scalars give the field of its coefficients, and symmetry
shortens it to three terms.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import StrEnum
from functools import cached_property
from typing import Any, overload

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .matrix import QuaternionMatrix, as_matrix, finite_matrix, stored_values
from .products import RealProduct
from .scalars import CONJUGATE, EPSILON, QUATERNIONS, Array, Scalars, left, norm

# Two matrices count as equal when they differ by no more than the rounding of a product such as B* B.
SAME = 8 * EPSILON


class Symmetry(StrEnum):
    HERMITIAN = "hermitian"
    SKEW = "skew"
    NONE = "none"


class Operator(ABC):
    """A linear map of n × m quaternion matrices. Subclasses give `apply` and `H`."""

    shape: tuple[int, int]
    columns: int | None = None
    """The m that the operator needs, or None if it takes any."""
    symmetry: Symmetry = Symmetry.NONE
    scalars: Scalars = QUATERNIONS
    is_real: bool = False
    """Whether it maps each of the four parts by itself, and all alike. `apply` then takes any number."""

    @abstractmethod
    def apply(self, parts: Array, out: Array | None = None) -> Array:
        """The product with an array of shape (4, n, m), written into `out` if that is given."""

    @property
    @abstractmethod
    def H(self) -> Operator:
        """The adjoint."""

    def require_fit(self, shape: tuple[int, int], name: str) -> None:
        if shape[0] != self.shape[1] or self.columns not in (None, shape[1]):
            wanted = f"{self.shape[1]} rows" + (f" and {self.columns} columns" if self.columns else "")
            raise ValueError(f"{name} has shape {shape}, but the operator needs {wanted}.")

    @overload
    def __matmul__(self, other: Operator) -> Operator: ...
    @overload
    def __matmul__(self, other: QuaternionMatrix | Array) -> QuaternionMatrix: ...
    def __matmul__(self, other: Any) -> Operator | QuaternionMatrix:
        if isinstance(other, Operator):
            return Composition(self, other)
        matrix = as_matrix(other)
        self.require_fit(matrix.shape, "The matrix")
        return QuaternionMatrix.from_parts(self.apply(matrix.parts))


def deliver(result: Array, out: Array | None) -> Array:
    if out is None:
        return result
    out[...] = result
    return out


def mix_parts(weights: Array, parts: Array, out: Array | None = None) -> Array:
    """Multiply every entry by a quaternion, given as the 4 × 4 matrix of that product."""
    out = np.empty(parts.shape) if out is None else out
    np.matmul(weights, parts.reshape(4, -1), out=out.reshape(4, -1))
    return out


def real_terms(matrix: QuaternionMatrix) -> list[tuple[Array, Any]]:
    """Write a matrix as Σ q_t A_t with real A_t, leaving out zero parts and joining proportional ones."""
    terms: list[tuple[Array, Any]] = []
    for index, part in enumerate(matrix.components):
        size = norm(stored_values(part))
        if size == 0:
            continue
        for q, real in terms:
            ratio = _ratio(part, real)
            if norm(stored_values(part - ratio * real)) <= SAME * size:
                q[index] = ratio
                break
        else:
            terms.append((np.eye(4)[index], part))
    return terms or [(np.eye(4)[0], matrix.components[0])]


def _ratio(part: Any, real: Any) -> float:
    peak = np.unravel_index(abs(real).argmax(), real.shape)
    return float(part[peak] / real[peak])


def symmetry_of(terms: list[tuple[Array, Any]]) -> Symmetry:
    """Inspect Σ q_t A_t. It is Hermitian if its real part is symmetric and the other three are skew."""
    if terms[0][1].shape[0] != terms[0][1].shape[1]:
        return Symmetry.NONE
    for symmetry, signs in ((Symmetry.HERMITIAN, CONJUGATE), (Symmetry.SKEW, -CONJUGATE)):
        if all(
            norm(stored_values(real - sign * real.T)) <= SAME * norm(stored_values(real))
            for q, real in terms
            for sign in set(signs[q != 0])
        ):
            return symmetry
    return Symmetry.NONE


class MatrixOperator(Operator):
    """X ↦ A X for a dense or sparse A = Σ q_t A_t, with one real product for each term."""

    def __init__(self, terms: list[tuple[Array, Any]], symmetry: Symmetry | None = None) -> None:
        self.terms = terms
        self.shape = terms[0][1].shape
        self.symmetry = symmetry_of(terms) if symmetry is None else symmetry
        self.is_real = len(terms) == 1 and np.array_equal(terms[0][0], [1, 0, 0, 0])
        self._mixing = [left(q) for q, _ in terms]
        self._products = [RealProduct(real) for _, real in terms]

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        if self.is_real:
            return self._products[0](parts, out)
        out = mix_parts(self._mixing[0], self._products[0](parts), out)
        for mixing, product in zip(self._mixing[1:], self._products[1:], strict=True):
            out += mix_parts(mixing, product(parts))
        return out

    @cached_property
    def H(self) -> MatrixOperator:  # pyright: ignore[reportIncompatibleMethodOverride]
        return MatrixOperator([(q * CONJUGATE, real.T) for q, real in self.terms], self.symmetry)

    @property
    def matrix(self) -> QuaternionMatrix:
        return QuaternionMatrix(*(sum(float(q[a]) * real for q, real in self.terms) for a in range(4)))


class FunctionOperator(Operator):
    """A matrix-free operator. `product` and `adjoint` map arrays of shape (4, n, m) to new ones.

    The symmetry and scalars are taken on trust. A wrong claim cannot fake convergence, since the solvers
    recompute the true residual.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        product: Callable[[Array], Array],
        adjoint: Callable[[Array], Array] | None = None,
        *,
        symmetry: Symmetry | str = Symmetry.NONE,
        scalars: Scalars = QUATERNIONS,
        is_real: bool = False,
        columns: int | None = None,
    ) -> None:
        self.shape, self.columns = shape, columns
        self.symmetry, self.scalars, self.is_real = Symmetry(symmetry), scalars, is_real
        self._product, self._adjoint = product, adjoint

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        result = self._product(parts)
        wanted = (len(parts), self.shape[0], parts.shape[2])
        if np.shape(result) != wanted or np.iscomplexobj(result):
            raise ValueError(f"The operator must return a real array of shape {wanted}.")
        return deliver(result, out)

    @property
    def H(self) -> Operator:
        if self.symmetry is Symmetry.HERMITIAN:
            return self
        if self._adjoint is None and self.symmetry is Symmetry.NONE:
            raise ValueError("This matrix-free operator was given no adjoint.")
        return FunctionOperator(
            (self.shape[1], self.shape[0]),
            self._adjoint or (lambda parts: -self._product(parts)),
            self._product,
            symmetry=self.symmetry,
            scalars=self.scalars,
            is_real=self.is_real,
            columns=self.columns,
        )


class Composition(Operator):
    """X ↦ outer(inner(X))."""

    def __init__(self, outer: Operator, inner: Operator, symmetry: Symmetry = Symmetry.NONE) -> None:
        if outer.shape[1] != inner.shape[0] or len({outer.columns, inner.columns} - {None}) > 1:
            raise ValueError(f"Operators of shapes {outer.shape} and {inner.shape} do not compose.")
        self.outer, self.inner = outer, inner
        self.shape, self.columns = (outer.shape[0], inner.shape[1]), outer.columns or inner.columns
        self.symmetry, self.scalars = symmetry, outer.scalars & inner.scalars
        self.is_real = outer.is_real and inner.is_real

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        return self.outer.apply(self.inner.apply(parts), out)

    @property
    def H(self) -> Operator:
        return Composition(self.inner.H, self.outer.H, self.symmetry)


def as_operator(value: Any, name: str = "A") -> Operator:
    """Adapt a matrix of any supported kind, or a real SciPy `LinearOperator`. A matrix is inspected once."""
    if isinstance(value, Operator):
        return value
    if not isinstance(value, LinearOperator):
        return MatrixOperator(real_terms(finite_matrix(value, name)))
    if np.issubdtype(value.dtype, np.complexfloating):
        raise ValueError(f"{name} is a complex LinearOperator, but only real ones act on each part alike.")
    return FunctionOperator(value.shape, RealProduct(value), RealProduct(value.H), is_real=True)


def square_operator(value: Any, name: str) -> Operator:
    operator = as_operator(value, name)
    if operator.shape[0] != operator.shape[1]:
        raise ValueError(f"{name} must be square, but its shape is {operator.shape}.")
    return operator


def explicit_matrix(value: Any, name: str) -> QuaternionMatrix:
    """The entries of a square matrix, for methods that cannot work from products alone."""
    operator = square_operator(value, name)
    if not isinstance(operator, MatrixOperator):
        raise ValueError(f"{name} must be a dense or sparse matrix here, not a matrix-free operator.")
    return operator.matrix


def as_sparse(matrix: QuaternionMatrix) -> QuaternionMatrix:
    return QuaternionMatrix(*(sparse.csr_array(part) for part in matrix.components))
