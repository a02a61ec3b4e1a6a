"""Gl-QLSQR: min ‖B − A X‖² + damp² ‖X − X₀‖², by the global Golub-Kahan bidiagonalisation.

C. C. Paige and M. A. Saunders, "LSQR: an algorithm for sparse linear equations and sparse least squares", 1982, on
block vectors under Re tr(Y* X). Every coefficient is a norm, so the projected problem is real for any operator.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import AbstractContextManager, nullcontext
from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np

from ..algebra.matrix import QuaternionMatrix, finite_matrix
from ..algebra.scalars import EPSILON, Array, norm
from ..compiled.threads import serial_blas
from ..operators.adapters import as_operator, is_function, is_truly_real
from ..operators.operator import Composition, Operator
from .folding import Fold, choose_fold
from .outcome import Result, Status
from .plan import THREADED_REALS, used_parts
from .stepping import Stepping
from .system import Limits, System

TIGHTER, MOST_CHECKS = 8, 3  # each time that the true residual fails, the estimate must fall so much further


def _with_adjoint(value: Any, name: str) -> Operator:
    if is_function(value):
        raise ValueError(f"Least squares needs the adjoint of {name}; give a FunctionOperator that has one.")
    return as_operator(value, name)


def checked_problem(A: Any, B: Any, x0: Any, M: Any) -> System:
    """The checked system of a least-squares problem, whose A need not be square."""
    operator, rhs = _with_adjoint(A, "A"), finite_matrix(B, "B")
    operator.H.require_fit(rhs.shape, "B")
    shape, guess = (operator.shape[1], rhs.shape[1]), None if x0 is None else finite_matrix(x0, "x0")
    if guess is not None and guess.shape != shape:
        raise ValueError(f"x0 has shape {guess.shape}, but the solution has shape {shape}.")
    preconditioner = None if M is None else _with_adjoint(M, "M")
    if preconditioner is not None:
        preconditioner.H.require_fit(shape, "For M, the solution")
    return System(operator, rhs.parts, None if guess is None else guess.parts, preconditioner)


def _normalised(vector: Array) -> float:
    """Scale a vector to unit length in place, and return the length that it had."""
    if not math.isfinite(length := norm(vector)):
        raise FloatingPointError("The operator's product is not finite.")
    if length:
        vector /= length
    return length


class GolubKahan:
    """A V_j = U_{j+1} L, where L has the α on its diagonal, and under it the β from the second on."""

    def __init__(self, operator: Operator, residual: Array) -> None:
        self._operator, self._adjoint, self._u = operator, operator.H, residual.copy()
        self.betas = [_normalised(self._u)]
        self.v = self._adjoint.apply(self._u)
        self.alphas = [_normalised(self.v)]

    def step(self) -> None:
        self._u *= -self.alphas[-1]
        self._u += self._operator.apply(self.v)  # β U = A V − α U
        beta = _normalised(self._u)
        self.v *= -beta
        self.v += self._adjoint.apply(self._u)  # α V = A* U − β V
        self.alphas.append(_normalised(self.v))
        self.betas.append(beta)


class LeastSquares(Stepping):
    """LSQR's iteration. With a preconditioner, X = X₀ + M Y, and the damping acts on Y."""

    def __init__(self, system: System, limits: Limits, damp: float, began: float) -> None:
        if not (isinstance(damp, Real) and 0 <= damp < math.inf):
            raise ValueError(f"damp must be a finite number of at least 0, not {damp!r}.")
        self._system, self._damp, self._size = system, float(damp), norm(system.B) or 1.0
        self._operator = operator = system.A if system.M is None else Composition(system.A, system.M)
        self._unknowns = 4, operator.shape[1], system.B.shape[2]
        self._first = system.B if system.x0 is None else system.B - system.A.apply_as_given(system.x0)
        self._products = 0 if system.x0 is None else 1
        used = used_parts(self._first)
        self._parts = used if is_truly_real(operator, self._unknowns[1:], used) else [0, 1, 2, 3]
        self._fold = Fold(operator, shape := (len(self._parts), *self._unknowns[1:]))
        if limits.fold and operator.shape[0] == operator.shape[1]:
            self._fold = choose_fold(operator, shape, True, limits.steps)
        self._is_folded = math.prod(self._fold.shape) < math.prod(shape)
        self._y, self._scale = np.zeros(self._fold.shape), 0.0  # the latter is a lower bound on the operator's norm
        self._tol = max(limits.tol, limits.atol / self._size)
        self._measured: tuple[int, Array, float, bool] | None = None
        self._process: GolubKahan | None = None
        super().__init__(limits, norm(self._first) / self._size, began)

    def _run(self) -> Generator[float, None, None]:
        try:
            self._status = yield from self._iterate()
        except FloatingPointError:
            self._status = Status.BREAKDOWN

    def _iterate(self) -> Generator[float, None, Status]:
        self._process = process = GolubKahan(self._fold.operator, self._fold.fold(self._first[self._parts]))
        direction, pivot, tail, damped = process.v.copy(), process.alphas[0], process.betas[0] / self._size, 0.0
        self._scale, slope, tightening = pivot, 1.0 if pivot else 0.0, 1.0
        while True:
            has_ended = min(math.hypot(tail, damped), slope) <= EPSILON
            if (
                has_ended
                or math.hypot(tail, damped) * tightening <= self._tol
                or slope * tightening <= self._limits.tol
            ):
                if self._measure()[2]:
                    return Status.CONVERGED
                if has_ended or (tightening := tightening * TIGHTER) >= TIGHTER**MOST_CHECKS:
                    return Status.STAGNATION
            if status := self._limit_reached():
                return status
            process.step()
            alpha, beta = process.alphas[-1], process.betas[-1]
            self._scale = max(self._scale, math.hypot(process.alphas[-2], beta, self._damp))
            undamped = math.hypot(pivot, self._damp)  # one rotation takes out the damping,
            damped, tail = math.hypot(damped, tail * self._damp / undamped), tail * pivot / undamped
            r = math.hypot(undamped, beta)  # and a second β
            cosine, sine = undamped / r, beta / r
            self._y += self._size * cosine * tail / r * direction
            direction *= -sine * alpha / r
            direction += process.v
            pivot, tail = -cosine * alpha, sine * tail
            whole = math.hypot(tail, damped)
            slope = abs(pivot * tail) / (self._scale * whole) if whole else 0.0  # ‖A* R‖ / (‖A‖ ‖R‖), with the damping
            penalty = self._damp * norm(self._y) / self._size if self._damp else 0.0
            self._history.append(math.sqrt(max(whole**2 - penalty**2, 0)))
            yield self._history[-1]

    def _unfolded(self) -> Array:
        whole = np.zeros(self._unknowns)
        if len(self._history) > 1:
            whole[self._parts] = self._fold.unfold(self._y)
        return whole

    def _newest_iterate(self) -> Array:
        M, x0 = self._system.M, self._system.x0
        change = self._unfolded() if M is None else M.apply(self._unfolded())
        return change if x0 is None else x0 + change

    def _measure(self) -> tuple[Array, float, bool]:
        """X, its true residual, and whether that or the true residual of the normal equations has passed."""
        if not self._measured or self._measured[0] != len(self._history):
            x, y, damp = self._newest_iterate(), self._unfolded(), self._damp
            r = self._system.B - self._system.A.apply_as_given(x)
            whole = math.hypot(norm(r), damp * norm(y))
            gradient = norm(self._operator.H.apply_as_given(r / (whole or 1.0)) - damp * (damp / (whole or 1.0) * y))
            passes = whole <= self._tol * self._size or gradient <= self._limits.tol * self._scale
            self._products += 2
            self._measured = len(self._history), x, norm(r) / self._size, passes
        return self._measured[1:]

    @property
    def products(self) -> int:
        return self._products + (2 * len(self._process.alphas) - 1 if self._process else 0)

    def _threads(self) -> AbstractContextManager[None]:
        return nullcontext() if self._y.size >= THREADED_REALS else serial_blas

    def result(self) -> Result:
        self._resumed = perf_counter()
        self._steps.close()
        with self._threads():
            x, residual, passes = self._measure()
        self._seconds = self._clock()
        return Result(
            x=QuaternionMatrix.from_parts(x),
            status=Status.CONVERGED if passes else self._status,
            residual=residual if math.isfinite(residual) else math.inf,
            residuals=np.array(self._history),
            seconds=self._seconds,
            restarts=0,
            restart=None,
            process="bidiagonal",
            scalars="real",
            folded=self._is_folded,
            products=self.products,
        )
