"""Gl-QLSQR, against SciPy's `lsqr` on the real form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import random_matrix, real_form
from scipy import sparse
from scipy.linalg import toeplitz
from scipy.sparse.linalg import lsqr

from quatdeblur.solvers import FunctionOperator, QuaternionMatrix, gl_qlsqr, start


def by_scipy(A, B, x0=None, **options):
    """On all columns at once, so that its iterates are the global method's."""
    matrix, m = sparse.kron(real_form(A), sparse.eye_array(B.shape[1])), B.shape[1]
    guess = None if x0 is None else x0.parts.ravel()
    return lsqr(matrix, B.parts.ravel(), x0=guess, atol=1e-13, btol=1e-13, conlim=0, **options)[0].reshape(4, -1, m)


sides, dampings = st.integers(1, 12), st.sampled_from([0, 0.01, 3.0])


@given(sides, sides, sides, st.integers(1, 3), dampings, st.integers(0, 99))
def test_it_agrees_with_scipy_on_tall_wide_and_rank_deficient_problems(rows, columns, rank, m, damp, seed):
    A, B = random_matrix(rows, rank, seed) @ random_matrix(rank, columns, seed + 1), random_matrix(rows, m, seed + 2)
    result, expected = gl_qlsqr(A, B, damp=damp, tol=1e-11), by_scipy(A, B, damp=damp, iter_lim=5000)
    assert result.converged
    assert np.linalg.norm(result.x.parts - expected) < 1e-6 * np.linalg.norm(expected)
    assert result.residual == pytest.approx((B - A @ result.x).norm() / B.norm(), abs=1e-12)


@given(st.integers(1, 5), dampings)
def test_its_iterates_and_its_estimates_are_those_of_lsqr(steps, damp):
    A, B, x0 = random_matrix(14, 9), random_matrix(14, 2, 1), random_matrix(9, 2, 2)
    result = gl_qlsqr(A, B, x0, damp=damp, maxiter=steps)
    assert np.allclose(result.x.parts, by_scipy(A, B, x0, damp=damp, iter_lim=steps))
    assert result.residuals[-1] == pytest.approx(result.residual)


def test_folding_leaves_its_iterates_as_they_are():
    A, B = toeplitz(0.5 ** np.arange(20)), QuaternionMatrix(0, *np.random.default_rng(0).random((3, 20, 30)))
    folded, plain = (gl_qlsqr(A, B, damp=0.1, tol=1e-10, fold=fold) for fold in (True, False))
    assert (folded.folded, plain.folded, np.allclose(folded.x.parts, plain.x.parts)) == (True, False, True)


def test_a_preconditioner_shortens_the_solve():
    scales = np.geomspace(1, 1e3, 15)
    A, B = random_matrix(40, 15) @ np.diag(scales), random_matrix(40, 1, 1)
    plain, helped = (gl_qlsqr(A, B, M=M, tol=1e-11) for M in (None, np.diag(1 / scales)))
    assert helped.iterations < plain.iterations / 2
    assert np.allclose(helped.x.parts, plain.x.parts, atol=1e-7)


def test_its_products_are_counted():
    calls, A = [], np.random.default_rng(0).random((9, 5))
    products = (lambda parts, by=by: calls.append(1) or by @ parts for by in (A, A.T))
    assert gl_qlsqr(FunctionOperator(A.shape, *products), random_matrix(9, 2)).products == len(calls)


def test_a_wrong_adjoint_is_never_reported_as_converged():
    A, wrong = np.random.default_rng(0).random((2, 9, 5))
    operator = FunctionOperator(A.shape, lambda parts: A @ parts, lambda parts: wrong.T @ parts)
    assert not gl_qlsqr(operator, random_matrix(9, 1), maxiter=200).converged


@pytest.mark.parametrize("scale", [0, 1e-150, 1e150])
def test_the_size_of_the_right_hand_side_does_not_matter(scale):
    A, B = random_matrix(8, 5), random_matrix(8, 1, 1)
    result = gl_qlsqr(A, B * scale)
    assert result.converged
    assert np.allclose(result.x.parts / (scale or 1), gl_qlsqr(A, B).x.parts if scale else 0)


def test_it_runs_step_by_step():
    solve = start("gl-qlsqr", random_matrix(8, 5), random_matrix(8, 1, 1), damp=1)
    assert next(solve).x == solve.result().x


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"damp": -1}, "damp"),
        ({"A": lambda x: x}, "adjoint"),
        ({"x0": np.ones(8)}, "x0"),
        ({"B": np.ones(5)}, "8 rows"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gl_qlsqr(**{"A": random_matrix(8, 5), "B": np.ones(8), **arguments})
