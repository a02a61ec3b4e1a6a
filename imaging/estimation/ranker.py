"""How much would undoing this blur gain, and how much more would the true one? A network reads both from trials.

It can hardly tell a kernel from one that is near it, so the photo's spectrum counts too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...solvers.algebra.scalars import Array
from ..blurs.kernels import reduced
from ..blurs.models.model import OpticalBlur
from ..blurs.power import HARMONICS, NO_BLUR, PowerSpectrum
from ..blurs.support import spread
from ..runtime.weights import load_network
from .features import CELL, RIM, Trials
from .proposers.proposal import Proposal
from .views import Scene, View

USUAL_SPREAD = 7  # pixels; a wider blur is tried on a reduced photo
COARSER = 3  # levels
MOST_PIXELS, LEAST_SIDE = 0.4e6, 96
CONVINCING = 1.5  # decibels of expected gain
FIT_WORTH, ZEROS_WORTH = 25, 0.8  # decibels for a unit of likelihood, and for a model, which has no speckle
VARIATION_WORTH = (
    0.5  # decibels for a unit of that evidence. The network underrates a blur that varies, whose trials it never saw.
)
FIT_TOLERANCE = 0.01  # any shake has some of a line's zeros, so a model must also fit about as well as the best kernel
SPECTRUM_SPREAD, SPECTRUM_VIEW, SPECTRUM_BLOCK = 10, 640, 128  # pixels


class Score(NamedTuple):
    proposal: Proposal
    gain: float
    """The decibels that it is expected to gain."""
    shortfall: float
    """Those that the true blur would gain beyond that."""
    fit: float = 0.0
    """How much better than no blur it explains the spectrum, as a likelihood."""
    has_zeros: bool = False
    """Whether it is a model whose zeros are the photo's."""

    @property
    def is_convincing(self) -> bool:
        return self.gain >= CONVINCING or self.has_zeros

    @property
    def merit(self) -> float:
        merit = self.gain + FIT_WORTH * self.fit
        return merit + ZEROS_WORTH if self.has_zeros else merit


Map = Callable[..., Iterable[Any]]


def _level_of(scale: float) -> int:
    """A level is a scale as a power of √2."""
    return int(math.log(max(scale, 1), math.sqrt(2)))


def _views(scene: Scene, scale: float) -> list[tuple[View, Trials]]:
    return [(view, Trials(view.luma)) for view in scene.spread_views(scale, MOST_PIXELS)]


def _cell_errors(view: View, trials: Trials, blur: OpticalBlur) -> Array:
    changes = trials.planes(blur.cropped(view.box).scaled(view.scale, view.luma.shape))
    planes = np.concatenate([trials.photo.planes, changes])
    return trials.photo.cell_power * np.exp(load_network("ranker", 1).run(None, {"planes": planes[None]})[0][0])


def _whole_view(scene: Scene, scale: float) -> tuple[View, Trials]:
    view = scene.cut(scene.whole, scale)
    return view, Trials(view.luma)


def error_map(scene: Scene, scale: float, blur: OpticalBlur, cells: tuple[int, ...]) -> Array:
    """The squared errors of so many cells: in the photo, restored with this blur, and restored with the true one."""
    errors, first = np.zeros((3, *cells)), RIM // CELL
    inner = _cell_errors(*scene.once(_whole_view, scale), blur)
    errors[:, first : first + inner.shape[1], first : first + inner.shape[2]] = inner
    return errors


def _tried(scene: Scene, scale: float, proposal: Proposal) -> Score:
    errors = [_cell_errors(*each, proposal.blur).sum(axis=(1, 2)) for each in scene.once(_views, scale)]
    gain, shortfall = -10 * np.diff(np.log10(np.sum(errors, axis=0, dtype=float)))
    return Score(proposal, float(gain) + VARIATION_WORTH * proposal.evidence_of_variation, float(shortfall))


def _spectrum(scene: Scene, scale: float) -> tuple[PowerSpectrum, float]:
    """With its cost under no blur."""
    view = scene.view(scale, SPECTRUM_VIEW)
    power = PowerSpectrum(view.luma[None], view.usable[None], SPECTRUM_BLOCK, HARMONICS)
    return power, power.fit(NO_BLUR).cost


def _fit(scene: Scene, scale: float, proposal: Proposal) -> float:
    power, unblurred = scene.once(_spectrum, scale)
    return unblurred - power.fit(reduced(proposal.kernel, scale)).cost


class Ranker:
    def __init__(self, scene: Scene, each: Map = map) -> None:
        """`scene` holds stored values. `each` may spread the trials over threads."""
        self._scene, self._each, self._coarsest = scene, each, _level_of(min(scene.shape) / LEAST_SIDE)

    def _level(self, proposal: Proposal) -> int:
        """The one that suits it."""
        return min(_level_of(spread(proposal.kernel) / USUAL_SPREAD), self._coarsest)

    def _scored(self, proposals: Sequence[Proposal], levels: Sequence[int]) -> list[Score]:
        return list(self._each(partial(self._scene.once, _tried), [math.sqrt(2) ** each for each in levels], proposals))

    def ranked(self, proposals: Sequence[Proposal]) -> list[Score]:
        """The best first. Each is tried at a scale that suits it, and the winner's rivals then at the winner's."""
        levels = list(map(self._level, proposals))
        winner = max(self._scored(proposals, levels), key=lambda score: score.gain).proposal
        level = self._level(winner)
        scores = self._scored(proposals, [level if abs(each - level) <= 1 else each for each in levels])
        return self.ordered(scores, spread(winner.kernel))

    def ordered(self, scores: Sequence[Score], width: float) -> list[Score]:
        """By their gains, and by how well they explain the spectrum at the scale of a blur with this spread."""
        uniform = [score for score in scores if not score.proposal.blur.varies]
        scale = math.sqrt(2) ** _level_of(width / SPECTRUM_SPREAD)
        fits = list(self._each(partial(self._scene.once, _fit, scale), [score.proposal for score in uniform]))
        uniform = [
            score._replace(fit=fit, has_zeros=score.proposal.shows_zeros and fit > max(fits) - FIT_TOLERANCE)
            for score, fit in zip(uniform, fits, strict=True)
        ]
        # A blur that varies has no one spectrum. It starts level with the best single kernel.
        best = max(uniform, key=lambda score: score.merit)
        varying = [
            each._replace(fit=best.fit, has_zeros=best.has_zeros) for each in scores if each.proposal.blur.varies
        ]
        return sorted(uniform + varying, key=lambda score: -score.merit)

    def score(self, proposal: Proposal) -> Score:
        return self._scored([proposal], [self._level(proposal)])[0]

    def coarse_shortfall(self, proposal: Proposal) -> float:
        """A blur that is far wider than the kernel on trial shows only on a reduced photo."""
        level = min(self._level(proposal) + COARSER, self._coarsest)
        return self._scored([proposal], [level])[0].shortfall
