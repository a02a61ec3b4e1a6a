"""Rules that stop a solver on noisy data, without seeing the original."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from ...solvers import QuaternionMatrix, Status
from ...solvers.algebra.scalars import norm
from .history import Point

# Of the discrepancy principle's λ, which smooths too much. With this share, LSQR's iterates come nearer up to the stop.
GUIDE_SHARE = 0.7
PATIENCE = 10  # steps, beyond as many again as a record took, before no better one is expected


class Cost(NamedTuple):
    products: int = 0
    seconds: float = 0.0


class Record:
    """The step with the least of some measure so far."""

    def __init__(self) -> None:
        self.step, self.least = 0, math.inf

    def is_broken(self, step: int, value: float) -> bool:
        if is_less := value < self.least:
            self.step, self.least = step, value
        return is_less

    def stands(self, step: int) -> bool:
        """Whether so many steps have passed that no better one is expected."""
        return step >= 2 * self.step + PATIENCE


class Rule(ABC):
    """It sees one iterate after another, until it `has_stopped`."""

    status: Status

    def __init__(self, threshold: float, set_up: Cost) -> None:
        """`threshold` is τ times the noise's norm, over ‖B‖. `set_up` is what the rule has cost before any step."""
        self._threshold, self.set_up = threshold, set_up
        self.has_stopped = False
        self.kept: tuple[Point, QuaternionMatrix] | None = None
        """The iterate that the rule has chosen so far."""
        self.last: Point | None = None
        """The last step that the rule needed."""

    def see(self, point: Point, x: QuaternionMatrix) -> None:
        if not self.has_stopped:
            self.last, self.has_stopped = point, self._decide(point, x)

    @abstractmethod
    def _decide(self, point: Point, x: QuaternionMatrix) -> bool:
        """Keep the iterate if it is the best so far, and say whether to stop."""


class DiscrepancyRule(Rule):
    """Morozov's discrepancy principle: stop at the first iterate whose residual is within τ times the noise."""

    status = Status.DISCREPANCY

    def _decide(self, point: Point, x: QuaternionMatrix) -> bool:
        if is_within := point.residual <= self._threshold:
            self.kept = point, x
        return is_within


class TikhonovRule(Rule):
    """Of the iterates up to Morozov's stop, keep the nearest to a Tikhonov solution, the guide.

    GMRES and FOM have the noise itself in their Krylov space, so their iterates can blow up before that stop, and
    FOM's residual may never come down to it.
    """

    status = Status.TIKHONOV

    def __init__(self, threshold: float, set_up: Cost, guide: QuaternionMatrix) -> None:
        super().__init__(threshold, set_up)
        self._guide, self._nearest = guide, Record()

    def _decide(self, point: Point, x: QuaternionMatrix) -> bool:
        if self._nearest.is_broken(point.step, norm(x.parts - self._guide.parts)):
            self.kept = point, x
        return point.residual <= self._threshold or self._nearest.stands(point.step)
