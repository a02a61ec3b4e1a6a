"""Gl-QFOM and Gl-QGMRES, step by step.

T. Li, Q.-W. Wang and X.-F. Zhang, "Gl-QFOM and Gl-QGMRES: two efficient algorithms for quaternion linear
systems with multiple right-hand sides", Algorithms 4 and 5. Both seek X in X₀ + span{R₀, A R₀, …}, with
scalars on the right. FOM makes the residual orthogonal to that space, and GMRES makes it smallest.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager
from functools import partial
from time import perf_counter

import numpy as np

from .arnoldi import Arnoldi
from .iterates import Iterates
from .lanczos import Lanczos
from .matrix import QuaternionMatrix
from .outcome import Result, Status, Step
from .plan import Plan
from .scalars import EPSILON, Array, norm
from .system import Form, Limits, System
from .watchdog import Watchdog

# A GMRES cycle that keeps more than this share of its residual would be repeated by the next one.
NO_PROGRESS = 1 - 1e-10
# Once the estimate has passed, a further cycle only mends rounding error. It must gain at least this much.
NO_REFINEMENT = 0.9
STRIDE = 16  # steps between two choices of BLAS threads


class Solve:
    """A solve in progress. Iterate over it for its steps, and ask for `result()` at any time to end it."""

    def __init__(self, system: System, form: Form, limits: Limits, galerkin: bool, began: float) -> None:
        self._limits, self._galerkin = limits, galerkin
        self._plan = Plan(system, form, limits)
        with self._plan.threads(0):
            self._iterates = Iterates(system)
        self._start = self._iterates.best  # of the open cycle, or of the next
        self._tol = max(limits.tol, limits.atol / (self._iterates.size or 1.0))
        self._history = [self._start.residual]
        self._process: Arnoldi | Lanczos | None = None
        self._estimates: list[float] = []  # GMRES's in the open cycle, if there is one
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
            with self._threads():
                estimate = next(self._steps)
        finally:
            self._seconds = self._clock()
        projection = self._newest().projection
        ritz_values = partial(projection.ritz_values, len(projection))
        return Step(len(self._history) - 1, estimate, self._seconds, self._iterate_at, ritz_values)

    def finish(self) -> Result:
        """Take all the steps that are left. With nobody to report to, they cost a little less."""
        self._resumed, running = perf_counter(), True
        while running:
            with self._threads():
                running = len(list(itertools.islice(self._steps, STRIDE))) == STRIDE
        self._seconds = self._clock()
        return self.result()

    def result(self) -> Result:
        """The outcome. A solve that has not ended is cancelled."""
        self._resumed = perf_counter()
        self._steps.close()
        with self._threads():
            self._close_cycle()
        asked_to_stop = self._status in (Status.CANCELLED, Status.TIME_LIMIT) or (
            self._status is Status.STEP_LIMIT and self._limits.maxiter is not None
        )
        final = self._start if asked_to_stop else self._iterates.best
        self._seconds = self._clock()
        three_term = self._plan.three_term and not isinstance(self._process, Arnoldi)
        return Result(
            x=QuaternionMatrix.from_parts(final.x),
            status=Status.CONVERGED if final.residual <= self._tol else self._status,
            residual=final.residual,
            residuals=np.array(self._history),
            seconds=self._seconds,
            restarts=max(self._cycles - 1, 0),
            restart=self._plan.restart,
            process="three-term" if three_term else "arnoldi",
            scalars=self._plan.algebra.scalars.name,
            folded=self._plan.folded,
            assembled=self._plan.form.assembled,
        )

    @property
    def basis(self) -> list[QuaternionMatrix]:
        """V_1 to V_{j+1} of the newest cycle. A three-term process keeps none, and takes its steps again."""
        with self._threads():
            matrices = [self._plan.matrix(vector) for vector in self._newest().basis]
            return [QuaternionMatrix.from_parts(parts / (norm(parts) or 1.0)) for parts in matrices]

    @property
    def hessenberg(self) -> QuaternionMatrix:
        """The (j + 1) × j matrix H of the newest cycle: A V_k = Σ V_i h_ik, or A M V_k with a preconditioner."""
        projection = self._newest().projection
        return projection.matrix(len(projection))

    @property
    def ritz_values(self) -> Array:
        """The j eigenvalues of H's square part, as complex numbers."""
        projection = self._newest().projection
        return projection.ritz_values(len(projection))

    def _run(self) -> Generator[float, None, None]:
        """Run cycles until the true residual passes, or something names a reason to stop."""
        plan, iterates = self._plan, self._iterates
        status = None if math.isfinite(self._start.residual) else Status.BREAKDOWN
        capacity = None if plan.three_term else plan.cycle
        may_recover = plan.three_term and self._tol > 0
        while self._start.residual > self._tol and not (status := status or self._limit_reached()):
            before = iterates.best.residual
            status = yield from self._cycle(capacity, may_recover)
            ended_by_itself = self._history[-1] <= self._tol or len(self._estimates) <= (capacity or plan.cycle)
            self._close_cycle()
            if status is None and self._start is iterates.best:
                needed = NO_REFINEMENT if self._history[-1] <= self._tol else NO_PROGRESS
                status = Status.STAGNATION if iterates.best.residual > needed * before else None
            if may_recover and status is Status.STAGNATION and (cycle := plan.recovery_cycle(len(self._history) - 1)):
                capacity, may_recover, status = cycle, False, None
                self._start = iterates.best
            elif plan.three_term and not ended_by_itself:
                capacity = None  # a whole basis did not finish either, and three terms are far cheaper
        self._status = status or Status.CONVERGED

    def _cycle(self, capacity: int | None, may_recover: bool) -> Generator[float, None, Status | None]:
        """The loop of Algorithms 4 and 5, which differ only in the residual that they read."""
        self._process = None  # the last basis must go before the next one comes
        self._process = process = self._plan.process(self._start.r, capacity)
        self._cycles += 1
        self._estimates = [self._start.residual]
        qr, watchdog = process.qr, Watchdog(self._plan, self._tol, self._limits.steps)
        scale = self._start.residual / (qr.gmres_residual or 1.0)
        for _ in range(capacity or self._plan.cycle):
            try:
                process.step()
            except FloatingPointError:
                return Status.BREAKDOWN
            self._estimates.append(scale * qr.gmres_residual)
            self._history.append(estimate := scale * (qr.fom_residual if self._galerkin else qr.gmres_residual))
            yield estimate
            if qr.singular:
                return Status.BREAKDOWN
            if estimate <= self._tol:
                break
            if status := self._limit_reached():
                return status
            if qr.invariant:
                break
            if isinstance(process, Lanczos):
                if watchdog.wants_audit(process) and not self._audit():
                    break
                if may_recover and watchdog.gives_up(process, self._estimates, len(self._history) - 1):
                    return Status.STAGNATION
        return None

    def _audit(self) -> bool:
        """Measure the iterate before the newest, which cannot be formed later, and say whether it is sound."""
        step = len(self._estimates) - 2
        return self._iterates.measure(self._iterate(False, step)).bears_out(self._estimates[step])

    def _close_cycle(self) -> None:
        """Measure the last iterate. The next cycle starts there if it is FOM's and sound, or else from the best."""
        if not self._estimates:
            return
        iterates, steps = self._iterates, len(self._estimates) - 1
        last = least = iterates.measure(self._iterate(self._galerkin))
        if last.residual > self._tol:
            if self._galerkin:
                least = iterates.measure(self._iterate(False))
            if not least.bears_out(self._estimates[-1]) and steps > 1:
                if isinstance(self._process, Arnoldi):
                    iterates.search_back(partial(self._iterate, False), self._estimates)
                else:
                    self._audit()
        sound = last.residual <= self._tol or last.bears_out(self._history[-1])
        diverged = EPSILON * last.residual > iterates.best.residual
        self._start = last if self._galerkin and sound and not diverged else iterates.best
        self._estimates = []

    def _iterate(self, galerkin: bool, step: int | None = None) -> Array:
        """X_j = X₀ + M (V_j * y_j), at the open cycle's newest step or an earlier one."""
        if not self._estimates:
            return self._start.x.copy()
        return self._start.x + self._plan.matrix(self._newest().correction(galerkin, step), preconditioned=True)

    def _iterate_at(self, iteration: int) -> QuaternionMatrix:
        if iteration != len(self._history) - 1:
            raise ValueError(f"The iterate of step {iteration} is gone; ask for it before the next step.")
        with self._threads():
            return QuaternionMatrix.from_parts(self._iterate(self._galerkin))

    def _newest(self) -> Arnoldi | Lanczos:
        if self._process is None:
            raise ValueError("This solve has taken no step, so it has no basis.")
        return self._process

    def _threads(self) -> AbstractContextManager[None]:
        return self._plan.threads(len(self._process.projection) if isinstance(self._process, Arnoldi) else 0)

    def _limit_reached(self) -> Status | None:
        if len(self._history) > self._limits.steps:
            return Status.STEP_LIMIT
        if self._limits.time_limit is not None and self._clock() >= self._limits.time_limit:
            return Status.TIME_LIMIT
        return None

    def _clock(self) -> float:
        return self._seconds + perf_counter() - self._resumed
