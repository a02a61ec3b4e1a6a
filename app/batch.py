"""Many files: which they are, where their results go, and how they fared."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..imaging import Progress
from ..imaging.files.original import output_name
from ..imaging.files.storage import identity, make_folder, require_apart, require_writable
from ..imaging.runtime.progress import Cancel
from .folders import Listing
from .jobs import FileReport, Orders, Task, restore_file
from .messages import EXPECTED, describe

STATUSES = ("restored", "unchanged", "skipped", "failed")

BatchProgress = Callable[[int, Progress], object]


@dataclass
class Plan:
    tasks: list[Task]
    passed_over: dict[Path, str] = field(default_factory=dict)
    """The files that are left out, each with words for what it is."""


def _without_repeats(tasks: Sequence[Task]) -> list[Task]:
    by_target: dict[str, Task] = {}
    for task in tasks:
        # Many disks take names that differ only in letter case or accent coding as one.
        first = by_target.setdefault(unicodedata.normalize("NFC", str(task.target)).casefold(), task)
        if (identity(first.source) or first.source) != (identity(task.source) or task.source):
            raise ValueError(
                f"{first.source} and {task.source} would both be saved as {task.target}; restore them apart."
            )
    return list(by_target.values())


def plan_batch(inputs: Sequence[Path], folder: Path, recursive: bool, other_inputs: Sequence[Path]) -> Plan:
    """One output in `folder` for each picture, under its own name. Nothing is written if two would clash.

    `other_inputs` are the further files that the run reads, such as a mask.
    """
    listing = Listing.of(inputs, recursive, results=folder)
    listing.require_pictures()
    tasks = [Task(path, folder / within / output_name(path)) for path, within in listing.pictures]
    plan = Plan(_without_repeats(tasks), listing.passed_over)
    sources = (task.source for task in plan.tasks)
    require_apart((task.target for task in plan.tasks), (*sources, *other_inputs))
    make_folder(folder)
    require_writable(folder / ".quatdeblur-trial", force=True)
    return plan


def skipped(task: Task, orders: Orders) -> FileReport | None:
    """The report on a task that is done already, or None. Outputs are whole or absent, so one that exists is done."""
    if orders.force or not os.path.isfile(task.target):
        return None
    return FileReport(task, "skipped", (f"{task.target} exists already, so it was skipped.",))


def failed(task: Task, error: Exception) -> FileReport:
    return FileReport(task, "failed", (describe(error),))


def restore_batch(
    tasks: Sequence[Task], orders: Orders, progress: BatchProgress, cancel: Cancel | None = None
) -> Iterator[FileReport]:
    """Restore each file in turn, and yield its report. A bad file does not stop the others."""
    for index, task in enumerate(tasks):
        try:
            make_folder(task.target.parent)
            yield skipped(task, orders) or restore_file(task, orders, partial(progress, index), cancel)
        except EXPECTED as error:
            yield failed(task, error)


def counts(reports: Sequence[FileReport]) -> dict[str, int]:
    return {status: sum(report.status == status for report in reports) for status in STATUSES}


def tally(reports: Sequence[FileReport]) -> str:
    return ", ".join(f"{count} {status}" for status, count in counts(reports).items())
