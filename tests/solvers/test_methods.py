import tracemalloc

import numpy as np
import pytest
from oracles import dense_solve, distance, random_matrix, times
from scipy import sparse

from quatdeblur.solvers import (
    QUATERNIONS,
    FunctionOperator,
    QuaternionMatrix,
    SylvesterOperator,
    TwoSidedOperator,
    gl_fom,
    gl_gmres,
    gl_qfom,
    gl_qgmres,
    lu_preconditioner,
    qfom,
    qgmres,
    solve_sylvester,
    spectral_preconditioner,
    start,
    sylvester_preconditioner,
)

G, B = random_matrix(12, 12, 1), random_matrix(12, 3, 2)
EASY = G + QuaternionMatrix.eye(12) * 12
every_solver = pytest.mark.parametrize("solve", [gl_qfom, gl_qgmres, qfom, qgmres, gl_fom, gl_gmres])
both_methods = pytest.mark.parametrize("solve", [gl_qfom, gl_qgmres])


@every_solver
@pytest.mark.parametrize("A", [G, G + G.H, G - G.H, QuaternionMatrix(*map(sparse.csr_array, EASY.parts))])
def test_the_solution_is_that_of_a_dense_solve(solve, A):
    result = solve(A, B, tol=1e-11)
    assert result.converged
    assert result.residual == pytest.approx(distance(times(A, result.x), B), abs=1e-11)
    assert distance(result.x, dense_solve(lambda X: times(A, X), B)) < 1e-8


@every_solver
@pytest.mark.parametrize("right", [random_matrix(3, 3), QuaternionMatrix(random_matrix(3, 3).parts[0])])
def test_two_sided_systems_are_solved(solve, right):
    result = solve(TwoSidedOperator(EASY, right), B, tol=1e-11)
    assert distance(result.x, dense_solve(lambda X: times(times(EASY, X), right), B)) < 1e-8


@every_solver
def test_a_zero_right_hand_side_or_an_exact_guess_takes_no_step(solve):
    zero = QuaternionMatrix.zeros(12, 3)
    result = solve(G, zero, B)
    assert (result.converged, result.iterations, result.x) == (True, 0, zero)
    result = solve(G, G @ B, B)
    assert (result.converged, result.iterations) == (True, 0)


@both_methods
def test_a_lucky_breakdown_gives_the_solution(solve):
    A = QuaternionMatrix(np.diag([1.0, 2.0] * 6)) * (1, 2, 0, 0)
    result = solve(A, QuaternionMatrix(B.parts[0]), tol=1e-14)
    assert (result.converged, result.iterations) == (True, 2)


@pytest.mark.parametrize("arnoldi", ["auto", "modified"])
def test_fom_goes_on_past_a_singular_step(arnoldi):
    result = gl_qfom([[0, 1], [1, 0]], [1, 0], arnoldi=arnoldi)
    assert result.residuals.tolist() == [1, np.inf, 0]
    assert result.x == QuaternionMatrix([0, 1])
    assert gl_qfom([[0, 1], [1, 0]], [1, 0], arnoldi=arnoldi, maxiter=1).x == QuaternionMatrix([0, 0])


@both_methods
@pytest.mark.parametrize("arnoldi", ["auto", "twice"])
def test_singular_systems_converge_if_consistent_and_break_down_if_not(solve, arnoldi):
    A = np.diag([1.0, 2.0, 0.0])
    assert np.allclose(solve(A, [1, 1, 0], arnoldi=arnoldi).x.parts[0, :, 0], [1, 0.5, 0])
    result = solve(A, [1, 1, 1], arnoldi=arnoldi)
    assert (result.status, result.residual) == ("breakdown", pytest.approx(3**-0.5))
    assert solve(np.zeros((3, 3)), [1, 1, 1]).status == "breakdown"


def test_each_other_reason_to_stop_is_named():
    shift = np.roll(np.eye(8), 1, axis=0)
    assert gl_qgmres(shift, np.eye(8)[0], restart=3).status == "stagnation"
    assert gl_qgmres(EASY, B, tol=1e-18).status == "stagnation"
    assert gl_qgmres(G, B, time_limit=1e-9).status == "time limit"
    limited = gl_qgmres(G, B, maxiter=5)
    cancelled = gl_qgmres(G, B, callback=lambda step: step.iteration == 5)
    assert (limited.status, cancelled.status, cancelled.iterations) == ("step limit", "cancelled", 5)
    assert cancelled.x == limited.x
    assert gl_qgmres(FunctionOperator((12, 12), lambda parts: parts * np.nan), B).status == "breakdown"


def test_an_iterate_cannot_be_read_once_it_is_gone():
    first, *_ = start("gl-qgmres", G, B, maxiter=3)
    with pytest.raises(ValueError, match="gone"):
        _ = first.x


@both_methods
@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_the_scale_of_the_data_does_not_matter(solve, scale):
    for A in (EASY, EASY + EASY.H):
        assert distance(solve(A, B * scale).x / scale, solve(A * scale, B).x * scale) < 1e-9


@both_methods
def test_a_small_memory_budget_restarts_and_says_so(solve):
    result = solve(EASY, B, memory=8 * B.parts.nbytes)
    assert result.converged
    assert result.restart < 8
    assert result.restarts == (result.iterations - 1) // result.restart > 0
    assert solve(EASY, B).restart is None


def test_three_term_memory_does_not_grow_with_the_steps():
    A, rhs, peaks = np.diag(np.geomspace(1e-7, 1, 200)), random_matrix(200, 20), []
    for steps in (40, 390):
        tracemalloc.start()
        assert gl_qgmres(A, rhs, maxiter=steps).iterations == steps
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.05 * peaks[0]


@every_solver
def test_preconditioners_cut_the_steps_and_keep_the_solution(solve):
    plain = solve(EASY, B, tol=1e-11)
    for M in (lu_preconditioner(EASY), lu_preconditioner(EASY, drop_tol=0.05)):
        result = solve(EASY, B, tol=1e-11, M=M)
        assert result.iterations < plain.iterations
        assert distance(result.x, plain.x) < 1e-9


def test_the_spectral_preconditioner_gives_the_minimum_norm_solution():
    factor = G.parts[0][:, :7]
    A = factor @ factor.T
    result = gl_qgmres(A, A @ B, M=spectral_preconditioner(A))
    assert result.iterations == 1
    assert np.allclose(result.x.parts, np.linalg.pinv(A) @ A @ B.parts)


REAL = QuaternionMatrix(random_matrix(3, 3, 5).parts[0])
RIGHT = {"quaternion": REAL, "complex": REAL * (1, 2, -1, 1.5) + REAL.T, "real": random_matrix(3, 3, 6)}


@pytest.mark.parametrize("scalars", RIGHT)
@pytest.mark.parametrize("method", ["fom", "gmres"])
def test_sylvester_agrees_with_a_dense_solve_over_the_widest_scalars(method, scalars):
    right = RIGHT[scalars]
    expected = dense_solve(lambda X: times(G, X) + times(X, right), B)
    result = solve_sylvester(G, right, B, tol=1e-11, method=method)
    assert result.scalars == scalars
    assert distance(result.x, expected) < 1e-8
    result = solve_sylvester(G, right, B, method=method, M=sylvester_preconditioner(G, right))
    assert result.iterations == 1
    assert distance(result.x, expected) < 1e-8


def test_sylvester_over_all_quaternions_as_printed_claims_a_wrong_answer():
    operator = SylvesterOperator(G, RIGHT["complex"])
    as_printed = FunctionOperator(operator.shape, operator.apply, scalars=QUATERNIONS)
    step = next(step for step in start("gl-qgmres", as_printed, B) if step.residual < 1e-6)
    assert distance(operator @ step.x, B) > 0.1
    assert not gl_qgmres(as_printed, B, maxiter=step.iteration).converged


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((B, B), {}, "A must be square"),
        ((G, B.T), {}, "needs 12 rows"),
        ((G * np.nan, B), {}, "A holds NaN"),
        ((G, B * np.nan), {}, "B holds NaN"),
        ((G, B, B.T), {}, "x0 has shape"),
        ((G, B), {"M": np.eye(3)}, "For M"),
        ((G, B), {"tol": -1}, "tol"),
        ((G, B), {"restart": 0}, "restart"),
        ((G, B), {"maxiter": 2.5}, "maxiter"),
        (("text", B), {}, "matrix of numbers"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        gl_qgmres(*arguments, **options)
