"""The paper's blurs: X ↦ q A X, or with two sides q A X Aᵀ, where A is real and symmetric. The surround is black."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import toeplitz

from ....solvers import KroneckerOperator, Operator, TwoSidedOperator, as_operator, spectral_preconditioner
from ....solvers.algebra.scalars import Array
from ....solvers.operators.spectral import Spectrum
from ...runtime.limits import require_memory
from ..grid.bases import Axis, EigenBasis
from ..grid.operator import DiagonalOperator
from .model import FINE_DRIFT, Anatomy, Frame, LinearBlur

MULTICHANNEL = (0.0, 1.0, -0.5, -0.5)  # A = A₁ i − A₁ j / 2 − A₁ k / 2
RANK_CUTOFF = 1e-12  # a singular value under this share of the largest counts as zero


def uniform_matrix(n: int, s: float) -> Array:
    """The matrix (5-3) of the uniform blur. Its rows sum to (2s + 1)/(2s − 1), as published."""
    return toeplitz((np.arange(n) <= s) / (2 * s - 1))


def gaussian_matrix(n: int, r: float, sigma: float) -> Array:
    """The matrix (5-4) of the Gaussian blur."""
    distance = np.arange(n)
    return toeplitz((distance <= r) * np.exp(-0.5 * (distance / sigma) ** 2) / (sigma * math.sqrt(2 * math.pi)))


def _require_room(n: int) -> None:
    require_memory(32 * n * n, f"The {n} × {n} blur matrix")


@dataclass(frozen=True, kw_only=True)
class PaperBlur(LinearBlur):
    restored_by = "eigenvectors"
    has_preconditioner = True
    can_be_scaled = can_be_cropped = False
    suits_photos = False

    sides: float

    @abstractmethod
    def _matrix(self, n: int) -> Array: ...

    def matrix(self, n: int) -> Array:
        """A, of order n."""
        _require_room(n)
        return self._matrix(n)

    def _on_columns(self, n: int) -> Operator:
        return as_operator(self.matrix(n))

    @property
    def caption(self) -> str:
        return "A matrix, not a blur shape"

    @property
    def reach(self) -> tuple[None, int | None]:
        return None, None if self.sides == 2 else 0

    def grid_for(self, frame: Frame) -> Frame:
        return frame

    def on(self, grid: Frame, drift: float = FINE_DRIFT) -> DiagonalOperator:
        return DiagonalOperator(EigenBasis(_axis(self, grid[0]), _axis(self if self.sides == 2 else None, grid[1])))

    def operator(self, frame: Frame) -> Operator:
        columns = self._on_columns(frame[0])
        return columns if self.sides == 1 else TwoSidedOperator(columns, self.matrix(frame[1]).T)

    def preconditioner(self, operator: Operator, shift: float) -> Operator:
        if not shift:
            return spectral_preconditioner(operator)
        spectrum = Spectrum(operator)
        return spectrum.filter(1 / (spectrum.values**2 + shift))

    def in_singular_vectors(self, parts: Array) -> tuple[Array, Array]:
        spectrum = Spectrum(self.operator((parts.shape[1], parts.shape[2])))
        squares = np.mean(spectrum.analyse(parts) ** 2, axis=0)
        return abs(spectrum.values), squares if self.sides == 2 else squares.mean(axis=1, keepdims=True)

    def anatomy(self, frame: Frame) -> Anatomy:
        spectrum = Spectrum(self.operator(frame))
        values = spectrum.values * complex(spectrum.phase[0], np.linalg.norm(spectrum.phase[1:]))
        rank = np.count_nonzero(abs(values) > RANK_CUTOFF * abs(values).max())
        description = f"The real matrix that mixes each column. The blur has rank {rank} of {values.size}; "
        return Anatomy(self.matrix(frame[0]), values, description + "what it maps to zero cannot come back.")


@lru_cache(maxsize=2)
def _axis(blur: PaperBlur | None, n: int) -> Axis:
    return Axis.unblurred(n) if blur is None else Axis.of(*np.linalg.eigh(blur.matrix(n)))


@dataclass(frozen=True)
class UniformMatrix(PaperBlur):
    s: float

    def _matrix(self, n: int) -> Array:
        return uniform_matrix(n, self.s)


@dataclass(frozen=True)
class GaussianMatrix(PaperBlur):
    r: float
    sigma: float

    def _matrix(self, n: int) -> Array:
        return gaussian_matrix(n, self.r, self.sigma)


@dataclass(frozen=True)
class Multichannel(PaperBlur):
    """Example 4: A = H₀ ⊗ H₁, where H₁ has the order `block`."""

    r: float
    sigma: float
    s: float
    block: float

    @property
    def mixing(self) -> Array:
        return np.array(MULTICHANNEL)

    def _factors(self, n: int) -> tuple[Array, Array]:
        block = int(self.block)
        return gaussian_matrix(-(-n // block), self.r, self.sigma), uniform_matrix(block, self.s)

    def _matrix(self, n: int) -> Array:
        return np.kron(*self._factors(n))[:n, :n]

    def _on_columns(self, n: int) -> Operator:
        _require_room(n)
        return KroneckerOperator(*self._factors(n), MULTICHANNEL, n)
