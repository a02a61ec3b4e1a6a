"""Right preconditioners: operators M near A⁻¹, so that A M Y = B takes few steps and X = M Y.

They leave the residual as it is, so the tolerance keeps its meaning.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spilu, splu

from .matrix import QuaternionMatrix, dense
from .operators import FunctionOperator, Operator, as_sparse, explicit_matrix, mix_parts, real_terms
from .scalars import REALS, Array, inverse, left
from .spectral import Spectrum


def _factorise(matrix: Any, drop_tol: float | None, failure: str) -> Any:
    if drop_tol is not None and not 0 <= drop_tol <= 1:
        raise ValueError(f"drop_tol must lie between 0 and 1, not {drop_tol!r}.")
    columns = sparse.csc_array(matrix)
    columns.eliminate_zeros()
    try:
        return splu(columns) if drop_tol is None else spilu(columns, drop_tol=drop_tol)
    except RuntimeError as error:
        raise ValueError(failure + ("." if drop_tol is None else ", or drop_tol is too large.")) from error


def lu_preconditioner(A: Any, drop_tol: float | None = None) -> Operator:
    """A⁻¹ from sparse LU factors: exact, or incomplete if `drop_tol` is given."""
    matrix = as_sparse(explicit_matrix(A, "A"))
    terms, failure = real_terms(matrix), "A has no LU factors: it is singular"
    if len(terms) == 1:  # A = q A₀, so the real A₀ is all that needs factors
        ((q, real),) = terms
        factors, mixing, is_real = _factorise(real, drop_tol, failure), left(inverse(q)), not q[1:].any()

        def solve(parts: Array, trans: str = "N") -> Array:
            solved = np.stack([factors.solve(part, trans) for part in parts])
            return solved if is_real else mix_parts(mixing if trans == "N" else mixing.T, solved)

    else:
        factors, is_real = _factorise(matrix.complex_form(), drop_tol, failure), False

        def solve(parts: Array, trans: str = "N") -> Array:
            # Incomplete factors lose the quaternion structure; the way back from the complex form restores it.
            form = QuaternionMatrix.from_parts(parts).complex_form()
            return QuaternionMatrix.from_complex_form(factors.solve(form, trans)).parts

    return FunctionOperator(matrix.shape, solve, lambda parts: solve(parts, "H"), is_real=is_real)


def sylvester_preconditioner(A: Any, B: Any, drop_tol: float | None = None) -> Operator:
    """The inverse of X ↦ A X + X B, for a small B: exact, or incomplete if `drop_tol` is given.

    In complex form B = U T U*, and the columns of X U follow one by one from sparse solves with A + t_jj I.
    """
    first = as_sparse(explicit_matrix(A, "A")).complex_form()
    schur: Any = linalg.schur(dense(explicit_matrix(B, "B").complex_form()), output="complex")
    triangle, unitary = schur
    identity = sparse.eye_array(first.shape[0])
    failure = "A X + X B is singular: A and −B share an eigenvalue"
    factors = [_factorise(first + shift * identity, drop_tol, failure) for shift in triangle.diagonal()]

    def solve(parts: Array) -> Array:
        columns = QuaternionMatrix.from_parts(parts).complex_form() @ unitary
        for j, shifted in enumerate(factors):
            columns[:, j] = shifted.solve(columns[:, j] - columns[:, :j] @ triangle[:j, j])
        return QuaternionMatrix.from_complex_form(columns @ unitary.conj().T).parts

    n = first.shape[0] // 2
    return FunctionOperator((n, n), solve, scalars=REALS, columns=len(factors) // 2)


def spectral_preconditioner(A: Any, cutoff: float = 1e-10) -> Operator:
    """The pseudo-inverse of X ↦ q A X B with real symmetric A and B, the form of all the paper's blurs.

    Eigenvalues under `cutoff` times the largest count as zero and are left out, so that rounding error in
    the null space is never amplified. The default keeps six digits in double precision.
    """
    if not 0 < cutoff < 1:
        raise ValueError(f"cutoff must lie between 0 and 1, not {cutoff!r}.")
    spectrum = Spectrum(A)
    values = spectrum.values
    kept = np.abs(values) > cutoff * np.abs(values).max()
    return spectrum.filter(np.divide(1, values, out=np.zeros_like(values), where=kept), undo_phase=True)
