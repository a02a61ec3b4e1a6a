"""The paper's propositions and theorems, on general quaternion data."""

from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pytest
from oracles import distance, random_matrix, real_form, times

from quatdeblur.solvers import QUATERNIONS, FunctionOperator, Quaternion, QuaternionMatrix, Scalars, as_operator, start
from quatdeblur.solvers.algebra.scalars import Algebra
from quatdeblur.solvers.compiled.loading import compiled_loops
from quatdeblur.solvers.krylov.arnoldi import FEWEST_COMPILED, Arnoldi, delayed_passes
from quatdeblur.solvers.krylov.givens import givens

G, B = random_matrix(40, 40, 1), random_matrix(40, 3, 2)
KINDS = {"general": G, "hermitian": G + G.H, "skew": G - G.H, "real": QuaternionMatrix(G.parts[0])}
KINDS["real symmetric"] = KINDS["real"] + KINDS["real"].T


def arnoldi(orthogonalisation, steps):
    def product(vector, out):
        as_operator(G).apply(vector.reshape(4, 40, 3), out.reshape(4, 40, 3))

    process = Arnoldi(product, B.parts.reshape(4, -1), Algebra(QUATERNIONS), steps, orthogonalisation)
    columns = [process.extend() for _ in range(steps)]
    return [QuaternionMatrix.from_parts(v.reshape(4, 40, 3)) for v in process.basis], columns


@pytest.mark.parametrize("orthogonalisation", ["classical", "modified", "twice"])
def test_the_basis_is_orthonormal_and_the_arnoldi_relation_holds(orthogonalisation):
    basis, columns = arnoldi(orthogonalisation, 12)
    gram = np.array([[times(v.H, w).trace() for v in basis] for w in basis])
    assert np.allclose(gram, np.eye(13)[..., None] * [1, 0, 0, 0], atol=1e-13)
    for vector, column in zip(basis, columns, strict=False):
        combination = QuaternionMatrix.from_parts(sum((v * h).parts for v, h in zip(basis, column, strict=False)))
        assert distance(combination, times(G, vector)) < 1e-13


def test_the_delayed_second_pass_stays_orthonormal_to_the_end_of_the_space():
    flat = np.array([v.parts.ravel() for v in arnoldi("twice", 119)[0]])
    assert np.allclose(flat @ flat.T, np.eye(120), atol=1e-13)


def test_long_vectors_are_multiplied_in_runs_without_losing_their_tail():
    algebra, (X, Y), q = Algebra(QUATERNIONS), (random_matrix(4500, 1, seed) for seed in (1, 2)), (1.0, -2, 3, 0.5)
    x, y = (matrix.parts.reshape(1, 4, -1) for matrix in (X, Y))
    assert np.allclose(algebra.inner(x, y), times(Y.H, X).trace())
    assert np.allclose(algebra.combine(x, np.array([[q]])), times(X, QuaternionMatrix(*q)).parts[..., 0])


@pytest.mark.parametrize("below", [0.0, 0.5, 9.0])
def test_a_rotation_clears_the_lower_entry_and_keeps_lengths(below):
    pivot, upper, lower = Quaternion(1, -2, 0.5, 3), Quaternion(0, 1, 2, 3), Quaternion(4, -1, 0, 2)
    rotation, r = givens(pivot, below)
    top, bottom = rotation(pivot, below)
    assert abs(top + -r) + abs(bottom) < 1e-14
    assert np.hypot(*map(abs, rotation(upper, lower))) == pytest.approx(np.hypot(abs(upper), abs(lower)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["gl-qfom", "gl-qgmres"])
def test_estimated_and_true_residuals_agree(method, kind):
    steps = 0
    for step in start(method, KINDS[kind], B, maxiter=28):
        steps += 1
        assert step.residual == pytest.approx(distance(times(KINDS[kind], step.x), B), rel=1e-7)
    assert steps == 28


@pytest.mark.parametrize("kind", KINDS)
def test_the_gmres_residual_never_grows_and_never_passes_foms(kind):
    gmres, fom = ([s.residual for s in start(m, KINDS[kind], B, maxiter=30)] for m in ("gl-qgmres", "gl-qfom"))
    assert np.all(np.diff(gmres) <= 0)
    assert np.all(np.array(gmres) <= np.array(fom) * (1 + 1e-12))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["qfom", "qgmres"])
@pytest.mark.parametrize("rhs", [B, QuaternionMatrix(0, *random_matrix(40, 30).parts[1:])], ids=["narrow", "wide"])
def test_global_stacked_fast_and_plain_iterates_agree(method, kind, rhs):
    plain = start(f"gl-{method}", KINDS[kind], rhs, maxiter=18, arnoldi="modified")
    fast = start(f"gl-{method}", KINDS[kind], rhs, maxiter=18)
    stacked = start(method, KINDS[kind], rhs, maxiter=18)
    for reference, *others in zip(plain, fast, stacked, strict=True):
        assert all(distance(step.x, reference.x) < 1e-8 for step in others)
    assert fast.result().process == ("arnoldi" if kind in ("general", "real") else "three-term")
    assert plain.result().process == "arnoldi"


def upper_half(values):
    return values.real + 1j * abs(values.imag)


def gap(first, second):
    """The furthest that a number of either set lies from the other set."""
    distances = abs(first[:, None] - second)
    return max(distances.min(axis=0).max(), distances.min(axis=1).max())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["gl-qfom", "qgmres"])
@pytest.mark.parametrize("rhs", [B, random_matrix(40, 30)], ids=["narrow", "wide"])
def test_a_solve_gives_an_orthonormal_basis_and_its_hessenberg_matrix(method, kind, rhs):
    solve = start(method, KINDS[kind], rhs, maxiter=18)
    list(solve)
    V = QuaternionMatrix(*np.stack([v.parts.reshape(4, -1) for v in solve.basis], axis=-1))
    AV = QuaternionMatrix(*np.stack([times(KINDS[kind], v).parts.reshape(4, -1) for v in solve.basis[:-1]], axis=-1))
    assert distance(times(V.H, V), QuaternionMatrix.eye(19)) < 1e-9
    assert distance(times(V, solve.hessenberg), AV) < 1e-12


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("steps", [1, 2, 15])
def test_ritz_values_are_the_eigenvalues_of_the_hessenberg_matrix(kind, steps):
    solve = start("gl-qgmres", KINDS[kind], B)
    step = [next(solve) for _ in range(steps)][-1]
    values, expected = solve.ritz_values, np.linalg.eigvals(real_form(solve.hessenberg[:steps]))
    assert len(values) == steps
    assert gap(upper_half(values), upper_half(expected)) < 1e-9
    next(solve)
    assert np.array_equal(step.ritz_values(), values)


@pytest.mark.parametrize("matrix", [G.parts[0] + 1j * G.parts[1], 1j * KINDS["real symmetric"].parts[0]])
def test_ritz_values_over_a_complex_subfield_end_as_the_eigenvalues(matrix):
    small = as_operator(matrix[:6, :6])
    operator = FunctionOperator((6, 6), small.apply, symmetry=small.symmetry, scalars=Scalars.complex((1, 0, 0)))
    solve = start("gl-qgmres", operator, np.ones(6), tol=1e-12)
    list(solve)
    assert gap(solve.ritz_values, np.linalg.eigvals(matrix[:6, :6])) < 1e-9


def test_there_is_no_basis_before_the_first_step():
    with pytest.raises(ValueError, match="no step"):
        _ = start("gl-qgmres", G, B).basis


@pytest.mark.parametrize(("count", "size"), [(2, FEWEST_COMPILED), (9, 700), (300, 601)])
def test_the_compiled_passes_are_the_plain_ones(count, size):
    vectors = np.random.default_rng(0).standard_normal((count, 4, size)) / (4 * size) ** 0.5
    plain = vectors.copy()
    assert np.allclose(compiled_loops().DelayedPasses(vectors)(vectors), delayed_passes(plain, Algebra(QUATERNIONS)))
    assert np.allclose(vectors, plain)


def test_shared_passes_give_the_same_bits_if_no_helper_ever_wakes(monkeypatch):
    loops = compiled_loops()
    monkeypatch.setattr(loops, "blas_threads", lambda: 2)

    def passed():
        room = np.random.default_rng(0).standard_normal((200, 4, 601)) / 50
        passes = loops.DelayedPasses(room)
        for count in range(150, 201):
            passes(room[:count])
        return room

    helped = passed()
    monkeypatch.setattr(loops, "_pool", lambda process: SimpleNamespace(submit=lambda *work: Future()))
    assert np.array_equal(passed(), helped)
