"""The rule: search while a better candidate is likely, and take the one with the best score."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...blurs.support import spread
from ...picture.geometry import bounds
from ...picture.source import STORED, Curve, Source
from ...runtime.progress import Monitor
from ..detail import detail_of
from ..mapping.subject import subject_shares
from ..proposers.proposal import Proposal, correlation
from ..threads import Map
from ..views import Scene
from .look import WIDE, View
from .scorer import Score
from .search import Scenes, Search
from .table import PROPOSERS, REFINERS

HASTE = {"fast": 2.0, "balanced": 1.0, "best": 0.0}  # it scales the shortfall that each row of proposers needs
SEARCHED_PIXELS, LEAST_REDUCTION = 0.5e6, 2.2  # a large photo is searched reduced, where a wide blur shows far better
FIRST_CANDIDATES, MOST_CANDIDATES = 3, 6  # those that one click keeps, and those that the window has room for
SAME = 0.975  # two kernels of this correlation are one candidate


class Request(NamedTuple):
    linear: bool | None
    quality: str
    candidates: int
    """The search goes on for so many, even in a sharp photo. That changes neither the verdict nor the first ones."""


class Ranking(NamedTuple):
    scores: list[Score]
    """With the best first."""
    enlargement: int


def _scenes(source: Source, view: View, is_whole: bool, linear: bool | None) -> Scenes:
    def scene(curve: Curve) -> Scene:
        if view.mask is None:
            return Scene.of(source.under(curve), source.whole, view.is_a_page)
        return Scene.of(source.under(curve), bounds(view.mask)).only(subject_shares(view.region, view.mask))

    light = scene(curve := source.likely_curve(linear))
    return Scenes(light if linear or curve is STORED else scene(STORED), light, is_whole)


def _refined(best: Score, view: View, scenes: Scenes, finest: float, monitor: Monitor, each: Map) -> Score:
    """The best blur of a reduced photo, made exact on finer pixels."""
    if path := best.candidate.refitted(scenes.light):
        return best._replace(candidate=path)
    if best.candidate.blur.restored_by != "kernels" or best.candidate.blur.varies:
        return best
    search = Search(view.zoomed(max(spread(best.candidate.kernel) / WIDE, finest)), scenes, finest, monitor, each)
    search.add([best.candidate])
    search.take(REFINERS)
    return best._replace(candidate=search.best_kernel)


def _is_same(first: Proposal, second: Proposal) -> bool:
    if first.blur.restored_by != second.blur.restored_by or first.blur.varies != second.blur.varies:
        return False
    return first.blur.varies or correlation(first.kernel, second.kernel) >= SAME


def _distinct(scores: Sequence[Score], most: int) -> list[Score]:
    kept: list[Score] = []
    for score in scores:
        if len(kept) < most and not any(_is_same(score.candidate, other.candidate) for other in kept):
            kept.append(score)
    return kept


def ranked(source: Source, view: View, is_whole: bool, request: Request, monitor: Monitor, each: Map) -> Ranking:
    """The candidates for the photo that a view is of. It `is_whole` if no region or mask has been chosen."""
    scenes = _scenes(source, view, is_whole, request.linear)
    detail = detail_of(scenes.values)
    if view.is_a_detail and view.mask is None:  # a narrow blur needs no more of a large photo
        scenes = Scenes(scenes.values.within(view.region.box), scenes.light.within(view.region.box), is_whole=False)
    scale = min(view.region.scale, math.sqrt(math.prod(scenes.values.shape) / SEARCHED_PIXELS))
    is_reduced = scale > LEAST_REDUCTION * detail.scale
    search, skipped = Search(view, scenes, scale if is_reduced else detail.scale, monitor, each), []
    for row in PROPOSERS:
        if row.is_worth_taking(search, HASTE[request.quality]):
            search.take(row)
        else:
            skipped.append(row)
    scores = _distinct(search.scores, FIRST_CANDIDATES)
    if is_reduced and scores:
        scores[0] = _refined(scores[0], view, scenes, detail.scale, monitor, each)
    if len(scores) < request.candidates:
        for row in skipped:
            search.take(row)
        scores = _distinct(scores + search.scores, MOST_CANDIDATES)
    return Ranking(scores, detail.enlargement if is_whole else 1)
