"""The table of training that lies beside the weights. It says how far each network has come."""

from __future__ import annotations

import csv
import io
import os
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..files.storage import make_folder, replacing
from .recipe import Schedule

TABLE, UNFINISHED = "training.csv", "training"
"""The table's name, and the sub-folder for the weights of a network that has steps left. Users never get those."""


class Line(NamedTuple):
    """A stage, or the part of one that fitted into a run."""

    network: str
    stage: int
    steps: int
    samples: int
    minutes: float
    processor: str
    score: str


def read_table(folder: Path) -> list[Line]:
    if not (path := folder / TABLE).exists():
        return []
    try:
        _, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
        return [Line(row[0], int(row[1]), int(row[2]), int(row[3]), float(row[4]), row[5], row[6]) for row in rows]
    except (ValueError, IndexError) as error:
        raise ValueError(f"The table {path} is damaged; restore it from a copy.") from error


def steps_taken(folder: Path, schedule: Schedule) -> int:
    """The steps that the weights in this folder have had, or an error if they are not the recipe's."""
    taken = 0
    for line in (each for each in read_table(folder) if each.network == schedule.network):
        is_listed = 0 < line.stage <= len(schedule.stages)
        if not (
            is_listed
            and schedule.steps_before(line.stage - 1) <= taken <= schedule.steps_before(line.stage) - line.steps
            and line.samples == line.steps * schedule.stages[line.stage - 1].batch
        ):
            raise ValueError(
                f"Stage {line.stage} of {line.network} in {folder / TABLE} is not the recipe's; "
                "put the recipe back, or train into another folder with --out."
            )
        taken += line.steps
    return taken


def newest_weights(folder: Path, network: str) -> Path:
    unfinished = folder / UNFINISHED / f"{network}.onnx"
    return unfinished if unfinished.exists() else folder / unfinished.name


def _write(stack: ExitStack, path: Path, data: bytes) -> None:
    """Write a file that takes its place when the stack closes."""
    make_folder(path.parent)
    file = stack.enter_context(replacing(path, force=True))
    file.write(data)
    file.flush()
    os.fsync(file.fileno())


def record(folder: Path, files: dict[str, bytes], line: Line, is_last: bool) -> None:
    """Store the weights and add their line. No file is replaced until all are on the disk, and the table is last."""
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows([Line._fields, *read_table(folder), line])
    with ExitStack() as for_table:
        _write(for_table, folder / TABLE, table.getvalue().encode())
        with ExitStack() as for_weights:
            for name, data in files.items():
                _write(for_weights, folder / name if is_last else folder / UNFINISHED / name, data)
        if is_last:
            for name in files:
                (folder / UNFINISHED / name).unlink(missing_ok=True)
