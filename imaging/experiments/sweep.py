"""Comparisons over several pictures, blurs and noise levels, as plain data."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..blurs.specs import parse_blur
from ..files import Picture
from .comparison import Comparison, Run, scaled_down
from .experiment import PAPER_SOLVERS, Experiment, Solver, parse_solvers
from .samples import picture_named

Row = dict[str, Any]


def rows_of(picture: str, comparison: Comparison, runs: Sequence[Run]) -> list[Row]:
    experiment, best, (height, width) = (
        comparison.experiment,
        comparison.best_regularisation(),
        comparison.original.shape,
    )
    case = {"picture": picture, "width": width, "height": height, "blur": str(experiment.blur)}
    case |= {"noise": experiment.noise, "blurred_psnr": comparison.blurred_scores.psnr}
    case |= {"regularisation": comparison.regularisation}
    case |= {"best_regularisation": best and best.at, "best_regularisation_psnr": best and best.psnr}
    return [case | run.summary() for run in runs]


def _several(given: Any) -> list[Any]:
    is_single = isinstance(given, str | np.ndarray) or not isinstance(given, Iterable)
    return [given] if is_single else list(given)


def _named(pictures: Any) -> list[tuple[str, Picture]]:
    def picture(given: Any) -> Picture:
        if isinstance(given, str | os.PathLike):
            return picture_named(os.fspath(given))
        return given if isinstance(given, Picture) else Picture.of(np.asarray(given))

    def name(number: int, given: Any) -> str:
        return os.fspath(given) if isinstance(given, str | os.PathLike) else f"picture {number}"

    if isinstance(pictures, Mapping):
        return [(str(key), picture(given)) for key, given in pictures.items()]
    return [(name(number, given), picture(given)) for number, given in enumerate(_several(pictures), 1)]


def compare(
    pictures: Any = "astronaut",
    blur: str | Iterable[str] = "uniform:s=20",
    *,
    noise: float | Iterable[float] = 0.0,
    solvers: Solver | Iterable[Solver] = PAPER_SOLVERS,
    regularise: float | str = 0.0,
    progress: Callable[[Row], object] | None = None,
    **options: Any,
) -> list[Row]:
    """Race the solvers on every picture, under every blur and noise level. Returns a dict for each run.

    pictures  one or several: files, the samples' names, arrays or `Picture`s; or a dict of them by name
    solvers   names, "FILE.py:NAME", or generator functions of (A, B)
    progress  called with each dict as it is made
    options   size, tol, maxiter, seconds, seed, restart, stop, estimate_noise, precondition, matrix_free and fold

    `noise` is a deviation as a share of full scale, and `regularise` is Tikhonov's λ or "auto". A wrong option raises
    `ValueError`.

    >>> [row["solver"] for row in compare("coffee", "gaussian:r=3", solvers="gl-qfom", size=16)]
    ['gl-qfom']
    """
    options |= {"regularisation": regularise}
    options["solvers"] = parse_solvers(solvers) if isinstance(solvers, str) else tuple(_several(solvers))
    cases = itertools.product(map(parse_blur, _several(blur)), np.ravel(_several(noise)).tolist())
    experiments, rows = [Experiment(its_blur, noise=level, **options) for its_blur, level in cases], []
    for (name, picture), experiment in itertools.product(_named(pictures), experiments):
        comparison = Comparison(scaled_down(picture, experiment.size), experiment)
        for row in rows_of(name, comparison, [comparison.run(solver) for solver in experiment.solvers]):
            rows.append(row)
            if progress:
                progress(row)
    return rows
