"""Quaternion scalars, and the subfields that a Krylov process may take its coefficients from.

In bulk, a quaternion is an array of four reals (w, x, y, z). Scalars multiply matrices from the right.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .quaternion import Quaternion

Array = NDArray[Any]

EPSILON = float(np.finfo(float).eps)
CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])

# e_a e_b = Σ_c HAMILTON[a, b, c] e_c, for the units e = (1, i, j, k).
_SIGNS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1]])
HAMILTON = np.array([[_SIGNS[a, b] * np.eye(4)[a ^ b] for b in range(4)] for a in range(4)])


def left(q: ArrayLike) -> Array:
    """The 4 × 4 real matrix of x ↦ q x."""
    return np.einsum("a,abc->cb", np.asarray(q, dtype=float), HAMILTON)


def right(q: ArrayLike) -> Array:
    """The 4 × 4 real matrix of x ↦ x q."""
    return np.einsum("b,abc->ca", np.asarray(q, dtype=float), HAMILTON)


def is_safe(square: float) -> bool:
    """Whether a sum of squares has neither overflowed nor vanished."""
    return 1e-280 < square < 1e280


def norm(values: Array) -> float:
    """The Frobenius norm, safe where the squares would overflow or vanish."""
    square = float(np.vdot(values, values))
    if is_safe(square):
        return math.sqrt(square)
    peak = float(np.abs(values).max(initial=0.0))
    if peak == 0 or not math.isfinite(peak):
        return peak
    return peak * float(np.linalg.norm(values / peak))


def inverse(q: Array) -> Array:
    """q⁻¹ = q* / |q|², safe where that square would overflow or vanish."""
    size = norm(q)
    return q * CONJUGATE * (1 / size) / size


Scalar = float | Quaternion


def parts_of(q: Scalar) -> tuple[float, float, float, float]:
    return (q.w, q.x, q.y, q.z) if isinstance(q, Quaternion) else (q, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Scalars:
    """The scalars q with 𝒜(X q) = 𝒜(X) q: the reals, one complex subfield span{1, μ}, or all quaternions."""

    dimension: int
    axis: tuple[float, ...] = ()

    @staticmethod
    def complex(axis: ArrayLike) -> Scalars:
        """The subfield span{1, μ}, where μ is the pure quaternion along `axis` = (x, y, z)."""
        direction = np.asarray(axis, dtype=float)
        if direction.shape != (3,) or not 0 < norm(direction) < math.inf:
            raise ValueError("A complex subfield needs a non-zero axis of three finite numbers.")
        return Scalars(2, tuple((direction / norm(direction)).tolist()))

    @property
    def name(self) -> str:
        return {1: "real", 2: "complex", 4: "quaternion"}[self.dimension]

    def __and__(self, other: Scalars) -> Scalars:
        """The scalars that both sets hold."""
        if self.dimension == other.dimension == 2:
            return self if norm(np.cross(self.axis, other.axis)) < 1e-13 else REALS
        return min(self, other, key=lambda scalars: scalars.dimension)


REALS = Scalars(1)
QUATERNIONS = Scalars(4)


# BLAS repacks a long product of very few rows at a cost that dwarfs the arithmetic. In short runs it does not.
RUN, FEW_VECTORS = 2048, 3


def _in_runs(vectors: int, size: int) -> int:
    """How many leading columns to take in runs."""
    return size - size % RUN if vectors <= FEW_VECTORS else 0


def _runs(rows: Array, whole: int) -> Array:
    return rows[:, :whole].reshape(len(rows), -1, RUN).swapaxes(0, 1)


class Algebra:
    """Arithmetic over a set of scalars, phrased as real matrix products.

    A scalar is `width` reals and a block vector is a (width, N) array. Over the reals the width is 1, and
    all parts of a matrix lie in one row. A complex subfield has width 4: its inner product is the
    quaternion one, projected.
    """

    def __init__(self, scalars: Scalars) -> None:
        self.scalars = scalars
        self.width = d = 1 if scalars.dimension == 1 else 4
        table = HAMILTON[:d, :d, :d]
        self.one = np.eye(d)[0]
        self._product = table.reshape(d * d, d)
        self._right = table.transpose(1, 2, 0).reshape(d, d * d)
        self._inner = (CONJUGATE[:d, None, None] * table).reshape(d * d, d)
        if scalars.dimension == 2:
            subfield = np.array([[1.0, 0.0, 0.0, 0.0], [0.0, *scalars.axis]])
            self._inner = self._inner @ subfield.T @ subfield

    def scalar(self, q: Array) -> Scalar:
        return float(q[0]) if self.width == 1 else Quaternion(*q.tolist())

    def array(self, scalars: Sequence[Scalar]) -> Array:
        """The scalars as a (k, width) array."""
        if self.width == 1:
            return np.array(scalars, dtype=float)[:, None]
        return np.array(list(map(parts_of, scalars))).reshape(-1, 4)

    def right(self, q: Array) -> Array:
        return (q @ self._right).reshape(self.width, self.width)

    def dot(self, a: Array, b: Array) -> Array:
        """Σ aᵢ bᵢ for two (k, width) rows of scalars."""
        return (a.T @ b).ravel() @ self._product

    def conjugate(self, q: Array) -> Array:
        return q * CONJUGATE[: self.width]

    def inner(self, vectors: Array, basis: Array) -> Array:
        """⟨W_r, V_k⟩ = tr(V_k* W_r) for every pair, as (r, k, width)."""
        (r, d, size), k = vectors.shape, len(basis)
        if d == 1:
            return (vectors[:, 0] @ basis[:, 0].T)[..., None]
        first, second = vectors.reshape(r * d, size), basis.reshape(k * d, size)
        whole = _in_runs(r * k, size)
        gram = first[:, whole:] @ second[:, whole:].T  # the faster way round in BLAS
        if whole:
            gram += (_runs(first, whole) @ _runs(second, whole).swapaxes(1, 2)).sum(axis=0)
        return gram.reshape(r, d, k, d).transpose(0, 2, 3, 1).reshape(r, k, d * d) @ self._inner

    def combine(self, basis: Array, coefficients: Array, out: Array | None = None) -> Array:
        """Σ_k V_k c_rk for each row r of (r, k, width) coefficients: the paper's product (2-1)."""
        (r, k, d), size = coefficients.shape, basis.shape[2]
        blocks = coefficients if d == 1 else (coefficients @ self._right).reshape(r, k, d, d).swapaxes(1, 2)
        mixing = blocks.reshape(r * d, k * d)
        rows, target = basis.reshape(k * d, size), np.empty((r * d, size)) if out is None else out.reshape(r * d, size)
        whole = _in_runs(r * k, size) if d > 1 else 0
        np.matmul(mixing, rows[:, whole:], out=target[:, whole:])
        if whole:
            np.matmul(mixing, _runs(rows, whole), out=_runs(target, whole))
        return target.reshape(r, d, size)
