"""The rule: take the candidate with the best score, and act on it if the subject is blurred and would gain."""

from __future__ import annotations

import math
from typing import NamedTuple

from ....solvers.algebra.scalars import Array
from ...blurs.support import spread
from ...picture.geometry import bounds
from ...picture.source import STORED, Curve, Source
from ...runtime.progress import Monitor
from ..detail import detail_of
from ..mapping.subject import Shares, subject_shares
from ..ranker import Map
from ..search import Scenes
from ..views import Scene
from .look import LEFT_ALONE, WIDE, View, look
from .scorer import Score
from .search import Search
from .table import PROPOSERS, REFINERS

USEFUL = 0.4  # decibels of expected gain, for a blur to be worth undoing
HASTE = {"fast": 2.0, "balanced": 1.0, "best": 0.0}  # it scales the shortfall that each row of proposers needs
SEARCHED_PIXELS, LEAST_REDUCTION = 0.5e6, 2.2  # a large photo is searched reduced, where a wide blur shows far better


class Decision(NamedTuple):
    verdict: str
    scores: list[Score]
    """The candidates, with the best first. There are none if the first look was enough."""
    shares: Shares | None = None
    """How much of the restoration each part of the photo takes."""


class Question(NamedTuple):
    source: Source
    mask: Array | None
    is_whole: bool
    """Whether the source is a whole frame, and no region or mask has been chosen."""
    linear: bool | None
    quality: str


def _scenes(question: Question, view: View) -> Scenes:
    source, mask, is_whole, linear, _ = question

    def scene(curve: Curve) -> Scene:
        if mask is None:
            return Scene.of(source.under(curve), source.whole)
        return Scene.of(source.under(curve), bounds(mask)).only(subject_shares(view.region, mask).values)

    stored, curve = scene(STORED), source.likely_curve(linear)
    light = stored if curve is STORED else scene(curve)
    return Scenes(stored, light if linear else stored, light, is_whole)


def _refined(best: Score, view: View, scenes: Scenes, finest: float, monitor: Monitor, each: Map) -> Score:
    """The best blur of a reduced photo, made exact on finer pixels."""
    if path := best.candidate.refitted(scenes.light):
        return best._replace(candidate=path)
    if best.candidate.blur.restored_by != "kernels" or best.candidate.blur.varies:
        return best
    search = Search(view.zoomed(max(spread(best.candidate.kernel) / WIDE, finest)), scenes, finest, monitor, each)
    search.add([best.candidate])
    search.take(REFINERS)
    return best._replace(candidate=search.best_kernel.candidate)


def _searched(question: Question, view: View, monitor: Monitor, each: Map) -> list[Score]:
    scenes = _scenes(question, view)
    finest = detail_of(scenes.ranked).scale
    scale = min(view.region.scale, math.sqrt(math.prod(scenes.ranked.shape) / SEARCHED_PIXELS))
    is_reduced = scale > LEAST_REDUCTION * finest
    search = Search(view, scenes, scale if is_reduced else finest, monitor, each)
    for row in PROPOSERS:
        if row.is_worth_taking(search.scores[0].shortfall, HASTE[question.quality]):
            search.take(row)
    best, *others = (score for score in search.scores if score.candidate is not LEFT_ALONE)
    return [_refined(best, view, scenes, finest, monitor, each) if is_reduced else best, *others]


def decide(question: Question, monitor: Monitor, each: Map) -> Decision:
    view = look(question.source, question.mask, each)
    if view.is_sharp:
        return Decision("sharp", [])
    scores = _searched(question, view, monitor, each)
    if scores[0].gain < USEFUL:
        return Decision("doubtful", scores)
    if view.is_a_detail:
        return Decision("blurred", scores)
    shares = view.scorer.whole.prediction(scores[0].candidate, view.region.threads).shares
    return Decision("blurred", scores, Shares(shares, view.region.cells))
