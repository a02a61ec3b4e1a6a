"""`quatdeblur compare`: one race, or a sweep over pictures, blurs and noise levels."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...imaging import Picture, to_rgb, write_picture, write_table
from ...imaging.experiments.comparison import Comparison, Run, scaled_down
from ...imaging.experiments.experiment import Experiment, name_of, parse_solvers, title_of
from ...imaging.experiments.figures import write_comparison_figure, write_histories
from ...imaging.experiments.sweep import Row, rows_of
from ...imaging.experiments.tables import cells, writer_for
from ...imaging.experiments.twins import difference
from ...imaging.files.storage import make_folder, require_apart, require_writable
from ...imaging.picture.pixels import from_float
from ...solvers.algebra.scalars import Array
from ...solvers.krylov.methods import METHODS
from .arguments import wrong_call
from .inputs import blur_to_apply, expanded, files_read, picture_or_sample
from .terminal import Update, print_json, print_table, progress_bar, solver_progress, tell

HEADER = ("Solver", "Steps", "Products", "Seconds", "Residual", "PSNR", "SSIM", "Global SSIM", "Rel. error", "Status")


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


def _experiments(options: Namespace) -> list[Experiment]:
    shared = "size", "tol", "maxiter", "seconds", "seed", "precondition", "matrix_free", "restart", "stop"
    given = {name: getattr(options, name) for name in (*shared, "estimate_noise")}
    given |= {"solvers": parse_solvers(options.solvers), "regularisation": options.regularise}
    specs: list[str] = options.blur or ["uniform:s=20"]
    cases = [(spec, noise) for spec in specs for noise in options.noise]
    with wrong_call():
        if options.table:
            writer_for(options.table)
        return [
            Experiment(blur_to_apply(spec, noise, options.seed), noise=noise, fold=not options.no_fold, **given)
            for spec, noise in cases
        ]


def _pixels(name: str, size: int | None) -> Array:
    pixels = scaled_down(picture := picture_or_sample(name), size)
    if (frame := pixels.shape[:2]) != picture.pixels.shape[:2]:
        tell(f"Scaled {name} down to {frame[1]} × {frame[0]}; --size full keeps it as it is.")
    return pixels


def _cases(options: Namespace) -> list[Case]:
    """The cases to race. All is read, and every output is known to have a place, before any race."""
    experiments, names = (
        _experiments(options),
        [str(path) for given in options.images for path in expanded(Path(given))],
    )
    pictures = {name: _pixels(name, options.size) for name in names or ["astronaut"]}
    cases = [Case(name, pixels, each, options.out) for name, pixels in pictures.items() for each in experiments]
    if options.out and len(cases) > 1:
        cases = [case._replace(folder=options.out / str(number)) for number, case in enumerate(cases, 1)]
    outputs = [*(path for case in cases for path in case.outputs), *filter(None, [options.table])]
    inputs = [path for case in cases for path in files_read(case.picture, case.experiment.blur)]
    require_apart(outputs, [*inputs, *experiments[0].own_files])
    for folder in filter(None, (case.folder for case in cases)):
        make_folder(folder)
    for path in outputs:
        require_writable(path, options.force)
    return cases


def _race(case: Case, update: Update) -> tuple[Comparison, list[Run]]:
    comparison, experiment, runs = Comparison(case.pixels, case.experiment), case.experiment, []

    def update_part(doing: str, fraction: float) -> None:
        update(doing, (len(runs) + fraction) / len(experiment.solvers))

    for solver in experiment.solvers:
        watch = solver_progress(update_part, title_of(name_of(solver)), experiment.tol, experiment.maxiter)
        with redirect_stdout(sys.stderr):  # what a user's solver prints is no part of the results
            runs.append(comparison.run(solver, watch))
    return comparison, runs


def _save(case: Case, comparison: Comparison, runs: Sequence[Run], force: bool) -> None:
    *pictures, figure, histories = case.outputs
    shown = [to_rgb(comparison.original), comparison.observation.to_rgb(), *(to_rgb(run.result.x) for run in runs)]
    for path, values in zip(pictures, shown, strict=True):
        write_picture(path, Picture(from_float(values, np.uint8)), force=force)
    write_comparison_figure(figure, comparison, runs, force=force)
    write_histories(histories, runs, force=force)


def _row(run: Run) -> list[str]:
    result, scores, ending = run.result, run.scores, str(run.result.status)
    cost = [str(result.iterations), str(result.products), f"{result.seconds:.3f}", f"{result.residual:.2e}"]
    quality = [f"{scores.psnr:.2f}", f"{scores.ssim:.4f}", f"{scores.ssim_global:.4f}", f"{scores.relative_error:.2e}"]
    if result.restarts and result.restart:
        ending += f", restarted every {result.restart} steps"
    if run.best_step:
        ending += f"; the best was step {run.best_step.at}, with {run.best_step.psnr:.2f} dB"
    return [title_of(run.solver), *cost, *quality, ending]


def _print_race(comparison: Comparison, runs: Sequence[Run], row: Row, as_json: bool) -> None:
    blurred, line = comparison.blurred_scores, difference(runs)
    if as_json:
        shared = "blur", "width", "height", "noise", "regularisation", "best_regularisation", "best_regularisation_psnr"
        record = {key: row[key] for key in shared} | {"blurred": asdict(blurred), "threads": 1}
        return print_json(
            record | {"runs": [run.summary() for run in runs], "difference": line, "notes": comparison.notes}
        )
    scores = f"blurred to {blurred.psnr:.2f} dB, SSIM {blurred.ssim:.4f}"
    print(f"{row['width']} × {row['height']} pixels; {scores}. Each solver has one thread.")
    if best := row["best_regularisation"]:
        chosen = f"The discrepancy principle chose λ = {comparison.regularisation:.3g}."
        print(f"{chosen} The best is {best:.3g}, with {row['best_regularisation_psnr']:.2f} dB.")
    print()
    print_table(HEADER, [_row(run) for run in runs])
    if line:
        print(f"\n{line}")


def _print_sweep(rows: list[Row], notes: list[str], as_json: bool) -> None:
    if as_json:
        return print_json({"runs": rows, "threads": 1, "notes": notes})
    columns, table = cells(rows)
    print_table([column.title for column in columns], table, text_columns=2)


def run(options: Namespace) -> int:
    cases, rows, notes, outcome = _cases(options), list[Row](), list[str](), None
    with progress_bar() as update:

        def update_case(number: int, doing: str, fraction: float) -> None:
            update(
                f"Case {number + 1} of {len(cases)}, {doing}" if cases[1:] else doing, (number + fraction) / len(cases)
            )

        for number, case in enumerate(cases):
            outcome = _race(case, partial(update_case, number))
            rows += rows_of(case.picture, *outcome)
            notes = list(dict.fromkeys([*notes, *outcome[0].notes]))
            if case.folder:
                _save(case, *outcome, options.force)
    if options.table:
        write_table(options.table, rows, force=options.force)
    if outcome and len(cases) == 1:
        _print_race(*outcome, rows[0], options.json)
    else:
        _print_sweep(rows, notes, options.json)
    errors = dict.fromkeys(
        f"quatdeblur: {title_of(row['solver'])} failed: {row['error']}" for row in rows if row["error"]
    )
    for message in (*notes, *errors):
        tell(message)
    if options.out:
        tell(f"Saved the pictures, figure.png and histories.csv in {options.out}.")
    return int(bool(errors))
