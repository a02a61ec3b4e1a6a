"""`quatdeblur compare`: one race, or a sweep over pictures, blurs and noise levels."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from ...imaging import Picture, Race, Run, write_picture, write_table
from ...imaging.experiments.comparison import Comparison, scaled_down
from ...imaging.experiments.experiment import Experiment, name_of, title_of
from ...imaging.experiments.history import is_sampled
from ...imaging.experiments.reports.layouts import figure_format
from ...imaging.experiments.reports.tables import Row, cells, write_histories, writer_for
from ...imaging.experiments.reports.twins import difference
from ...imaging.experiments.running import run_solver
from ...imaging.experiments.sweep import OPTIONS, experiments
from ...imaging.files.storage import make_folder, require_apart, require_writable
from ...imaging.picture.pixels import from_float
from ...solvers.algebra.scalars import Array
from ...solvers.krylov.methods import METHODS
from .arguments import WrongCall, wrong_call
from .inputs import blur_to_apply, expanded, files_read, picture_or_sample
from .terminal import Update, print_json, print_table, progress_bar, reserve_stdout, solver_progress, tell


class Case(NamedTuple):
    picture: str
    pixels: Array
    experiment: Experiment
    folder: Path | None

    @property
    def pictures(self) -> list[str]:
        """The file names of the pictures that this case saves."""
        solvers = enumerate(map(name_of, self.experiment.solvers), 1)
        names = (name if name in METHODS else f"{number}-{title_of(name)}" for number, name in solvers)
        return [f"{name}.png" for name in ("original", "blurred", *names)]

    @property
    def outputs(self) -> list[Path]:
        return [self.folder / name for name in (*self.pictures, "figure.png", "histories.csv")] if self.folder else []


class _SolversOutput:
    """Stands for standard output while a solver runs. What it prints goes to standard error, under its name."""

    def __init__(self, title: str) -> None:
        self._heading = f"{title} writes to standard output, which is kept for the results. It follows here."

    def write(self, text: str) -> int:
        if self._heading:
            tell(self._heading)
            self._heading = ""
        return sys.stderr.write(text)

    def close(self) -> None:
        """The solver may not close standard error."""

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)


def _experiments(options: Namespace) -> list[Experiment]:
    given = {name: value for name in OPTIONS if (value := getattr(options, name)) is not None}
    blurs = [blur_to_apply(spec, 0, options.seed) for spec in options.blur or ["uniform:s=20"]]
    with wrong_call():
        if options.table:
            writer_for(options.table)
        if options.figure:
            figure_format(options.figure)
        return experiments(blurs, given | {"size": options.size})


def _pixels(name: str, size: int | None) -> Array:
    pixels = scaled_down(picture := picture_or_sample(name), size)
    if (frame := pixels.shape[:2]) != picture.pixels.shape[:2]:
        tell(f"Scaled {name} down to {frame[1]} × {frame[0]}; --size full keeps it as it is.")
    return pixels


def _cases(options: Namespace) -> list[Case]:
    """The cases to race. All is read, and every output is known to have a place, before any race."""
    settings = _experiments(options)
    names = [str(path) for given in options.images for path in expanded(Path(given))] or ["astronaut"]
    if options.figure and len(settings) * len(set(names)) > 1:
        raise WrongCall("--figure is for one race; --out saves a figure for each case of a sweep.")
    pictures = {name: _pixels(name, options.size) for name in names}
    cases = [Case(name, pixels, each, options.out) for name, pixels in pictures.items() for each in settings]
    if options.out and len(cases) > 1:
        cases = [case._replace(folder=options.out / str(number)) for number, case in enumerate(cases, 1)]
    outputs = [*(path for case in cases for path in case.outputs), *filter(None, [options.table, options.figure])]
    inputs = [path for case in cases for path in files_read(case.picture, case.experiment.blur)]
    require_apart(outputs, [*inputs, *settings[0].own_files])
    for folder in filter(None, (case.folder for case in cases)):
        make_folder(folder)
    for path in outputs:
        require_writable(path, options.force)
    return cases


def _race(case: Case, update: Update, is_scored: Callable[[int], bool]) -> Race:
    comparison, experiment, runs = Comparison(case.pixels, case.experiment), case.experiment, []

    def update_part(doing: str, fraction: float) -> None:
        update(doing, (len(runs) + fraction) / len(experiment.solvers))

    for solver in experiment.solvers:
        show = solver_progress(update_part, title := title_of(name_of(solver)), experiment.tol, experiment.maxiter)
        with redirect_stdout(_SolversOutput(title)):  # pyright: ignore[reportArgumentType]
            runs.append(run_solver(comparison, solver, lambda _, step, show=show: show(step), is_scored))
    return Race.of(case.picture, comparison, runs)


def _save_figure(path: Path, race: Race, options: Namespace) -> None:
    from ...imaging.experiments.reports.figures import write_figure  # Matplotlib is slow to import

    write_figure(path, race.figure(options.width, options.against), force=options.force)


def _save(case: Case, race: Race, options: Namespace) -> None:
    *pictures, figure, histories = case.outputs
    for path, values in zip(pictures, [race.original, race.blurred, *(run.picture for run in race.runs)], strict=True):
        write_picture(path, Picture(from_float(values, np.uint8)), force=options.force)
    _save_figure(figure, race, options)
    write_histories(histories, {run.solver: run.history for run in race.runs}, force=options.force)


def _row(run: Run) -> dict[str, str]:
    row = {"Solver": title_of(run.solver), "Steps": str(run.iterations), "Products": str(run.products)}
    row |= {"Seconds": f"{run.seconds:.3f}", "Residual": f"{run.residual:.2e}"}
    if run.normal_residual is not None:
        row["Normal eq."] = f"{run.normal_residual:.2e}"
    row |= {"PSNR": f"{run.psnr:.2f}", "SSIM": f"{run.ssim:.4f}", "Global SSIM": f"{run.ssim_global:.4f}"}
    row |= {"Rel. error": f"{run.relative_error:.2e}", "Status": str(run.status)}
    if run.restarts and run.result.restart:
        row["Status"] += f", restarted every {run.result.restart} steps"
    if run.rule_products:
        row["Status"] += f", for {run.rule_products} of the products"
    if run.best_step:
        row["Status"] += f"; the best was step {run.best_step}, with {run.best_step_psnr:.2f} dB"
    return row


def _print_race(race: Race, as_json: bool, results: TextIO) -> None:
    case, blurred, line = race.case, race.comparison.blurred_scores, difference(race.runs)
    if as_json:
        record = {key: value for key, value in case.items() if key != "picture" and not key.startswith("blurred")}
        record |= {"blurred": asdict(blurred), "threads": 1, "runs": [run.summary() for run in race.runs]}
        return print_json(record | {"difference": line, "notes": race.notes}, results)
    say, scores = partial(print, file=results, flush=True), f"{blurred.psnr:.2f} dB, SSIM {blurred.ssim:.4f}"
    say(f"{case['width']} × {case['height']} pixels; blurred to {scores}. Each solver has one thread.")
    if best := race.best_lambda:
        chosen = f"λ = {race.regularisation:.3g}, in {case['regularisation_products']} products"
        say(f"The discrepancy principle chose {chosen}. The best is {best.value:.3g}, with {best.psnr:.2f} dB.")
    say()
    rows = [_row(run) for run in race.runs]
    print_table(list(rows[0]), [list(row.values()) for row in rows], file=results)
    if line:
        say(f"\n{line}")


def _print_sweep(rows: list[Row], notes: list[str], as_json: bool, results: TextIO) -> None:
    if as_json:
        return print_json({"runs": rows, "threads": 1, "notes": notes}, results)
    columns, table = cells(rows)
    print_table([column.title for column in columns], table, 2, results)


def run(options: Namespace) -> int:
    cases, rows, notes, race = _cases(options), list[Row](), list[str](), None
    results = reserve_stdout() if cases[0].experiment.own_files else sys.stdout
    is_scored = is_sampled if options.out or options.figure else lambda step: False
    with progress_bar() as update:

        def update_case(number: int, doing: str, fraction: float) -> None:
            update(
                f"Case {number + 1} of {len(cases)}, {doing}" if cases[1:] else doing, (number + fraction) / len(cases)
            )

        for number, case in enumerate(cases):
            race = _race(case, partial(update_case, number), is_scored)
            rows, notes = rows + race.rows, list(dict.fromkeys([*notes, *race.notes]))
            if case.folder:
                _save(case, race, options)
            if options.figure:
                _save_figure(options.figure, race, options)
    if options.table:
        write_table(options.table, rows, force=options.force)
    if race and len(cases) == 1:
        _print_race(race, options.json, results)
    else:
        _print_sweep(rows, notes, options.json, results)
    errors = dict.fromkeys(
        f"quatdeblur: {title_of(row['solver'])} failed: {row['error']}" for row in rows if row["error"]
    )
    for message in (*notes, *errors):
        tell(message)
    if options.out:
        tell(f"Saved the pictures, figure.png and histories.csv in {options.out}.")
    return int(bool(errors))
