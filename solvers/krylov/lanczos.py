"""The three-term process, for Hermitian and skew-Hermitian operators.

Their Hessenberg matrix is tridiagonal: A V_j = V_{j+1} β_{j+1} + V_j α_j ± V_{j−1} β_j. R then has three
diagonals, so the columns of D = V R⁻¹ obey a short recurrence and no basis is kept (Paige and Saunders,
1975). The iterates are those of Gl-QFOM and Gl-QGMRES in exact arithmetic.
"""

from __future__ import annotations

import math

import numpy as np

from ..algebra.scalars import Algebra, Array, Scalar, is_safe, norm
from ..compiled.loading import compiled_loops
from .arnoldi import Product
from .givens import Rotation, Rotations
from .hessenberg import Tridiagonal

# D and X are carried as coefficients over a window of recent vectors, and formed by one matrix product
# when it fills. That saves most passes over memory; a longer window gains little more.
WINDOW = 16
SMALLEST_WINDOW = 5
SCRATCH = 5  # vectors held beside the window


class Lanczos:
    """One cycle of any length, in constant memory."""

    def __init__(self, product: Product, residual: Array, algebra: Algebra, window: int, skew: bool) -> None:
        self._first, beta = residual, norm(residual)
        self._product, self._algebra, self._skew = product, algebra, skew
        # Slots 0 and 1 hold two columns of D, and the later ones hold basis vectors.
        # The padding keeps rows whose length is a power of two from all falling into the same cache sets.
        self._padded = np.empty((window, len(residual), residual.shape[1] + 72))
        self._slots = self._padded[..., :-72]
        self._slots[:3] = 0
        np.divide(residual, beta or 1.0, out=self._slots[3])
        self._scratch = np.empty((3, *residual.shape))
        self._settled = np.zeros(residual.shape)
        self._columns: list[tuple[Scalar, Scalar, float]] = []  # of R, for the vectors from slot 3 on
        self._rhs: list[Scalar] = []
        self._above = 0.0
        self._rotations = (Rotation(1.0, 0.0, 0.0, 1.0),) * 2
        self.qr, self.projection = Rotations(beta), Tridiagonal(algebra, skew)
        self.slope = 1.0
        """‖A R‖ / (‖A‖ ‖R‖) for GMRES's residual before the newest step. It vanishes at a least-squares solution."""

    @property
    def _newest(self) -> Array:
        return self._slots[len(self._columns) + 3]

    @property
    def basis(self) -> Array:
        """The vectors so far, made once more by a second process."""
        again = Lanczos(self._product, self._first, self._algebra, len(self._slots), self._skew)
        vectors = np.zeros((len(self.projection) + 1, *self._first.shape))
        vectors[0] = again._newest
        for vector in vectors[1:]:
            again.step()
            if not again.qr.singular:
                vector[...] = again._newest
        return vectors

    def overlap(self) -> float:
        """|⟨V_j, V_1⟩|, which only rounding makes other than zero."""
        return norm(self._algebra.inner(self._newest[None], self._first[None])) / norm(self._first)

    def _orthogonalise(self, j: int, above: float) -> tuple[Scalar, float]:
        """W = W − V_j α − V_{j−1} above, in slot j + 1. Returns α and ‖W‖."""
        algebra, recent = self._algebra, self._slots[j - 1 : j + 2]
        if algebra.width == 1:
            alpha, square = compiled_loops().three_real_terms(self._padded, j, recent.shape[2], above)
            return alpha, math.sqrt(square) if is_safe(square) else norm(recent[2])
        alpha = algebra.scalar(algebra.inner(recent[2:], recent[1:2])[0, 0])
        if not math.isfinite(abs(alpha)):
            return alpha, math.nan
        recent[2] = w = algebra.combine(recent, algebra.array([-above, -alpha, 1.0])[None], self._scratch[:1])[0]
        return alpha, norm(w)

    def step(self) -> None:
        if len(self._columns) + 4 == len(self._slots):
            self._settle()
        above, j = self._above, len(self._columns) + 3
        w = self._slots[j + 1]
        self._product(self._slots[j], w)  # W = A V_j
        alpha, below = self._orthogonalise(j, above)
        if not math.isfinite(abs(alpha) + below):
            raise FloatingPointError("The operator's product is not finite.")
        w *= 1 / below if below else 0.0
        self._above = -below if self._skew else below
        self.projection.append(alpha, below)

        older, old = self._rotations
        far, near = older(0.0, above)
        near, pivot = old(near, alpha)
        if step := self.qr.eliminate(pivot, below, math.hypot(above, abs(alpha), below)):
            rotation, r, u = step
            self._rotations = (old, rotation)
            self._columns.append((far, near, r))
            self._rhs.append(u)
            self.slope = math.hypot(abs(pivot), abs(old.d) * below) / self.qr.scale

    def _over_slots(self, weights: list[Scalar]) -> Array:
        """Rewrite Σ D_j t_j as coefficients of the slots. The first two weights belong to slots 0 and 1."""
        t = list(weights)
        for j in reversed(range(2, len(t))):
            far, near, r = self._columns[j - 2]  # D_j r = V_j − D_{j−1} near − D_{j−2} far
            t[j] = t[j] / r
            t[j - 1] += -(near * t[j])
            t[j - 2] += -(far * t[j])
        return self._algebra.array([*t[:2], 0.0, *t[2:]])

    def _settle(self) -> None:
        """Form X and the last two columns of D, and free the window."""
        zeros: list[Scalar] = [0.0] * len(self._rhs)
        wanted = ([*zeros, 1.0, 0.0], [*zeros, 0.0, 1.0], [0.0, 0.0, *self._rhs])
        weights = np.array([self._over_slots(row) for row in wanted])
        formed = self._algebra.combine(self._slots[:-1], weights, self._scratch)
        self._settled += formed[2]
        self._slots[:2] = formed[:2]
        self._slots[2], self._slots[3] = self._slots[-2], self._slots[-1]
        self._columns, self._rhs = [], []

    def correction(self, galerkin: bool, step: int | None = None) -> Array:
        """V_j * y_j, for the newest step or the one before."""
        rhs = list(self._rhs)
        if step == len(self.projection) - 1 and not self.qr.singular:
            rhs.pop()
        if galerkin and rhs and self.qr.fom_last is not None:
            rhs[-1] = self.qr.fom_last * self._columns[-1][2]
        weights = self._over_slots([0.0, 0.0, *rhs])
        return self._settled + self._algebra.combine(self._slots[: len(weights)], weights[None])[0]
