"""What is kept of one solver's run: its whole history, and a bounded number of pictures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ....imaging import Run
from ....imaging.experiments.history import Point, best_point
from ....imaging.experiments.reports.charts import Course
from ....solvers.algebra.scalars import Array

FRAME_BYTES = 2**25  # for each solver
MOST_FRAMES, FEWEST_FRAMES = 150, 4


@dataclass
class Trace:
    history: list[Point] = field(default_factory=lambda: [Point(0, 0.0, 0, 0, 1.0)])
    """The points so far. What the start has cost is known only once the run has ended."""
    frames: dict[int, Array] = field(default_factory=dict)
    """The pictures, by their step."""
    ritz_values: list[Callable[[], Array]] = field(default_factory=list)
    """For each step from the first, a function that works out its Ritz values."""
    run: Run | None = None

    @property
    def steps(self) -> int:
        return len(self.history) - 1

    @property
    def last(self) -> int:
        """The step of the solver's result. After a stopping rule's step, it goes on only to find the best."""
        return self.run.iterations if self.run else self.steps

    @property
    def course(self) -> Course:
        return Course.of(self.run) if self.run else Course(self.history)

    def add_step(self, point: Point, ritz_values: Callable[[], Array]) -> None:
        self.history.append(point)
        self.ritz_values.append(ritz_values)

    def end(self, run: Run) -> None:
        self.run, self.history = run, list(run.history)

    def add_frame(self, step: int, pixels: Array) -> None:
        """Keep a picture. Past the budget, the one whose neighbours lie closest on a log scale goes.

        That is never the best or the result.
        """
        self.frames[step] = pixels
        if len(self.frames) > min(max(FRAME_BYTES // pixels.nbytes, FEWEST_FRAMES), MOST_FRAMES):
            steps, best = sorted(self.frames), best_point(self.history)
            gaps = {
                at: math.log((after + 8) / (before + 8))
                for before, at, after in zip(steps, steps[1:], steps[2:], strict=False)
                if at not in (best and best.step, self.last)
            }
            del self.frames[min(gaps, key=gaps.__getitem__)]

    def frame_at(self, step: int | None) -> int | None:
        """The last kept step up to this one, or that of the result for None."""
        return max((at for at in self.frames if at <= (step or self.last)), default=min(self.frames, default=None))
