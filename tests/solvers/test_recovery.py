"""Runs that go wrong: what they hand back, and how three terms give way to a whole basis."""

import numpy as np
import pytest
from oracles import random_matrix, stiff_matrix
from scipy import sparse

from quatdeblur.solvers import FunctionOperator, QuaternionMatrix, gl_qfom, gl_qgmres, qgmres, start

NEUMANN = sparse.diags_array([-np.ones(99), np.r_[1, 2 * np.ones(98), 1], -np.ones(99)], offsets=[-1, 0, 1])
GRADED = np.diag(np.geomspace(1, 1e-8, 200))


@pytest.mark.parametrize("solve", [gl_qfom, gl_qgmres, qgmres])
@pytest.mark.parametrize("options", [{}, {"arnoldi": "twice"}, {"arnoldi": "modified"}, {"memory": 30_000}])
@pytest.mark.parametrize("mean", [1e-1, 1e-3, 1e-5])
def test_an_inconsistent_system_gets_a_nearly_least_squares_answer(solve, options, mean):
    b = np.random.default_rng(0).standard_normal(100)
    b += mean - b.mean()
    result = solve(NEUMANN, b, **options)
    assert not result.converged
    assert np.linalg.norm(b - NEUMANN @ result.x.parts[0, :, 0]) == pytest.approx(10 * mean, rel=0.01)


@pytest.mark.parametrize("arnoldi", ["auto", "twice"])
def test_gmres_hands_back_its_best_iterate_at_a_step_limit_past_the_blow_up(arnoldi):
    b = np.sin(np.arange(100.0))
    result = gl_qgmres(NEUMANN, b, maxiter=130, arnoldi=arnoldi)
    assert result.residual == pytest.approx(10 * abs(b.mean()) / np.linalg.norm(b), rel=0.01)


def test_fom_that_fails_by_itself_hands_back_no_worse_than_any_of_its_iterates():
    A, b = np.random.default_rng(1).standard_normal((2, 30, 30))
    result = gl_qfom(A, b[0], restart=4)
    assert not result.converged
    assert result.residual <= result.residuals.min()


@pytest.mark.parametrize("solve", [gl_qfom, gl_qgmres, qgmres])
@pytest.mark.parametrize("factor", [(1, 0, 0, 0), (0, 1, 2, 0)], ids=["Hermitian", "skew"])
def test_three_terms_give_way_to_a_whole_basis_when_they_have_lost_orthogonality(solve, factor):
    result = solve(QuaternionMatrix(GRADED) * factor, np.random.default_rng(0).random((200, 2)))
    assert (result.converged, result.process) == (True, "arnoldi")
    assert result.iterations < 1000


def test_few_distinct_eigenvalues_are_recovered_from_in_a_large_system():
    result = gl_qgmres(sparse.diags_array(np.tile(GRADED.diagonal(), 20)), np.ones(4000))
    assert result.converged


def test_three_terms_go_on_where_the_basis_would_not_fit():
    result = gl_qgmres(GRADED, np.ones(200), memory=50_000)
    assert (result.status, result.process) == ("step limit", "three-term")


def test_three_terms_go_on_through_a_plateau_while_they_are_orthogonal():
    laplacian = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(2700, 2700))
    result = gl_qgmres(laplacian, np.eye(1, 2700)[0])
    assert (result.converged, result.process) == (True, "three-term")


def test_a_wrong_claim_of_symmetry_is_recovered_from():
    A = np.random.default_rng(0).standard_normal((30, 30))
    result = gl_qgmres(FunctionOperator(A.shape, lambda parts: A @ parts, symmetry="hermitian"), np.ones(30))
    assert result.converged


def test_a_result_can_be_asked_for_twice():
    solve = start("gl-qfom", GRADED, np.ones(200))
    next(solve)
    assert solve.result().x == solve.result().x


@pytest.mark.parametrize("is_hermitian", [False, True])
@pytest.mark.parametrize("is_definite", [True, False])
@pytest.mark.parametrize(("n", "m", "condition"), [(20, 3, 1e9), (60, 1, 1e6), (90, 4, 1e8), (200, 2, 1e7)])
def test_a_stiff_system_converges_wherever_a_whole_basis_does(n, m, condition, is_hermitian, is_definite):
    A, B = stiff_matrix(n, condition, is_hermitian, is_definite, n), random_matrix(n, m, 1)
    whole, result = gl_qgmres(A, B, arnoldi="twice"), gl_qgmres(A, B)
    assert whole.converged and result.converged
    assert (B - A @ result.x).norm() <= 1.1e-6 * B.norm()


@pytest.mark.parametrize(
    ("factor", "scalars"), [(random_matrix(3, 3, 2), "real"), (QuaternionMatrix(np.eye(3)) * (1, 2, 0, 1), "complex")]
)
def test_a_function_that_states_no_scalars_is_probed_for_them(factor, scalars):
    A, B = random_matrix(12, 12) + 9 * np.eye(12), random_matrix(12, 3, 1)

    def sylvester(parts):
        return (A @ (X := QuaternionMatrix.from_parts(parts)) + X @ factor).parts

    for operator in (FunctionOperator(A.shape, sylvester), 2 * FunctionOperator(A.shape, sylvester), sylvester):
        result = gl_qgmres(operator, B)
        assert (result.converged, result.scalars) == (True, scalars)


def test_a_function_that_commutes_with_quaternions_keeps_them_in_single_precision():
    A = random_matrix(12, 12) + 9 * np.eye(12)
    operator = FunctionOperator(A.shape, lambda parts: np.float32((A @ QuaternionMatrix.from_parts(parts)).parts))
    assert gl_qgmres(operator, random_matrix(12, 2), tol=1e-4).scalars == "quaternion"
