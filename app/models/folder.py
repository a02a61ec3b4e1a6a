"""A folder that the window restores in the background, whatever photo is open meanwhile."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path

from ...imaging import Cancelled, Progress
from ..batch import Plan, plan_batch, restore_batch, tally
from ..jobs import FileReport, Orders
from ..messages import plain
from .worker import Model, Ticket, Worker

MOST_LINES = 10


def _some(lines: list[str]) -> list[str]:
    return lines if len(lines) <= MOST_LINES else [*lines[:MOST_LINES], f"And {len(lines) - MOST_LINES} more."]


class FolderRun:
    def __init__(self, model: Model, worker: Worker) -> None:
        """`model` is told how a run has ended."""
        self._model, self._worker = model, worker
        self._progress: Progress | None = None
        self.reports: list[FileReport] = []
        """Of the files that are done."""

    @property
    def running(self) -> bool:
        return self._worker.busy

    @property
    def progress(self) -> Progress | None:
        return self._progress if self.running else None

    def stop(self) -> None:
        self._worker.stop()

    def start(self, source: Path, target: Path, orders: Orders, recursive: bool) -> None:
        """Outputs that exist are kept."""
        self._progress, self.reports = None, []

        def work(ticket: Ticket) -> Plan:
            plan = plan_batch([source], target, recursive, orders.settings.files)
            tasks = plan.tasks

            def report(index: int, progress: Progress) -> None:
                share = progress.fraction / 2 + (0.5 if progress.stage == "restoring" else 0)
                stage = f"{tasks[index].source.name}, {index + 1} of {len(tasks)}"
                ticket.post(partial(setattr, self, "_progress", Progress(stage, (index + share) / len(tasks))))

            with suppress(Cancelled):
                for outcome in restore_batch(tasks, orders, report, ticket.stopping):
                    ticket.post(partial(self.reports.append, outcome))
                    ticket.rest(0)
            return plan

        stopped_at_once = partial(self._model.say, f"Stopped: {tally([])}.")
        self._worker.submit(work, self._ended, self._model.fail, stopped_at_once)
        self._model.say("Starting…")

    def _ended(self, plan: Plan) -> None:
        reports = self.reports
        failures = [report.messages[0] for report in reports if report.status == "failed"]
        losses = [f"{report.task.source.name}: {loss}" for report in reports for loss in report.losses]
        passed = [f"Passed over {path.name}: it is {reason}." for path, reason in plan.passed_over.items()]
        if lines := _some(failures) + _some(losses) + _some(passed):
            self._model.fail("\n".join(map(plain, lines)))
        counted = f"{tally(reports)}, in {plan.folder.name}."
        if len(reports) < len(plan.tasks):
            counted = f"Stopped after {len(reports)} of {len(plan.tasks)}: {counted}"
        self._model.say(counted)
