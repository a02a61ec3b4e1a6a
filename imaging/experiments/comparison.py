"""The paper's experiment: blur a sharp picture, and race the solvers on the result."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...solvers import FunctionOperator, Operator, QuaternionMatrix, Result, Status, Step, Symmetry, as_operator
from ...solvers.algebra.scalars import Array
from ...solvers.compiled.loading import compiled_loops
from ...solvers.compiled.threads import serial_blas
from ...solvers.krylov.methods import LSQR, METHODS, gl_qlsqr, start
from ...solvers.krylov.stepping import Stepping
from ...solvers.krylov.system import Limits
from ...solvers.operators.explicit import MatrixOperator
from ...solvers.operators.preconditioners import CUTOFF
from ..blurs.models.model import Anatomy
from ..blurs.observation import observe
from ..files import Picture
from ..picture.pixels import to_quaternion
from ..picture.resampling import resized
from ..runtime.limits import require_memory
from ..runtime.progress import Cancel, Cancelled
from .experiment import Experiment, Solver, name_of, title_of
from .metrics import Scores, psnr, score
from .own_solvers import OwnSolve
from .regularising import Picard, ProjectedProblem
from .stopping import GUIDE_SHARE, DiscrepancyRule, Record

LOOSE_TOLERANCE = 1e-4  # of the Tikhonov solutions that only guide or judge a rule
NO_NOISE = "There is no noise for the discrepancy principle to meet, so {} instead."


class Best(NamedTuple):
    """The step or the λ that suits the original best, which no rule may know."""

    at: float
    psnr: float


@dataclass(frozen=True)
class Run:
    solver: str
    result: Result
    scores: Scores
    times: Array
    """The solver's seconds at each entry of `result.residuals`."""
    best_step: Best | None = None
    """It is sought only under a stopping rule."""
    error: str = ""

    def summary(self) -> dict[str, Any]:
        result, best = self.result, self.best_step
        cost = {"iterations": result.iterations, "seconds": result.seconds, "residual": float(result.residual)}
        ending = {"status": str(result.status), "restarts": result.restarts, "products": result.products}
        ending |= {"folded": result.folded, "assembled": result.assembled, "error": self.error or None}
        ending |= {"best_step": best and best.at, "best_step_psnr": best and best.psnr}
        return {"solver": self.solver, **cost, **asdict(self.scores), **ending}


def _never() -> bool:
    return False


def scaled_down(picture: Picture, size: int | None) -> Array:
    pixels = picture.flattened().in_srgb().pixels
    height, width = pixels.shape[:2]
    if size is None or max(height, width) <= size:
        return pixels
    scale = size / max(height, width)
    return resized(pixels, max(1, round(width * scale)), max(1, round(height * scale)))


class Comparison:
    """One picture under one experiment."""

    def __init__(self, pixels: Array, experiment: Experiment, cancel: Cancel = _never) -> None:
        self.experiment = experiment
        self.observation = observe(pixels, experiment.blur, noise=experiment.noise, seed=experiment.seed, mirror=False)
        self.original = to_quaternion(pixels)
        self.operator = self.observation.operator()
        self.noise = self.picard.noise if experiment.estimate_noise and experiment.noise else experiment.noise
        """The noise's size, as the discrepancy principle takes it."""
        self._stops_at_noise = experiment.stop == "discrepancy" and self.noise > 0
        is_chosen, damp = experiment.regularisation == "auto", 0.0
        if self._stops_at_noise or (is_chosen and self.noise):
            with serial_blas:
                damp = self.projected().by_discrepancy(self.noise_floor, cancel)
        self.regularisation = damp if is_chosen else float(experiment.regularisation)
        self._guide = self._tikhonov(GUIDE_SHARE * damp, cancel) if self._stops_at_noise else None

    @property
    def notes(self) -> list[str]:
        """Sentences on the rules that were asked for and cannot act."""
        experiment, instead = self.experiment, []
        if experiment.stop == "discrepancy" and not self.noise:
            instead.append(f"each solver runs to the tolerance of {experiment.tol:g}")
        if experiment.regularisation == "auto" and not self.noise:
            instead.append("λ is 0")
        return [NO_NOISE.format(" and ".join(instead))] if instead else []

    @cached_property
    def blurred_scores(self) -> Scores:
        return score(self.original, self.observation.without_mixing())

    @cached_property
    def picard(self) -> Picard:
        return Picard.of(self.observation)

    def projected(self) -> ProjectedProblem:
        return ProjectedProblem(self.operator, self.observation.matrix)

    @property
    def noise_floor(self) -> float:
        """The relative residual that the original has: where the discrepancy principle stops."""
        observed = self.observation.matrix
        return self.noise * math.sqrt(observed.parts[self.observation.noisy_parts].size) / (observed.norm() or 1.0)

    def _tikhonov(self, damp: float, cancel: Cancel) -> QuaternionMatrix:
        with serial_blas:
            B = self.observation.matrix
            result = gl_qlsqr(self.operator, B, damp=damp, tol=LOOSE_TOLERANCE, callback=lambda _: cancel())
        if result.status is Status.CANCELLED:
            raise Cancelled
        return result.x

    def best_regularisation(self) -> Best | None:
        """The λ that suits the original best, where a rule has chosen λ; else None."""
        if self.experiment.regularisation != "auto" or not self.regularisation:
            return None

        def loss(power: float) -> float:
            return -psnr(self.original, self._tikhonov(self.regularisation * 10**power, _never))

        found: Any = scipy.optimize.minimize_scalar(loss, bounds=(-1.3, 0.7), options={"xatol": 0.03})
        return Best(self.regularisation * 10 ** float(found.x), -float(found.fun))

    def anatomy(self) -> tuple[Anatomy, Array, Array]:
        """The blur's anatomy, its singular values, and the eigenvalues of the system that is iterated on.

        Values come largest first, and eigenvalues lie on or above the real axis.
        """
        anatomy, experiment = self.observation.model.anatomy(self.original.shape), self.experiment
        values = anatomy.eigenvalues
        values = values.ravel()[np.argsort(-abs(values.ravel()))]
        singular = abs(values)
        if self.regularisation:
            values = singular**2 + self.regularisation**2
        if experiment.precondition:
            values = np.where(abs(values) > CUTOFF * abs(values[0]), 1.0, 0.0)
        return anatomy, singular, np.real(values) + 1j * abs(np.imag(values))

    def run(self, solver: Solver, watch: Callable[[Step], object] = lambda step: None, cancel: Cancel = _never) -> Run:
        """Run one solver, on one thread as every other. `watch` sees each step outside the timing.

        It cancels by returning True. `cancel` is asked while a user's solver is waited for.
        """
        compiled_loops()
        with serial_blas:
            solve, set_up, is_normal = self._start(solver, cancel)
            rule = None if self._guide is None else DiscrepancyRule(self.noise_floor, self._guide)
            times, costs, best = [0.0], [(0, 0)], Record()
            for step in solve:
                times.append(step.seconds + set_up)
                costs.append((solve.products, solve.restarts))
                if rule:
                    best.is_broken(step.iteration, -psnr(self.original, x := step.x))
                    if not rule.has_stopped:
                        rule.see(step.iteration, x, self._residual(x) if is_normal else step.residual)
                is_seen = rule and rule.has_stopped and best.stands(step.iteration)  # it goes on only to find the best
                if watch(replace(step, seconds=times[-1])) is True or is_seen:
                    break
            result = solve.result()
        result = replace(result, seconds=result.seconds + set_up)
        if rule and (rule.has_stopped or result.status in (Status.STEP_LIMIT, Status.TIME_LIMIT)):
            result = self._as_stopped(result, rule, times, costs, is_normal)
        if is_normal:
            result = replace(result, products=2 * result.products)
        error = solve.error if isinstance(solve, OwnSolve) and result.status is Status.FAILED else ""
        times, best_step = np.array(times[: result.iterations + 1]), Best(best.step, -best.least) if best.step else None
        return Run(name_of(solver), result, score(self.original, result.x), times, best_step, error)

    def _as_stopped(
        self, result: Result, rule: DiscrepancyRule, times: list[float], costs: list[tuple[int, int]], is_normal: bool
    ) -> Result:
        """The result that the solve had at the step which the rule keeps."""
        if rule.x is None:
            return result
        kept, (A, B) = rule.nearest.step, self._system() if is_normal else (self.operator, self.observation.matrix)
        return replace(
            result,
            x=rule.x,
            status=Status.DISCREPANCY if rule.has_stopped or kept < result.iterations else result.status,
            residual=(B - A @ rule.x).norm() / (B.norm() or 1.0),
            residuals=result.residuals[: kept + 1],
            seconds=times[kept],
            products=costs[kept][0],
            restarts=costs[kept][1],
        )

    def _residual(self, x: QuaternionMatrix) -> float:
        return (self.observation.matrix - self.operator @ x).norm() / self.observation.matrix.norm()

    def _start(self, solver: Solver, cancel: Cancel) -> tuple[Stepping, float, bool]:
        """Start a solve.

        It also gives the seconds of its preconditioner, and whether it is on Tikhonov's normal equations.
        """
        experiment, options = self.experiment, dict[str, Any]()
        is_normal = self.regularisation > 0 and (solver != LSQR or experiment.precondition)
        A, B = self._system() if is_normal else (self.operator, self.observation.matrix)
        self._require_memory(name_of(solver), A)
        began = perf_counter()
        M = self._preconditioner() if experiment.precondition else None
        set_up = perf_counter() - began
        options |= {"tol": experiment.tol, "maxiter": experiment.maxiter, "restart": experiment.restart}
        options |= {"time_limit": experiment.seconds and max(experiment.seconds - set_up, 1e-9)}
        if not (isinstance(solver, str) and solver in METHODS):
            return OwnSolve(solver, A, B, M, Limits(**options), cancel), set_up, is_normal
        if solver == LSQR and not is_normal:
            options["damp"] = self.regularisation
        solve = start(solver, A, B, M=M, matrix_free=experiment.matrix_free, fold=experiment.fold, **options)
        return solve, set_up, is_normal

    def _system(self) -> tuple[Operator, QuaternionMatrix]:
        """Tikhonov's normal equations."""
        A, B, shift = self.operator, self.observation.matrix, self.regularisation**2
        adjoint = A.H
        if isinstance(A, MatrixOperator):
            ((q, real),) = A.terms
            return as_operator((q @ q) * (real.T @ real) + shift * np.eye(len(real))), adjoint @ B
        normal = FunctionOperator(
            A.shape,
            lambda parts: adjoint.apply(A.apply(parts)) + shift * parts,
            symmetry=Symmetry.HERMITIAN,
            scalars=A.scalars,
            is_real=A.is_real,
            columns=A.columns,
        )
        return normal, adjoint @ B

    def _preconditioner(self) -> Operator:
        return self.observation.model.preconditioner(self.operator, self.regularisation**2)

    def _require_memory(self, solver: str, A: Operator) -> None:
        n, m = self.original.shape
        needed = 32 * n * m * (120 if solver in ("gl-fom", "gl-gmres") else 30)
        assembles = solver in ("qfom", "qgmres") and not self.experiment.matrix_free
        if assembles and isinstance(columns := getattr(A, "left", A), MatrixOperator):
            needed += 12 * m * int(np.count_nonzero(columns.terms[0][1])) * (1 if columns is A else 4)
        require_memory(needed, f"{title_of(solver)} on {m} × {n} pixels")
