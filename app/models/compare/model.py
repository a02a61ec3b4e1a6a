"""The Compare workspace's state."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from ....imaging import Picture, Race, Run, Scores, read_picture, to_rgb, write_picture, write_table
from ....imaging.blurs.models.model import Anatomy
from ....imaging.experiments.comparison import BestLambda, Comparison, scaled_down
from ....imaging.experiments.experiment import Experiment, Solver, name_of, title_of
from ....imaging.experiments.history import History, Point, is_sampled
from ....imaging.experiments.regularising import ProjectedProblem
from ....imaging.experiments.reports.charts import Chart
from ....imaging.experiments.reports.layouts import Captioned
from ....imaging.experiments.reports.tables import write_histories
from ....imaging.experiments.running import run_solver
from ....imaging.experiments.samples import sample
from ....imaging.files.storage import require_apart, with_home
from ....imaging.picture.pixels import from_float
from ....solvers import QuaternionMatrix, Status, Step, Symmetry
from ....solvers.algebra.scalars import Array
from ....solvers.compiled.threads import serial_blas
from ....solvers.krylov.methods import LSQR, METHODS
from ...messages import plain
from ...shoot.identity import digest_of
from ..saves import Save, SavingModel
from ..wording import describe_in_window
from ..worker import Later, Ticket, Worker
from .lessons import Lesson, Subject, write_lesson
from .trace import Trace

LONGEST_SOLVING, LONGEST_DRAWING = 0.07, 0.25  # seconds
L_CURVE_STEPS = 200
MOST_DENSE_RITZ = 400  # steps; the eigenvalues of a larger Hessenberg matrix take many seconds


def _shown(matrix: QuaternionMatrix) -> Array:
    return from_float(to_rgb(matrix), np.uint8)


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

    @cached_property
    def observation_key(self) -> object:
        """A key that is equal for two stages with the same blurred picture."""
        return digest_of([self.comparison.observation.matrix.parts, self.comparison.experiment.blur])


@dataclass(frozen=True, eq=False)
class Ritz:
    solver: str
    trace: Trace
    step: int
    values: Array


class CompareModel(SavingModel):
    def __init__(self) -> None:
        self._loader, self._worker, self._analyst = map(Worker, ("open", "compare", "ritz"))
        self._projected, self._best_lambda = Later[ProjectedProblem]("project"), Later[BestLambda]("lambda")
        super().__init__(self._loader, self._worker, self._analyst, self._projected.worker, self._best_lambda.worker)
        self.own_lessons: dict[Path, str] = {}
        """The titles of the lessons that the user has saved or opened, by their files."""
        self.lesson: Lesson | None = None
        """The one that was chosen last. Its text stays while the class changes the set-up."""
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
    def race(self) -> Race | None:
        """The runs that have ended, without the best λ."""
        return self.stage and Race(self.stage.subject.name, self.stage.comparison, self.runs)

    @property
    def leader(self) -> str | None:
        """The solver that a chart shows where it has room for one."""
        return next((name for name in ("gl-qgmres", "qgmres", *self.traces) if name in self.traces), None)

    def ritz(self) -> Ritz | None:
        """The leader's newest Ritz values. Those of the step that is shown follow, if these are others."""
        solver = self.leader
        if not (self.stage and solver in METHODS and solver != LSQR and (trace := self.traces[solver]).steps):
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

    def projected(self) -> ProjectedProblem | None:
        """The projected problem that the L-curve is drawn from. It is None until it has been worked out."""
        if not (stage := self.stage):
            return None

        def work(ticket: Ticket) -> ProjectedProblem:
            with serial_blas:
                (problem := stage.comparison.projected()).grow(L_CURVE_STEPS, ticket.stopping)
            return problem

        return self._projected.of(stage.observation_key, work, self.say)

    def best_lambda(self) -> BestLambda | None:
        """The λ that suits the original best, where there are noise and a λ. It is None until it has been worked out.

        That waits for the end of a race, whose times it would spoil.
        """
        if not ((stage := self.stage) and stage.comparison.noise and stage.comparison.regularisation):
            return None
        if self.running:
            return self._best_lambda.known(stage.observation_key)
        return self._best_lambda.of(
            stage.observation_key, lambda each: stage.comparison.best_lambda(each.stopping), self.say
        )

    def _choose(self, lesson: Lesson) -> None:
        self.lesson = lesson
        if lesson.path:
            self.own_lessons[lesson.path] = lesson.title

    def teach(self, lesson: Lesson) -> None:
        self._choose(lesson)
        self.experiment, self._subject = lesson.experiment, lesson.subject or self._subject
        self._prepare(run=True)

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
            return self.fail(describe_in_window(error))
        if experiment != self.experiment or run or not self.stage:
            self.experiment = experiment
            self._prepare(run)

    def _prepare(self, run: bool = False) -> None:
        experiment, before, subject = self.experiment, self.stage, self._subject

        def work(ticket: Ticket) -> Stage:
            same = before and before.subject is subject and before.comparison.experiment.size == experiment.size
            pixels = before.pixels if before and same else scaled_down(subject.picture, experiment.size)
            comparison = Comparison(pixels, experiment, ticket.stopping)
            shown = _shown(comparison.original), _shown(comparison.observation.without_mixing())
            _ = comparison.picard  # which the window's thread then finds ready
            return Stage(subject, pixels, comparison, *shown, comparison.blurred_scores, *comparison.anatomy())

        def done(stage: Stage) -> None:
            self.stage, self.traces, self.position = stage, {}, None
            (height, width), full = stage.pixels.shape[:2], stage.subject.picture.pixels.shape[:2]
            scaled = f", scaled down from {full[1]} × {full[0]}" * (full != (height, width))
            self.say(
                " ".join(
                    [
                        f"{width} × {height} pixels{scaled}.",
                        *stage.subject.picture.notes,
                        *stage.comparison.notes,
                        "Press Run.",
                    ]
                )
            )
            if self.running:
                self._race(stage)

        def failed(message: str) -> None:
            if self.stage:
                self.experiment, self._subject = self.stage.comparison.experiment, self.stage.subject
            self._end(self.fail, message)

        self.running, self.paused = run, False
        self._best_lambda.stop()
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

        def solve(ticket: Ticket, solver: Solver) -> Run:
            trace, shown_at = Trace(), monotonic()
            news: list[Callable[[], object]] = [partial(self._begin, name_of(solver), trace)]

            def show() -> None:
                # Drawing would slow the solver down, so the two take turns.
                nonlocal shown_at
                drawn = threading.Event()
                for call in (*news, partial(self._drawing.append, drawn)):
                    ticket.post(call)
                news.clear()
                drawn.wait(0 if ticket.stopping() else LONGEST_DRAWING)
                shown_at = monotonic()

            def is_shown(step: int) -> bool:
                return self.paused or is_sampled(step)

            def watch(point: Point, step: Step) -> bool:
                news.append(partial(trace.add_step, point, step.ritz_values))
                held = self.paused
                if point.psnr is not None and (is_shown(point.step) or comparison.experiment.stop != "tolerance"):
                    news.append(partial(trace.add_frame, point.step, _shown(step.x)))
                if held or monotonic() - shown_at > LONGEST_SOLVING:
                    show()
                while held and self.paused and not ticket.stopping() and not permits.acquire(timeout=0.02):
                    pass
                return ticket.stopping()

            show()
            run = run_solver(comparison, solver, watch, is_shown, ticket.stopping)
            news.append(partial(trace.end, run))
            if run.iterations or not run.error:
                news.append(partial(trace.add_frame, run.iterations, _shown(run.x)))
            if run.error:
                news.append(partial(self.errors.append, plain(f"{title_of(run.solver)} failed: {run.error}")))
            show()
            return run

        def work(ticket: Ticket) -> str:
            runs = []
            for solver in comparison.experiment.solvers:
                if ticket.stopping() or (run := solve(ticket, solver)).status is Status.CANCELLED:
                    return "Cancelled. The last iterate is kept."
                runs.append(run)
            return " ".join(
                [
                    *Race(stage.subject.name, comparison, runs).notes,
                    "Done. Drag the step to look back through the iterations.",
                ]
            )

        self._worker.submit(
            work,
            partial(self._end, self.say),
            partial(self._end, self.fail),
            partial(self._end, self.say, "Cancelled."),
        )

    def _begin(self, solver: str, trace: Trace) -> None:
        self.traces[solver] = trace
        self.say(f"Running {title_of(solver)}. Each solver has one thread, and its time leaves drawing out.")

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
        is_beyond_a_stop = any(trace.last < trace.steps for trace in self.traces.values())
        self.position = max(step, 1) if step < self.steps or is_beyond_a_stop else None
        self.touch()

    @property
    def steps(self) -> int:
        return max((trace.steps for trace in self.traces.values()), default=0)

    @property
    def shown_step(self) -> int:
        return self.position or max((trace.last for trace in self.traces.values()), default=0)

    def pixels(self, panel: str) -> Array | None:
        """What a panel shows: "original", "blurred" or a solver's name."""
        if panel in ("original", "blurred"):
            return self.stage and getattr(self.stage, panel)
        trace = self.traces.get(panel)
        step = trace and trace.frame_at(self.position)
        return None if trace is None or step is None else trace.frames[step]

    def _export(self, path: Path, write: Callable[[], object]) -> None:
        inputs = self._subject.path, with_home(self.experiment.blur.path), *self.experiment.own_files

        def work(ticket: Ticket) -> None:
            require_apart([path], inputs)
            write()

        self._queue(Save(path, work))

    def save_picture(self, path: Path, pixels: Array) -> None:
        self._export(path, partial(write_picture, path, Picture(pixels), force=True))

    def export_figure(
        self, path: Path, title: str, pictures: Sequence[Captioned], charts: Sequence[Chart], width: str
    ) -> None:
        def write() -> None:
            from ....imaging.experiments.reports import figures  # Matplotlib is slow to import

            figures.write_figure(path, figures.paper_figure(title, pictures, charts, width), force=True)

        self._export(path, write)

    def export_table(self, path: Path, race: Race) -> None:
        self._export(path, lambda: write_table(path, Race.of(race.name, race.comparison, race.runs).rows, force=True))

    def save_lesson(self, lesson: Lesson, path: Path) -> None:
        """Save a lesson with the picture that is open, and add it to the list."""
        if stage := self.stage:
            lesson = lesson._replace(subject=Subject(stage.subject.name, Picture(stage.pixels)), path=path.absolute())
            self._choose(lesson)
            self._export(path, partial(write_lesson, path, lesson))

    def export_histories(self, path: Path, histories: Mapping[str, History]) -> None:
        self._export(path, partial(write_histories, path, histories, force=True))
