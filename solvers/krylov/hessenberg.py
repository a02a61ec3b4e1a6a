"""The Hessenberg matrix of a cycle, A V_j = V_{j+1} H, and its Ritz values.

These records only grow, and hold no basis, so a window may keep one and read it from another thread.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from array import array
from typing import Any

import numpy as np
from scipy import linalg

from ..algebra.matrix import QuaternionMatrix
from ..algebra.quaternion import Quaternion
from ..algebra.scalars import Algebra, Array, Scalar

SLANT = 0.5**0.5  # complex numbers are sorted along a slanted line, since many share a real or an imaginary part


class Projection(ABC):
    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def matrix(self, steps: int) -> QuaternionMatrix:
        """The first columns, with one row more."""

    @abstractmethod
    def ritz_values(self, steps: int) -> Array:
        """The eigenvalues of the leading square block, as complex numbers."""


class Hessenberg(Projection):
    def __init__(self, algebra: Algebra) -> None:
        super().__init__(algebra)
        self.columns: list[Array] = []

    def __len__(self) -> int:
        return len(self.columns)

    def matrix(self, steps: int) -> QuaternionMatrix:
        parts = np.zeros((4, steps + 1, steps))
        for j, column in enumerate(self.columns[:steps]):
            parts[: self._algebra.width, : j + 2, j] = column.T
        return QuaternionMatrix.from_parts(parts)

    def ritz_values(self, steps: int) -> Array:
        square, scalars = self.matrix(steps)[:steps], self._algebra.scalars
        if scalars.dimension == 1:
            return np.sort_complex(np.linalg.eigvals(square.parts[0]))
        if scalars.dimension == 2:
            along_axis = np.tensordot(scalars.axis, square.parts[1:], 1)
            return np.sort_complex(np.linalg.eigvals(square.parts[0] + 1j * along_axis))
        # The complex form has each right eigenvalue and its conjugate. The standard one lies above the real axis.
        values = np.linalg.eigvals(square.complex_form())
        values = values.real + 1j * abs(values.imag)
        return np.sort_complex(values[np.argsort(values.real + SLANT * values.imag)][::2])


class Tridiagonal(Projection):
    def __init__(self, algebra: Algebra, skew: bool) -> None:
        super().__init__(algebra)
        self._skew, self._values = skew, array("d")

    def __len__(self) -> int:
        return len(self._values) // (self._algebra.width + 1)

    def append(self, diagonal: Scalar, below: float) -> None:
        parts = (diagonal.w, diagonal.x, diagonal.y, diagonal.z) if isinstance(diagonal, Quaternion) else (diagonal,)
        self._values.extend([*parts, below])

    def _bands(self, steps: int) -> tuple[Array, Array]:
        width = self._algebra.width
        rows = np.array(self._values[: steps * (width + 1)]).reshape(steps, width + 1)
        return np.pad(rows[:, :width], ((0, 0), (0, 4 - width))), rows[:, width]

    def matrix(self, steps: int) -> QuaternionMatrix:
        (diagonal, below), j = self._bands(steps), np.arange(steps)
        parts = np.zeros((4, steps + 1, steps))
        parts[:, j, j], parts[0, j + 1, j] = diagonal.T, below
        parts[0, j[:-1], j[1:]] = -below[:-1] if self._skew else below[:-1]
        return QuaternionMatrix.from_parts(parts)

    def ritz_values(self, steps: int) -> Array:
        (diagonal, below), scalars = self._bands(steps), self._algebra.scalars
        tridiagonal: Any = linalg.eigvalsh_tridiagonal
        if not self._skew:
            return tridiagonal(diagonal[:, 0], below[:-1]) + 0j
        # A skew matrix is i times a Hermitian one, whose eigenvalues do not depend on the phases off its diagonal.
        if scalars.dimension < 4:
            return 1j * tridiagonal(diagonal[:, 1:] @ (scalars.axis or (0, 0, 0)), below[:-1])
        bands = np.zeros((3, steps, 2), complex)  # of the complex form over i, with its two halves interleaved
        bands[0] = np.outer(diagonal[:, 1], [1, -1])
        bands[1, :, 0] = diagonal[:, 3] + 1j * diagonal[:, 2]
        bands[2, :-1] = -1j * below[:-1, None]
        banded: Any = linalg.eigvals_banded(bands.reshape(3, -1)[: 2 * steps], lower=True)
        return 1j * abs(banded[steps:])
