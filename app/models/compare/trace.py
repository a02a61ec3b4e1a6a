"""What the window keeps of one solver's run, in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ....imaging.experiments.comparison import Run
from ....solvers.algebra.scalars import Array

FRAME_BYTES = 2**25  # for each solver
MOST_FRAMES, FEWEST_FRAMES = 150, 4


@dataclass
class Trace:
    residuals: list[float] = field(default_factory=lambda: [1.0])
    times: list[float] = field(default_factory=lambda: [0.0])
    psnrs: dict[int, float] = field(default_factory=dict)
    """At the steps whose iterate was formed."""
    frames: dict[int, Array] = field(default_factory=dict)
    ritz_values: list[Callable[[], Array]] = field(default_factory=list)
    """What works them out, for each step from the first."""
    run: Run | None = None

    @property
    def steps(self) -> int:
        return len(self.residuals) - 1

    @property
    def last(self) -> int:
        """The step of its result. After a stopping rule's, it goes on only to find the best."""
        return self.run.result.iterations if self.run else self.steps

    @property
    def best_step(self) -> int | None:
        return max(self.psnrs, key=self.psnrs.__getitem__, default=None)

    def first_under(self, residual: float) -> int | None:
        return next((step for step, value in enumerate(self.residuals) if value <= residual), None)

    def add_step(self, residual: float, seconds: float, ritz_values: Callable[[], Array]) -> None:
        self.ritz_values.append(ritz_values)
        self.residuals.append(residual)
        self.times.append(seconds)

    def add_frame(self, step: int, psnr: float, pixels: Array) -> None:
        """Past the budget, the frame whose neighbours lie closest on a log scale goes; never the best or the result."""
        self.psnrs[step], self.frames[step] = psnr, pixels
        if len(self.frames) > min(max(FRAME_BYTES // pixels.nbytes, FEWEST_FRAMES), MOST_FRAMES):
            steps, best = sorted(self.frames), self.best_step
            gaps = {
                at: math.log((after + 8) / (before + 8))
                for before, at, after in zip(steps, steps[1:], steps[2:], strict=False)
                if at not in (best, self.last)
            }
            del self.frames[min(gaps, key=gaps.__getitem__)]

    def frame_at(self, step: int | None) -> int | None:
        """The last kept step up to this one, or that of the result for None."""
        return max((at for at in self.frames if at <= (step or self.last)), default=min(self.frames, default=None))
