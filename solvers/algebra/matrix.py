"""Quaternion matrices W + X i + Y j + Z k, dense or sparse."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .quaternion import Quaternion, as_quaternion, components_last, is_numpy_quaternion
from .scalars import CONJUGATE, HAMILTON, Array, inverse, left, norm, right

MOST_PRINTED = 8  # rows or columns of a matrix that prints its entries


def dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def stored_values(matrix: Any) -> Array:
    return matrix.data if sparse.issparse(matrix) else matrix


def _own_rows(values: Any) -> Any:
    """A sorted copy in doubles, without duplicates. SciPy tidies shared arrays in place, which spoils their owner."""
    if values.ndim > 2:
        raise ValueError(f"Each part of a quaternion matrix must be a matrix, not of shape {values.shape}.")
    if values.format == "csr" and values.ndim == 2:
        stored = (values.data.astype(float), values.indices.copy(), values.indptr.copy())
        rows = sparse.csr_array(stored, shape=values.shape)
    else:
        entries = values.tocoo(copy=True)
        entries = entries.reshape(-1, 1) if entries.ndim == 1 else entries
        rows = sparse.csr_array((entries.data.astype(float), entries.coords), shape=entries.shape)
    rows.sum_duplicates()
    return rows


def _real_matrix(values: Any) -> Any:
    if np.iscomplexobj(values):
        raise ValueError("The parts of a quaternion matrix must be real, but one is complex.")
    if sparse.issparse(values):
        return _own_rows(values)
    matrix = np.asarray(values, dtype=float)
    if matrix.ndim > 2:
        raise ValueError(f"Each part of a quaternion matrix must be a matrix, not of shape {matrix.shape}.")
    return matrix.reshape(-1, 1) if matrix.ndim < 2 else matrix


class QuaternionMatrix:
    """A matrix over the quaternions, made from four real matrices of one shape.

    A part that is left out, or given as 0, is zero. If any part is a SciPy sparse matrix, all are kept
    sparse. The parts are copied. `@` is the matrix product. `*` takes a real, a `Quaternion`, four numbers or
    a 1 × 1 matrix, on the side where it is written.
    """

    __array_ufunc__ = None  # NumPy then leaves `array @ matrix` to us.

    def __init__(self, w: Any, x: Any = 0, y: Any = 0, z: Any = 0) -> None:
        given = {
            index: _real_matrix(part)
            for index, part in enumerate((w, x, y, z))
            if part is not None and not (np.isscalar(part) and part == 0)
        }
        shapes = {part.shape for part in given.values()} or {(1, 1)}
        if len(shapes) > 1:
            raise ValueError(f"The four parts must have one shape, but they have {sorted(shapes)}.")
        (shape,) = shapes
        self._data: Any
        if any(sparse.issparse(part) for part in given.values()):
            self._data = tuple(sparse.csr_array(given.get(index, shape), dtype=float) for index in range(4))
        else:
            self._data = np.zeros((4, *shape))
            for index, part in given.items():
                self._data[index] = part

    @classmethod
    def from_parts(cls, parts: ArrayLike) -> QuaternionMatrix:
        """Wrap an array of shape (4, n, m), without a copy where it is already float64."""
        if np.iscomplexobj(parts) or np.ndim(parts) != 3 or np.shape(parts)[0] != 4:
            raise ValueError(f"Parts must be a real array of shape (4, n, m), not {np.shape(parts)}.")
        matrix = cls.__new__(cls)
        matrix._data = np.ascontiguousarray(parts, dtype=float)
        return matrix

    @classmethod
    def from_array(cls, array: ArrayLike) -> QuaternionMatrix:
        """Read an array of shape (n, m, 4), or (n, 4) for a column, or a numpy-quaternion array."""
        values = components_last(np.asarray(array))
        if values.ndim not in (2, 3) or values.shape[-1] != 4:
            raise ValueError(f"A quaternion array must have shape (n, m, 4) or (n, 4), not {values.shape}.")
        return cls(*np.moveaxis(values, -1, 0))

    @classmethod
    def from_complex_form(cls, form: Array) -> QuaternionMatrix:
        """The quaternion matrix whose complex form is nearest to `form`."""
        n, m = form.shape[0] // 2, form.shape[1] // 2
        a, b = (form[:n, :m] + form[n:, m:].conj()) / 2, (form[:n, m:] - form[n:, :m].conj()) / 2
        return cls(a.real, a.imag, b.real, b.imag)

    @classmethod
    def zeros(cls, n: int, m: int) -> QuaternionMatrix:
        return cls.from_parts(np.zeros((4, n, m)))

    @classmethod
    def eye(cls, n: int) -> QuaternionMatrix:
        return cls(np.eye(n))

    @property
    def components(self) -> tuple[Any, ...]:
        """The four real matrices, dense or sparse as they are stored."""
        return tuple(self._data)

    @property
    def parts(self) -> Array:
        """The four parts as one dense array of shape (4, n, m)."""
        return np.stack([part.toarray() for part in self._data]) if self.is_sparse else self._data

    @property
    def is_sparse(self) -> bool:
        return isinstance(self._data, tuple)

    @property
    def shape(self) -> tuple[int, int]:
        return self._data[0].shape

    @property
    def T(self) -> QuaternionMatrix:
        return self._map(lambda part: part.T)

    @property
    def H(self) -> QuaternionMatrix:
        """The conjugate transpose."""
        return self.conj().T

    def conj(self) -> QuaternionMatrix:
        return self._mix(np.diag(CONJUGATE))

    def copy(self) -> QuaternionMatrix:
        return self._map(lambda part: part.copy())

    def is_finite(self) -> bool:
        return all(np.isfinite(stored_values(part)).all() for part in self._data)

    def norm(self) -> float:
        """The Frobenius norm, √tr(X* X)."""
        return norm(np.array([norm(stored_values(part)) for part in self._data]))

    def trace(self) -> Quaternion:
        return Quaternion(*(float(part.diagonal().sum()) for part in self._data))

    def inner(self, other: QuaternionMatrix) -> Quaternion:
        """⟨self, other⟩ = tr(other* self). A right factor of `self` comes out on the right: ⟨X q, Y⟩ = ⟨X, Y⟩ q."""
        self._require_shape_of(other)
        gram = other.parts.reshape(4, -1) @ self.parts.reshape(4, -1).T
        return Quaternion(*np.einsum("a,ab,abc->c", CONJUGATE, gram, HAMILTON).tolist())

    def to_array(self, dtype: Any = None) -> Array:
        """A copy of shape (n, m, 4); or of shape (n, m), if `dtype` is numpy-quaternion's."""
        values = np.stack(list(self.parts), axis=-1)
        return values.view(dtype)[..., 0] if is_numpy_quaternion(dtype) else np.asarray(values, dtype=dtype)

    def real_form(self) -> Any:
        """The 4n × 4m real counterpart (1-0), sparse if this matrix is."""
        w, x, y, z = self._data
        return self._block([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])

    def complex_form(self) -> Any:
        """The 2n × 2m complex counterpart of a + b j, sparse if this matrix is."""
        w, x, y, z = self._data
        a, b = w + 1j * x, y + 1j * z
        return self._block([[a, b], [-b.conj(), a.conj()]])

    def _block(self, rows: list[list[Any]]) -> Any:
        return sparse.block_array(rows, format="csr") if self.is_sparse else np.block(rows)

    def _map(self, change: Callable[[Any], Any]) -> QuaternionMatrix:
        return QuaternionMatrix(*(change(part) for part in self._data))

    def _mix(self, weights: Array) -> QuaternionMatrix:
        if not self.is_sparse:
            return QuaternionMatrix.from_parts(np.tensordot(weights, self._data, 1))
        rows = (sum(float(c) * part for c, part in zip(row, self._data, strict=True)) for row in weights)
        return QuaternionMatrix(*rows)

    def _require_shape_of(self, other: QuaternionMatrix) -> None:
        if self.shape != other.shape:
            raise ValueError(f"The shapes {self.shape} and {other.shape} do not match.")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self.to_array(dtype)

    def __getitem__(self, key: Any) -> QuaternionMatrix:
        """Index as in NumPy, except that the result is always a matrix."""
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        rows, columns = ([k] if isinstance(k, int | np.integer) else k for k in (rows, columns))
        return self._map(lambda part: part[rows, :][:, columns])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, QuaternionMatrix) and np.array_equal(self.parts, other.parts)

    def __neg__(self) -> QuaternionMatrix:
        return self._map(lambda part: -part)

    def _entrywise(self, combine: Callable[[Any, Any], Any], other: Any) -> QuaternionMatrix:
        if _is_operator(other):
            return NotImplemented
        other = as_matrix(other)
        self._require_shape_of(other)
        if self.is_sparse or other.is_sparse:
            return QuaternionMatrix(*map(combine, self._data, other._data))
        return QuaternionMatrix.from_parts(combine(self._data, other._data))

    def __add__(self, other: Any) -> QuaternionMatrix:
        return self._entrywise(operator.add, other)

    __radd__ = __add__

    def __sub__(self, other: Any) -> QuaternionMatrix:
        return self._entrywise(operator.sub, other)

    def __rsub__(self, other: Any) -> QuaternionMatrix:
        return -self + other

    def __mul__(self, scalar: Any) -> QuaternionMatrix:
        if _is_operator(scalar):
            return NotImplemented
        if isinstance(scalar, QuaternionMatrix) and self.shape == (1, 1) != scalar.shape:
            return scalar.__rmul__(self)
        return self._mix(right(as_quaternion(scalar)))

    def __rmul__(self, scalar: Any) -> QuaternionMatrix:
        return self._mix(left(as_quaternion(scalar)))

    def __truediv__(self, scalar: Any) -> QuaternionMatrix:
        return self * inverse(as_quaternion(scalar))

    def __matmul__(self, other: Any) -> QuaternionMatrix:
        if _is_operator(other):
            return NotImplemented
        other = as_matrix(other)
        if self.shape[1] != other.shape[0]:
            raise ValueError(f"A matrix of shape {self.shape} cannot multiply one of shape {other.shape}.")
        if self._filled_parts() == [0] and not (self.is_sparse or other.is_sparse):
            return QuaternionMatrix.from_parts(self._data[0] @ other.parts)
        product: list[Any] = [0, 0, 0, 0]
        for a, b in itertools.product(self._filled_parts(), other._filled_parts()):
            product[a ^ b] += HAMILTON[a, b, a ^ b] * (self._data[a] @ other._data[b])  # e_a e_b = ±e_(a xor b)
        return QuaternionMatrix(*product)

    def _filled_parts(self) -> list[int]:
        return [index for index, part in enumerate(self._data) if stored_values(part).any()] or [0]

    def __rmatmul__(self, other: Any) -> QuaternionMatrix:
        return as_matrix(other) @ self

    def __repr__(self) -> str:
        kind = "sparse QuaternionMatrix" if self.is_sparse else "QuaternionMatrix"
        heading = f"{kind} {self.shape[0]} × {self.shape[1]}"
        if not 0 < min(self.shape) <= max(self.shape) <= MOST_PRINTED:
            return f"<{heading}>"
        entries = [[format(Quaternion(*entry), ".4g") for entry in row] for row in self.to_array()]
        widths = [max(map(len, column)) for column in zip(*entries, strict=True)]
        return "\n".join([heading, *(f"[{'  '.join(map(str.rjust, row, widths))}]" for row in entries)])


def _is_operator(value: Any) -> bool:
    return hasattr(value, "apply_as_given")


def as_matrix(value: Any) -> QuaternionMatrix:
    """Adapt a real or complex matrix, dense or sparse, an array of shape (n, m, 4), or one of numpy-quaternion."""
    if isinstance(value, QuaternionMatrix):
        return value
    if not sparse.issparse(value):
        value = np.asarray(value)
        if is_numpy_quaternion(value.dtype):
            return QuaternionMatrix.from_array(np.atleast_1d(value))
        if value.dtype.kind not in "biufc":
            raise ValueError(f"Expected a matrix of numbers, but its entries have type {value.dtype}.")
        if value.ndim == 3:
            return QuaternionMatrix.from_array(value)
    if not np.iscomplexobj(value):
        return QuaternionMatrix(value)
    value = value.copy() if sparse.issparse(value) else value  # SciPy tidies a sparse matrix to take its parts
    return QuaternionMatrix(value.real, value.imag)


def finite_matrix(value: Any, name: str) -> QuaternionMatrix:
    matrix = as_matrix(value)
    if 0 in matrix.shape:
        raise ValueError(f"{name} is empty.")
    if not matrix.is_finite():
        raise ValueError(f"{name} holds NaN or infinite values.")
    return matrix
