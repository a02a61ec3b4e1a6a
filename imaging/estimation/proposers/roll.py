"""A camera that turns about its lens: one smooth path of poses, fitted to the spectra of the whole frame.

Many rough paths start on the lowest frequencies. The better ones go on to higher ones, with more terms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from ...blurs.turning import Turning
from ...progress import Monitor
from ..views import Scene
from .proposal import Proposal
from .spectra import BLOCK, Band, Path, Spectra, arm


class _Stage(NamedTuple):
    highest: float
    """In cycles a pixel."""
    terms: int
    paths: int
    steps: int


SCOUTING = (_Stage(0.09, 2, 8, 18), _Stage(0.14, 4, 3, 22))
SEARCHING = (_Stage(0.1, 3, 14, 22), _Stage(0.14, 4, 10, 25), _Stage(0.2, 6, 6, 25), _Stage(0.28, 8, 2, 35))
FIRST_TERMS, NEW_TERMS = 4.0, 0.6  # the deviations, in pixels, with which terms are drawn
WORKING_PIXELS, LEAST_SIDE = 0.35e6, 2.5 * BLOCK
EVIDENCE = 0.2  # the cost that rolls must save, beside the best path without them
FINER, FINE_BLOCK, FINE_BANDS = 2.5, 160, (0.15, 0.24)
WIDEST_FINE = 36  # a path that spans more pixels leaves only grain in the fine bands, and a fit would shrink it
POSES = 160


def _scale(scene: Scene) -> float:
    return max(1, math.sqrt(math.prod(scene.shape) / WORKING_PIXELS))


def _through(
    stages: Sequence[_Stage], spectra: Spectra, rng: np.random.Generator, monitor: Monitor, rolls: bool = True
) -> Path:
    orders = np.arange(1, stages[0].terms + 1)[:, None]
    paths = [Path(rng.normal(0, FIRST_TERMS / orders, (len(orders), 3))) for _ in range(stages[0].paths)]
    for highest, terms, count, steps in stages:
        band, fitted = Band(spectra, highest), []
        for path in islice(cycle(paths), count):
            monitor.check()
            longer = np.vstack([path.terms, rng.normal(0, NEW_TERMS, (terms - len(path.terms), 3))])
            fitted.append(band.fitted(path._replace(terms=longer), steps, rolls))
        paths = sorted(fitted, key=lambda path: path.cost)
    return paths[0]


def _proposal(path: Path, scene: Scene, scale: float, sign: int = 1) -> Proposal:
    poses = sign * scale * path.poses(POSES)
    return Proposal.turned(Turning.of(poses[:, :2], poses[:, 2] / arm(scene.shape), scene.shape))


def _evidence(spectra: Spectra, rng: np.random.Generator, monitor: Monitor) -> float:
    last, rolling = SCOUTING[-1], _through(SCOUTING, spectra, rng, monitor)
    steady = Band(spectra, last.highest).fitted(rolling, last.steps, rolls=False).cost
    if steady - rolling.cost > EVIDENCE:
        steady = min(steady, _through(SCOUTING, spectra, rng, monitor, rolls=False).cost)
    return steady - rolling.cost


def roll(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    """The best path and its negative, if the blur is seen to vary."""
    scale, rng = _scale(scene), np.random.default_rng(0)
    if min(scene.shape) < scale * LEAST_SIDE or _evidence(spectra := Spectra(scene, scale), rng, monitor) < EVIDENCE:
        return []
    path = _through(SEARCHING, spectra, rng, monitor)
    return [_proposal(path, scene, scale, sign) for sign in (1, -1)]


def detailed_roll(scene: Scene, found: Turning) -> Proposal:
    """The same path, refitted on finer pixels of a large photo."""
    scale = max(1, _scale(scene) / FINER, min(max(found.shape) / WIDEST_FINE, _scale(scene)))
    poses = np.column_stack([found.shifts, found.rolls * arm(scene.shape)]) / scale
    path, spectra = Path.through(poses, SEARCHING[-1].terms + 2), Spectra(scene, scale, FINE_BLOCK)
    for highest in FINE_BANDS:
        path = Band(spectra, highest).fitted(path, SEARCHING[-1].steps)
    return _proposal(path, scene, scale)
