"""The passes over block vectors that take most of a step's time, compiled.

BLAS spends longer repacking a product of eight rows than multiplying it, and NumPy longer on a small vector's calls
than on its entries. A block vector is a (4, N) array here, or (1, N) over the reals, as in `scalars.Algebra`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from .compiled import compiled_sums, inlined
from .scalars import Array
from .simd import RUN, add_run, run_products, scratch
from .threads import blas_threads

AHEAD = 2  # vectors, from the one that is multiplied to the one that is fetched
SHARED_REALS = 250_000  # in a basis, from which the cores share its passes

Parts = Any
"""A quaternion, as a tuple of four."""


@inlined
def _plus_product(s: Parts, a: Parts, b: Parts) -> Parts:
    """s + a b."""
    return (
        s[0] + a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        s[1] + a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        s[2] + a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        s[3] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@inlined
def _read(values: Array, at: int, stride: int) -> Parts:
    """Unsigned places spare the test for negative ones, which would keep a loop from becoming SIMD code."""
    first, step = np.uint64(at), np.uint64(stride)
    return values[first], values[first + step], values[first + step + step], values[first + step + step + step]


@inlined
def _write(values: Array, at: int, stride: int, q: Parts) -> None:
    first, step = np.uint64(at), np.uint64(stride)
    values[first], values[first + step], values[first + step + step], values[first + step + step + step] = q


@inlined
def _add(values: Array, at: int, stride: int, q: Parts) -> None:
    s = _read(values, at, stride)
    _write(values, at, stride, (s[0] + q[0], s[1] + q[1], s[2] + q[2], s[3] + q[3]))


@inlined
def _negative(q: Parts) -> Parts:
    return -q[0], -q[1], -q[2], -q[3]


@inlined
def _conjugate(q: Parts) -> Parts:
    return q[0], -q[1], -q[2], -q[3]


@compiled_sums
def _inner_products(flat: Array, count: int, size: int, begin: int, end: int, sums: Array) -> None:
    """Add ⟨W, V_k⟩, over some of the entries, for the last two of so many vectors W and every V_k but the last."""
    pair = scratch()
    for start in range(begin, end, RUN):
        length = min(RUN, end - start)
        for row in range(8):
            for i in range(length):
                pair[np.uint64(row * RUN + i)] = flat[np.uint64((4 * (count - 2) + row) * size + start + i)]
            for i in range(length, RUN):
                pair[np.uint64(row * RUN + i)] = 0.0
        for k in range(count - 1):
            both = run_products(flat, 4 * k * size + start, size, length, 4 * AHEAD * size, pair)
            _add(sums, 4 * k, 1, both[:4])
            _add(sums, 4 * (count - 1 + k), 1, both[4:])


@compiled_sums
def _subtract(flat: Array, count: int, size: int, begin: int, end: int, weights: Array) -> None:
    """W = W − Σ V_k c_k, likewise. It goes backwards, so that it begins with what is still in the cache."""
    sums = scratch()
    for start in range(begin + (end - begin - 1) // RUN * RUN, begin - 1, -RUN):
        length = min(RUN, end - start)
        for i in range(8 * RUN):
            sums[np.uint64(i)] = 0.0
        for k in range(count - 2, -1, -1):
            both = _read(weights, 4 * k, 1) + _read(weights, 4 * (count - 1 + k), 1)
            add_run(flat, 4 * k * size + start, size, length, -4 * AHEAD * size, sums, both)
        for row in range(8):
            for i in range(length):
                flat[np.uint64((4 * (count - 2) + row) * size + start + i)] -= sums[np.uint64(row * RUN + i)]


@compiled_sums
def _allow_for_drift(weights: Array, count: int, column: Array) -> None:
    """From the inner products to the weights that are subtracted, and to the coefficients h_ij in `column`."""
    last, h = count - 2, 4 * (count - 1)
    _write(weights, 4 * last, 1, (0.0, 0.0, 0.0, 0.0))
    shift = (0.0, 0.0, 0.0, 0.0)
    for k in range(last):
        shift = _plus_product(shift, _conjugate(_read(weights, 4 * k, 1)), _read(weights, h + 4 * k, 1))
    _add(weights, h + 4 * last, 1, _negative(shift))
    diagonal = _negative(_read(weights, h + 4 * last, 1))
    for k in range(last + 1):
        coefficient = _read(weights, h + 4 * k, 1)
        _write(column, 4 * k, 1, coefficient)
        _write(weights, h + 4 * k, 1, _plus_product(coefficient, _read(weights, 4 * k, 1), diagonal))


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """Threads do not survive a fork, so each process has its own."""
    return ThreadPoolExecutor(thread_name_prefix="solver")


def _shared(loop: Callable[..., None], vectors: Array, scalars: Sequence[Array]) -> None:
    """Each thread takes a share of the entries, and one of the arrays of scalars."""
    (count, _, size), flat, threads = vectors.shape, vectors.reshape(-1), len(scalars)
    others = [
        _helpers(os.getpid()).submit(
            loop, flat, count, size, size * at // threads, size * (at + 1) // threads, scalars[at]
        )
        for at in range(1, threads)
    ]
    loop(flat, count, size, 0, size // threads, scalars[0])
    for other in others:
        other.result()


def delayed_passes(vectors: Array) -> Array:
    """`arnoldi.delayed_passes` over the quaternions, on as many threads as BLAS may use.

    A vector has at least `arnoldi.FEWEST_COMPILED` entries, so that reading beyond a run stays inside the array.
    """
    count, threads = len(vectors), 1
    if vectors.size >= SHARED_REALS:
        threads = min(blas_threads(), 2 * vectors.size // SHARED_REALS)
    sums, column = [np.zeros(8 * (count - 1)) for _ in range(threads)], np.empty((count - 1, 4))
    _shared(_inner_products, vectors, sums)
    _allow_for_drift(weights := sum(sums[1:], sums[0]), count, column.reshape(-1))
    _shared(_subtract, vectors, [weights] * threads)
    return column


@compiled_sums
def three_real_terms(slots: Array, j: int, size: int, above: float) -> tuple[float, float]:
    """W = W − V_j α − V_{j−1} above, in the first `size` entries of slot j + 1. Returns α = ⟨W, V_j⟩, and ‖W‖²."""
    old, v, w = slots[j - 1, 0], slots[j, 0], slots[j + 1, 0]
    alpha = square = 0.0
    for i in range(size):
        w[i] -= above * old[i]
        alpha += v[i] * w[i]
    for i in range(size):
        w[i] -= alpha * v[i]
        square += w[i] * w[i]
    return alpha, square


def load() -> None:
    """Compile them, or read them from the cache, so that no solve's time holds that."""
    delayed_passes(np.zeros((2, 4, RUN)))
    three_real_terms(np.zeros((3, 1, 1)), 1, 1, 0.0)
