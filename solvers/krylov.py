"""Gl-QFOM and Gl-QGMRES, step by step.

T. Li, Q.-W. Wang and X.-F. Zhang, "Gl-QFOM and Gl-QGMRES: two efficient algorithms for quaternion linear
systems with multiple right-hand sides", Algorithms 4 and 5. Both seek X in X₀ + span{R₀, A R₀, …}, with
scalars on the right. FOM makes the residual orthogonal to that space, and GMRES makes it smallest.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from time import perf_counter

import numpy as np

from .arnoldi import Arnoldi
from .lanczos import Lanczos
from .matrix import QuaternionMatrix
from .outcome import Result, Status, Step
from .scalars import Array, norm
from .system import Limits, Plan, System

# A GMRES cycle that keeps more than this share of its residual would be repeated by the next one.
NO_PROGRESS = 1 - 1e-10
# Once the estimate has passed, a further cycle only mends rounding error. It must gain at least this much.
NO_REFINEMENT = 0.9


class Solve:
    """A solve in progress. Iterate over it for its steps, and ask for `result()` at any time to end it."""

    def __init__(self, system: System, limits: Limits, galerkin: bool, began: float) -> None:
        self._system, self._limits, self._galerkin = system, limits, galerkin
        self._plan = plan = Plan(system, limits)
        self._b = system.B.parts[plan.parts]
        with plan.threads(0):
            self._size = norm(self._b)
        start = system.x0 if self._size else None  # A X = 0 is solved by 0, whatever the guess
        self._x = np.zeros(plan.shape) if start is None else start.parts[plan.parts]
        self._r = self._b if start is None else self._b - system.A.apply(self._x)
        self._residual = float(self._size > 0) if start is None else norm(self._r) / self._size
        self._history = [self._residual]
        self._process: Arnoldi | Lanczos | None = None
        self._cycles = 0
        self._status = Status.CANCELLED
        self._steps = self._run()
        self._resumed = perf_counter()
        self._seconds = self._resumed - began

    def __iter__(self) -> Iterator[Step]:
        return self

    def __next__(self) -> Step:
        self._resumed = perf_counter()
        try:
            with self._plan.threads(len(self._history)):
                estimate = next(self._steps)
        finally:
            self._seconds = self._clock()
        return Step(len(self._history) - 1, estimate, self._seconds, self._iterate_at)

    def result(self) -> Result:
        """The outcome. A solve that has not ended is cancelled, and keeps its last iterate."""
        self._resumed = perf_counter()
        self._steps.close()
        self._close_cycle()
        x = self._system.unpack(self._plan.matrix(self._x))
        self._seconds = self._clock()
        return Result(
            x=x,
            status=Status.CONVERGED if self._residual <= self._limits.tol else self._status,
            residual=self._residual,
            residuals=np.array(self._history),
            seconds=self._seconds,
            restarts=max(self._cycles - 1, 0),
            restart=self._plan.restart,
            process="three-term" if self._plan.three_term else "arnoldi",
            scalars=self._plan.algebra.scalars.name,
        )

    def _run(self) -> Generator[float, None, None]:
        """Run cycles until the true residual passes, or something names a reason to stop."""
        tol = self._limits.tol
        status = None if math.isfinite(self._residual) else Status.BREAKDOWN
        while self._residual > tol and not (status := status or self._limit_reached()):
            before = self._residual
            status = yield from self._cycle()
            self._close_cycle()
            drifted = self._history[-1] <= tol and self._residual > NO_REFINEMENT * before
            stuck = not self._galerkin and self._residual > NO_PROGRESS * before
            if status is None and (drifted or stuck):
                status = Status.STAGNATION
        self._status = status or Status.CONVERGED

    def _cycle(self) -> Generator[float, None, Status | None]:
        """The loop of Algorithms 4 and 5, which differ only in the residual that they read."""
        self._process = process = self._plan.process(self._r)
        self._cycles += 1
        qr = process.qr
        for _ in range(self._plan.cycle):
            try:
                process.step()
            except FloatingPointError:
                return Status.BREAKDOWN
            estimate = (qr.fom_residual if self._galerkin else qr.gmres_residual) / self._size
            self._history.append(estimate)
            yield estimate
            if qr.singular:
                return Status.BREAKDOWN
            if status := self._limit_reached():
                return status
            if estimate <= self._limits.tol or qr.invariant:
                break
        return None

    def _limit_reached(self) -> Status | None:
        if len(self._history) > self._limits.steps:
            return Status.STEP_LIMIT
        if self._limits.time_limit is not None and self._clock() >= self._limits.time_limit:
            return Status.TIME_LIMIT
        return None

    def _clock(self) -> float:
        return self._seconds + perf_counter() - self._resumed

    def _iterate(self) -> Array:
        """X_j = X₀ + M (V_j * y_j)."""
        if self._process is None:
            return self._x
        correction = self._plan.unfold(self._process.correction(self._galerkin))
        return self._x + (correction if self._system.M is None else self._system.M.apply(correction))

    def _iterate_at(self, iteration: int) -> QuaternionMatrix:
        if iteration != len(self._history) - 1:
            raise ValueError(f"The iterate of step {iteration} is gone; ask for it before the next step.")
        return self._system.unpack(self._plan.matrix(self._iterate()))

    def _close_cycle(self) -> None:
        """Form the iterate and its true residual, and let go of the basis."""
        if self._process is None:
            return
        x = self._iterate()
        self._process = None
        r = self._b - self._system.A.apply(x)
        residual = norm(r) / self._size
        # Only rounding can make GMRES lose ground, and then the cycle's start is the better answer.
        if math.isfinite(residual) and (self._galerkin or residual <= self._residual):
            self._x, self._r, self._residual = x, r, residual
