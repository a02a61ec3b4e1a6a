"""Independent answers, and the public test data, that tests and benchmarks check the product against."""

import ctypes
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from quatdeblur.solvers import QuaternionMatrix

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("QUATDEBLUR_DATA", ROOT.parent / "shared" / "data")).resolve()
IS_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")
needs_process_snapshots = pytest.mark.skipif(IS_WINE, reason="Wine lacks PssCaptureSnapshot, which workers call")
needs_links = pytest.mark.skipif(IS_WINE, reason="Wine lacks symbolic links")
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public test data is absent; set QUATDEBLUR_DATA")


def random_matrix(n, m, seed=0):
    return QuaternionMatrix(*np.random.default_rng(seed).standard_normal((4, n, m)))


def real_form(matrix):
    w, x, y, z = matrix.parts
    return np.block([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])


def times(first, second):
    """The product by way of the real form."""
    column = real_form(first) @ np.vstack(second.parts)
    return QuaternionMatrix(*np.split(column, 4))


def dense_solve(linear_map, rhs):
    """Solve any real-linear map of quaternion matrices by writing out its real matrix."""
    units = np.eye(rhs.parts.size).reshape(-1, *rhs.parts.shape)
    columns = [linear_map(QuaternionMatrix(*unit)).parts.ravel() for unit in units]
    return QuaternionMatrix(*np.linalg.solve(np.array(columns).T, rhs.parts.ravel()).reshape(rhs.parts.shape))


def distance(first, second):
    return np.linalg.norm(first.parts - second.parts) / np.linalg.norm(second.parts)


def decibels(first, second, peak=1.0):
    error = np.mean((np.asarray(first, float) - np.asarray(second, float)) ** 2)
    return 10 * np.log10(peak**2 / max(error, 1e-20))


def stiff_matrix(n, condition, is_hermitian, is_definite, seed):
    rng, values = np.random.default_rng(seed), np.geomspace(1, 1 / condition, n)
    values = values if is_definite else values * rng.choice([-1, 1], n)
    if not is_hermitian:
        vectors = np.linalg.qr(rng.standard_normal((n, n)))[0]
        return QuaternionMatrix(((vectors * values) @ vectors.T + vectors @ (vectors * values).T) / 2)
    left, _, right = np.linalg.svd(random_matrix(n, n, seed).complex_form())
    unitary = QuaternionMatrix.from_complex_form(left @ right)
    product = unitary @ np.diag(values) @ unitary.H
    return (product + product.H) / 2
