"""The eigenvalues of a map X ↦ q A X B with real symmetric A and B, and functions of that map."""

from __future__ import annotations

from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from ..algebra.scalars import Array, norm
from ..compiled.threads import serial_blas
from .adapters import square_operator
from .operator import FunctionOperator, Operator, Symmetry
from .structured import symmetric_factors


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

    def _filtered(self, gains: Array, parts: Array) -> Array:
        return self.synthesise(gains * self.analyse(parts))

    def filter(self, gains: Array) -> Operator:
        """The real map with the same bases and these `gains`."""
        n, columns = len(self._left), None if self._right is None else len(self._right)
        product = partial(self._filtered, gains)
        return FunctionOperator((n, n), product, symmetry=Symmetry.HERMITIAN, is_real=True, columns=columns)
