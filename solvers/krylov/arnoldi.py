"""The global quaternion Arnoldi process: an orthonormal basis of span{R, A R, A² R, …}.

Li, Wang and Zhang, Algorithms 1 and 2. Each orthogonalisation takes the basis with the new vector W as its
last member, makes W orthogonal to the others in place, and returns the coefficients h_ij.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..algebra.scalars import Algebra, Array, norm
from ..compiled.loading import compiled_loops
from .givens import HessenbergQR
from .hessenberg import Hessenberg

Product = Callable[[Array, Array], object]
"""Writes the operator's product with the first block vector into the second."""

# A vector that shrinks by more than this in one pass has lost too many digits to wait for its second.
CANCELLATION = 1e-2
FEWEST_COMPILED = 8  # entries: the lanes of the widest vector code


def classical(vectors: Array, algebra: Algebra) -> Array:
    """Classical Gram-Schmidt: Algorithm 1, lines 4 and 5."""
    basis, w = vectors[:-1], vectors[-1:]
    h = algebra.inner(w, basis)  # h_ij = tr(V_i* W)
    w -= algebra.combine(basis, h)  # W = W − Σ V_i h_ij
    return h[0]


def modified(vectors: Array, algebra: Algebra) -> Array:
    """Modified Gram-Schmidt: Algorithm 2, lines 4 to 7."""
    w = vectors[-1:]
    h = np.empty((len(vectors) - 1, algebra.width))
    for i in range(len(h)):
        h[i] = algebra.inner(w, vectors[i : i + 1])[0, 0]  # h_ij = tr(V_i* W)
        w -= algebra.combine(vectors[i : i + 1], h[None, i : i + 1])  # W = W − V_i h_ij
    return h


def delayed_passes(vectors: Array, algebra: Algebra) -> Array:
    """V_j's second pass and W's first, together."""
    basis, pair = vectors[:-1], vectors[-2:]
    drift, h = algebra.inner(pair, basis)
    drift[-1] = 0
    h[-1] -= algebra.dot(algebra.conjugate(drift), h)  # ⟨W, V_j⟩ for V_j as it is about to become
    # W sheds V_j as it is now, drift included, so the older vectors must not take that share again.
    weights = np.stack([drift, h - drift @ algebra.right(h[-1]).T])
    pair -= algebra.combine(basis, weights)
    return h


ORTHOGONALISATIONS = "classical", "modified", "twice"
"""The last is the classical one twice, with each vector's second pass delayed by a step.

The basis is then read twice a step instead of four times. The second pass moves V_j by rounding error only, so the
Arnoldi relation needs no correction.
"""


def _orthogonalisation(name: str, room: Array, algebra: Algebra) -> Callable[[Array], Array]:
    if name == "twice" and algebra.scalars.dimension == 4 and room.shape[2] >= FEWEST_COMPILED:
        return compiled_loops().DelayedPasses(room)
    return partial({"classical": classical, "modified": modified, "twice": delayed_passes}[name], algebra=algebra)


class Arnoldi:
    """One cycle of at most `capacity` steps, with the whole basis stored."""

    def __init__(
        self, product: Product, residual: Array, algebra: Algebra, capacity: int, orthogonalisation: str
    ) -> None:
        beta = norm(residual)
        self._product, self._algebra = product, algebra
        self._vectors = np.empty((capacity + 1, *residual.shape))
        self._orthogonalise = _orthogonalisation(orthogonalisation, self._vectors, algebra)
        self._delays = orthogonalisation == "twice"
        self._vectors[0] = residual / (beta or 1.0)
        self.projection = Hessenberg(algebra)
        self.qr = HessenbergQR(algebra, beta, capacity)

    @property
    def basis(self) -> Array:
        return self._vectors[: len(self.projection) + 1]

    def extend(self) -> Array:
        """Add V_{j+1} to the basis, and return column j of the Hessenberg matrix."""
        vectors = self._vectors[: len(self.projection) + 2]
        w = vectors[-1]
        self._product(vectors[-2], w)  # W = A V_j
        if not math.isfinite(before := norm(w)):
            raise FloatingPointError("The operator's product is not finite.")
        column = np.zeros((len(vectors), self._algebra.width))
        column[:-1], below = self._orthogonalise(vectors), norm(w)  # h_{j+1,j} = ‖W‖
        if self._delays and below < CANCELLATION * before:
            column[:-1] += classical(vectors, self._algebra)
            below = norm(w)
        if below:
            w /= below
        column[-1, 0] = below
        self.projection.columns.append(column)
        return column

    def step(self) -> None:
        self.qr.append(self.extend())

    def correction(self, galerkin: bool, step: int | None = None) -> Array:
        """V_j * y_j, for the newest step or an earlier one."""
        y = self.qr.solve(galerkin, step)
        return self._algebra.combine(self._vectors[: len(y)], y[None])[0]
