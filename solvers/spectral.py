"""The eigenvalues of a map X ↦ q A X B with real symmetric A and B, and functions of that map."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

import numpy as np

from .operators import FunctionOperator, Operator, Symmetry, mix_parts, square_operator
from .scalars import CONJUGATE, Array, left, norm
from .structured import symmetric_factors
from .threads import serial_blas


def _eigh(matrix: Array) -> tuple[Array, Array]:
    with serial_blas if len(matrix) < 400 else nullcontext():  # threads only slow a small one down
        return np.linalg.eigh(matrix)


class Spectrum:
    """The map is `phase` times a real map that is diagonal, with `values`, in a pair of orthogonal bases."""

    def __init__(self, A: Any) -> None:
        q, first, second = symmetric_factors(square_operator(A, "A"))
        size = norm(q)
        self.phase = q / size if size else np.eye(4)[0]
        values, self._left = _eigh(first)
        self.values = size * values[:, None]
        self._right = None
        if second is not None:
            values, self._right = _eigh(second)
            self.values = self.values * values

    def analyse(self, parts: Array) -> Array:
        coefficients = self._left.T @ parts
        return coefficients if self._right is None else coefficients @ self._right

    def synthesise(self, coefficients: Array) -> Array:
        parts = self._left @ coefficients
        return parts if self._right is None else parts @ self._right.T

    def filter(self, gains: Array, undo_phase: bool = False) -> Operator:
        """The map with the same bases and these real `gains`, after the inverse of `phase` if asked."""
        is_real = not undo_phase or np.array_equal(self.phase, [1, 0, 0, 0])
        mixing = left(self.phase * CONJUGATE)

        def product(parts: Array, mixing: Array = mixing) -> Array:
            filtered = self.synthesise(gains * self.analyse(parts))
            return filtered if is_real else mix_parts(mixing, filtered)

        n = len(self._left)
        return FunctionOperator(
            (n, n),
            product,
            lambda parts: product(parts, mixing.T),
            symmetry=Symmetry.HERMITIAN if is_real else Symmetry.NONE,
            is_real=is_real,
            columns=None if self._right is None else len(self._right),
        )
