"""The joint problem of a shaken burst: one picture X under each frame's blur Kₖ and weights Wₖ.

With Z the reference's own restoration, Gl-QGMRES solves the normal equations for the change δ = X − Z,

    (Σ Kₖ* Wₖ Kₖ + P) δ = Σ Kₖ* Wₖ (Bₖ − Kₖ Z),

whose unknowns are pure quaternions. No FFT diagonalises them, since the weights vary. The filter that would solve
them under even weights is the preconditioner.

The penalty P is slight, so X is noisy. But under the blur K = √(mean |Kₖ|²) its noise is white again: K X is the one
photo that equals all the frames. That blur has few zeros, and the prior restores K X as it would any photo.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import from_spectrum, laplacian_spectrum, made_periodic, spectrum, transfer_function
from ..blurs.grid.completion import Watch
from ..blurs.grid.planes import solve_planes
from .kernels import round_origin

PENALTY, PENALTY_FLOOR = 0.003, 0.2  # P is the first × (the second + the Laplacian's spectrum)
TOLERANCE = 0.01  # the noise that the solution holds is larger
KEPT_RADIUS = 0.67  # of the widest kernel's, for K. Its tail beyond that is faint.
EVEN = 0.995  # weights with at least this mean are taken to be even, which spares their products


class Term(NamedTuple):
    kernel: Array
    counts: Array
    """The mask of the pixels that count."""
    weight: float


class JointProblem:
    """The normal equations of one tile. Frames are added one by one, and only their kernels and masks are kept."""

    def __init__(self, restored: Array, grid: tuple[int, int]) -> None:
        self._shape, self._grid = restored.shape[1:], grid
        self._restored = spectrum(made_periodic(restored, grid))
        self._right_side = np.zeros_like(self._restored)
        self._power = np.zeros(self._restored.shape[1:], np.float32)
        self._penalty = PENALTY * (PENALTY_FLOOR + laplacian_spectrum(grid))
        self._uneven: list[Term] = []
        self._total, self._radius = 0.0, 0
        self.frames = 0.0
        """How many frames count at a usual pixel."""

    def _planes(self, coefficients: Array) -> Array:
        return from_spectrum(coefficients, self._grid)[..., : self._shape[0], : self._shape[1]]

    def predicted(self, kernel: Array) -> Array:
        """The restored reference under a frame's blur."""
        return self._planes(self._restored * transfer_function(kernel, self._grid))

    def add(self, term: Term, residual: Array) -> None:
        """Add a frame, given what it has beyond the prediction."""
        transfer = transfer_function(term.kernel, self._grid)
        self._right_side += (term.weight * transfer.conj()) * spectrum(residual * term.counts, self._grid)
        self._power += term.weight * np.abs(transfer) ** 2
        self._total, self._radius = self._total + term.weight, max(self._radius, len(term.kernel) // 2)
        self.frames += term.weight * (share := float(term.counts.mean()))
        if share < EVEN:
            self._uneven.append(term)

    def _product(self, planes: Array) -> Array:
        """The product under even weights, less that of the pixels that do not count."""
        coefficients = spectrum(planes)
        product = (self._power + self._penalty) * coefficients
        for kernel, counts, weight in self._uneven:
            transfer = transfer_function(kernel, self._grid)
            product -= (weight * transfer.conj()) * spectrum(
                self._planes(transfer * coefficients) * ~counts, self._grid
            )
        return from_spectrum(product, self._grid)

    def _preconditioned(self, planes: Array) -> Array:
        return from_spectrum(spectrum(planes) / (self._power + self._penalty), self._grid)

    def _change(self, steps: int, watch: Watch) -> Array:
        """The spectrum of δ."""
        if not self._uneven:
            return self._right_side / (self._power + self._penalty)
        right_side = from_spectrum(self._right_side.copy(), self._grid)
        return spectrum(solve_planes(self._product, self._preconditioned, right_side, TOLERANCE, steps, watch))

    def equivalent_photo(self, steps: int, watch: Watch) -> tuple[Array, Array]:
        """The planes of K X, and the kernel K. `watch` is told the relative residual of each step."""
        kernel = round_origin(
            from_spectrum(np.sqrt(self._power / self._total), self._grid), round(KEPT_RADIUS * self._radius)
        )
        kernel = np.maximum(kernel, 0) / np.maximum(kernel, 0).sum()
        solution = self._restored + self._change(steps, watch)
        return self._planes(solution * transfer_function(kernel, self._grid)), kernel
