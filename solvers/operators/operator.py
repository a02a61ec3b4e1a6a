"""Linear maps of quaternion matrices that state their symmetry and their scalars, and their algebra.

Those two facts choose the Krylov process: the scalars give the field of its coefficients, and symmetry
shortens it to three terms.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import StrEnum
from functools import singledispatch
from typing import Any, overload

import numpy as np

from ..algebra.matrix import QuaternionMatrix, as_matrix
from ..algebra.quaternion import as_quaternion
from ..algebra.scalars import CONJUGATE, QUATERNIONS, Array, Scalars, inverse, left


class Symmetry(StrEnum):
    HERMITIAN = "hermitian"
    SKEW = "skew"
    NONE = "none"


class Operator(ABC):
    """A linear map of n × m quaternion matrices. Subclasses give `apply` and `H`."""

    __array_ufunc__ = None  # NumPy then leaves `array + operator` and the like to us.

    shape: tuple[int, int]
    columns: int | None = None
    """The m that the operator needs, or None if it takes any."""
    symmetry: Symmetry = Symmetry.NONE
    scalars: Scalars = QUATERNIONS
    has_stated_scalars: bool = True
    """If not, a solve finds them by a probe."""
    is_real: bool = False
    """Whether it maps each of the four parts by itself, and all alike. `apply` then takes any number."""

    @abstractmethod
    def apply(self, parts: Array, out: Array | None = None) -> Array:
        """The product with an array of shape (4, n, m), written into `out` if that is given."""

    @property
    @abstractmethod
    def H(self) -> Operator:
        """The adjoint."""

    def apply_as_given(self, parts: Array) -> Array:
        """The product with all four parts, from the caller's own entries and by no short cut."""
        return self.apply(parts.copy())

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

    def __rmatmul__(self, other: Any) -> Operator:
        return Composition(adapted(other), self)

    def __add__(self, other: Any) -> Operator:
        return Sum(self, adapted(other))

    def __radd__(self, other: Any) -> Operator:
        return self if isinstance(other, int) and other == 0 else self + other  # `sum` starts from 0

    def __neg__(self) -> Operator:
        return -1 * self

    def __sub__(self, other: Any) -> Operator:
        return self + -adapted(other)

    def __rsub__(self, other: Any) -> Operator:
        return -self + other

    def __mul__(self, other: Any) -> Operator:
        """X ↦ A (q X), as for a matrix times a scalar. With another operator it is `@`, as in SciPy."""
        if isinstance(other, Operator):
            return self @ other
        scalar = Multiple(as_quaternion(other), self.shape[1])
        return Composition(self, scalar, scalar.symmetry_beside(self))

    def __rmul__(self, other: Any) -> Operator:
        """X ↦ q (A X)."""
        scalar = Multiple(as_quaternion(other), self.shape[0])
        return Composition(scalar, self, scalar.symmetry_beside(self))

    def __truediv__(self, other: Any) -> Operator:
        return self * inverse(as_quaternion(other))


@singledispatch
def adapted(value: Any) -> Operator:
    """The other operand of a sum or a product, as an operator.

    `adapters`, which builds on this module, registers how that is done.
    """
    raise NotImplementedError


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


def product_symmetry(first: Symmetry, second: Symmetry) -> Symmetry:
    """The symmetry of a product of two commuting maps."""
    if Symmetry.NONE in (first, second):
        return Symmetry.NONE
    return Symmetry.HERMITIAN if first is second else Symmetry.SKEW


class FunctionOperator(Operator):
    """A matrix-free operator. `product` and `adjoint` map arrays of shape (4, n, m), which they may overwrite.

    Without `scalars`, a solve finds them by a probe. A wrong claim of symmetry, scalars or `is_real` cannot fake
    convergence, since the solvers recompute the true residual on all four parts.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        product: Callable[[Array], Array],
        adjoint: Callable[[Array], Array] | None = None,
        *,
        symmetry: Symmetry | str = Symmetry.NONE,
        scalars: Scalars | None = None,
        is_real: bool = False,
        columns: int | None = None,
    ) -> None:
        self.shape, self.columns = shape, columns
        self.symmetry, self.scalars, self.is_real = Symmetry(symmetry), scalars or QUATERNIONS, is_real
        self.has_stated_scalars = is_real or scalars is not None
        self._product, self._adjoint = product, adjoint

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        result = self._product(parts.copy())
        wanted = (len(parts), self.shape[0], parts.shape[2])
        if np.shape(result) != wanted or np.iscomplexobj(result):
            raise ValueError(f"The operator must return a real array of shape {wanted}.")
        return deliver(result, np.empty(wanted) if out is None else out)  # the function may use its array again

    @property
    def H(self) -> Operator:
        if self.symmetry is Symmetry.HERMITIAN:
            return self
        if self.symmetry is Symmetry.SKEW and self._adjoint is None:
            return -self
        if self._adjoint is None:
            raise ValueError("This matrix-free operator was given no adjoint.")
        return FunctionOperator(
            (self.shape[1], self.shape[0]),
            self._adjoint,
            self._product,
            symmetry=self.symmetry,
            scalars=self.scalars if self.has_stated_scalars else None,
            is_real=self.is_real,
            columns=self.columns,
        )


class Multiple(Operator):
    """X ↦ q X."""

    def __init__(self, q: Array, n: int) -> None:
        if not np.isfinite(q).all():
            raise ValueError("An operator's factor must be finite.")
        self._q, self.shape, self.is_real = q, (n, n), not q[1:].any()
        if self.is_real:
            self.symmetry = Symmetry.HERMITIAN
        elif q[0] == 0:
            self.symmetry = Symmetry.SKEW

    def symmetry_beside(self, other: Operator) -> Symmetry:
        """The symmetry of a product with `other`, in either order."""
        commute = self.is_real or other.is_real
        return product_symmetry(self.symmetry, other.symmetry) if commute else Symmetry.NONE

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        return np.multiply(parts, self._q[0], out=out) if self.is_real else mix_parts(left(self._q), parts, out)

    @property
    def H(self) -> Multiple:
        return Multiple(self._q * CONJUGATE, self.shape[0])


class _Pair(Operator):
    """An operator that is made of two, and has the facts that both share."""

    def __init__(self, first: Operator, second: Operator) -> None:
        if len({first.columns, second.columns} - {None}) > 1:
            raise ValueError(f"Operators for {first.columns} and for {second.columns} columns do not combine.")
        self.columns = first.columns or second.columns
        self.scalars = first.scalars & second.scalars
        self.has_stated_scalars = first.has_stated_scalars and second.has_stated_scalars
        self.is_real = first.is_real and second.is_real


class Composition(_Pair):
    """X ↦ outer(inner(X))."""

    def __init__(self, outer: Operator, inner: Operator, symmetry: Symmetry = Symmetry.NONE) -> None:
        if outer.shape[1] != inner.shape[0]:
            raise ValueError(f"Operators of shapes {outer.shape} and {inner.shape} do not compose.")
        super().__init__(outer, inner)
        self.outer, self.inner = outer, inner
        self.shape, self.symmetry = (outer.shape[0], inner.shape[1]), symmetry

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        return self.outer.apply(self.inner.apply(parts), out)

    def apply_as_given(self, parts: Array) -> Array:
        return self.outer.apply_as_given(self.inner.apply_as_given(parts))

    @property
    def H(self) -> Operator:
        return Composition(self.inner.H, self.outer.H, self.symmetry)


class Sum(_Pair):
    """X ↦ first(X) + second(X)."""

    def __init__(self, first: Operator, second: Operator) -> None:
        if first.shape != second.shape:
            raise ValueError(f"Operators of shapes {first.shape} and {second.shape} cannot be added.")
        super().__init__(first, second)
        self.first, self.second, self.shape = first, second, first.shape
        self.symmetry = first.symmetry if first.symmetry is second.symmetry else Symmetry.NONE

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        out = self.first.apply(parts, np.empty((len(parts), self.shape[0], parts.shape[2])) if out is None else out)
        out += self.second.apply(parts)
        return out

    def apply_as_given(self, parts: Array) -> Array:
        return self.first.apply_as_given(parts) + self.second.apply_as_given(parts)

    @property
    def H(self) -> Operator:
        return Sum(self.first.H, self.second.H)
