"""The systems behind the paper's Tables 1 to 5, each beside its published figures."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import resources
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from ... import assets
from ...solvers import QuaternionMatrix, Step, SylvesterOperator, read_matrix_market, sylvester_preconditioner
from ...solvers.algebra.scalars import Array
from ...solvers.compiled.loading import compiled_loops
from ...solvers.compiled.threads import serial_blas
from ...solvers.krylov.methods import start
from ..files import Picture
from ..picture.resampling import resized
from .comparison import Comparison
from .experiment import PAPER_BLURS, Experiment
from .running import run_solver

TITLES = {1: "A X = B", 2: "A X + X B = C", 3: "uniform blur", 4: "Gaussian blur", 5: "multichannel blur"}
LINEAR_CASES = {"west0067": 3, "bcspwr03": 5, "bcsstk05": 9}
SYLVESTER_CASES = {
    "ibm32": (5, (1, 2, -1, 1.5)),
    "ash85": (5, (1, 1, -1, -1.5)),
    "pde225": (15, (1, 1, 2, -1)),
    "can_445": (20, (1, 1.5, 1, -1)),
}
PICTURE_SIDE = 128

Watch = Callable[[Step], object]


@dataclass(frozen=True)
class Row:
    table: int
    case: str
    solver: str
    preconditioned: bool
    published: Mapping[str, float | None]
    measure: Callable[[Watch], tuple[dict[str, Any], Array]]
    """Runs the row, and returns its figures and residual history. A watch that returns True ends it."""


def find_matrix(folder: Path | None, name: str) -> Path | None:
    names = {
        f"{stem}{suffix}"
        for stem in (name, name.replace("_", ""), name.replace("_", "__"))
        for suffix in (".mtx", ".mtx.gz")
    }
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() in names), None) if folder else None


def where_published(name: str) -> str:
    collection = "NEP" if name == "pde225" else "Harwell-Boeing"
    return f"{name}.mtx ({collection} collection)"


def example_system(path: Path, m: int) -> tuple[QuaternionMatrix, QuaternionMatrix]:
    """(5-1): A = A₀ (1 − i + 2j + 1.5k), and a uniform random right-hand side from seed 0."""
    A = read_matrix_market(path) * (1, -1, 2, 1.5)
    return A, QuaternionMatrix(*np.random.default_rng(0).random((4, A.shape[0], m)))


def example_right_factor(case: str) -> QuaternionMatrix:
    """B of Example 2."""
    m, q = SYLVESTER_CASES[case]
    return QuaternionMatrix(2 * np.eye(m) + np.eye(m, k=1) - np.eye(m, k=-1)) * q


def _measure_system(
    path: Path, case: str, solver: str, preconditioned: bool, watch: Watch
) -> tuple[dict[str, Any], Array]:
    A, rhs = example_system(path, LINEAR_CASES.get(case) or SYLVESTER_CASES[case][0])
    compiled_loops()
    began = perf_counter()
    operator = A if case in LINEAR_CASES else SylvesterOperator(A, example_right_factor(case))
    M = sylvester_preconditioner(A, example_right_factor(case)) if preconditioned else None
    set_up = perf_counter() - began
    with serial_blas:  # as in a comparison
        solve = start(solver, operator, rhs, M=M)
        any(watch(step) is True for step in solve)
        result = solve.result()
    figures = {"iterations": result.iterations, "seconds": result.seconds + set_up, "residual": result.residual}
    return {**figures, "status": str(result.status), "restarts": result.restarts}, result.residuals


def _measure_picture(picture: Picture, table: int, solver: str, watch: Watch) -> tuple[dict[str, Any], Array]:
    pixels = resized(picture.flattened().in_srgb().pixels, PICTURE_SIDE, PICTURE_SIDE)
    run = run_solver(Comparison(pixels, Experiment(PAPER_BLURS[table - 3])), solver, lambda _, step: watch(step))
    return run.summary(), run.residuals


def published(table: int) -> dict[str, Any]:
    return json.loads(resources.files(assets).joinpath("published.json").read_text("utf-8"))["tables"][str(table)]


def missing_matrices(table: int, folder: Path | None) -> list[str]:
    return [name for name in published(table) if table < 3 and find_matrix(folder, name) is None]


def unmeasured(table: int, folder: Path | None, pictures: Mapping[str, Picture]) -> list[dict[str, Any]]:
    """The published rows whose matrix or picture we were not given, each with that reason."""
    if table < 3:
        reasons = {
            name: f"Not measured: --matrices lacks {where_published(name)}." for name in missing_matrices(table, folder)
        }
    else:
        absent = published(table).keys() - {name.lower() for name in pictures}
        reasons = {name: f"Not measured: --pictures has none that is named {name}." for name in absent}
    return [
        {
            "table": table,
            "case": case,
            "solver": solver,
            "preconditioned": False,
            "published": figures,
            "notes": [reasons[case]],
        }
        for case, solvers in published(table).items()
        if case in reasons
        for solver, figures in solvers.items()
    ]


def rows(table: int, folder: Path | None, pictures: Mapping[str, Picture]) -> Iterator[Row]:
    """The rows that can be measured. A picture is set beside the published one of its name, if there is one."""
    cases = published(table)
    if table >= 3:
        for case, picture in pictures.items():
            for solver in cases["peppers"]:
                figures = cases.get(case.lower(), {}).get(solver, {})
                yield Row(table, case, solver, False, figures, partial(_measure_picture, picture, table, solver))
        return
    for case, solvers in cases.items():
        if path := find_matrix(folder, case):
            extra = [("gl-qfom", True), ("gl-qgmres", True)] if table == 2 else []
            for solver, preconditioned in [(solver, False) for solver in solvers] + extra:
                measure = partial(_measure_system, path, case, solver, preconditioned)
                yield Row(table, case, solver, preconditioned, {} if preconditioned else solvers[solver], measure)
