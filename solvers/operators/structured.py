"""Operators with structure: Kronecker products, products from the right, two-sided and Sylvester maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.matrix import QuaternionMatrix, dense, finite_matrix
from ..algebra.scalars import QUATERNIONS, REALS, Array, Scalars, norm, right
from .adapters import square_operator
from .explicit import SAME, MatrixOperator, Terms, real_terms, symmetry_of
from .operator import Composition, Operator, Sum, Symmetry, deliver, mix_parts, product_symmetry


def _is_square_and_real(values: Array) -> bool:
    square = values.ndim == 2 and values.shape[0] == values.shape[1]
    return square and not np.iscomplexobj(values) and bool(np.isfinite(values.astype(float)).all())


class KroneckerOperator(MatrixOperator):
    """X ↦ q (outer ⊗ inner) X for real square factors and a quaternion q, applied factor by factor.

    With `order`, the Kronecker product is cut to its leading block of that order.
    """

    def __init__(
        self, outer: ArrayLike, inner: ArrayLike, q: ArrayLike = (1, 0, 0, 0), order: int | None = None
    ) -> None:
        factors = [np.asarray(dense(factor)) for factor in (outer, inner)]
        if not all(map(_is_square_and_real, factors)):
            raise ValueError("The Kronecker factors must be square matrices of finite real numbers.")
        factors, scalar = [factor.astype(float) for factor in factors], np.array(q, dtype=float)
        if scalar.shape != (4,) or not np.isfinite(scalar).all():
            raise ValueError("The quaternion factor must be four finite numbers.")
        whole = np.kron(*factors)
        order = len(whole) if order is None else order
        if not 0 < order <= len(whole):
            raise ValueError(f"The order must lie between 1 and {len(whole)}, not {order}.")
        super().__init__([(scalar, whole[:order, :order])])
        self.q, self.outer, self.inner = scalar, factors[0], factors[1]

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        (count, n, m), p, r = parts.shape, len(self.outer), len(self.inner)
        if n < p * r:
            parts = np.pad(parts, ((0, 0), (0, p * r - n), (0, 0)))
        blocks = self.inner @ parts.reshape(count, p, r, m)
        product = (self.outer @ blocks.reshape(count, p, r * m)).reshape(count, p * r, m)[:, :n]
        return deliver(product, out) if self.is_real else mix_parts(self._mixing[0], product, out)


def commuting_scalars(terms: Terms) -> Scalars:
    """The widest scalars that commute with every entry of Σ q_t B_t."""
    axes = [q[1:] for q, _ in terms if q[1:].any()]
    if not axes:
        return QUATERNIONS
    # Terms are not proportional to each other, so two axes share a subfield only if they are parallel.
    if all(norm(np.cross(axis, axes[0])) <= SAME * norm(axis) * norm(axes[0]) for axis in axes):
        return Scalars.complex(axes[0])
    return REALS


class RightProduct(Operator):
    """X ↦ X B on matrices of n rows. It commutes only with the scalars that B's entries commute with."""

    def __init__(self, B: Any, n: int) -> None:
        self.matrix = finite_matrix(B, "B")
        if self.matrix.shape[0] != self.matrix.shape[1]:
            raise ValueError(f"B must be square, but its shape is {self.matrix.shape}.")
        self.terms = real_terms(self.matrix)
        self.shape, self.columns = (n, n), self.matrix.shape[0]
        self.symmetry, self.scalars = symmetry_of(self.terms), commuting_scalars(self.terms)
        self.is_real = self.scalars == QUATERNIONS
        self._products = [(right(q), real) for q, real in self.terms]

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        rows = parts.reshape(-1, parts.shape[2])
        products = [(mixing, (rows @ real).reshape(parts.shape)) for mixing, real in self._products]
        if self.is_real:
            return deliver(products[0][1], out)
        return deliver(np.sum([mix_parts(*product) for product in products], axis=0), out)

    def apply_as_given(self, parts: Array) -> Array:
        return (QuaternionMatrix.from_parts(parts) @ self.matrix).parts

    @property
    def H(self) -> RightProduct:
        return RightProduct(self.matrix.H, self.shape[0])


class TwoSidedOperator(Composition):
    """X ↦ A X B."""

    def __init__(self, A: Any, B: Any) -> None:
        self.left = square_operator(A, "A")
        self.right = RightProduct(B, self.left.shape[0])
        # Only a product from the left is sure to commute with one from the right.
        commute = isinstance(self.left, MatrixOperator)
        symmetry = product_symmetry(self.left.symmetry, self.right.symmetry) if commute else Symmetry.NONE
        super().__init__(self.left, self.right, symmetry)


class SylvesterOperator(Sum):
    """X ↦ A X + X B."""

    def __init__(self, A: Any, B: Any) -> None:
        self.left = square_operator(A, "A")
        self.right = RightProduct(B, self.left.shape[0])
        super().__init__(self.left, self.right)

    @property
    def H(self) -> SylvesterOperator:
        return SylvesterOperator(self.left.H, self.right.matrix.H)


def symmetric_factors(operator: Operator) -> tuple[Array, Array, Array | None]:
    """q, A and B of a map X ↦ q A X B with real symmetric A and B. B is None for a one-sided map."""
    two_sided = isinstance(operator, TwoSidedOperator)
    sides = [operator.left, operator.right] if two_sided else [operator]
    terms = [side.terms for side in sides if isinstance(side, MatrixOperator | RightProduct)]
    unit = np.eye(4)[0]
    if (
        len(terms) < len(sides)
        or any(len(t) > 1 or symmetry_of([(unit, t[0][1])]) is not Symmetry.HERMITIAN for t in terms)
        or not all(side.is_real for side in sides[1:])
    ):
        raise ValueError("A spectral method needs a map X ↦ q A X B with real symmetric matrices A and B.")
    return terms[0][0][0], dense(terms[0][0][1]), dense(terms[1][0][1]) if two_sided else None
