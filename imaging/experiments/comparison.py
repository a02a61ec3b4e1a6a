"""The paper's experiment: blur a sharp picture, and race the solvers on the result."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from ...solvers import (
    FunctionOperator,
    Operator,
    QuaternionMatrix,
    Result,
    Step,
    Symmetry,
    as_operator,
)
from ...solvers.explicit import MatrixOperator
from ...solvers.methods import METHODS, start
from ...solvers.preconditioners import CUTOFF
from ...solvers.scalars import Array
from ...solvers.system import Limits
from ..blurs.model import Anatomy
from ..blurs.observation import observe
from ..blurs.specs import Blur, parse_blur
from ..files import Picture
from ..limits import require_memory
from ..pixels import resized, to_quaternion
from .metrics import Scores, score

PAPER_SOLVERS = ("gl-qfom", "gl-qgmres", "qfom", "qgmres")
PAPER_BLURS = tuple(map(parse_blur, ("uniform:s=20", "gaussian:r=35,sigma=10", "multichannel")))
DEFAULT_SIZE = 256


@dataclass(frozen=True)
class Experiment:
    blur: Blur = PAPER_BLURS[0]
    size: int | None = DEFAULT_SIZE
    """The most pixels on the picture's longer side, or None to leave it as it is."""
    solvers: tuple[str, ...] = PAPER_SOLVERS
    tol: float = 1e-6
    maxiter: int = 3000
    seconds: float | None = None
    noise: float = 0.0
    seed: int = 0
    precondition: bool = False
    regularisation: float = 0.0
    """λ of Tikhonov's (A* A + λ² I) X = A* B, which is solved instead of A X = B where λ > 0."""
    matrix_free: bool = False
    """Whether the stacked baselines multiply as the global methods do, without a block-diagonal matrix."""
    fold: bool = True

    def __post_init__(self) -> None:
        Limits(tol=self.tol, maxiter=self.maxiter, time_limit=self.seconds)
        if not self.solvers:
            raise ValueError("Choose at least one solver.")
        if unknown := set(self.solvers) - METHODS.keys():
            raise ValueError(f"There is no solver {min(unknown)!r}; choose from {', '.join(METHODS)}.")
        if self.precondition and not self.blur.model_type.has_preconditioner:
            raise ValueError("The spectral preconditioner is for the uniform, gaussian, multichannel and roll blurs.")
        if self.size is not None and self.size < 1:
            raise ValueError(f"The size must be at least 1 pixel, not {self.size}.")
        if not 0 <= self.regularisation <= 1000:
            raise ValueError(f"The regularisation must lie from 0 to 1000, not {self.regularisation:g}.")


@dataclass(frozen=True)
class Run:
    solver: str
    result: Result
    scores: Scores
    times: Array
    """The solver's seconds at each entry of `result.residuals`."""

    def summary(self) -> dict[str, Any]:
        result = self.result
        cost = {"iterations": result.iterations, "seconds": result.seconds, "residual": result.residual}
        ending = {"status": str(result.status), "restarts": result.restarts}
        ending |= {"folded": result.folded, "assembled": result.assembled}
        return {"solver": self.solver, **cost, **asdict(self.scores), **ending}


def scaled_down(picture: Picture, size: int | None) -> Array:
    pixels = picture.flattened().in_srgb().pixels
    height, width = pixels.shape[:2]
    if size is None or max(height, width) <= size:
        return pixels
    scale = size / max(height, width)
    return resized(pixels, max(1, round(width * scale)), max(1, round(height * scale)))


class Comparison:
    """One picture under one experiment."""

    def __init__(self, pixels: Array, experiment: Experiment) -> None:
        self.experiment = experiment
        self.observation = observe(pixels, experiment.blur, noise=experiment.noise, seed=experiment.seed, mirror=False)
        self.original = to_quaternion(pixels)
        self.operator = self.observation.operator()

    @property
    def noise_floor(self) -> float:
        """The relative residual that the original has: where the discrepancy principle stops."""
        observed = self.observation.matrix
        expected = self.experiment.noise * math.sqrt(observed.parts[self.observation.noisy_parts].size)
        return expected / (observed.norm() or 1.0)

    def anatomy(self) -> tuple[Anatomy, Array, Array]:
        """The blur's, its singular values, and the eigenvalues of the system that is iterated on.

        Values come largest first, and eigenvalues lie on or above the real axis.
        """
        anatomy, experiment = self.observation.model.anatomy(self.original.shape), self.experiment
        values = anatomy.eigenvalues
        values = values.ravel()[np.argsort(-abs(values.ravel()))]
        singular = abs(values)
        if experiment.regularisation:
            values = singular**2 + experiment.regularisation**2
        if experiment.precondition:
            values = np.where(abs(values) > CUTOFF * abs(values[0]), 1.0, 0.0)
        return anatomy, singular, np.real(values) + 1j * abs(np.imag(values))

    def run(self, solver: str, watch: Callable[[Step], object] = lambda step: None) -> Run:
        """Run one solver. `watch` sees each step outside the timing, and cancels by returning True."""
        experiment = self.experiment
        A, B = self._system()
        self._require_memory(solver, A)
        began = perf_counter()
        M = self._preconditioner() if experiment.precondition else None
        set_up = perf_counter() - began
        limit = experiment.seconds and max(experiment.seconds - set_up, 1e-9)
        switches = {"matrix_free": experiment.matrix_free, "fold": experiment.fold}
        solve = start(solver, A, B, M=M, tol=experiment.tol, maxiter=experiment.maxiter, time_limit=limit, **switches)
        times = [0.0]
        for step in solve:
            times.append(step.seconds + set_up)
            if watch(replace(step, seconds=times[-1])) is True:
                break
        result = solve.result()
        result = replace(result, seconds=result.seconds + set_up)
        return Run(solver, result, score(self.original, result.x), np.array(times))

    def _system(self) -> tuple[Operator, QuaternionMatrix]:
        A, B, shift = self.operator, self.observation.matrix, self.experiment.regularisation**2
        if not shift:
            return A, B
        adjoint = A.H
        if isinstance(A, MatrixOperator):
            ((q, real),) = A.terms
            return as_operator((q @ q) * (real.T @ real) + shift * np.eye(len(real))), adjoint @ B
        normal = FunctionOperator(
            A.shape,
            lambda parts: adjoint.apply(A.apply(parts)) + shift * parts,
            symmetry=Symmetry.HERMITIAN,
            is_real=A.is_real,
            columns=A.columns,
        )
        return normal, adjoint @ B

    def _preconditioner(self) -> Operator:
        return self.observation.model.preconditioner(self.operator, self.experiment.regularisation**2)

    def _require_memory(self, solver: str, A: Operator) -> None:
        n, m = self.original.shape
        needed = 32 * n * m * (120 if solver in ("gl-fom", "gl-gmres") else 30)
        assembles = solver in ("qfom", "qgmres") and not self.experiment.matrix_free
        if assembles and isinstance(columns := getattr(A, "left", A), MatrixOperator):
            needed += 12 * m * int(np.count_nonzero(columns.terms[0][1])) * (1 if columns is A else 4)
        require_memory(needed, f"{METHODS[solver].title} on {m} × {n} pixels")
