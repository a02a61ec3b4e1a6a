"""Right preconditioners: operators M near A⁻¹, so that A M Y = B takes few steps and X = M Y.

They leave the residual as it is, so the tolerance keeps its meaning.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spilu, splu

from ..algebra.matrix import QuaternionMatrix, dense
from ..algebra.scalars import REALS, Array, inverse
from .adapters import explicit_matrix
from .explicit import as_sparse, real_terms
from .operator import FunctionOperator, Operator
from .spectral import Spectrum

CUTOFF = 1e-10


class _Factors:
    """Sparse LU factors. SciPy's do not pickle, so these travel as their matrix and are made again."""

    def __init__(self, matrix: Any, drop_tol: float | None, failure: str) -> None:
        if drop_tol is not None and not 0 <= drop_tol <= 1:
            raise ValueError(f"drop_tol must lie between 0 and 1, not {drop_tol!r}.")
        columns = sparse.csc_array(matrix, copy=True)
        columns.eliminate_zeros()
        self._recipe = columns, drop_tol, failure
        try:
            self.solve: Any = (splu(columns) if drop_tol is None else spilu(columns, drop_tol=drop_tol)).solve
        except RuntimeError as error:
            raise ValueError(failure + ("." if drop_tol is None else ", or drop_tol is too large.")) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _Factors, self._recipe


def _solve_parts(factors: _Factors, trans: str, parts: Array) -> Array:
    return np.stack([factors.solve(part, trans) for part in parts])


def _solve_complex_form(factors: _Factors, trans: str, parts: Array) -> Array:
    """Incomplete factors lose the quaternion structure; the way back from the complex form restores it."""
    form = QuaternionMatrix.from_parts(parts).complex_form()
    return QuaternionMatrix.from_complex_form(factors.solve(form, trans)).parts


def lu_preconditioner(A: Any, drop_tol: float | None = None) -> Operator:
    """The operator A⁻¹, from sparse LU factors: exact, or incomplete if `drop_tol` is given.

    It raises `ValueError` if A is singular, or an operator whose entries are not known.
    """
    matrix = as_sparse(explicit_matrix(A, "A"))
    terms, failure = real_terms(matrix), "A has no LU factors: it is singular"
    if len(terms) > 1:
        solve = partial(_solve_complex_form, _Factors(matrix.complex_form(), drop_tol, failure))
        return FunctionOperator(matrix.shape, partial(solve, "N"), partial(solve, "H"))
    ((q, real),) = terms  # A = q A₀, so the real A₀ is all that needs factors
    solve = partial(_solve_parts, _Factors(real, drop_tol, failure))
    return inverse(q) * FunctionOperator(matrix.shape, partial(solve, "N"), partial(solve, "H"), is_real=True)


def _solve_sylvester(factors: list[_Factors], triangle: Array, unitary: Array, parts: Array) -> Array:
    columns = QuaternionMatrix.from_parts(parts).complex_form() @ unitary
    for j, shifted in enumerate(factors):
        columns[:, j] = shifted.solve(columns[:, j] - columns[:, :j] @ triangle[:j, j])
    return QuaternionMatrix.from_complex_form(columns @ unitary.conj().T).parts


def sylvester_preconditioner(A: Any, B: Any, drop_tol: float | None = None) -> Operator:
    """The inverse of X ↦ A X + X B, for a small B: exact, or incomplete if `drop_tol` is given.

    In complex form B = U T U*, and the columns of X U follow one by one from sparse solves with A + t_jj I.
    """
    first = as_sparse(explicit_matrix(A, "A")).complex_form()
    schur: Any = linalg.schur(dense(explicit_matrix(B, "B").complex_form()), output="complex")
    triangle, unitary = schur
    identity = sparse.eye_array(first.shape[0])
    failure = "A X + X B is singular: A and −B share an eigenvalue"
    factors = [_Factors(first + shift * identity, drop_tol, failure) for shift in triangle.diagonal()]
    n, solve = first.shape[0] // 2, partial(_solve_sylvester, factors, triangle, unitary)
    return FunctionOperator((n, n), solve, scalars=REALS, columns=len(factors) // 2)


def spectral_preconditioner(A: Any, cutoff: float = CUTOFF) -> Operator:
    """The pseudo-inverse of X ↦ q A X B with real symmetric A and B, the form of all the paper's blurs.

    Eigenvalues under `cutoff` times the largest count as zero and are left out, so that rounding error in
    the null space is never amplified. The default keeps six digits in double precision.
    """
    if not 0 < cutoff < 1:
        raise ValueError(f"cutoff must lie between 0 and 1, not {cutoff!r}.")
    spectrum = Spectrum(A)
    values = spectrum.values
    kept = np.abs(values) > cutoff * np.abs(values).max()
    return inverse(spectrum.phase) * spectrum.filter(np.divide(1, values, out=np.zeros_like(values), where=kept))
