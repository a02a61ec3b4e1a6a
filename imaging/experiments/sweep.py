"""`race` and `compare`: comparisons from keywords, over one case or many."""

from __future__ import annotations

import difflib
import itertools
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..blurs.specs import parse_blur
from ..files import Picture
from .comparison import Comparison, scaled_down
from .experiment import PAPER_SOLVERS, Experiment, parse_solvers
from .history import is_sampled
from .reports.tables import Row
from .results import Race
from .running import run_solver
from .samples import picture_named

SETTINGS = ("size", "tol", "maxiter", "seconds", "seed", "restart", "stop", "tau")
SETTINGS += ("estimate_noise", "precondition", "matrix_free", "fold")
"""The options that are fields of an `Experiment` as they are."""
OPTIONS = ("noise", "relative_noise", "solvers", "regularise", *SETTINGS)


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


def experiments(blurs: Any, options: Mapping[str, Any]) -> list[Experiment]:
    """An experiment for each blur and each level of noise, from `compare`'s options."""
    if unknown := sorted(options.keys() - OPTIONS):
        close = difflib.get_close_matches(unknown[0], OPTIONS, n=1)
        advice = f"did you mean {close[0]}?" if close else f"choose from {', '.join(OPTIONS)}."
        raise ValueError(f"There is no option {unknown[0]!r}; {advice}")
    is_relative = options.get("relative_noise") is not None
    if is_relative and "noise" in options:
        raise ValueError("Give the noise either as a deviation or relative to the blurred picture, and not as both.")
    solvers = options.get("solvers", PAPER_SOLVERS)
    settings = {name: options[name] for name in SETTINGS if name in options}
    settings["solvers"] = parse_solvers(solvers) if isinstance(solvers, str) else tuple(_several(solvers))
    settings |= {"regularisation": options.get("regularise", 0.0), "is_noise_relative": is_relative}
    levels = np.ravel(_several(options["relative_noise"] if is_relative else options.get("noise", 0.0))).tolist()
    cases = itertools.product(map(parse_blur, _several(blurs)), levels)
    return [Experiment(blur, noise=level, **settings) for blur, level in cases]


def _raced(name: str, picture: Picture, experiment: Experiment, is_scored: Callable[[int], bool]) -> Race:
    comparison = Comparison(scaled_down(picture, experiment.size), experiment)
    runs = [run_solver(comparison, solver, is_scored=is_scored) for solver in experiment.solvers]
    return Race.of(name, comparison, runs)


def race(picture: Any = "astronaut", blur: str = "uniform:s=20", **options: Any) -> Race:
    """Race the solvers on one picture, under one blur and one level of noise. It takes `compare`'s options.

    The `Race` holds the pictures, the operator and each solver's `Run`. It draws a figure, and shows itself as a table.
    A wrong or unknown option raises `ValueError`.

    >>> result = race("coffee", "gaussian:r=3", solvers="gl-qfom", size=16)
    >>> [(run.solver, run.picture.shape == result.blurred.shape) for run in result.runs]
    [('gl-qfom', True)]
    """
    cases = list(itertools.product(experiments(blur, options), _named(picture)))
    if len(cases) != 1:
        raise ValueError("A race has one picture, one blur and one level of noise; compare takes several.")
    ((experiment, (name, its_picture)),) = cases
    return _raced(name, its_picture, experiment, is_sampled)


def compare(
    pictures: Any = "astronaut",
    blur: str | Iterable[str] = "uniform:s=20",
    *,
    progress: Callable[[Row], object] | None = None,
    **options: Any,
) -> list[Row]:
    """Race the solvers on every picture, under every blur and noise level. Returns a dict for each run.

    pictures        one or several: files, the samples' names, arrays or `Picture`s; or a dict of them by name
    noise           one or several deviations, as shares of full scale
    relative_noise  or else the noise's norm, as shares of the blurred picture's
    solvers         names, "FILE.py:NAME", or generator functions of (A, B) or of (A, B, λ)
    regularise      Tikhonov's λ, or "auto"
    stop, tau       "tolerance", "discrepancy" or "tikhonov"; and the factor on the noise that the rules aim at
    progress        called with each dict as it is made

    The others are size, tol, maxiter, seconds, seed, restart, estimate_noise, precondition, matrix_free and fold.
    A wrong or unknown option raises `ValueError`.

    >>> [row["solver"] for row in compare("coffee", "gaussian:r=3", solvers="gl-qfom", size=16)]
    ['gl-qfom']
    """
    cases, rows = experiments(blur, options), []
    for (name, picture), experiment in itertools.product(_named(pictures), cases):
        for row in _raced(name, picture, experiment, lambda step: False).rows:
            rows.append(row)
            if progress:
                progress(row)
    return rows
