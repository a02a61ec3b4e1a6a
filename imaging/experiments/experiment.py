"""The set-up of a comparison, and the names of its solvers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal

from ...solvers.krylov.methods import METHODS
from ...solvers.krylov.system import Limits
from ..blurs.observation import check_noise
from ..blurs.specs import Blur, parse_blur

PAPER_SOLVERS = ("gl-qfom", "gl-qgmres", "qfom", "qgmres")
PAPER_BLURS = tuple(map(parse_blur, ("uniform:s=20", "gaussian:r=35,sigma=10", "multichannel")))
DEFAULT_SIZE = 256
STOPS = ("tolerance", "discrepancy", "tikhonov")

OwnSolver = Callable[..., Iterator[Any]]
"""A generator of iterates. It takes an `Operator` and a `QuaternionMatrix`, and perhaps λ."""
Solver = str | OwnSolver
"""One of ours by name, FILE.py:NAME, or the function itself."""


def file_and_name(solver: Solver) -> tuple[str, str] | None:
    found = isinstance(solver, str) and re.fullmatch(r"(.+\.py):(\w+)", solver, re.IGNORECASE)
    return (found[1], found[2]) if found else None


def name_of(solver: Solver) -> str:
    return solver if isinstance(solver, str) else getattr(solver, "__name__", type(solver).__name__)


def title_of(name: str) -> str:
    if name in METHODS:
        return METHODS[name].title
    return (file_and_name(name) or ("", name))[1]


def parse_solvers(text: str) -> tuple[str, ...]:
    """Solvers' names from a text with commas between them. Ours may be in any letter case, and parted by spaces too."""
    names: list[str] = []
    for item in map(str.strip, text.split(",")):
        names += [item] if ".py" in item.lower() else item.lower().replace("_", "-").split()
    return tuple(dict.fromkeys(names))


@dataclass(frozen=True)
class Experiment:
    blur: Blur = PAPER_BLURS[0]
    size: int | None = DEFAULT_SIZE
    """The most pixels on the picture's longer side, or None to leave it as it is."""
    solvers: tuple[Solver, ...] = PAPER_SOLVERS
    tol: float = 1e-6
    maxiter: int = 3000
    seconds: float | None = None
    noise: float = 0.0
    seed: int = 0
    precondition: bool = False
    regularisation: float | Literal["auto"] = 0.0
    """λ of Tikhonov's (A* A + λ² I) X = A* B, which is solved instead of A X = B where λ > 0."""
    matrix_free: bool = False
    """Whether the stacked baselines multiply as the global methods do, without a block-diagonal matrix."""
    fold: bool = True
    restart: int | None = None
    stop: str = STOPS[0]
    estimate_noise: bool = False
    """Whether the discrepancy principle reads the noise from the observation, instead of being told it."""
    tau: float = 1.0
    """The discrepancy principle aims at a residual of τ times the noise."""
    is_noise_relative: bool = False
    """Whether `noise` is the noise's norm over the blurred picture's, instead of a deviation in full scales."""

    def __post_init__(self) -> None:
        Limits(tol=self.tol, maxiter=self.maxiter, time_limit=self.seconds, restart=self.restart, fold=self.fold)
        check_noise(self.noise, self.seed)
        self._check_solvers()
        if self.precondition and not self.blur.model_type.has_preconditioner:
            raise ValueError("The spectral preconditioner is for the uniform, gaussian, multichannel and roll blurs.")
        if not self.blur.model_type.can_be_applied:
            raise ValueError(
                f"The {self.blur.kind} blur is for restoring; name one to apply, such as defocus:radius=4."
            )
        if self.size is not None and not (isinstance(self.size, Integral) and self.size >= 1):
            raise ValueError(f"The size must be at least 1 pixel, not {self.size}.")
        if (given := self.regularisation) != "auto" and not (isinstance(given, Real) and 0 <= given <= 1000):
            raise ValueError(f"The regularisation must be auto, or lie from 0 to 1000, not {given}.")
        if not (isinstance(self.tau, Real) and 0 < self.tau < math.inf):
            raise ValueError(f"τ must be a number above 0, not {self.tau}.")
        if self.stop not in STOPS:
            raise ValueError(f"There is no stopping rule {self.stop!r}; choose from {', '.join(STOPS)}.")

    def _check_solvers(self) -> None:
        if not self.solvers:
            raise ValueError("Choose at least one solver.")
        for solver in self.solvers:
            if not (callable(solver) or solver in METHODS or file_and_name(solver)):
                raise ValueError(f"There is no solver {solver!r}; choose from {', '.join(METHODS)}, or FILE.py:NAME.")

    @property
    def own_files(self) -> list[str]:
        """The users' files whose code a race would run."""
        return list(dict.fromkeys(found[0] for solver in self.solvers if (found := file_and_name(solver))))

    def without_own_solvers(self) -> Experiment:
        return replace(self, solvers=tuple(solver for solver in self.solvers if solver in METHODS) or PAPER_SOLVERS)
