"""One solver's run on a comparison, with its history, its stopping rule and its scores."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from ...solvers import Operator, QuaternionMatrix, Result, Status, Step
from ...solvers.algebra.scalars import Array
from ...solvers.compiled.loading import compiled_loops
from ...solvers.compiled.threads import serial_blas
from ...solvers.krylov.methods import LSQR, METHODS, start
from ...solvers.krylov.stepping import Stepping
from ...solvers.krylov.system import Limits
from ...solvers.operators.explicit import MatrixOperator
from ..picture.pixels import to_rgb
from ..runtime.limits import require_memory
from ..runtime.progress import Cancel
from .comparison import Comparison, never
from .containment import GuestThread
from .experiment import Experiment, Solver, name_of, title_of
from .history import History, Point, best_point, curve
from .metrics import Scores, psnr, relative_error, score
from .own_solvers import OwnSolve
from .stopping import Cost, Record, Rule
from .systems import DAMPED, NORMAL, System

Watch = Callable[[Point, Step], object]
"""Sees each step, outside the timing, and cancels the solve by returning True."""


@dataclass(frozen=True)
class Run(Scores):
    """How one solver fared. docs/command-line.md describes the fields, which are those of `compare`'s JSON."""

    solver: str
    system: str
    status: Status
    iterations: int
    restarts: int
    products: int
    rule_products: int
    seconds: float
    residual: float
    normal_residual: float | None
    folded: bool
    assembled: bool
    error: str | None
    best_step: int | None
    best_step_psnr: float | None
    x: QuaternionMatrix = field(repr=False)
    history: History = field(repr=False)
    """It goes on past `iterations` under a stopping rule, to find the best step."""
    result: Result = field(repr=False)
    """The solver's own, which knows of no stopping rule."""
    notes: tuple[str, ...] = field(repr=False)
    """What else the solver did, as phrases that follow its name."""

    @property
    def picture(self) -> Array:
        """The result as RGB, in fractions of full scale. It is not clipped, and nor is what `psnr` measures."""
        return to_rgb(self.x)

    @property
    def residuals(self) -> Array:
        """‖B − A X‖ / ‖B‖ at the start and after each step, up to the result's."""
        return curve(self.history[: self.iterations + 1], "steps", "residual")[1]

    def summary(self) -> dict[str, Any]:
        """The run's figures, as plain data."""
        figures = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        scores = {each.name: figures.pop(each.name) for each in fields(Scores)}
        return figures | scores | {"status": str(self.status)}


def _require_memory(comparison: Comparison, solver: str, A: Operator) -> None:
    n, m = comparison.original.shape
    needed = 32 * n * m * (120 if solver in ("gl-fom", "gl-gmres") else 30)
    assembles = solver in ("qfom", "qgmres") and not comparison.experiment.matrix_free
    if assembles and isinstance(columns := getattr(A, "left", A), MatrixOperator):
        needed += 12 * m * int(np.count_nonzero(columns.terms[0][1])) * (1 if columns is A else 4)
    require_memory(needed, f"{title_of(solver)} on {m} × {n} pixels")


def _limits(experiment: Experiment) -> dict[str, Any]:
    return {"tol": experiment.tol, "maxiter": experiment.maxiter, "restart": experiment.restart}


def _start_ours(comparison: Comparison, solver: str) -> tuple[Stepping, System]:
    experiment = comparison.experiment
    system = comparison.problem.system(solver == LSQR and not experiment.precondition, experiment.precondition)
    _require_memory(comparison, solver, system.A)
    options = _limits(experiment) | {"matrix_free": experiment.matrix_free, "fold": experiment.fold}
    options["time_limit"] = experiment.seconds and max(experiment.seconds - system.seconds, 1e-9)
    if system.kind == DAMPED:
        options["damp"] = comparison.regularisation
    return start(solver, system.A, system.B, M=system.M, **options), system


def _start_own(comparison: Comparison, solver: Solver, thread: GuestThread) -> tuple[Stepping, System]:
    experiment = comparison.experiment
    _require_memory(comparison, name_of(solver), comparison.operator)
    limits = Limits(time_limit=experiment.seconds, **_limits(experiment))
    solve = OwnSolve(solver, comparison.problem, experiment.precondition, limits, thread)
    return solve, solve.system


class _Recording:
    """A solve under way, and its history so far."""

    def __init__(self, comparison: Comparison, name: str, solve: Stepping, system: System) -> None:
        self._comparison, self._name, self._rule = comparison, name, comparison.rule()
        self._solve, self._system = solve, system
        self._rule_cost = self._rule.set_up if self._rule else Cost()
        self._seconds_before = self._system.seconds + self._rule_cost.seconds
        normal_residual = 1.0 if comparison.regularisation else None
        self._history = [Point(0, self._seconds_before, self._rule_cost.products, 0, 1.0, normal_residual)]

    def _rule_products(self, step: int) -> int:
        """What the rule has cost up to a step. The normal equations do not tell it the blur's residual."""
        return self._rule_cost.products + (step if self._rule and self._system.kind == NORMAL else 0)

    def _point(self, step: int, seconds: float, residual: float) -> Point:
        products = self._system.blur_products(self._solve.products) + self._rule_products(step)
        return Point(step, self._seconds_before + seconds, products, self._solve.restarts, residual)

    def _scored(self, point: Point, x: QuaternionMatrix) -> Point:
        original = self._comparison.original
        if self._comparison.regularisation:
            residual, normal_residual = self._comparison.problem.residuals(x)
            point = point._replace(residual=residual, normal_residual=normal_residual)
        return point._replace(relative_error=relative_error(original, x), psnr=psnr(original, x))

    def take_steps(self, watch: Watch, is_scored: Callable[[int], bool]) -> None:
        """Run the solver to its end. After a rule has stopped it, it goes on only to find its best step."""
        rule, best = self._rule, Record()
        for step in self._solve:
            point = self._point(step.iteration, step.seconds, step.residual)
            if rule or self._comparison.regularisation or is_scored(point.step):
                point = self._scored(point, x := step.x)
                step = replace(step, _form=lambda _, formed=x: formed)
                best.is_broken(point.step, point.relative_error or 0)
                if rule:
                    rule.see(point, x)
            self._history.append(point)
            if watch(point, step) is True or (rule and rule.has_stopped and best.stands(point.step)):
                break

    def _ending(self, result: Result, rule: Rule | None) -> tuple[Point, Point, QuaternionMatrix, Status]:
        """The point of the result, the point up to which its cost counts, its iterate and its status."""
        is_at_limit = result.status in (Status.STEP_LIMIT, Status.TIME_LIMIT)
        if rule and rule.kept and rule.last and (rule.has_stopped or is_at_limit):
            kept, x = rule.kept
            has_chosen = rule.has_stopped or kept.step < result.iterations
            return kept, rule.last, x, rule.status if has_chosen else result.status
        last = self._point(result.iterations, result.seconds, result.residual)
        return last, last, result.x, result.status

    def _notes(self, status: Status) -> list[str]:
        notes = list(self._solve.notes) if isinstance(self._solve, OwnSolve) else []
        if self._rule and not self._rule.kept and status not in (Status.CANCELLED, Status.FAILED):
            notes.append("never brought the residual down to τ times the noise")
        return notes

    def finish(self) -> Run:
        comparison, rule, history = self._comparison, self._rule, self._history
        result = self._solve.result()
        kept, paid, x, status = self._ending(result, rule)
        best = best_point(history) if rule else None
        if kept.step:  # a solve that fails hands back its best iterate, which need not be its last
            history[kept.step] = self._scored(history[kept.step], x)
        residual, normal_residual = comparison.problem.residuals(x)
        return Run(
            **asdict(score(comparison.original, x)),
            solver=self._name,
            system=self._system.name,
            status=status,
            iterations=kept.step,
            restarts=kept.restarts,
            products=paid.products,
            rule_products=paid.products - kept.products + self._rule_products(kept.step),
            seconds=paid.seconds,
            residual=residual,
            normal_residual=normal_residual,
            folded=result.folded,
            assembled=result.assembled,
            error=self._solve.error if isinstance(self._solve, OwnSolve) and status is Status.FAILED else None,
            best_step=best and best.step,
            best_step_psnr=best and best.psnr,
            x=x,
            history=tuple(history),
            result=result,
            notes=tuple(self._notes(status)),
        )


def run_solver(
    comparison: Comparison,
    solver: Solver,
    watch: Watch = lambda point, step: None,
    is_scored: Callable[[int], bool] = lambda step: False,
    cancel: Cancel = never,
) -> Run:
    """Run one solver, on one thread as every other.

    `is_scored` says of which steps the iterate is formed and scored; with a rule or with λ, all are. None of that is
    timed. `cancel` is asked while a user's solver is waited for.
    """
    compiled_loops()
    with serial_blas, ExitStack() as ending:
        if isinstance(solver, str) and solver in METHODS:
            started = _start_ours(comparison, solver)
        else:
            started = _start_own(comparison, solver, ending.enter_context(closing(GuestThread(cancel))))
        recording = _Recording(comparison, name_of(solver), *started)
        recording.take_steps(watch, is_scored)
        return recording.finish()
