import numpy as np
import pytest
from oracles import distance, random_matrix, real_form

from quatdeblur.solvers import Quaternion, QuaternionMatrix, as_operator

P, Q = Quaternion(1, -2, 0.5, 3), Quaternion(-0.25, 4, 1, -1)
X, Y = random_matrix(4, 3, 1), random_matrix(4, 3, 2)


def as_real(q):
    return real_form(QuaternionMatrix(*q))


def test_the_product_is_hamiltons():
    assert as_real(P * Q) == pytest.approx(as_real(P) @ as_real(Q))


def test_division_is_from_the_right():
    assert as_real(P / Q) == pytest.approx(as_real(P) @ np.linalg.inv(as_real(Q)))


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_an_inner_product_over_itself_is_one(scale):
    a = X.inner(Y) * scale
    assert list(a / a) == pytest.approx([1, 0, 0, 0])


def test_zero_has_no_inverse():
    with pytest.raises(ZeroDivisionError):
        P / Quaternion(0)


def test_the_conjugate_and_the_modulus_agree():
    assert list(P * P.conj()) == pytest.approx([abs(P) ** 2, 0, 0, 0])


@pytest.mark.parametrize("number", [2, 2.0, np.float64(2), np.float32(2), np.int64(2), 2 - 1j, (2, 1, 0, -3)], ids=repr)
def test_any_number_on_either_side_counts_as_its_quaternion(number):
    q = Quaternion(*number) if isinstance(number, tuple) else Quaternion(float(number.real), float(number.imag))
    got = [P + number, number + P, P - number, number - P, P * number, number * P, P / number, number / P]
    assert all(isinstance(each, Quaternion) for each in got)
    assert np.allclose(got, [P + q, q + P, P - q, q - P, P * q, q * P, P / q, q / P])


def test_it_scales_a_matrix_on_the_side_where_it_is_written():
    assert list((X * Q).inner(Y)) == pytest.approx(list(X.inner(Y) * Q))
    assert distance(Q * X, QuaternionMatrix(*(part * np.eye(4) for part in Q)) @ X) < 1e-14
    assert distance(X * Q / Q, X) < 1e-14


def test_it_scales_an_operator():
    A = random_matrix(4, 4, 3)
    assert distance((Q * as_operator(A)) @ X, Q * (A @ X)) < 1e-14


def test_it_indexes_and_converts_as_four_numbers():
    w, x, y, z = P
    assert [w, x, y, z] == np.asarray(P).tolist() == [P[0], *P[1:]] == [1, -2, 0.5, 3]
    assert (np.linalg.norm(P), np.isfinite(P).all()) == (pytest.approx(abs(P)), True)


def test_numpys_conjugate_and_modulus_are_the_quaternions():
    assert (np.conj(P), np.abs(P)) == (P.conj(), abs(P))


@pytest.mark.parametrize("product", [lambda a: P * a, lambda a: a * P, lambda a: P / a])
def test_a_product_with_an_array_is_refused_as_ambiguous(product):
    with pytest.raises(TypeError, match="ambiguous"):
        product(np.array([1, -1, -1, -1]))


def test_a_small_matrix_prints_its_entries():
    matrix = QuaternionMatrix([[1, 0], [0.5, 0]], [[-2, 0], [0, 0]], 0, [[0, 0], [1 / 3, 10]])
    assert repr(matrix).splitlines() == ["QuaternionMatrix 2 × 2", "[       1-2i    0]", "[0.5+0.3333k  10k]"]


def test_a_large_matrix_prints_its_shape():
    assert repr(QuaternionMatrix.zeros(9, 2)) == "<QuaternionMatrix 9 × 2>"
