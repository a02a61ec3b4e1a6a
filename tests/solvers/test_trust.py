"""Whatever the system and the options, what a result claims is true, and the caller's data stays as it was."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from quatdeblur.solvers import QuaternionMatrix, gl_fom, gl_gmres, gl_qfom, gl_qgmres, qfom, qgmres

SYSTEMS_A_SEED = 25
FORMATS = ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")
STORAGES = ("dense", "fortran", "view", "unsorted", "duplicates", *FORMATS)
OPTIONS = {
    "tol": (1e-2, 1e-10, 1e-15, 0),
    "atol": (1e-3, 1e5),
    "maxiter": (0, 1, 7, 200),
    "restart": (1, 3, 20),
    "memory": (1, 3000, None),
    "arnoldi": ("twice", "classical", "modified"),
    "fold": (False,),
    "matrix_free": (True,),
}


def one_of(rng, choices):
    return choices[rng.integers(len(choices))]


def entries(rng, n, dtype):
    """The four real parts of a matrix."""
    parts = rng.integers(-9, 10, (4, n, n)).astype(float) if dtype[0] == "i" else rng.standard_normal((4, n, n))
    parts *= rng.random((n, n)) < one_of(rng, (0.3, 1))
    parts[0] += one_of(rng, (0, 12)) * np.eye(n)
    likeness = one_of(rng, ("none", "none", "real", "complex", "proportional", "in the first row"))
    if likeness in ("real", "complex"):
        parts[1 if likeness == "real" else 2 :] = 0
    elif likeness == "proportional":
        parts = rng.integers(-2, 3, (4, 1, 1)) * parts[0]
    elif likeness == "in the first row":
        parts[:, 0], parts[:, :, 0], parts[:, 0, 0] = 0, 0, 1
    if sign := one_of(rng, (0, 0, 1, -1)):
        parts = parts + sign * np.array([1, -1, -1, -1])[:, None, None] * parts.mT
    if rng.random() < 0.25:  # one row and its column repeat another, which lowers the rank and keeps the symmetry
        parts[:, -1], parts[:, :, -1] = parts[:, n // 2], parts[:, :, n // 2]
        parts[:, -1, -1] = parts[:, n // 2, n // 2]
    spread = "none" if dtype[0] == "i" else one_of(rng, ("none", "penalty", "both sides", "rows", "entries"))
    if spread == "penalty":
        parts[:, 0, 0] *= 10.0 ** rng.integers(10, 31)
    elif spread == "both sides":
        scales = 10.0 ** rng.uniform(-7.5, 7.5, n)
        parts *= np.outer(scales, scales)
    elif spread != "none":
        parts *= 10.0 ** rng.uniform(-15, 15, (n, 1) if spread == "rows" else (n, n))
    return parts.astype(dtype)


def stored(rng, values, storage):
    if storage == "dense":
        return values.copy()
    if storage == "fortran":
        return np.asfortranarray(values)
    if storage == "view":
        return np.repeat(values[::-1], 2, axis=1)[::-1, ::2]
    if storage in FORMATS:
        return getattr(sparse, f"{storage}_{one_of(rng, ('array', 'matrix'))}")(values)
    rows, columns = np.nonzero(values)
    data = values[rows, columns]
    if storage == "duplicates":  # 2a and −a add up exactly in every type
        rows, columns, data = np.tile(rows, 2), np.tile(columns, 2), np.concatenate([2 * data, -data])
    order = np.lexsort((rng.random(len(rows)), rows))
    starts = np.searchsorted(rows[order], np.arange(len(values) + 1))
    matrix = sparse.csr_array((data[order], columns[order], starts), shape=values.shape)
    return matrix.tocoo() if storage == "duplicates" and rng.random() < 0.5 else matrix


def fingerprint(value):
    """The bytes of all that a matrix stores, in the order that it stores them."""
    if not sparse.issparse(value):
        return pickle.dumps(np.array(value).tolist())
    if value.format == "dok":
        return pickle.dumps(list(value.items()))
    names = ("data", "indices", "indptr", "coords", "offsets", "rows")
    return [fingerprint(getattr(value, name)) for name in names if hasattr(value, name)]


def times(a, x):
    w, i, j, k = a
    return np.block([[w, -i, -j, -k], [i, w, -k, j], [j, k, w, -i], [k, -j, i, w]]), np.vstack(x)


def check(rng, options=OPTIONS):
    n, m = int(rng.integers(1, 13)), one_of(rng, (1, 1, 2, 20))
    parts = entries(rng, n, one_of(rng, ("float64", "float64", "float32", "int64", "int8")))
    storage = one_of(rng, STORAGES)
    if parts[2:].any() or rng.random() < 0.5:
        inputs = [stored(rng, part, storage) for part in parts]
    else:
        inputs = [stored(rng, parts[0] + 1j * parts[1] if parts[1].any() else parts[0], storage)]
    rhs = rng.standard_normal((4, n, m)) * (rng.random((4, 1, 1)) < 0.7)
    rhs[:, 0] *= one_of(rng, (0, 1))
    if rng.random() < 0.3:  # a consistent system
        rhs = np.matmul(*times(parts.astype(float), rhs)).reshape(4, n, m)
    right = [stored(rng, part, one_of(rng, STORAGES)) for part in rhs]
    chosen = {"maxiter": 120} | {name: one_of(rng, values) for name, values in options.items() if rng.random() < 0.2}
    if rng.random() < 0.2:
        chosen["x0"] = rng.standard_normal((n, m, 4))
    if rng.random() < 0.2:
        diagonal = np.linalg.norm(parts.astype(float), axis=0).diagonal()
        chosen["M"] = stored(rng, np.diag(1 / np.where(diagonal > 0, diagonal, 1)), storage)
    given = [*inputs, *right, chosen.get("x0", 0), chosen.get("M", 0)]
    before = [fingerprint(value) for value in given]

    solve = one_of(rng, (gl_qfom, gl_qgmres, gl_qfom, gl_qgmres, qfom, qgmres, gl_fom, gl_gmres))
    result = solve(QuaternionMatrix(*inputs) if len(inputs) == 4 else inputs[0], QuaternionMatrix(*right), **chosen)

    assert [fingerprint(value) for value in given] == before
    matrix, x = times(parts.astype(float), result.x.parts)
    size = np.linalg.norm(rhs) or 1.0
    residual = np.linalg.norm(np.vstack(rhs) - matrix @ x) / size
    rounding = 1e-15 * (np.linalg.norm(abs(matrix) @ abs(x)) / size + 1)  # of one product, whoever computes it
    assert result.residual == pytest.approx(residual, rel=1e-12, abs=rounding)
    assert result.converged == (result.residual <= max(chosen.get("tol", 1e-6), chosen.get("atol", 0) / size))
    if "x0" not in chosen and (solve in (gl_qgmres, qgmres, gl_gmres) or result.status in ("breakdown", "stagnation")):
        assert result.residual <= 1
    return result


@pytest.mark.parametrize("seed", range(24))
def test_a_result_tells_the_truth_and_changes_no_input(seed):
    results = [check(np.random.default_rng([seed, index])) for index in range(SYSTEMS_A_SEED)]
    assert any(result.converged and result.iterations for result in results)
