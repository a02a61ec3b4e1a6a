# pyright: reportMissingImports=false
"""Carrying out one network's stages, so that the recipe gives the same weights however often a run is stopped.

A stage is cut into intervals, and a checkpoint ends each. Restorations and searches that are under way begin afresh in
every interval, and the pool follows from the step. So the weights and the optimiser are all the state that there is.
The prior is the exception: its pool holds the network's own earlier work, which no checkpoint keeps.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import numpy as np
import torch

from ..runtime.limits import cores
from .checkpoints import Progress, load_checkpoint, save_checkpoint
from .hardware import device, processor
from .networks.exchange import exported, load_exported
from .optimiser import Optimiser
from .pool import Pool, drawn
from .recipe import Schedule, Stage
from .record import Line, newest_weights, record, steps_taken
from .simulator.pictures import Pictures
from .steps import set_up_thread, stepper
from .tasks.local import LocalTask
from .tasks.map import MapTask
from .tasks.prior import PriorTask
from .tasks.scorer import ScorerTask
from .tasks.task import Step, Task
from .tasks.tracer import TracerTask

TASKS: dict[str, Callable[[], Task]] = {
    "map": MapTask,
    "tracer": TracerTask,
    "scorer": ScorerTask,
    "prior": PriorTask,
    "local": LocalTask,
}

LONGEST_STAGE = 150 * 60  # seconds. On a processor that needs more, a stage is exported in parts.
CASES, BATCHES, HELD_OUT = range(3)  # part the streams of random numbers


class Run(NamedTuple):
    """What all networks of one command share."""

    pictures: Pictures
    held_out: Pictures
    out: Path
    """The folder for the weights and their table."""
    work: Path
    """The folder for the checkpoints."""
    workers: int
    deadline: float
    tell: Callable[[str], object]


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Training:
    def __init__(self, schedule: Schedule, run: Run) -> None:
        set_up_thread()
        torch.manual_seed(schedule.seed)
        self._schedule, self._run, self._task = schedule, run, TASKS[schedule.network]()
        self._task.network.to(device(), memory_format=torch.channels_last)  # pyright: ignore[reportCallIssue]
        self._optimiser = Optimiser(list(self._task.network.parameters()), schedule.decay)
        self._earlier = [torch.zeros_like(each) for each in self._optimiser.parameters]
        self._state = [*self._optimiser.parameters, *self._optimiser.state(), *self._earlier]
        self._recorded = self._steps = steps_taken(run.out, schedule)
        self._seconds, self._held_out = 0.0, []
        self._start_from_weights()
        if self._checkpoint.exists():
            self._steps, self._seconds = load_checkpoint(self._checkpoint, self._settings(), self._state)

    @property
    def _checkpoint(self) -> Path:
        """Its name holds the steps in the table, so that one from before the last line is never taken up."""
        return self._run.work / f"{self._schedule.network}-{self._recorded}.npz"

    def _settings(self) -> str:
        """All that a checkpoint depends on."""
        stages = self._schedule.stages[: self._schedule.stage_at(self._recorded) + 1]
        pictures = len(self._run.pictures.photos)
        return repr((replace(self._schedule, stages=stages), pictures, str(self._run.out.resolve())))

    def _start_from_weights(self) -> None:
        if start := newest_weights(self._run.out, self._schedule.network) if self._recorded else self._schedule.start:
            load_exported(self._task.network, start)
        for each in self._optimiser.state():
            each.zero_()
        for earlier, weights in zip(self._earlier, self._optimiser.parameters, strict=True):
            earlier.copy_(weights.detach())  # where a lost checkpoint held the earlier ones, these stand for them

    def _pool(self) -> Pool:
        schedule, run = self._schedule, self._run
        size = schedule.pool_at(min(self._steps, schedule.steps - 1))
        numbers = range(max(schedule.cases_at(self._steps) - size, 0), schedule.cases_at(schedule.steps))
        cases = self._task.cases(run.pictures, (CASES, schedule.seed), numbers, run.workers)
        pool = Pool(cases, numbers.start)
        pool.fill(schedule.cases_at(self._steps), size)
        return pool

    def _score(self) -> str:
        if not self._held_out:
            task, run, numbers = self._task, self._run, range(self._schedule.held_out)
            self._held_out = list(
                map(task.kept, drawn(task.draw_held_out, run.held_out, (HELD_OUT,), numbers, run.workers))
            )
        with torch.no_grad():
            return self._task.score(self._held_out)

    def _record(self) -> None:
        """Export the weights, and add the steps since the last line to the table."""
        name, index, steps = (
            self._schedule.network,
            self._schedule.stage_at(self._recorded),
            self._steps - self._recorded,
        )
        samples, minutes = steps * self._schedule.stages[index].batch, round(self._seconds / 60, 1)
        line = Line(name, index + 1, steps, samples, minutes, processor(), self._score())
        record(self._run.out, exported(self._task.network, name), line, self._steps == self._schedule.steps)
        self._checkpoint.unlink(missing_ok=True)
        self._recorded, self._seconds = self._steps, 0.0
        self._run.tell(f"{name}, stage {line.stage}, on held-out pictures: {line.score}")

    def _save(self) -> None:
        save_checkpoint(self._checkpoint, self._settings(), Progress(self._steps, self._seconds), self._state)

    @torch.no_grad()
    def _average(self, stage: Stage, taken: int) -> None:
        for weights, earlier in zip(self._optimiser.parameters, self._earlier, strict=True):
            if taken == stage.averaged_with:
                earlier.copy_(weights)
            elif taken == stage.steps and stage.averaged_with:
                weights.lerp_(earlier, 0.5)

    def _run_interval(self, pool: Pool, step: Step) -> float:
        """Returns the seconds that it took."""
        schedule, began, first = self._schedule, monotonic(), self._steps
        index = schedule.stage_at(first)
        stage, start = schedule.stages[index], schedule.steps_before(index)
        rng = np.random.default_rng((BATCHES, schedule.seed, first))
        steps, losses = self._task.steps(rng, pool.choose, stage.batch, step), []
        for number in range(first, min(first + schedule.interval, start + stage.steps)):
            pool.fill(schedule.cases_at(number), schedule.pool_at(number))
            self._optimiser.rate.fill_(stage.rate_at(number - start))
            losses.append(next(steps))
            self._average(stage, number + 1 - start)
        loss, seconds = torch.cat(losses).nanmean().item(), monotonic() - began
        self._steps, self._seconds, pace = first + len(losses), self._seconds + seconds, seconds / len(losses)
        self._run.tell(
            f"{schedule.network}, stage {index + 1} of {len(schedule.stages)}: "
            f"{self._steps - start} of {stage.steps} steps, loss {loss:.3f}, "
            f"{stage.batch / pace:.0f} samples a second; "
            f"{_duration(pace * (start + stage.steps - self._steps))} left of the stage, "
            f"and {_duration(pace * (schedule.steps - self._steps))} of all"
        )
        return seconds

    def _is_between_stages(self) -> bool:
        return self._steps == self._schedule.steps_before(self._schedule.stage_at(self._recorded) + 1)

    def run(self) -> bool:
        """Train to the last stage's end, or to the last checkpoint before the deadline.

        Returns whether time is left.
        """
        pool = self._pool()
        with ThreadPoolExecutor(cores(), initializer=set_up_thread) as threads:
            step = stepper(self._task.forward, self._optimiser, threads)
            while self._recorded < self._schedule.steps:
                seconds = 0.0 if self._is_between_stages() else self._run_interval(pool, step)
                is_late = monotonic() + seconds > self._run.deadline
                self._save()  # so that a failure of the export loses nothing
                if self._is_between_stages():
                    self._record()
                    self._start_from_weights()  # as they were stored, just as a run that begins here does
                elif is_late or self._seconds + seconds > LONGEST_STAGE:
                    self._record()
                    self._save()  # under the name that the new line gives it
                if is_late:
                    return False
        return True
