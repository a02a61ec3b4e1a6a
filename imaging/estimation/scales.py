"""The pixels that the cascade runs on. A large photo is searched reduced, where a wide blur shows far better."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import takewhile

from ..blurs.kernels import reduced
from ..blurs.support import spread
from ..runtime.progress import Monitor
from .cascade import DETAILED, WARPED, Cascade
from .proposers.proposal import Proposal
from .ranker import Map, Score
from .search import Round, Scenes, Search, fitting, kernels

OVERVIEW_PIXELS, LEAST_REDUCTION, LEAST_OVERVIEW = 0.5e6, 2.2, 150  # the last is its shorter side
RESOLVED = 2.2  # the least spread that an overview shows well, in its pixels
NEARLY_SHARP = 1.8  # with a narrower kernel and a smaller shortfall, an overview has no more to show
KEPT = 2  # of an overview's candidates


class PhotoSearch:
    """Its scores are on the photo's own pixels, with the best first."""

    def __init__(self, photo: Scenes, cascade: Cascade, monitor: Monitor, each: Map, finest: float) -> None:
        """No pixels narrower than `finest` are looked at. If they are empty, a kernel would win by explaining why."""
        self._rounds, self._narrow_rounds = cascade
        self._fine = self._search = Search(photo, finest, monitor, each)
        scale = math.sqrt(math.prod(photo.ranked.shape) / OVERVIEW_PIXELS)
        if scale > LEAST_REDUCTION * finest and min(photo.ranked.shape) > scale * LEAST_OVERVIEW:
            self._search = Search(photo, scale, monitor, each)

    @property
    def is_on_overview(self) -> bool:
        return self._search is not self._fine

    def _take(self, rounds: Sequence[Round]) -> None:
        search = self._search
        search.take(rounds[0])
        if search is self._fine or _is_resolved(search) or not search.is_within(NEARLY_SHARP):
            search.until_proven(rounds)

    def after(self, *rounds: Round) -> Score:
        """The best after the opening round, and after those of these that are needed."""
        self._take([self._rounds[0], *rounds])
        return self._search.on_photo(self._search.scores[0])

    def first(self) -> Score:
        """The best before the late rounds."""
        return self.after(*takewhile(lambda round: not round.is_late, self._rounds))

    def consider(self, rival: Proposal) -> None:
        """One that was found elsewhere, on the photo's pixels."""
        scale = self._search.scale
        single = Proposal(reduced(rival.kernel, scale))
        self._search.add([rival, single] if scale == 1 else [single])

    def proven(self) -> list[Score]:
        search, fine = self._search, self._fine
        self._take(self._rounds)
        if search is fine:
            return search.scores_on_photo()
        if _is_resolved(search) and search.scores[0].is_convincing:
            return list(map(fine.on_photo, _in_detail(search, fine)))
        self._search = fine  # for a narrow blur, which needs none of the slow rounds
        fine.add(kernels(_carried(search, fine))[:KEPT])
        fine.take(self._narrow_rounds[0])
        fine.until_proven(self._narrow_rounds)
        return fine.scores_on_photo()

    def exhausted(self) -> list[Score]:
        """After the rounds that the proof left out."""
        for round in self._rounds:
            self._search.take(round)
        return self._search.scores_on_photo()


def _is_resolved(overview: Search) -> bool:
    return spread(overview.scores[0].proposal.kernel) >= RESOLVED


def _carried(overview: Search, fine: Search) -> list[Score]:
    """An overview's scores, on the finer pixels."""
    ratio, frame = overview.scale / fine.scale, fine.scenes.ranked.shape
    return [each._replace(proposal=fitting(each.proposal.enlarged(ratio, frame), frame)) for each in overview.scores]


def _in_detail(overview: Search, fine: Search) -> list[Score]:
    """Those, with rivals that are refined from them there."""

    def scored(rival: Proposal) -> Score:
        on_overview = Proposal(reduced(rival.kernel, overview.scale / fine.scale))
        return overview.ranker.score(on_overview)._replace(proposal=rival)

    best, *others = scores = _carried(overview, fine)
    if refitted := best.proposal.refitted(fine.scenes.light):
        return [best._replace(proposal=refitted), *others]
    rivals = list(map(scored, fine.proposed(DETAILED, earlier := kernels(scores))))
    scores = fine.ranker.ordered(rivals + scores[:KEPT], spread(earlier[0].kernel))
    warped = fine.proposed(WARPED, kernels(scores)) if best.proposal.blur.varies else []
    return [*(best._replace(proposal=each) for each in warped), *scores]
