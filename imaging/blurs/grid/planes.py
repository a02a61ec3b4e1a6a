"""Gl-QGMRES for systems whose unknown is a picture's planes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....solvers import REALS, FunctionOperator, QuaternionMatrix
from ....solvers.algebra.scalars import Array
from ....solvers.krylov.methods import gl_qgmres
from .completion import Watch


def solve_planes(
    product: Callable[[Array], Array],
    preconditioned: Callable[[Array], Array],
    right_side: Array,
    tolerance: float,
    steps: int,
    watch: Watch,
    start: Array | None = None,
) -> Array:
    """Solve product(x) = right_side, with the planes as the last parts of a quaternion, in single precision.

    The planes may have different gains, so only real scalars are taken to commute with the system.
    """
    count, rows, columns = right_side.shape
    used = np.s_[4 - count :]

    def as_parts(planes: Array) -> Array:
        parts = np.zeros((4, rows, columns))
        parts[used] = planes
        return parts

    def operator(function: Callable[[Array], Array]) -> FunctionOperator:
        def on_parts(parts: Array) -> Array:
            return as_parts(function(parts[used].astype(np.float32)))

        return FunctionOperator((rows, rows), on_parts, scalars=REALS, columns=columns)

    result = gl_qgmres(
        operator(product),
        QuaternionMatrix.from_parts(as_parts(right_side)),
        x0=None if start is None else QuaternionMatrix.from_parts(as_parts(start)),
        M=operator(preconditioned),
        tol=tolerance,
        maxiter=steps,
        callback=lambda step: watch(step.residual),
    )
    return result.x.parts[used].astype(np.float32)
