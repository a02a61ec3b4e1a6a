"""Which proposers run, and on which pixels. The cheap ones come first, and the ranker ends the search."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..blurs.kernels import reduced
from ..blurs.support import spread
from ..progress import Monitor
from .proposers import shake
from .proposers.models import discs_and_lines, gaussian, resembles_a_model
from .proposers.page import page
from .proposers.pan import pan
from .proposers.proposal import Proposal
from .proposers.roll import roll
from .proposers.streaks import streaks
from .proposers.warp import warp
from .ranker import Map, Score
from .search import Round, Scenes, Search, Try, fitting, kernels

_TRACERS = Try(shake.traced_shake, on_light=True), Try(shake.short_traced_shake), Try(shake.long_traced_shake)
_MODELS = Try(discs_and_lines, on_light=True), Try(discs_and_lines), Try(gaussian)
_ROLL, _PAN, _WARP = (Try(each, on_light=True, needs_whole=True) for each in (roll, pan, warp))

# A round with a number is left out once the best blur falls short of the true one by fewer decibels.
TRACED = Round(_TRACERS, work=0.5)
MODELS = Round(_MODELS, 1.0, unless=resembles_a_model)
LONG = Round((Try(shake.long_shake), Try(streaks, on_light=True)), 0.7)
VARYING = Round((_ROLL, _PAN), 1.0)
VIEWS = Round((Try(shake.shake_elsewhere, on_light=True), Try(shake.reduced_shake)), 1.2)
PAGE = Round((Try(page, on_light=True),), 1.8)
REFINED = Round((Try(shake.retraced_shake), Try(shake.refined_shake, on_light=True)), 0.7)
WARPED = Round((_WARP,))
SWAPPED = Round(tuple(one._replace(on_light=not one.on_light) for one in TRACED.tries + VIEWS.tries))

_BEST = TRACED, SWAPPED, LONG, VIEWS, PAGE, MODELS, REFINED, VARYING, WARPED
ROUNDS: dict[str, Sequence[Round]] = {
    "fast": (TRACED, MODELS, LONG._replace(tolerated=1.5), VARYING._replace(tolerated=1.5), WARPED),
    "balanced": (TRACED, MODELS, LONG, VARYING, VIEWS, PAGE, REFINED, WARPED),
    "best": [round._replace(tolerated=-math.inf) for round in _BEST],
}

DETAILED = Round((Try(shake.detailed_shake), Try(shake.detailed_shake, on_light=True), Try(discs_and_lines)), work=0.8)
OVERVIEW_PIXELS, LEAST_REDUCTION, LEAST_OVERVIEW = 0.5e6, 2.2, 150  # the last is its shorter side
RESOLVED, NEARLY_SHARP = 2.2, 1.8  # the least spread that an overview shows well, in its pixels; a shortfall
KEPT = 2  # of an overview's kernels


class Cascade:
    """Its scores are on the photo's own pixels, with the best first."""

    def __init__(self, photo: Scenes, quality: str, monitor: Monitor, each: Map, finest: float) -> None:
        """No pixels narrower than `finest` are looked at. If they are empty, a kernel would win by explaining why."""
        self._rounds, frame = ROUNDS[quality], photo.ranked.shape
        self._narrow_rounds = ROUNDS["best" if quality == "best" else "fast"]
        self._fine = self._search = Search(photo, finest, monitor, each)
        scale = math.sqrt(math.prod(frame) / OVERVIEW_PIXELS)
        if scale > LEAST_REDUCTION * finest and min(frame) > scale * LEAST_OVERVIEW:
            self._search = Search(photo, scale, monitor, each)  # a wide blur shows far better there, to the ranker too

    def _scores(self) -> list[Score]:
        return list(map(self._search.on_photo, self._search.scores))

    def proven(self) -> list[Score]:
        search = self._search
        if search is self._fine:
            search.until_proven(self._rounds)
            return self._scores()
        search.take(self._rounds[0])
        if self._is_resolved() or not search.is_within(NEARLY_SHARP):
            search.until_proven(self._rounds)
        if self._is_resolved() and search.scores[0].is_convincing:
            return self._in_detail()
        self._search = self._fine  # a narrow blur, which needs none of the slow rounds
        self._search.add(kernels(self._on_fine_pixels(search))[:KEPT])
        self._search.take(self._rounds[0])
        self._search.until_proven(self._narrow_rounds)
        return self._scores()

    def exhausted(self) -> list[Score]:
        for round in self._rounds:
            self._search.take(round)
        return self._scores()

    def _is_resolved(self) -> bool:
        return spread(self._search.scores[0].proposal.kernel) >= RESOLVED

    def _on_fine_pixels(self, overview: Search) -> list[Score]:
        ratio, frame = overview.scale / self._fine.scale, self._fine.scenes.ranked.shape
        return [
            each._replace(proposal=fitting(each.proposal.enlarged(ratio, frame), frame)) for each in overview.scores
        ]

    def _in_detail(self) -> list[Score]:
        """An overview's candidates, with rivals that are refined from them on the finest pixels."""
        overview, fine = self._search, self._fine
        best, *others = scores = self._on_fine_pixels(overview)
        if refitted := best.proposal.refitted(fine.scenes.light):
            scores = [best._replace(proposal=refitted), *others]
        elif not best.has_zeros:
            rivals = [
                overview.ranker.score(Proposal(reduced(each.kernel, overview.scale / fine.scale)))._replace(
                    proposal=each
                )
                for each in fine.proposed(DETAILED, kernels(scores))
            ]
            scores = fine.ranker.ordered(rivals + scores[:KEPT], spread(kernels(scores)[0].kernel))
            if best.proposal.blur.varies:
                scores = [*(best._replace(proposal=each) for each in fine.proposed(WARPED, kernels(scores))), *scores]
        return list(map(fine.on_photo, scores))
