"""The learned prior's iterations on one view of three planes, from the coarsest level to the finest."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...blurs.grid.completion import Effort
from ...picture.geometry import TURNS, Box, box_within
from ...runtime.progress import Monitor
from .levels import STRIDE, Level, Problem, Start
from .network import answer
from .schedules import Schedule

CONTEXT = 24  # pixels round what is wanted of a level, beyond the blur's own reach


def _around(wanted: Box, problem: Problem) -> Box:
    """It starts on a multiple of the network's stride."""
    margin = max(problem.blur.shape) + CONTEXT
    ends = (part.indices(size) for part, size in zip(wanted, problem.frame, strict=True))
    rows, columns = (
        slice(max(start - margin, 0) // STRIDE * STRIDE, min(stop + margin, size))
        for (start, stop, _), size in zip(ends, problem.frame, strict=True)
    )
    return rows, columns


def _scaled(box: Box, factor: float) -> Box:
    rows, columns = (slice(int(factor * part.start), math.ceil(factor * part.stop)) for part in box)
    return rows, columns


class Iterations(NamedTuple):
    schedule: Schedule
    monitor: Monitor
    threads: int
    work: float
    """The monitor's share for each iteration of the finest level, and for each polish."""

    def _efforts(self, iteration: int) -> tuple[Effort, int]:
        schedule, later = self.schedule, min(iteration, 1)
        return Effort(schedule.goal, schedule.border_steps[later], self.monitor.residual), schedule.solve_steps[later]

    def _start(self, problem: Problem, box: Box, depth: int) -> Start | None:
        """What the coarser levels hand on to that box."""
        if depth == self.schedule.halvings:
            return None
        coarser, shown = self.restored(problem.halved(), _scaled(box, 0.5), depth + 1)
        return coarser.handed_on().cropped(box_within(box, _scaled(shown, 2)))

    def restored(self, problem: Problem, wanted: Box, depth: int = 0) -> tuple[Level, Box]:
        """The level after its iterations, and the part of the problem that it shows. `depth` counts its halvings."""
        box, schedule = _around(wanted, problem), self.schedule
        level = Level(problem.cropped(box), self._start(problem, box, depth))
        for iteration in range(1 if depth else schedule.iterations):
            inputs = level.network_inputs(*self._efforts(iteration), schedule.tries_others[min(iteration, 1)])
            first, count = iteration * schedule.views, schedule.coarse_views if depth else schedule.views
            views = [TURNS[(first + view) % len(TURNS)] for view in range(count)]
            step, memory = answer(inputs, views, self.threads, self.monitor.check)
            level.advance(schedule.share * step, memory)
            del inputs  # before the next are made
            self.monitor.advance(0 if depth else self.work)
        return level, box

    def polish(self, level: Level) -> None:
        for _ in range(self.schedule.polishes):
            level.polish(*self._efforts(level.taken), self.monitor)
            self.monitor.advance(self.work)
