import numpy as np
import pytest
from oracles import distance, random_matrix, times
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from quatdeblur.solvers import (
    KroneckerOperator,
    QuaternionMatrix,
    SylvesterOperator,
    TwoSidedOperator,
    as_operator,
    lu_preconditioner,
    spectral_preconditioner,
)

A, B, X = random_matrix(6, 6, 1), random_matrix(3, 3, 2), random_matrix(6, 3, 3)
REAL, Q = A.parts[0], (0, 1, -0.5, -0.5)
SYMMETRIC, COMPLEX = REAL + REAL.T, QuaternionMatrix(*A.parts[:2])
KRONECKER = np.kron(REAL[:3, :3], REAL[3:, 3:])[:6, :6]

CASES = {
    "dense": (as_operator(A), times(A, X)),
    "sparse": (as_operator(QuaternionMatrix(*map(sparse.csr_array, A.parts))), times(A, X)),
    "array": (as_operator(A.to_array()), times(A, X)),
    "proportional": (as_operator(QuaternionMatrix(REAL) * Q), times(QuaternionMatrix(REAL) * Q, X)),
    "linear operator": (as_operator(aslinearoperator(REAL)), times(QuaternionMatrix(REAL), X)),
    "complex linear operator": (as_operator(aslinearoperator(REAL + 1j * A.parts[1])), times(COMPLEX, X)),
    "sum": (as_operator(A) + REAL - as_operator(A.H), times(A + REAL - A.H, X)),
    "sum from the left": (A.H - sum([as_operator(A), as_operator(REAL)]), times(A.H - A - REAL, X)),
    "product": (A.H @ as_operator(A) * as_operator(REAL), times(A.H, times(A, times(QuaternionMatrix(REAL), X)))),
    "real multiple": (np.float64(3) * -as_operator(A) / 2, times(A * -1.5, X)),
    "left multiple": (Q * as_operator(A), times(Q * A, X)),
    "right multiple": (as_operator(A) * Q, times(A * Q, X)),
    "kronecker": (KroneckerOperator(REAL[:3, :3], REAL[3:, 3:], Q, 6), times(QuaternionMatrix(KRONECKER) * Q, X)),
    "two-sided": (TwoSidedOperator(A, B), times(times(A, X), B)),
    "sylvester": (SylvesterOperator(A, B), times(A, X) + times(X, B)),
    "lu": (lu_preconditioner(A) @ as_operator(A), X),
    "real lu": (lu_preconditioner(QuaternionMatrix(REAL) * Q) @ as_operator(QuaternionMatrix(REAL) * Q), X),
    "spectral": (spectral_preconditioner(QuaternionMatrix(SYMMETRIC) * Q) @ as_operator(SYMMETRIC), Q * X / -1.5),
}


@pytest.mark.parametrize("name", CASES)
def test_product_is_right_and_adjoint_passes_the_dot_test(name):
    operator, expected = CASES[name]
    Y = random_matrix(6, 3, 4)
    assert distance(operator @ X, expected) < 1e-12
    assert (operator @ X).inner(Y)[0] == pytest.approx(X.inner(operator.H @ Y)[0])


def test_a_banded_product_skips_only_zeros():
    band = np.triu(np.tril(random_matrix(150, 150).parts[0], 4), -9)
    band[32:64] = 0
    wide = random_matrix(150, 2)
    assert np.allclose((as_operator(band) @ wide).parts, band @ wide.parts)


@pytest.mark.parametrize(
    ("matrix", "symmetry"),
    [
        (A, "none"),
        (A + A.H, "hermitian"),
        (A - A.H, "skew"),
        (A + A.T, "none"),
        (A.H @ A, "hermitian"),
        (QuaternionMatrix(SYMMETRIC) * Q, "skew"),
        (QuaternionMatrix(SYMMETRIC) * (1, 1, 0, 0), "none"),
        (QuaternionMatrix(SYMMETRIC + 1e-9 * REAL), "none"),
        (as_operator(A + A.H) - 2 * as_operator(SYMMETRIC), "hermitian"),
        (as_operator(A + A.H) + (A - A.H), "none"),
        (Q * as_operator(SYMMETRIC), "skew"),
        (Q * as_operator(A + A.H), "none"),
    ],
)
def test_symmetry_is_found_without_being_told(matrix, symmetry):
    assert as_operator(matrix).symmetry == symmetry
