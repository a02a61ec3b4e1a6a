"""The Compare workspace's state."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from ...imaging import Picture, Scores, read_picture, score, to_rgb, write_picture
from ...imaging.blurs.model import Anatomy
from ...imaging.experiments.comparison import Comparison, Experiment, Run, scaled_down
from ...imaging.experiments.figures import write_comparison_figure, write_histories
from ...imaging.experiments.metrics import psnr
from ...imaging.experiments.samples import sample
from ...imaging.files.storage import require_apart
from ...imaging.pixels import from_float
from ...solvers import QuaternionMatrix, Status, Step, Symmetry
from ...solvers.methods import METHODS
from ...solvers.scalars import Array
from ..messages import describe
from .saves import Save, SavingModel
from .trace import Trace
from .worker import Ticket, Worker

LONGEST_SOLVING, LONGEST_DRAWING = 0.07, 0.25  # seconds
FRAME_SPACING = 1.035  # each early step is formed and scored, and later ones at this ratio
MOST_DENSE_RITZ = 400  # steps; the eigenvalues of a larger Hessenberg matrix take many seconds


def _shown(matrix: QuaternionMatrix) -> Array:
    return from_float(to_rgb(matrix), np.uint8)


class Subject(NamedTuple):
    """The sharp picture."""

    name: str
    picture: Picture
    path: Path | None = None


@dataclass(frozen=True, eq=False)
class Stage:
    """A picture and its blur, ready to be shown and solved."""

    subject: Subject
    pixels: Array
    comparison: Comparison
    original: Array
    blurred: Array
    blurred_scores: Scores
    anatomy: Anatomy
    singular_values: Array
    eigenvalues: Array


@dataclass(frozen=True, eq=False)
class Ritz:
    solver: str
    trace: Trace
    step: int
    values: Array


class CompareModel(SavingModel):
    def __init__(self) -> None:
        self._loader, self._worker, self._analyst = map(Worker, ("open", "compare", "ritz"))
        super().__init__(self._loader, self._worker, self._analyst)
        self._ritz: Ritz | None = None
        self.experiment = Experiment()
        self.stage: Stage | None = None
        self.traces: dict[str, Trace] = {}
        self.position: int | None = None
        """The step that the scrubber shows, or None for each solver's newest."""
        self.running = self.paused = False
        self.opened: Callable[[Path], object] = lambda path: None
        self._subject = Subject("astronaut", sample("astronaut"))
        self._single_steps = threading.Semaphore(0)
        self._drawing: list[threading.Event] = []

    def poll(self) -> bool:
        while self._drawing:  # what the last poll brought is on screen by now
            self._drawing.pop().set()
        return super().poll()

    @property
    def runs(self) -> list[Run]:
        return [trace.run for trace in self.traces.values() if trace.run]

    @property
    def leader(self) -> str | None:
        """The solver that a chart shows where it has room for one."""
        return next((name for name in ("gl-qgmres", "qgmres", *self.traces) if name in self.traces), None)

    def ritz(self) -> Ritz | None:
        """The leader's newest Ritz values. Those of the step that is shown follow, if these are others."""
        solver = self.leader
        if not (self.stage and solver and (trace := self.traces[solver]).steps):
            return None
        step = min(self.position or trace.steps, trace.steps)
        if self.stage.comparison.operator.symmetry is Symmetry.NONE:
            step = min(step, MOST_DENSE_RITZ)
        known = self._ritz if self._ritz and self._ritz.trace is trace else None
        if not (known and known.step == step) and not self._analyst.busy:
            find = trace.ritz_values[step - 1]
            self._analyst.submit(
                lambda ticket: Ritz(solver, trace, step, find()), partial(setattr, self, "_ritz"), self.say
            )
        return known

    def open(self, source: str | Path | Picture) -> None:
        """Open a sample by name, a file, or a picture. If that fails, the work stays as it was."""
        self._loader.submit(lambda ticket: self._read(source), self._take, self.fail)

    @staticmethod
    def _read(source: str | Path | Picture) -> Subject:
        if isinstance(source, str):
            return Subject(source, sample(source))
        if isinstance(source, Path):
            return Subject(source.name, read_picture(source), source)
        return Subject("pasted", source)

    def _take(self, subject: Subject) -> None:
        self._subject = subject
        self._prepare()
        if subject.path:
            self.opened(subject.path)

    def change(self, run: bool = False, **changes: Any) -> None:
        try:
            experiment = replace(self.experiment, **changes)
        except ValueError as error:
            return self.fail(describe(error))
        if experiment != self.experiment or run or not self.stage:
            self.experiment = experiment
            self._prepare(run)

    def _prepare(self, run: bool = False) -> None:
        experiment, before, subject = self.experiment, self.stage, self._subject

        def work(ticket: Ticket) -> Stage:
            same = before and before.subject is subject and before.comparison.experiment.size == experiment.size
            pixels = before.pixels if before and same else scaled_down(subject.picture, experiment.size)
            comparison = Comparison(pixels, experiment)
            blurred = comparison.observation.without_mixing()
            shown = _shown(comparison.original), _shown(blurred)
            return Stage(
                subject, pixels, comparison, *shown, score(comparison.original, blurred), *comparison.anatomy()
            )

        def done(stage: Stage) -> None:
            self.stage, self.traces, self.position = stage, {}, None
            (height, width), full = stage.pixels.shape[:2], stage.subject.picture.pixels.shape[:2]
            scaled = f", scaled down from {full[1]} × {full[0]}" * (full != (height, width))
            self.say(" ".join([f"{width} × {height} pixels{scaled}.", *stage.subject.picture.notes, "Press Run."]))
            if self.running:
                self._race(stage)

        def failed(message: str) -> None:
            if self.stage:
                self.experiment, self._subject = self.stage.comparison.experiment, self.stage.subject
            self._end(self.fail, message)

        self.running, self.paused = run, False
        self._worker.submit(work, done, failed, partial(self._end, self.say, "Cancelled."))
        self.touch()

    def run(self, paused: bool = False) -> None:
        self.change(run=True)
        self.paused = paused

    def _end(self, tell: Callable[[str], object], message: str) -> None:
        self.running = self.paused = False
        tell(message)

    def _race(self, stage: Stage) -> None:
        comparison = stage.comparison
        self._single_steps = permits = threading.Semaphore(0)

        def solve(ticket: Ticket, solver: str) -> Run:
            trace, due, shown_at = Trace(), 0.0, monotonic()
            news: list[Callable[[], object]] = [partial(self._begin, solver, trace)]

            def keep(step: int, x: QuaternionMatrix) -> None:
                news.append(partial(trace.add_frame, step, psnr(comparison.original, x), _shown(x)))

            def show() -> None:
                # Drawing would slow the solver down, so the two take turns.
                nonlocal shown_at
                drawn = threading.Event()
                for call in (*news, partial(self._drawing.append, drawn)):
                    ticket.post(call)
                news.clear()
                drawn.wait(0 if ticket.stopping() else LONGEST_DRAWING)
                shown_at = monotonic()

            def watch(step: Step) -> bool:
                nonlocal due
                news.append(partial(trace.add_step, step.residual, step.seconds, step.ritz_values))
                if (held := self.paused) or step.iteration >= due:
                    keep(step.iteration, step.x)
                    due = step.iteration * FRAME_SPACING
                if held or monotonic() - shown_at > LONGEST_SOLVING:
                    show()
                while held and self.paused and not ticket.stopping() and not permits.acquire(timeout=0.02):
                    pass
                return ticket.stopping()

            show()
            run = comparison.run(solver, watch)
            keep(run.result.iterations, run.result.x)
            news.append(partial(setattr, trace, "run", run))
            show()
            return run

        def work(ticket: Ticket) -> str:
            for solver in comparison.experiment.solvers:
                if ticket.stopping() or solve(ticket, solver).result.status is Status.CANCELLED:
                    return "Cancelled. The last iterate is kept."
            return "Done. Drag the step to look back through the iterations."

        self._worker.submit(
            work,
            partial(self._end, self.say),
            partial(self._end, self.fail),
            partial(self._end, self.say, "Cancelled."),
        )

    def _begin(self, solver: str, trace: Trace) -> None:
        self.traces[solver] = trace
        self.say(f"Running {METHODS[solver].title}. The timings leave drawing out.")

    def cancel(self) -> None:
        self._worker.stop()

    def pause(self, paused: bool) -> None:
        self.paused = paused and self.running
        self.touch()

    def step(self) -> None:
        """Take one step, starting a paused run if there is none."""
        self.position = None
        if not self.running:
            self.run(paused=True)
        elif self.paused:
            self._single_steps.release()
        self.pause(True)

    def scrub(self, step: int) -> None:
        self.position = max(step, 1) if step < self.steps else None
        self.touch()

    @property
    def steps(self) -> int:
        return max((trace.steps for trace in self.traces.values()), default=0)

    def pixels(self, panel: str) -> Array | None:
        """What a panel shows: "original", "blurred" or a solver's name."""
        if panel in ("original", "blurred"):
            return self.stage and getattr(self.stage, panel)
        trace = self.traces.get(panel)
        step = trace and trace.frame_at(self.position)
        return None if trace is None or step is None else trace.frames[step]

    def _export(self, path: Path, write: Callable[[], object]) -> None:
        inputs = self._subject.path, os.path.expanduser(self.experiment.blur.path)

        def work(ticket: Ticket) -> None:
            require_apart([path], inputs)
            write()

        self._queue(Save(path, work))

    def save_panel(self, panel: str, path: Path) -> None:
        if (pixels := self.pixels(panel)) is not None:
            self._export(path, partial(write_picture, path, Picture(pixels), force=True))

    def export_figure(self, path: Path) -> None:
        if self.stage:
            self._export(path, partial(write_comparison_figure, path, self.stage.comparison, self.runs, force=True))

    def export_histories(self, path: Path) -> None:
        psnrs = {solver: dict(trace.psnrs) for solver, trace in self.traces.items()}
        self._export(path, partial(write_histories, path, self.runs, psnrs, force=True))
