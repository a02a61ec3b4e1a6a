"""The discrepancy principle, for any solver: stop at the first iterate whose residual is within the noise.

That suits LSQR. GMRES and FOM have noise itself in their Krylov space, so their iterates can blow up before then, and
FOM's residual may never come down. So of the iterates up to there, the rule keeps the nearest to Tikhonov's solution.
"""

from __future__ import annotations

import math

from ...solvers import QuaternionMatrix
from ...solvers.algebra.scalars import norm

# Of the discrepancy principle's λ, which smooths too much. With this share, LSQR's iterates come nearer up to the stop.
GUIDE_SHARE = 0.7
PATIENCE = 10  # steps, beyond as many again as a record took, before no better one is expected


class Record:
    """The step with the least of some measure so far."""

    def __init__(self) -> None:
        self.step, self.least = 0, math.inf

    def is_broken(self, step: int, value: float) -> bool:
        if is_less := value < self.least:
            self.step, self.least = step, value
        return is_less

    def stands(self, step: int) -> bool:
        return step >= 2 * self.step + PATIENCE


class DiscrepancyRule:
    def __init__(self, noise_floor: float, guide: QuaternionMatrix) -> None:
        self._noise_floor, self._guide, self.nearest = noise_floor, guide, Record()
        self.x: QuaternionMatrix | None = None
        self.has_stopped = False

    def see(self, step: int, x: QuaternionMatrix, residual: float) -> None:
        """Take in an iterate. `residual` is ‖B − A X‖ / ‖B‖ of the blur itself, whatever system is solved."""
        if self.nearest.is_broken(step, norm(x.parts - self._guide.parts)):
            self.x = x
        self.has_stopped = residual <= self._noise_floor or self.nearest.stands(step)
