"""Many files: which they are, where their results go, and how they fared."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..imaging import Progress
from ..imaging.files import raw
from ..imaging.files.formats import SUFFIXES
from ..imaging.files.original import output_name
from ..imaging.files.reading import kind_of
from ..imaging.files.storage import identity, make_folder, require_apart, require_writable
from ..imaging.progress import Cancel
from .jobs import FileReport, Orders, Task, restore_file
from .messages import EXPECTED, describe

STATUSES = ("restored", "unchanged", "skipped", "failed")
NO_PICTURE, SUB_FOLDER, LINK, UNREADABLE = "no picture", "a sub-folder", "a link to a folder", "unreadable"
RESULTS = "the folder of results"

BatchProgress = Callable[[int, Progress], object]


@dataclass
class Plan:
    folder: Path
    recursive: bool
    tasks: list[Task] = field(default_factory=list)
    passed_over: dict[Path, str] = field(default_factory=dict)
    """With what each is."""

    def add_file(self, source: Path, within: Path) -> None:
        self.tasks.append(Task(source, self.folder / within / output_name(source)))

    def add_folder(self, source: Path, within: Path) -> None:
        for path in sorted(source.iterdir()):
            if path.name.startswith("."):
                continue
            if os.path.isdir(path):
                self._add_sub_folder(path, within / path.name)
            elif os.path.isfile(path) and (path.suffix.lower() in (*SUFFIXES, *raw.SUFFIXES, ".npz") or kind_of(path)):
                self.add_file(path, within)
            else:
                self.passed_over[path] = NO_PICTURE

    def _add_sub_folder(self, path: Path, within: Path) -> None:
        if identity(path) == identity(self.folder):
            self.passed_over[path] = RESULTS
        elif not self.recursive:
            self.passed_over[path] = SUB_FOLDER
        elif path.is_symlink():  # it could lead in a circle
            self.passed_over[path] = LINK
        else:
            try:
                self.add_folder(path, within)
            except OSError:
                self.passed_over[path] = UNREADABLE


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
    plan = Plan(folder, recursive)
    for path in inputs:
        (plan.add_folder if os.path.isdir(path) else plan.add_file)(path, Path())
    if not plan.tasks:
        hint = (
            " of its own; --recursive takes those of its sub-folders" if SUB_FOLDER in plan.passed_over.values() else ""
        )
        raise ValueError(f"The folder {inputs[0]} holds no pictures{hint}.")
    plan.tasks = _without_repeats(plan.tasks)
    sources = (task.source for task in plan.tasks)
    require_apart((task.target for task in plan.tasks), (*sources, *other_inputs))
    make_folder(folder)
    require_writable(folder / ".quatdeblur-trial", force=True)
    return plan


def skipped(task: Task, orders: Orders) -> FileReport | None:
    """Outputs are whole or absent, so one that exists is done."""
    if orders.force or not os.path.isfile(task.target):
        return None
    return FileReport(task, "skipped", (f"{task.target} exists already, so it was skipped.",))


def failed(task: Task, error: Exception) -> FileReport:
    return FileReport(task, "failed", (describe(error),))


def restore_batch(
    tasks: Sequence[Task], orders: Orders, progress: BatchProgress, cancel: Cancel | None = None
) -> Iterator[FileReport]:
    """A bad file does not stop the others."""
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
