"""Gl-QFOM and Gl-QGMRES, step by step.

T. Li, Q.-W. Wang and X.-F. Zhang, "Gl-QFOM and Gl-QGMRES: two efficient algorithms for quaternion linear
systems with multiple right-hand sides", Algorithms 4 and 5. Both seek X in X₀ + span{R₀, A R₀, …}, with
scalars on the right. FOM makes the residual orthogonal to that space, and GMRES makes it smallest.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from ..algebra.matrix import QuaternionMatrix
from ..algebra.scalars import EPSILON, Array, norm
from .arnoldi import Arnoldi
from .iterates import Iterates
from .lanczos import Lanczos
from .outcome import Result, Status, Step
from .plan import Plan
from .stepping import Stepping
from .system import Form, Limits, System
from .watchdog import Watchdog

# A GMRES cycle that keeps more than this share of its residual would be repeated by the next one.
NO_PROGRESS = 1 - 1e-10
# Once the estimate has passed, a further cycle only mends rounding error. It must gain at least this much.
NO_REFINEMENT = 0.9


class Solve(Stepping):
    """A solve in progress. Iterate over it for its steps, and ask for `result()` at any time to end it."""

    def __init__(self, system: System, form: Form, limits: Limits, galerkin: bool, began: float) -> None:
        self._galerkin = galerkin
        self._plan = self._first_plan = Plan(system, form, limits)
        self._plans = {self._plan}
        with self._plan.threads(0):
            self._iterates = Iterates(system)
        self._start = self._iterates.best  # of the open cycle, or of the next
        self._tol = max(limits.tol, limits.atol / (self._iterates.size or 1.0))
        self._process: Arnoldi | Lanczos | None = None
        self._estimates: list[float] = []  # GMRES's in the open cycle, if there is one
        self._cycles = 0
        super().__init__(limits, self._start.residual, began)

    def __next__(self) -> Step:
        step, projection = super().__next__(), self._newest().projection
        return replace(step, ritz_values=partial(projection.ritz_values, len(projection)))

    def result(self) -> Result:
        self._resumed = perf_counter()
        self._steps.close()
        with self._threads():
            self._close_cycle()
        asked_to_stop = self._status in (Status.CANCELLED, Status.TIME_LIMIT) or (
            self._status is Status.STEP_LIMIT and self._limits.maxiter is not None
        )
        final = self._start if asked_to_stop else self._iterates.best
        self._seconds = self._clock()
        return Result(
            x=QuaternionMatrix.from_parts(final.x),
            status=Status.CONVERGED if final.residual <= self._tol else self._status,
            residual=final.residual,
            residuals=np.array(self._history),
            seconds=self._seconds,
            restarts=self.restarts,
            restart=self._first_plan.restart,
            process="three-term" if self._plan.three_term else "arnoldi",
            scalars=self._plan.algebra.scalars.name,
            folded=self._plan.folded,
            assembled=self._plan.form.assembled,
            products=self.products,
        )

    @property
    def products(self) -> int:
        return self._iterates.products + sum(plan.products for plan in self._plans)

    @property
    def restarts(self) -> int:
        return max(self._cycles - 1, 0)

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
        iterates, plan = self._iterates, self._first_plan
        status = None if math.isfinite(self._start.residual) else Status.BREAKDOWN
        watchdog = Watchdog(plan, self._tol, self._limits.steps)
        while self._start.residual > self._tol and not (status := status or self._limit_reached()):
            before = iterates.best.residual
            status = yield from self._cycle(plan, watchdog)
            gave_up = status is Status.STAGNATION
            self._close_cycle()
            if status is None and self._start is iterates.best:
                needed = NO_REFINEMENT if self._history[-1] <= self._tol else NO_PROGRESS
                status = Status.STAGNATION if iterates.best.residual > needed * before else None
            if status is Status.STAGNATION and watchdog.can_recover(taken := len(self._history) - 1):
                plan, status, self._start = watchdog.recover(taken), None, iterates.best
            elif gave_up:  # a whole basis does not finish either, and three terms are far cheaper
                plan, status = self._first_plan, None
        self._status = status or Status.CONVERGED

    def _cycle(self, plan: Plan, watchdog: Watchdog) -> Generator[float, None, Status | None]:
        """The loop of Algorithms 4 and 5, which differ only in the residual that they read."""
        self._process = None  # the last basis must go before the next one comes
        self._plan, self._process = plan, (process := plan.process(self._start.r))
        self._plans.add(plan)
        self._cycles += 1
        self._estimates, qr = [self._start.residual], process.qr
        scale = self._start.residual / (qr.gmres_residual or 1.0)
        watchdog.begin_cycle()
        for _ in range(plan.cycle):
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
            taken = len(self._history) - 1
            if isinstance(process, Arnoldi):
                if watchdog.ends_trial(self._estimates, taken):
                    return Status.STAGNATION
            elif watchdog.gives_up(process, self._estimates, taken):
                return Status.STAGNATION
            elif watchdog.wants_audit(process) and not self._audit():
                break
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
        change = self._plan.matrix(self._newest().correction(galerkin, step), preconditioned=True)
        return np.add(self._start.x, change, out=change)

    def _newest_iterate(self) -> Array:
        return self._iterate(self._galerkin)

    def _newest(self) -> Arnoldi | Lanczos:
        if self._process is None:
            raise ValueError("This solve has taken no step, so it has no basis.")
        return self._process

    def _threads(self) -> AbstractContextManager[None]:
        return self._plan.threads(len(self._process.projection) if isinstance(self._process, Arnoldi) else 0)
