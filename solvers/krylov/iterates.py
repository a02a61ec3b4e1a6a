"""Iterates with their true residuals, and the best of them so far.

A recurrence's estimate is only a guide. Whatever a solve claims is measured here, with A as the caller gave it.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..algebra.scalars import Array, norm
from .system import System

AGREEMENT = 1.01  # a true residual further above its estimate has been spoilt by rounding
LEVEL = 1 + 1e-6  # estimates this close lie on one plateau, where later iterates only grow along the null space


class Iterate(NamedTuple):
    x: Array
    r: Array
    residual: float
    """‖B − A X‖ / ‖B‖, or infinity if that is not a number."""

    def bears_out(self, estimate: float) -> bool:
        return math.isfinite(self.residual) and self.residual <= AGREEMENT * estimate


class Iterates:
    def __init__(self, system: System) -> None:
        self._system, self.products = system, 0
        self.size = norm(system.B)
        if system.x0 is None or not self.size:  # A X = 0 is solved by 0, whatever the guess
            self.best = Iterate(np.zeros(system.B.shape), system.B, 1.0 if self.size else 0.0)
        else:
            self.best = self._measured(system.x0.copy())

    def _measured(self, x: Array) -> Iterate:
        self.products += 1
        r = self._system.B - self._system.A.apply_as_given(x)
        residual = norm(r) / self.size
        return Iterate(x, r, residual if math.isfinite(residual) else math.inf)

    def measure(self, x: Array) -> Iterate:
        """Take X's true residual, and keep X if it is the best."""
        iterate = self._measured(x)
        if iterate.residual <= self.best.residual:
            self.best = iterate
        return iterate

    def search_back(self, form: Callable[[int], Array], estimates: Sequence[float]) -> None:
        """Measure the best iterate of a spoilt cycle: the last whose estimate is true, or its plateau's first."""
        steps = range(1, len(estimates))
        sound = bisect.bisect(steps, False, key=lambda step: not self._measured(form(step)).bears_out(estimates[step]))
        first = next(step for step, estimate in enumerate(estimates) if estimate <= LEVEL * estimates[sound])
        if first:
            self.measure(form(first))
