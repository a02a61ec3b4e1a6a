"""How much work the learned prior does, and on pixels of which size."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape
from ...blurs.grid.completion import Effort, Watch
from ...picture.geometry import TURNS, Symmetry
from .degradation import Degradation


def views_of_pass(number: int, count: int) -> list[Symmetry]:
    """Each pass of a network takes the next views, since it errs differently in each."""
    return [TURNS[(number * count + view) % len(TURNS)] for view in range(count)]


class Schedule(NamedTuple):
    """A pair is a value in the first iteration, and in each later one."""

    iterations: int
    views: int = 1
    """So many mirrored and transposed views are shown to the network in each, and its answers are averaged."""
    goal: float = 0.02
    """The residual, as a share of the noise, at which the missing data counts as solved."""
    border_steps: tuple[int, int] = (5, 0)
    """The most that it gets."""
    solve_steps: tuple[int, int] = (0, 0)
    """Of a solve that no filter gives."""
    polishes: int = 0

    def efforts(self, iteration: int, watch: Watch) -> tuple[Effort, int]:
        """For the missing data, and the steps of the solve."""
        later = min(iteration, 1)
        return Effort(self.goal, self.border_steps[later], watch), self.solve_steps[later]

    def views_in(self, iteration: int) -> list[Symmetry]:
        return views_of_pass(iteration, self.views)


EXACT = {
    "fast": Schedule(2, 1, 0.04, (5, 5), (3, 3)),
    "balanced": Schedule(3, 1, 0.02, (8, 8), (3, 3)),
    "best": Schedule(4, 4, 0.01, (12, 12), (3, 3)),
}
LARGE_EXACT = {
    "fast": Schedule(1, 1, 0.04),
    "balanced": Schedule(2, 1, 0.02, (8, 0), (0, 1)),
    "best": EXACT["best"]._replace(iterations=3),
}
TEXTBOOK_BEST = EXACT["best"]._replace(iterations=6, polishes=2)
"""Under an exact kernel and white noise, more iterations go on gaining, and so do polishes."""
ESTIMATED = {
    "fast": Schedule(1, 1, 0.04),
    "balanced": Schedule(2),
    "best": Schedule(3, 4, 0.01, (12, 12), (3, 3)),
}
"""An estimate errs more than filters do, and more than a border that is half solved."""
LARGE_ESTIMATED = {**ESTIMATED, "best": ESTIMATED["best"]._replace(iterations=2)}

NARROWEST, WIDEST = 14, 128  # pixels, of a kernel after its reduction
DETAIL_KNEE, SPARED = 0.02, 0.01


def reduction_for(kernel: Array, degradation: Degradation) -> int:
    """How far a photo can be reduced before it loses detail that its blur has left.

    That is quicker, and brings a wide blur's ripples within the network's sight.
    """
    side = max(kernel.shape)
    grid = fast_shape(*[max(128, 2 * side)] * 2)
    frequency = np.maximum(abs(np.fft.fftfreq(grid[0]))[:, None], np.fft.rfftfreq(grid[1]))
    # The detail that can be brought back, for a scene whose power falls as 1 / frequency².
    detail = degradation.survival(kernel, grid) / (frequency**2 + DETAIL_KNEE**2)
    factor = math.ceil(side / WIDEST)
    while side / (factor + 1) >= NARROWEST and detail[frequency > 0.5 / (factor + 1)].sum() < SPARED * detail.sum():
        factor += 1
    return factor
