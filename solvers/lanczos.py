"""The three-term process, for Hermitian and skew-Hermitian operators.

Their Hessenberg matrix is tridiagonal: A V_j = V_{j+1} β_{j+1} + V_j α_j ± V_{j−1} β_j. R then has three
diagonals, so the columns of D = V R⁻¹ obey a short recurrence and no basis is kept (Paige and Saunders,
1975). The iterates are those of Gl-QFOM and Gl-QGMRES in exact arithmetic.
"""

from __future__ import annotations

import math

import numpy as np

from .arnoldi import Product
from .givens import Rotations
from .scalars import Algebra, Array, norm

# D and X are carried as coefficients over a window of recent vectors, and formed by one matrix product
# when it fills. That saves most passes over memory; a longer window gains little more.
WINDOW = 16
SMALLEST_WINDOW = 5
SCRATCH = 4  # vectors held beside the window


class Lanczos:
    """One cycle of any length, in constant memory."""

    def __init__(self, product: Product, residual: Array, algebra: Algebra, window: int, skew: bool) -> None:
        beta, d = norm(residual), algebra.width
        self._product, self._algebra, self._sign = product, algebra, -1.0 if skew else 1.0
        # Slots 0 and 1 hold two columns of D, and the later ones hold basis vectors.
        self._slots = np.empty((window, *residual.shape))
        self._slots[:3] = 0
        np.divide(residual, beta, out=self._slots[3])
        self._newest = 3
        self._scratch = np.empty((3, *residual.shape))
        self._settled = np.zeros(residual.shape)
        self._weights = np.zeros((3, window, d))  # D_{j−1}, D_j and X − settled, over the slots
        self._to_fom = np.zeros((window, d))  # FOM's iterate minus GMRES's
        self._above = 0.0
        self._rotations = (np.eye(2 * d), np.eye(2 * d))
        self.qr = Rotations(algebra, beta)

    def step(self) -> None:
        if self._newest + 1 == len(self._slots):
            self._settle()
        algebra, j = self._algebra, self._newest
        recent = self._slots[j - 1 : j + 2]
        self._product(recent[1], recent[2])  # W = A V_j
        alpha = algebra.inner(recent[2:], recent[1:2])[0, 0]
        if not np.isfinite(alpha).all():
            raise FloatingPointError("The operator's product is not finite.")
        above = self._sign * self._above * algebra.one
        w = algebra.combine(recent, np.array([[-above, -alpha, algebra.one]]), self._scratch[:1])[0]
        below = norm(w)
        np.multiply(w, 1 / below if below else 0.0, out=recent[2])
        self._advance(above, alpha, below)
        self._above, self._newest = below, j + 1

    def _advance(self, above: Array, alpha: Array, below: float) -> None:
        """Rotate the new column, and move D and X on."""
        algebra, d = self._algebra, self._algebra.width
        older, old = self._rotations
        top = older[:, d:] @ above
        bottom = old @ np.concatenate([top[d:], alpha])
        step = self.qr.eliminate(bottom[d:], below, math.hypot(*above, *alpha, below))
        self._to_fom[...] = 0
        if step is None:
            return
        rotation, r, u = step
        previous, current, x = self._weights
        # D_j r_jj = V_j − D_{j−1} r_{j−1,j} − D_{j−2} r_{j−2,j}
        direction = -(previous @ algebra.right(top[:d]).T + current @ algebra.right(bottom[:d]).T)
        direction[self._newest] += algebra.one
        if self.qr.fom_last is not None:
            self._to_fom = direction @ algebra.right(self.qr.fom_last - u / r).T
        previous[...], current[...] = current, direction / r
        x += current @ algebra.right(u).T
        self._rotations = (old, rotation)

    def _settle(self) -> None:
        """Form D and X from their coefficients, and free the window."""
        formed = self._algebra.combine(self._slots[:-1], self._weights[:, :-1], self._scratch)
        self._settled += formed[2]
        self._slots[:2] = formed[:2]
        self._slots[2], self._slots[3] = self._slots[-2], self._slots[-1]
        self._newest = 3
        self._weights[...] = 0
        self._weights[0, 0] = self._weights[1, 1] = self._algebra.one

    def correction(self, galerkin: bool) -> Array:
        weights = self._weights[2] + self._to_fom if galerkin else self._weights[2]
        used = self._newest
        return self._settled + self._algebra.combine(self._slots[:used], weights[None, :used])[0]
