"""Quaternion scalars, and the subfields that a Krylov process may take its coefficients from.

A quaternion is an array of four reals (w, x, y, z). Scalars multiply matrices from the right.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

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


def norm(values: Array) -> float:
    """The Frobenius norm, safe where the squares would overflow or vanish."""
    square = float(np.vdot(values, values))
    if 1e-280 < square < 1e280:
        return math.sqrt(square)
    peak = float(np.abs(values).max(initial=0.0))
    if peak == 0 or not math.isfinite(peak):
        return peak
    return peak * float(np.linalg.norm(values / peak))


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
        self._left = table.transpose(0, 2, 1).reshape(d, d * d)
        self._right = table.transpose(1, 2, 0).reshape(d, d * d)
        self._inner = (CONJUGATE[:d, None, None] * table).reshape(d * d, d)
        if scalars.dimension == 2:
            subfield = np.array([[1.0, 0.0, 0.0, 0.0], [0.0, *scalars.axis]])
            self._inner = self._inner @ subfield.T @ subfield

    def left(self, q: Array) -> Array:
        return (q @ self._left).reshape(self.width, self.width)

    def right(self, q: Array) -> Array:
        return (q @ self._right).reshape(self.width, self.width)

    def dot(self, a: Array, b: Array) -> Array:
        """Σ aᵢ bᵢ for two (k, width) rows of scalars."""
        return (a.T @ b).ravel() @ self._product

    def conjugate(self, q: Array) -> Array:
        return q * CONJUGATE[: self.width]

    def divide(self, numerator: Array, divisor: Array) -> Array:
        """divisor⁻¹ numerator."""
        size = math.hypot(*divisor)
        return self.left(divisor / size).T @ numerator / size

    def inner(self, vectors: Array, basis: Array) -> Array:
        """⟨W_r, V_k⟩ = tr(V_k* W_r) for every pair, as (r, k, width)."""
        (r, d, size), k = vectors.shape, len(basis)
        gram = basis.reshape(k * d, size) @ vectors.reshape(r * d, size).T
        return gram.reshape(k, d, r, d).transpose(2, 0, 1, 3).reshape(r, k, d * d) @ self._inner

    def combine(self, basis: Array, coefficients: Array, out: Array | None = None) -> Array:
        """Σ_k V_k c_rk for each row r of (r, k, width) coefficients: the paper's product (2-1)."""
        (r, k, d), size = coefficients.shape, basis.shape[2]
        mixing = (coefficients @ self._right).reshape(r, k, d, d).transpose(0, 2, 1, 3).reshape(r * d, k * d)
        target = None if out is None else out.reshape(r * d, size)
        return np.matmul(mixing, basis.reshape(k * d, size), out=target).reshape(r, d, size)
