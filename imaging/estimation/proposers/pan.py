"""A camera that sweeps on its way. Every window then holds a line, which a wide lens lengthens towards the rim.

The windows vote on the move, the roll and the lens, so a line that is faint in each of them is still found.
"""

from __future__ import annotations

import itertools

import numpy as np

from ....solvers.algebra.scalars import Array
from ...runtime.progress import Monitor
from ..views import Scene
from .paths import LEAST_SAVING, STEPS, UniformComparison, both_ways, has_room
from .proposal import Proposal
from .spectra import BLOCK, Band, Path, levers, powers

SHORTEST, LONGEST = 3, 38  # the lines that a block can show, in its pixels
ROLLS, STRETCHES = range(-8, 9), (0, 0.15, 0.3)  # as a `Path` counts them
FINENESS = 2  # the votes are read to half a pixel
BENDS = np.array([[0.3, 0.3, 0], [0, 0, 0]])  # two more terms. A path and its negative fit alike, so 0 is a saddle.


def _most_voted(band: Band, places: Array) -> Path:
    side = FINENESS * BLOCK
    lags = np.fft.fftfreq(side) * BLOCK
    echoes = band.echoes(side) * (np.hypot(lags[:, None], lags) > SHORTEST)
    moves = np.mgrid[:LONGEST, -LONGEST:LONGEST].reshape(2, -1).T
    moves = moves[(np.hypot(*moves.T) > SHORTEST) & (np.hypot(*moves.T) < LONGEST)]

    def best(roll: int, stretch: float) -> Path:
        poses = np.column_stack([moves, np.full(len(moves), roll)])
        down, across = np.rint(FINENESS * poses @ levers(places, stretch)).astype(int).T % side
        votes = echoes[np.arange(len(places)), down, across].sum(axis=1)
        return Path(poses[None, votes.argmax()] / 2, cost=-votes.max(), series=powers, stretch=stretch)

    return min(itertools.starmap(best, itertools.product(ROLLS, STRETCHES)), key=lambda path: path.cost)


def pan(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """The best sweep and its negative, if the blur is seen to vary."""
    if not has_room(scene):
        return []
    comparison = UniformComparison.of(scene, best)
    band = comparison.band
    even = band.fitted(_most_voted(band, comparison.spectra.places), STEPS, stretches=True)
    monitor.check()
    path = band.fitted(even._replace(terms=np.vstack([even.terms, BENDS])), STEPS, stretches=True)
    if band.fitted(path, STEPS, varies=False).cost - path.cost < LEAST_SAVING:
        return []
    return both_ways(comparison.if_better(scene, path, refit=True))
