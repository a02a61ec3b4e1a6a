"""What callers bring, as operators: matrices, SciPy's operators and LU factors, and plain functions.

What cannot be read from entries is found by a probe: a few products with seeded random data.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, SuperLU

from ..algebra.matrix import QuaternionMatrix, finite_matrix
from ..algebra.scalars import EPSILON, REALS, Array, Scalars, norm, right
from .explicit import MatrixOperator
from .operator import FunctionOperator, Operator, adapted, mix_parts

PROBE_AGREEMENT = 1e-4  # loose enough for a function that works in single precision
OVER_ROUNDING = 30  # times a product's own rounding error, under which two products are equal
WRONG_ARGUMENT = (ValueError, IndexError, TypeError)  # what a function raises at an array that it was not made for


def _probe(*shape: int) -> Array:
    return np.random.default_rng(0).random(shape) - 0.5


def _agree(first: Array, second: Array) -> bool:
    return first.shape == second.shape and norm(first - second) <= PROBE_AGREEMENT * norm(second)


class SciPyOperator(Operator):
    """A real or complex `LinearOperator`. It maps X = a + b j to A a + (A b) j."""

    def __init__(self, operator: Any) -> None:
        self._operator, self.shape = operator, operator.shape
        self.is_real = not np.issubdtype(operator.dtype, np.complexfloating)

    def _by_columns(self, columns: Array) -> Array:
        return np.stack([np.array(self._operator.matvec(column.copy())) for column in columns.T], axis=1)

    def _at_once(self, columns: Array) -> Array:
        return np.array(self._operator.matmat(columns.copy()))

    @cached_property
    def _takes_matrices(self) -> bool:
        """SciPy's solvers pass flat vectors, so many a `matvec` fails on the n × 1 arrays that `matmat` gives it."""
        probe = _probe(self.shape[1], 2).astype(float if self.is_real else complex)
        try:
            return _agree(self._at_once(probe).view(float), self._by_columns(probe).view(float))
        except WRONG_ARGUMENT:
            return False

    def _times(self, columns: Array) -> Array:
        at_once = columns.shape[1] > 1 and self._takes_matrices
        product = self._at_once(columns) if at_once else self._by_columns(columns)
        if self.is_real and np.iscomplexobj(product):
            raise ValueError("The LinearOperator has a real dtype, but returns complex values.")
        return product

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        out = np.empty((len(parts), self.shape[0], parts.shape[2])) if out is None else out
        if self.is_real:
            for part, target in zip(parts, out, strict=True):
                target[...] = self._times(part)
        else:
            for first in (0, 2):
                product = self._times(parts[first] + 1j * parts[first + 1])
                out[first], out[first + 1] = np.real(product), np.imag(product)
        return out

    @property
    def H(self) -> SciPyOperator:
        return SciPyOperator(self._operator.H)


def _solve(factors: Any, dtype: Any, trans: str, values: Array) -> Array:
    return factors.solve(values.astype(dtype), trans)


def _inverse_from(factors: Any) -> Any:
    dtype = factors.solve(np.zeros(factors.shape[0], np.float32)).dtype
    solve, adjoint = partial(_solve, factors, dtype, "N"), partial(_solve, factors, dtype, "H")
    products: dict[str, Any] = {"matvec": solve, "matmat": solve, "rmatvec": adjoint, "rmatmat": adjoint}
    return LinearOperator(shape=factors.shape, dtype=dtype, **products)


def as_operator(value: Any, name: str = "A") -> Operator:
    """Adapt a matrix of any supported kind, a SciPy `LinearOperator`, or the solve of `splu` or `spilu` factors.

    A matrix is inspected once.
    """
    if isinstance(value, Operator):
        return value
    if isinstance(value, SuperLU):
        return SciPyOperator(_inverse_from(value))
    if isinstance(value, LinearOperator):
        return SciPyOperator(value)
    return MatrixOperator.of(finite_matrix(value, name))


adapted.register(object, partial(as_operator, name="The other operand"))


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


def _on_vectors(function: Callable[[Array], Array], n: int, name: str) -> Operator:
    wanted = f"The function {name} must map parts of shape (4, {n}, m), or vectors of length {n}, to their like"
    try:
        image = np.asarray(function(_probe(n)))
    except WRONG_ARGUMENT as error:
        raise ValueError(f"{wanted} ({str(error).rstrip('.')}).") from error
    if image.shape not in ((n,), (n, 1)):
        raise ValueError(f"{wanted}, but it returns the shape {image.shape}.")
    products: dict[str, Any] = {"matvec": function}
    return SciPyOperator(LinearOperator(shape=(n, n), dtype=np.result_type(image, float), **products))


def operator_for(value: Any, shape: tuple[int, int], name: str) -> Operator:
    """A square operator on matrices of this shape. It may be a function of parts, or of vectors as in SciPy."""
    if not is_function(value):
        return square_operator(value, name)
    operator = FunctionOperator((shape[0], shape[0]), value, columns=shape[1])
    try:
        operator.apply(_probe(4, *shape))
    except WRONG_ARGUMENT:
        return _on_vectors(value, shape[0], name)
    return operator


def is_function(value: Any) -> bool:
    return callable(value) and not isinstance(value, Operator | LinearOperator)


def scalars_of(operator: Operator, shape: tuple[int, int]) -> Scalars:
    """The scalars that an operator commutes with.

    𝒜(X μ) − 𝒜(X) μ is linear in μ, so its null space among i, j and k gives them.
    """
    if operator.has_stated_scalars:
        return operator.scalars
    image = operator.apply(probe := _probe(4, *shape))
    if not 0 < (size := norm(image)) < math.inf:
        return operator.scalars
    rounding = norm(operator.apply(0.7 * probe) / 0.7 - image) / size + EPSILON
    turns = (right(unit) for unit in np.eye(4)[1:])
    commutators = np.array([operator.apply(mix_parts(turn, probe)) - mix_parts(turn, image) for turn in turns])
    if not np.isfinite(commutators).all():
        return operator.scalars
    _, values, axes = np.linalg.svd(commutators.reshape(3, -1).T / size, full_matrices=False)
    commuting = values <= OVER_ROUNDING * rounding
    if commuting[0]:
        return operator.scalars
    return operator.scalars & (Scalars.complex(axes[2]) if commuting[2] else REALS)


def is_truly_real(operator: Operator, shape: tuple[int, int], parts: list[int]) -> bool:
    """Whether an operator that claims `is_real` may be given just these parts of matrices of this shape."""
    if not operator.is_real or isinstance(operator, MatrixOperator | SciPyOperator) or len(parts) == 4:
        return operator.is_real
    probe, expected = np.zeros((2, 4, *shape))
    probe[parts] = _probe(len(parts), *shape)
    try:
        expected[parts] = operator.apply(probe[parts])
    except WRONG_ARGUMENT:
        return False
    return _agree(operator.apply(probe), expected)
