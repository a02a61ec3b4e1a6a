"""A figure that moved before a shaken background. The camera's blur is sought on the background alone.

Where the whole frame moved unevenly, what is found there is only the motion of one part, and the map does better.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ...solvers.algebra.scalars import Array
from ..blurs.models.field import Field, lines_of
from ..blurs.models.layers import Layers
from ..blurs.models.model import OpticalBlur
from .mapping import figures
from .mapping.blur_map import BlurMap, differ
from .mapping.mapped_region import MappedRegion
from .ranker import CONVINCING, Score, error_map
from .scales import PhotoSearch
from .search import USEFUL
from .views import Scene

# A frame's shortfalls, in decibels. Under the first it has no figure. Over the second its kernel is too poor to tell.
PROVEN, UNEXPLAINED = 0.7, 1.9
UNEXPLAINED_ROLL = 1.3  # near things bend a path that is fitted to the whole frame
CLEAR_ROLL = 0.5  # degrees. Such a roll explains why the parts of a frame move differently.
LEAST_SHARE, ERROR_SIGMA = 0.05, 2.5  # of the edges, for a figure; the cells over which errors are averaged
# A figure's, in decibels. The ranker never saw a trial of a blur that varies, and finds more wherever that is longest.
LEAST_SHORTFALL, VARYING_SHORTFALL = 2.3, 3.5
KERNEL_ODDS = 1.0  # log odds for the background's kernel, where the map and the ranker leave it open
# Subjects stand near the middle: its reach down and across, as shares of the half frame, and what it adds to a chance.
MIDDLE, MIDDLE_CHANCE = (0.85, 0.6), 0.5
LEFT_OUT, LEFT_OUT_SIGMA = 0.7, 1.5  # the sum of the two from which a cell is kept out of the search; cells
FIELD_MARGIN = 1.0  # decibels, by which the map's motions must beat a convincing blur of the whole frame
SURE_MAP = 1 / 3  # the chance that its motions are near. It is less on a scene that is soft by nature.
CONTRADICTED = 0.4  # the share of the edges where the map must read another motion than a weak kernel's


def _gain(errors: Array) -> float:
    before, after, _ = errors.sum(axis=(1, 2)) + 1e-12
    return 10 * math.log10(before / after)


@dataclass(frozen=True, eq=False)
class _Trial:
    """Of a blur on the whole frame."""

    region: MappedRegion
    blur: OpticalBlur
    lines: Array
    errors: Array
    """The ranker's, for each cell: in the photo, restored with this blur, and restored with the true one."""

    @staticmethod
    def of(region: MappedRegion, scene: Scene, blur: OpticalBlur) -> _Trial:
        lines = lines_of(blur, region.cells.frame).motions_at(*region.middles()) / region.scale
        return _Trial(region, blur, lines, error_map(scene, region.scale, blur, region.evidence.shape))

    @property
    def is_rolled(self) -> bool:
        return self.blur.degrees > CLEAR_ROLL

    def matte(self, blur_map: BlurMap) -> Array:
        """The map's motions gain about half of what the true blur would, so they take over where this gains less."""
        errors = ndimage.gaussian_filter(self.errors, ERROR_SIGMA, axes=(1, 2)) + 1e-12
        gains, shortfalls = -10 * np.diff(np.log10(errors), axis=0)
        odds = special.logit(blur_map.moved_apart(self.lines)) + (shortfalls - gains) / 2 - KERNEL_ODDS
        return special.expit(odds).astype(np.float32)

    @cached_property
    def harms_a_figure(self) -> bool:
        """The map alone takes parts of any crooked shake for figures, so the blur must also restore them badly."""
        if self.is_rolled:
            return False
        matte = self.matte(self.region.map)
        cells = figures.enclosed(self.region, matte, LEAST_SHARE)
        _, restored, best = np.sum(self.errors * (cells * matte), axis=(1, 2)) + 1e-12
        return 10 * math.log10(restored / best) > (VARYING_SHORTFALL if self.blur.varies else LEAST_SHORTFALL)

    def background_shares(self) -> Array:
        """It is better to leave out too much than too little."""
        chances = np.maximum(self.matte(self.region.map), self.region.map.moved_apart(self.lines))
        down, across = (np.linspace(-1, 1, count) / reach for count, reach in zip(chances.shape, MIDDLE, strict=True))
        middle = MIDDLE_CHANCE * np.exp(-(down[:, None] ** 2 + across**2))
        left_out = ndimage.gaussian_filter(chances, LEFT_OUT_SIGMA) + middle > LEFT_OUT
        return 1 - ndimage.gaussian_filter(1.0 * ndimage.maximum_filter(left_out, 3), 1)


class BackgroundBlur(NamedTuple):
    score: Score
    """The best blur of the background alone."""
    layers: Layers | None
    """None if that blur does for the whole frame."""


class BackgroundSearch:
    def __init__(self, region: MappedRegion, scene: Scene) -> None:
        self._mapped, self._scene, self._trial_of = region, scene, cache(partial(_Trial.of, region, scene))

    def _trial(self, score: Score) -> _Trial:
        return self._trial_of(score.proposal.blur)

    def shows_a_figure(self, score: Score) -> bool:
        """Whether the whole frame's blur is seen to miss one."""
        return score.shortfall >= PROVEN and self._trial(score).harms_a_figure

    def _is_needed(self, first: Score) -> bool:
        if first.shortfall < PROVEN:
            return False
        trial = self._trial(first)
        return first.shortfall >= (UNEXPLAINED_ROLL if trial.is_rolled else UNEXPLAINED) or trial.harms_a_figure

    def run(self, first: Score, search_in: Callable[[Array], PhotoSearch]) -> BackgroundBlur | None:
        """`first` is the whole frame's best blur so far. `search_in` takes a map of how far each place counts."""
        if not self._is_needed(first):
            return None
        search = search_in(self._trial(first).background_shares())
        search.consider(first.proposal)
        if self._trial(score := search.first()).harms_a_figure:
            score = search.proven()[0]
        if score.gain < USEFUL or not (trial := self._trial(score)).harms_a_figure:
            return BackgroundBlur(score, None)
        seen = self._mapped.careful_map
        return BackgroundBlur(score, figures.layers_of(self._mapped, seen, trial.matte(seen), trial.blur))

    def map_does_better(self, first: Score, best: BackgroundBlur) -> bool:
        """Whether the map's motions, taken everywhere, would restore more than the best that was found."""
        region, is_weak = self._mapped, best.score.gain < CONVINCING
        if not is_weak and first.shortfall <= FIELD_MARGIN:
            return False
        motions, sureness = region.map.motions(region.map.moved)
        if region.share(sureness) < SURE_MAP or figures.is_zoom_burst(region, motions):
            return False
        trial = self._trial(best.score)
        if is_weak and region.share(region.map.moved * differ(motions, trial.lines)) > CONTRADICTED:
            return True
        field = Field(region.scale * motions * (region.map.moved > 0.5), region.cells)
        errors, mapped = trial.errors, error_map(self._scene, region.scale, field, region.evidence.shape)
        rival = _gain(errors + best.layers.matte * (mapped - errors)) if best.layers else _gain(errors) + FIELD_MARGIN
        return _gain(mapped) >= max(CONVINCING, rival)
