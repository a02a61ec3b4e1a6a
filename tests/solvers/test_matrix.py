import numpy as np
import pytest
from oracles import distance, random_matrix, real_form, times
from scipy import io, sparse

from quatdeblur.solvers import QuaternionMatrix, read_matrix_market

A, B = random_matrix(4, 3, 1), random_matrix(3, 5, 2)


def test_units_obey_hamiltons_rules():
    one, i, j, k = (QuaternionMatrix(*row) for row in np.eye(4))
    assert i @ j == k == -(j @ i)
    assert i @ i == j @ j == k @ k == i @ j @ k == -one


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, sparse.coo_matrix])
def test_product_and_adjoint_agree_with_the_real_form(store):
    stored = QuaternionMatrix(*map(store, A.parts))
    assert distance(stored @ B, times(A, B)) < 1e-14
    assert np.array_equal(real_form(stored.H), real_form(A).T)
    assert stored.norm() == pytest.approx(np.linalg.norm(A.parts))
    assert stored + stored - A == A


def test_a_scalar_acts_on_the_side_where_it_is_written():
    q = (1.0, 2.0, -3.0, 0.5)
    assert distance(A * q, times(A, QuaternionMatrix(*(c * np.eye(3) for c in q)))) < 1e-14
    assert distance(q * A, times(QuaternionMatrix(*(c * np.eye(4) for c in q)), A)) < 1e-14
    assert distance(A * q / q, A) < 1e-14
    assert np.float64(2) * A == A * 2 == A + A


def test_the_inner_product_is_the_trace_of_y_star_x():
    other = random_matrix(4, 3, 3)
    assert A.inner(other) == pytest.approx(times(other.H, A).trace())


def test_other_forms_round_trip():
    assert QuaternionMatrix.from_array(np.asarray(A)) == A
    assert QuaternionMatrix.from_complex_form(A.complex_form()) == A
    assert np.allclose(A.complex_form() @ B.complex_form(), (A @ B).complex_form())
    assert np.array_equal(A[1, 1:].parts, A.parts[:, 1:2, 1:])


def test_mismatched_shapes_are_named():
    with pytest.raises(ValueError, match="one shape"):
        QuaternionMatrix(np.eye(2), np.eye(3))
    with pytest.raises(ValueError, match=r"\(4, 3\) cannot multiply"):
        A @ A
    with pytest.raises(ValueError, match="do not match"):
        A + B


def test_matrix_market_files_load_or_say_why_not(tmp_path):
    io.mmwrite(tmp_path / "a.mtx", sparse.coo_array([[1, 2j], [0, 3]]))
    assert read_matrix_market(tmp_path / "a.mtx") == QuaternionMatrix([[1, 0], [0, 3]], [[0, 2], [0, 0]])
    (tmp_path / "b.mtx").write_text("hello")
    with pytest.raises(ValueError, match="not a whole Matrix Market file"):
        read_matrix_market(tmp_path / "b.mtx")
