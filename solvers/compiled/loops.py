"""The passes over block vectors that take most of a step's time, compiled.

BLAS spends longer repacking a product of eight rows than multiplying it, and NumPy longer on a small vector's calls
than on its entries. A block vector is a (4, N) array here, or (1, N) over the reals, as in `scalars.Algebra`.
"""

from __future__ import annotations

import os
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial

import numpy as np

from ..algebra.scalars import Array
from .atomic import add_at_once, exchanged, give_way, value_at
from .decorators import compiled_sums, summed_part
from .parts import ZERO, add, conjugate, negative, plus_product, read, write
from .simd import RUN, add_run, run_products, scratch
from .threads import blas_threads

AHEAD = 2  # vectors, from the one that is multiplied to the one that is fetched
SHARED_REALS = 250_000  # in a basis, from which the cores share its passes
PATIENCE = 3000  # times that a helper gives way before it sleeps: about a millisecond, in which the next step has begun
# The places of what the threads tell each other. The first three count shares, over all passes.
OFFERED, TAKEN, DONE, SHARES, COUNT, IS_SECOND = range(6)


@summed_part
def _inner_products(flat: Array, count: int, size: int, begin: int, end: int, sums: Array) -> None:
    """⟨W, V_k⟩, over some of the entries, for the last two of so many vectors W and every V_k but the last."""
    pair = scratch()
    for i in range(8 * (count - 1)):
        sums[i] = 0.0
    for start in range(begin, end, RUN):
        length = min(RUN, end - start)
        for row in range(8):
            for i in range(length):
                pair[np.uint64(row * RUN + i)] = flat[np.uint64((4 * (count - 2) + row) * size + start + i)]
            for i in range(length, RUN):
                pair[np.uint64(row * RUN + i)] = 0.0
        for k in range(count - 1):
            both = run_products(flat, 4 * k * size + start, size, length, 4 * AHEAD * size, pair)
            add(sums, 4 * k, 1, both[:4])
            add(sums, 4 * (count - 1 + k), 1, both[4:])


@summed_part
def _subtract(flat: Array, count: int, size: int, begin: int, end: int, weights: Array) -> None:
    """W = W − Σ V_k c_k, likewise. It goes backwards, so that it begins with what is still in the cache."""
    sums = scratch()
    for start in range(begin + (end - begin - 1) // RUN * RUN, begin - 1, -RUN):
        length = min(RUN, end - start)
        for i in range(8 * RUN):
            sums[np.uint64(i)] = 0.0
        for k in range(count - 2, -1, -1):
            both = read(weights, 4 * k, 1) + read(weights, 4 * (count - 1 + k), 1)
            add_run(flat, 4 * k * size + start, size, length, -4 * AHEAD * size, sums, both)
        for row in range(8):
            for i in range(length):
                flat[np.uint64((4 * (count - 2) + row) * size + start + i)] -= sums[np.uint64(row * RUN + i)]


@compiled_sums
def _allow_for_drift(sums: Array, shares: int, count: int, column: Array) -> None:
    """Turn each share's inner products into the weights that are subtracted, in the first row, and into the h_ij."""
    weights, last, h = sums[0], count - 2, 4 * (count - 1)
    for share in range(1, shares):
        for i in range(2 * h):
            weights[i] += sums[share, i]
    write(weights, 4 * last, 1, ZERO)
    shift = ZERO
    for k in range(last):
        shift = plus_product(shift, conjugate(read(weights, 4 * k, 1)), read(weights, h + 4 * k, 1))
    add(weights, h + 4 * last, 1, negative(shift))
    diagonal = negative(read(weights, h + 4 * last, 1))
    for k in range(last + 1):
        coefficient = read(weights, h + 4 * k, 1)
        write(column, 4 * k, 1, coefficient)
        write(weights, h + 4 * k, 1, plus_product(coefficient, read(weights, 4 * k, 1), diagonal))


@compiled_sums
def _take_shares(flat: Array, size: int, sums: Array, state: Array, offered: int) -> None:
    """Work on the shares of a pass.

    The solver offers a pass's shares, and stays until they are done. A helper offers none, and ends when idle.

    Whoever comes first takes a share, so the solver never waits for a helper that has yet to wake.
    """
    last, idle = add_at_once(state, OFFERED, offered) + offered, 0
    while value_at(state, DONE) < last if offered else idle < PATIENCE:
        taken = value_at(state, TAKEN)
        end = value_at(state, OFFERED)
        if taken < end and exchanged(state, TAKEN, taken, taken + 1):
            shares, count = state[SHARES], state[COUNT]
            share = taken - (end - shares)
            first, stop = size * share // shares, size * (share + 1) // shares
            if state[IS_SECOND]:
                _subtract(flat, count, size, first, stop, sums[0])
            else:
                _inner_products(flat, count, size, first, stop, sums[share])
            add_at_once(state, DONE, 1)
            idle = 0
        else:
            give_way()
            idle += 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """The helper threads of this process. Threads do not survive a fork, so each process has its own."""
    return ThreadPoolExecutor(thread_name_prefix="solver")


class DelayedPasses:
    """`arnoldi.delayed_passes` over the quaternions, on as many threads as BLAS may use.

    A pass is over sooner than a thread wakes, so the helpers stay awake from one step to the next.
    """

    def __init__(self, room: Array) -> None:
        """Work in this storage for the basis.

        A vector has at least `arnoldi.FEWEST_COMPILED` entries, so that reading beyond a run stays in the room.
        """
        self._sums, self._state = np.empty((os.cpu_count() or 1, 8 * len(room))), np.zeros(IS_SECOND + 1, np.int64)
        self._take_shares = partial(_take_shares, room.reshape(-1), room.shape[2], self._sums, self._state)
        self._helpers: list[Future[None]] = []

    def _shares(self, reals: int) -> int:
        """Into how many shares a pass over so many reals is cut. It wakes a helper for all but one."""
        if reals < SHARED_REALS:
            return 1
        shares = min(blas_threads(), 2 * reals // SHARED_REALS, len(self._sums))
        self._helpers = [helper for helper in self._helpers if not helper.done()]
        while len(self._helpers) < shares - 1:
            self._helpers.append(_pool(os.getpid()).submit(self._take_shares, 0))
        return shares

    def __call__(self, vectors: Array) -> Array:
        """Run the passes on the first vectors of the room, and return the Hessenberg matrix's column."""
        state, count, shares = self._state, len(vectors), self._shares(vectors.size)
        state[SHARES], state[COUNT], state[IS_SECOND] = shares, count, False
        self._take_shares(shares)
        _allow_for_drift(self._sums, shares, count, column := np.empty(4 * (count - 1)))
        state[IS_SECOND] = True
        self._take_shares(shares)
        return column.reshape(-1, 4)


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
    """Compile the loops, or read them from the cache, so that no solve's time includes that."""
    DelayedPasses(room := np.zeros((2, 4, RUN)))(room)
    three_real_terms(np.zeros((3, 1, 1)), 1, 1, 0.0)
