import tracemalloc

import numpy as np
import pytest
from oracles import distance, random_matrix, times
from scipy.linalg import toeplitz

from quatdeblur.solvers import FunctionOperator, KroneckerOperator, QuaternionMatrix, as_operator, gl_qfom, gl_qgmres
from quatdeblur.solvers.krylov.folding import choose_fold

GENERAL, SMALL = (np.random.default_rng(n).standard_normal((n, n)) + 2 * np.eye(n) for n in (5, 4))
SYMMETRIC, INNER = GENERAL + GENERAL.T, SMALL + SMALL.T
PURE, FULL = (0, 1, -2, 0.5), (3, 1, -2, 0.5)
WIDE = random_matrix(20, 31)

# The operator, whether its scalars are real, and the shape that its vectors fold to.
CASES = {
    "real": (as_operator(np.kron(SYMMETRIC, INNER)), True, (1, 20, 20)),
    "mirrored": (as_operator(toeplitz(np.cos(np.arange(20) ** 2))), True, (2, 10, 10)),
    "skew": (KroneckerOperator(SYMMETRIC, INNER, PURE), False, (4, 20, 20)),
    "Hermitian": (KroneckerOperator(SYMMETRIC, INNER, (2, 0, 0, 0)), True, (4, 20, 20)),
    "unsymmetric outer": (KroneckerOperator(GENERAL, INNER, FULL), False, (4, 20, 20)),
    "real and unsymmetric": (KroneckerOperator(GENERAL, INNER), False, (4, 20, 20)),
    "singular inner": (KroneckerOperator(SYMMETRIC, np.ones((4, 4)), PURE), False, (4, 20, 20)),
    "unsymmetric inner": (KroneckerOperator(SYMMETRIC, SMALL, PURE), False, (4, 20, 31)),
    "cut": (KroneckerOperator(SYMMETRIC, np.kron(INNER, np.eye(2)), PURE, 20), False, (4, 20, 31)),
}


@pytest.mark.parametrize("solve", [gl_qfom, gl_qgmres])
@pytest.mark.parametrize("case", CASES)
def test_folding_leaves_the_iterates_as_they_are(solve, case):
    A, real_scalars, shape = CASES[case]
    assert choose_fold(A, WIDE.parts.shape, real_scalars, 100).shape == shape
    opaque = FunctionOperator(A.shape, lambda parts: times(A.matrix, QuaternionMatrix(*parts)).parts)
    B, guess = A @ WIDE, random_matrix(20, 31, 1)
    iterates = []
    solve(A, B, guess, maxiter=16, callback=lambda step: iterates.append((step.residual, step.x)))
    for steps in (1, 4):
        expected = solve(opaque, B, guess, maxiter=steps)
        residual, x = iterates[steps - 1]
        assert residual == pytest.approx(expected.residual, rel=1e-8)
        assert distance(x, expected.x) < 1e-8


@pytest.mark.parametrize("case", CASES)
def test_each_restart_folds_its_own_residual(case):
    A = CASES[case][0]
    result = gl_qgmres(A, A @ WIDE, restart=16, maxiter=48, tol=1e-13)
    assert distance(times(A.matrix, result.x), A @ WIDE) == pytest.approx(result.residuals[-1], abs=1e-10)


def test_the_folded_three_term_process_needs_no_more_memory_for_more_steps():
    outer = np.random.default_rng(0).standard_normal((16, 16))
    A, B = KroneckerOperator(outer + outer.T, INNER, PURE), random_matrix(64, 128)
    peaks = []
    for steps in (30, 120):
        tracemalloc.start()
        assert gl_qgmres(A, B, maxiter=steps, tol=0).iterations == steps
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.02 * peaks[0]


@pytest.mark.parametrize("n", [1, 20, 21])
def test_an_unsymmetric_mirrored_matrix_of_any_order_is_folded_unless_that_is_off(n):
    half, B = random_matrix(n, n).parts[0], random_matrix(n, 40).parts[0]
    folded, plain = (gl_qgmres(half + half[::-1, ::-1], B, maxiter=16, fold=fold) for fold in (True, False))
    assert (folded.folded, plain.folded) == (True, False)
    assert distance(folded.x, plain.x) < 1e-8
