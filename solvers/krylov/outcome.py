"""What a solve reports: each step as it goes, and the result at its end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from ..algebra.matrix import QuaternionMatrix
from ..algebra.scalars import Array


class Status(StrEnum):
    CONVERGED = "converged"
    """The recomputed true residual is within the tolerance."""
    STEP_LIMIT = "step limit"
    TIME_LIMIT = "time limit"
    BREAKDOWN = "breakdown"
    """The Krylov space ended without a solution in it, or the operator returned NaN."""
    STAGNATION = "stagnation"
    """A whole cycle made no progress, or the tolerance lies under the rounding error."""
    CANCELLED = "cancelled"
    DISCREPANCY = "discrepancy"
    """In a comparison: the residual has come down to τ times the noise."""
    TIKHONOV = "tikhonov"
    """In a comparison: this iterate was the nearest to Tikhonov's solution."""
    ENDED = "ended"
    """In a comparison: a user's generator had no more iterates."""
    FAILED = "failed"
    """In a comparison: the solver raised an error, or gave something that is no iterate."""


@dataclass(frozen=True)
class Step:
    iteration: int
    residual: float
    """The recurrence's estimate of ‖B − A X‖ / ‖B‖. It is infinite at a step that has no FOM iterate."""
    seconds: float
    """The solver's own time so far, without its consumer's."""
    _form: Callable[[int], QuaternionMatrix] = field(repr=False)
    ritz_values: Callable[[], Array] = field(default=lambda: np.zeros(0, complex), repr=False)
    """Call it for this step's Ritz values, now or later. It holds no basis."""

    @property
    def x(self) -> QuaternionMatrix:
        """The iterate, formed now. It can be asked for until the next step is taken."""
        return self._form(self.iteration)


@dataclass(frozen=True, eq=False)
class Result:
    x: QuaternionMatrix
    """The best iterate; but FOM's last, where the caller's own limit or cancelling ended the run."""
    status: Status
    residual: float
    """The true ‖B − A X‖ / ‖B‖, recomputed from `x`."""
    residuals: Array = field(repr=False)
    """The relative residual at the start, then its estimate after each step."""
    seconds: float
    restarts: int
    restart: int | None
    """The cycle length that `restart` or the memory budget imposed, if either did."""
    process: str
    """"arnoldi" or "three-term", in the last cycle; or "bidiagonal"."""
    scalars: str
    """The field of the process's coefficients: "real", "complex" or "quaternion"."""
    folded: bool = False
    """Whether the vectors were folded to a smaller size."""
    assembled: bool = False
    """Whether a stacked baseline multiplied by a sparse block-diagonal matrix."""
    products: int = 0
    """The count of products with A or its adjoint: those of the steps, and those that recomputed a residual."""

    @property
    def iterations(self) -> int:
        return len(self.residuals) - 1

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED
