"""A camera that turns about its lens: one smooth path of poses, fitted to the spectra of the whole frame.

Many rough paths start on the lowest frequencies. The better ones go on to higher ones, with more terms.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from ...runtime.progress import Monitor
from ..views import Scene
from .paths import HIGHEST, LEAST_SAVING, UniformComparison, both_ways, has_room
from .proposal import Proposal
from .spectra import Band, Path, Spectra


class _Stage(NamedTuple):
    highest: float
    """In cycles a pixel."""
    terms: int
    paths: int
    steps: int


SCOUTING = (_Stage(0.09, 2, 8, 18), _Stage(0.14, 4, 3, 22))
SEARCHING = (_Stage(0.1, 3, 14, 22), _Stage(0.14, 4, 10, 25), _Stage(0.2, 6, 6, 25), _Stage(HIGHEST, 8, 2, 35))
STRETCHING = 6  # with fewer terms, a path is too rough to tell of the lens
FIRST_TERMS, NEW_TERMS = 4.0, 0.6  # the deviations, in pixels, with which terms are drawn


def _through(
    stages: Sequence[_Stage], spectra: Spectra, rng: np.random.Generator, monitor: Monitor, varies: bool = True
) -> Path:
    orders = np.arange(1, stages[0].terms + 1)[:, None]
    paths = [Path(rng.normal(0, FIRST_TERMS / orders, (len(orders), 3))) for _ in range(stages[0].paths)]
    for highest, terms, count, steps in stages:
        band, fitted = Band(spectra, highest), []
        for path in islice(cycle(paths), count):
            monitor.check()
            longer = np.vstack([path.terms, rng.normal(0, NEW_TERMS, (terms - len(path.terms), 3))])
            fitted.append(band.fitted(path._replace(terms=longer), steps, varies, stretches=terms >= STRETCHING))
        paths = sorted(fitted, key=lambda path: path.cost)
    return paths[0]


def _saving(spectra: Spectra, rng: np.random.Generator, monitor: Monitor) -> float:
    last, rolling = SCOUTING[-1], _through(SCOUTING, spectra, rng, monitor)
    steady = Band(spectra, last.highest).fitted(rolling, last.steps, varies=False).cost
    if steady - rolling.cost > LEAST_SAVING:
        steady = min(steady, _through(SCOUTING, spectra, rng, monitor, varies=False).cost)
    return steady - rolling.cost


def roll(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """The best path, the same refitted in finer bands, and their negatives, if the blur is seen to vary."""
    if not has_room(scene):
        return []
    comparison, rng = UniformComparison.of(scene, best, follows_kernel=False), np.random.default_rng(0)
    if _saving(comparison.spectra, rng, monitor) < LEAST_SAVING:
        return []
    path = _through(SEARCHING, comparison.spectra, rng, monitor)
    return both_ways([*comparison.if_better(scene, path), *comparison.if_better(scene, path, refit=True)])
