"""`quatdeblur reproduce`."""

from __future__ import annotations

import signal
from argparse import Namespace
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from ...imaging.experiments import reproduction
from ...imaging.experiments.reports import departures
from ...imaging.experiments.reports.charts import Chart
from ...imaging.files.storage import make_folder, require_apart, require_writable
from ...solvers import Status, Step
from ...solvers.algebra.scalars import Array
from ...solvers.krylov.methods import METHODS
from .arguments import WrongCall
from .inputs import picture_or_sample
from .terminal import print_json, print_table, progress_bar, solver_progress, tell

SYSTEM_COLUMNS = {"iterations": ("Steps", "d"), "seconds": ("Seconds", ".3f"), "residual": ("Residual", ".1e")}
PICTURE_COLUMNS = {
    "psnr": ("PSNR", ".2f"),
    "ssim_global": ("Global SSIM", ".4f"),
    "relative_error": ("Rel. error", ".2e"),
    "seconds": ("Seconds", ".3f"),
}
FIGURE_CASE = "west0067"


def _title(solver: str, preconditioned: bool) -> str:
    return METHODS[solver].title + " + M" * preconditioned


def _measure(row: reproduction.Row, seconds: float) -> tuple[dict[str, Any], Array]:
    """Run one row. Ctrl-C skips it, and ends the command if the row has only just begun."""
    began, skipped = monotonic(), False

    def interrupt(*_: object) -> None:
        nonlocal skipped
        if skipped or monotonic() - began < 1:
            raise KeyboardInterrupt
        skipped = True

    usual = signal.signal(signal.SIGINT, interrupt)
    try:
        with progress_bar() as update:
            name = f"{row.case}, {_title(row.solver, row.preconditioned)} (Ctrl-C skips)"
            show = solver_progress(update, name, 1e-6, 3000)

            def watch(step: Step) -> bool:
                show(step)
                return skipped or 0 < seconds < step.seconds

            measured, history = row.measure(watch)
    finally:
        signal.signal(signal.SIGINT, usual)
    measured.pop("solver", None)
    measured["status"] = "skipped" if measured["status"] == Status.CANCELLED else measured["status"]
    names = {"table": row.table, "case": row.case, "solver": row.solver, "preconditioned": row.preconditioned}
    record = {**names, **measured, "published": dict(row.published)}
    return {**record, "notes": departures.notes(record)}, history


def _cell(figures: dict[str, Any], key: str, form: str) -> str:
    if key not in figures:
        return "–"
    return "†" if figures[key] is None else format(figures[key], form)


def _print(table: int, records: list[dict[str, Any]]) -> None:
    columns = SYSTEM_COLUMNS if table < 3 else PICTURE_COLUMNS
    notes = list(dict.fromkeys(note for record in records for note in record["notes"]))
    lines = []
    for record in records:
        line = [record["case"], _title(record["solver"], record["preconditioned"])]
        for key, (_, form) in columns.items():
            line += [_cell(record, key, form), _cell(record["published"], key, form)]
        status = record.get("status", "published only")
        if record.get("restarts"):
            status += f", {record['restarts']} restarts"
        lines.append([*line, " ".join([status, *(f"[{notes.index(note) + 1}]" for note in record["notes"])])])
    print(f"\nTable {table}: {reproduction.TITLES[table]}\n")
    print_table(
        ["Case", "Solver", *(cell for name, _ in columns.values() for cell in (name, "paper")), "Status"], lines, 2
    )
    if table == 2:
        print("† Did not converge in 3000 steps.")
    for number, note in enumerate(notes, 1):
        print(f"[{number}] {note}")


def _write_convergence(path: Path, histories: dict[str, Array], force: bool) -> None:
    from ...imaging.experiments.reports.figures import paper_figure, write_figure  # Matplotlib is slow to import

    curves = {solver: (np.arange(len(residuals)), residuals) for solver, residuals in histories.items()}
    chart = Chart("Residual", "Steps", log=True, curves=curves)
    write_figure(path, paper_figure(f"Example 1 on {FIGURE_CASE}", [], [chart], "column"), force=force)


def run(options: Namespace) -> int:
    tables = sorted(set(options.table or reproduction.TITLES))
    if not options.seconds >= 0:
        raise WrongCall("--seconds must be at least 0.")
    if options.matrices and not options.matrices.is_dir():
        raise FileNotFoundError(f"There is no folder {options.matrices}.")
    figure = options.out and options.out / "convergence.png"
    if figure:
        require_apart([figure], options.pictures or ())
        make_folder(options.out)
        require_writable(figure, options.force)
    pictures = {}
    for name in options.pictures or ("astronaut", "coffee"):
        pictures[name if Path(name).stem in pictures else Path(name).stem] = picture_or_sample(name)

    records, unmeasured, missing, histories = [], [], [], {}
    for table in tables:
        if absent := reproduction.missing_matrices(table, options.matrices):
            missing += absent
            tell(
                f"Table {table} lacks {', '.join(map(reproduction.where_published, absent))}. They are published "
                "at https://math.nist.gov/MatrixMarket/; put them in a folder and name it with --matrices."
            )
        measured = []
        for row in reproduction.rows(table, options.matrices, pictures):
            record, history = _measure(row, options.seconds)
            measured.append(record)
            if row.case == FIGURE_CASE:
                histories[row.solver] = history
        lacking = reproduction.unmeasured(table, options.matrices, pictures)
        if not options.json:
            _print(table, measured + lacking)
        unmeasured += lacking
        records += measured
    if options.json:
        print_json({"rows": records, "unmeasured": unmeasured, "missing": missing})
    if histories and figure:
        _write_convergence(figure, histories, options.force)
        tell(f"Saved the convergence figure as {figure}.")
    elif histories:
        tell("Add --out DIR to save the convergence figure.")
    return 0 if records else 1
