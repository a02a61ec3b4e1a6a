"""What someone who comes from SciPy brings."""

import pickle
import threading

import numpy as np
import pytest
from oracles import distance, random_matrix, times
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, spilu, splu
from threadpoolctl import threadpool_info

from quatdeblur.solvers import (
    FunctionOperator,
    QuaternionMatrix,
    TwoSidedOperator,
    as_operator,
    gl_gmres,
    gl_qgmres,
    lu_preconditioner,
    qgmres,
    spectral_preconditioner,
    sylvester_preconditioner,
)
from quatdeblur.solvers.compiled.threads import serial_blas

G, B = random_matrix(12, 12, 1) + QuaternionMatrix.eye(12) * 9, random_matrix(12, 3, 2)
REAL, COMPLEX = G.parts[0], G.parts[0] + 1j * G.parts[1]
every_form = pytest.mark.parametrize("solve", [gl_qgmres, qgmres, gl_gmres])


def quaternionic(matrix):
    return QuaternionMatrix(matrix.real, matrix.imag)


@pytest.mark.parametrize("dtype", [int, np.float32, float])
def test_unsorted_rows_are_solved_and_left_as_they_were(dtype):
    S = sparse.csr_array(np.array([[4, 1, 0], [2, 5, 1], [0, 3, 6]], dtype))
    W = S @ S
    before = W.indices.tolist(), W.data.tolist()
    x = gl_qgmres(QuaternionMatrix(W, W, 0 * W, 0 * W), np.ones(3)).x.parts[..., 0]
    assert (W.indices.tolist(), W.data.tolist()) == before
    assert np.allclose(x[0] + 1j * x[1], np.linalg.solve((1 + 1j) * W.toarray().astype(float), np.ones(3)))


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_a_penalty_row_does_not_make_parts_proportional(store):
    result = gl_qgmres(store(np.diag([1e16 * (1 + 1j), 1 + 2j])), [0, 1])
    assert np.allclose(result.x.parts[:, 1, 0], [0.2, -0.4, 0, 0])


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_a_penalty_row_does_not_make_a_matrix_symmetric(store):
    assert as_operator(store([[1e20, 0, 0], [0, 1, 2], [0, 3, 1]])).symmetry == "none"
    assert as_operator(store([[1e20, 0, 0], [1, 1, 2], [0, 2, 1]])).symmetry == "none"


@every_form
@pytest.mark.parametrize("build", [lambda A: A, lambda A: 2 * A - A, lambda A: TwoSidedOperator(A, np.eye(3))])
def test_a_faulty_reduction_cannot_pass_the_closing_check(solve, build, monkeypatch):
    monkeypatch.setattr("quatdeblur.solvers.operators.explicit._ratio", lambda part, real: 1.0)
    result = solve(build(as_operator(G)), B, maxiter=30)
    assert result.residual == pytest.approx(distance(times(G, result.x), B))


@every_form
def test_functions_may_overwrite_their_argument_and_reuse_their_result(solve):
    kept = np.empty((4, 12, 3))

    def product(parts):
        np.matmul(REAL, parts, out=kept)
        parts[...] = np.nan
        return kept

    def halve(parts):
        parts /= 2
        return parts

    result = solve(FunctionOperator((12, 12), product), B, B, M=FunctionOperator((12, 12), halve), tol=1e-10)
    assert distance(times(QuaternionMatrix(REAL), result.x), B) < 1e-10


@every_form
@pytest.mark.parametrize("rhs", [B, QuaternionMatrix(B.parts[0])], ids=["full", "real"])
@pytest.mark.parametrize("A", [G, G + G.H], ids=["general", "Hermitian"])
def test_a_wrong_claim_of_is_real_still_gives_the_right_answer(solve, rhs, A):
    symmetry = as_operator(A).symmetry
    liar = FunctionOperator((12, 12), lambda p: times(A, QuaternionMatrix(*p)).parts, symmetry=symmetry, is_real=True)
    assert distance(times(A, solve(liar, rhs).x), rhs) < 1e-6


def test_memory_may_be_none():
    assert gl_qgmres(G, B, memory=None).x == gl_qgmres(G, B).x


@pytest.mark.parametrize("store", [sparse.coo_array, sparse.csr_array, sparse.dok_array])
def test_a_flat_sparse_right_hand_side_is_a_column(store):
    b = np.arange(12.0)
    assert gl_qgmres(G, store(b)).x == gl_qgmres(G, b).x


@every_form
def test_atol_is_absolute(solve):
    result = solve(G, B * 1e6, tol=0, atol=100)
    assert result.converged
    assert 1 < (times(G, result.x) - B * 1e6).norm() <= 100
    assert solve(G, B, atol=2 * B.norm()).iterations == 0


@pytest.mark.parametrize(
    "M",
    [
        lu_preconditioner(G),
        lu_preconditioner(QuaternionMatrix(REAL) * (1, 2, 0, 1), drop_tol=0.1),
        sylvester_preconditioner(G, random_matrix(3, 3)),
        spectral_preconditioner(QuaternionMatrix(REAL + REAL.T) * (0, 1, 1, 0)),
    ],
)
def test_preconditioners_pickle(M):
    assert distance(pickle.loads(pickle.dumps(M)) @ B, M @ B) < 1e-14


INVERSES = {
    "splu": lambda A: splu(sparse.csc_array(A)),
    "spilu": lambda A: spilu(sparse.csc_array(A), drop_tol=1e-12),
    "splu's solve": lambda A: splu(sparse.csc_array(A)).solve,
    "linear operator": lambda A: aslinearoperator(np.linalg.inv(A)),
    "matvec": lambda A: LinearOperator(A.shape, lambda v: np.einsum("ij,j", np.linalg.inv(A), v), dtype=A.dtype),
    "function of vectors": lambda A: lambda v: np.einsum("ij,j", np.linalg.inv(A), v),
    "function of parts": lambda A: lambda p: times(quaternionic(np.linalg.inv(A)), QuaternionMatrix(*p)).parts,
}


@every_form
@pytest.mark.parametrize("A", [REAL, COMPLEX], ids=["real", "complex"])
@pytest.mark.parametrize("kind", INVERSES)
def test_an_exact_inverse_in_any_guise_takes_one_step(solve, A, kind):
    result = solve(A, B, M=INVERSES[kind](A))
    assert result.iterations == 1
    assert distance(times(quaternionic(A), result.x), B) < 1e-12


def test_single_precision_factors_still_reach_double_precision():
    assert gl_qgmres(REAL, B, M=splu(sparse.csc_array(REAL, dtype=np.float32)), tol=1e-13).converged


def test_a_function_that_treats_the_parts_unlike_gets_real_scalars():
    result = gl_qgmres(G, B, M=lambda parts: parts * np.arange(1, 5)[:, None, None])
    assert (result.converged, result.scalars) == (True, "real")


def test_a_function_of_another_shape_is_named():
    with pytest.raises(ValueError, match="The function M must map"):
        gl_qgmres(G, B, M=lambda values: values[:2])


@pytest.mark.parametrize("rhs", [B, B[:, 0]], ids=["three columns", "one"])
def test_a_matvec_that_needs_flat_vectors_gets_them(rhs):
    gains = np.linspace(1, 3, 12)
    circulant = LinearOperator((12, 12), lambda v: np.fft.ifft(np.fft.fft(v).ravel() * gains), dtype=complex)
    matrix = np.fft.ifft(gains[:, None] * np.fft.fft(np.eye(12), axis=0), axis=0)
    assert distance(times(quaternionic(matrix), gl_qgmres(circulant, rhs).x), rhs) < 1e-6


def test_a_real_linear_operator_that_returns_complex_values_is_refused():
    with pytest.raises(ValueError, match="returns complex"):
        gl_qgmres(LinearOperator((12, 12), lambda v: COMPLEX @ v, dtype=float), B)


def test_numpy_quaternion_arrays_go_in_and_come_out():
    quaternion = pytest.importorskip("quaternion")
    A, b = quaternion.as_quat_array(G.T.to_array()).T, quaternion.as_quat_array(B.to_array())[:, 0]
    x = np.asarray(gl_qgmres(A, b, tol=1e-12).x, dtype=np.quaternion)
    assert x.shape == (12, 1)
    assert np.allclose(quaternion.as_float_array((A * x.T).sum(axis=1)), B.to_array()[:, 0])
    assert G * np.quaternion(1, 2, 3, 4) == G * (1, 2, 3, 4)


def test_the_blas_limit_holds_in_a_second_thread_while_the_first_lives():
    def counts():
        return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]

    def second():
        with serial_blas:
            seen.extend(counts())

    usual, seen = counts(), []
    with serial_blas:
        pass
    thread = threading.Thread(target=second)
    thread.start()
    thread.join()
    assert set(seen) == {1}
    assert counts() == usual
