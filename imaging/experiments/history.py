"""The course of a solve, step by step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solvers.algebra.scalars import Array

COSTS = {"steps": "step", "seconds": "seconds", "products": "products"}
"""What a history can be plotted against, each with its field of a `Point`."""
SCORED_SPACING = 1.035  # the ratio of two steps that are scored, once that is more than a step


class Point(NamedTuple):
    """The state of a solve after one step. Its costs count from the start."""

    step: int
    seconds: float
    products: int
    restarts: int
    residual: float
    """‖B − A X‖ / ‖B‖ of the blur itself, whatever system is solved."""
    normal_residual: float | None = None
    """The relative residual of Tikhonov's normal equations, where λ > 0."""
    relative_error: float | None = None
    psnr: float | None = None
    """It and `relative_error` are known only where the iterate was formed."""

    @property
    def system_residual(self) -> float:
        """The residual that the tolerance applies to."""
        return self.residual if self.normal_residual is None else self.normal_residual


History = Sequence[Point]
"""A point for the start, and one for each step."""


def is_sampled(step: int) -> bool:
    """Whether a step is scored for a plot. Each of the first 30 is, and then ever fewer."""
    return step == 1 or int(math.log(step, SCORED_SPACING)) > int(math.log(step - 1, SCORED_SPACING))


def curve(history: History, against: str, measure: str) -> tuple[Array, Array]:
    """One of the `COSTS` and one field of the points, for the points that have it."""
    known = [point for point in history if getattr(point, measure) is not None]
    cost, values = (np.array([getattr(point, name) for point in known], float) for name in (COSTS[against], measure))
    return cost, values


def best_point(history: History) -> Point | None:
    """The scored point that is nearest to the original."""
    scored = (point for point in history if point.psnr is not None)
    return max(scored, key=lambda point: point.psnr or 0, default=None)
