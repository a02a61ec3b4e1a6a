"""Running the proposers, round by round, and ranking what they find."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import chain
from typing import NamedTuple

from ...solvers.threads import serial_blas
from ..blurs.kernels import reduced
from ..blurs.support import recentred, spread
from ..limits import MAX_KERNEL_SIDE, cores
from ..progress import Monitor
from .proposers import shake
from .proposers.models import discs_and_lines, lenses
from .proposers.page import page
from .proposers.pan import pan
from .proposers.proposal import Proposal, Proposer, correlation
from .proposers.roll import roll
from .proposers.streaks import streaks
from .proposers.warp import warp
from .ranker import Map, Ranker, Score
from .views import Scene

USEFUL, AMPLE = 0.3, 3.5  # decibels of expected gain, for a blur to be worth undoing and to be taken as found
SAME = 0.975  # two kernels of this correlation are one candidate
OVERVIEW_PIXELS, LEAST_REDUCTION, LEAST_OVERVIEW = 0.5e6, 2.2, 150  # the last is its shorter side
RESOLVED, KEPT = 2.2, 4  # the least spread that an overview shows well, in its pixels; its candidates that go on
WORK = 0.95  # the search's share of an estimate


class Scenes(NamedTuple):
    ranked: Scene
    """Always the stored values."""
    stored: Scene
    light: Scene
    """These two are one, if the caller has said what the blur acted on."""

    def reduced(self, scale: float) -> Scenes:
        small = {scene: scene.reduced(scale) for scene in set(self)}
        return Scenes(*(small[scene] for scene in self))


class _Try(NamedTuple):
    propose: Proposer
    on_light: bool
    work: float = 1
    until: float = math.inf
    """It is left out once a kernel is expected to gain so much."""


Rounds = Sequence[Sequence[_Try]]

_FIRST = (_Try(shake.shake, False, 4), _Try(shake.traced_shake, True, 2), _Try(shake.short_traced_shake, False, 2))
_SECOND = (
    _Try(page, True, 3),
    _Try(discs_and_lines, True),
    _Try(discs_and_lines, False),
    _Try(streaks, True),
    _Try(lenses, False, 0.1),
)
_LONG = (_Try(shake.long_shake, False), _Try(shake.long_traced_shake, False))
_VIEWS = (_Try(shake.shake_elsewhere, True, 2), _Try(shake.reduced_shake, False, 2))
_IN_DOUBT = tuple(one._replace(until=AMPLE) for one in (_Try(shake.shake, True, 4), *_VIEWS))
_SWAPPED = tuple(one._replace(on_light=not one.on_light) for one in _FIRST + _LONG + _VIEWS)
_LAST = (_Try(shake.refined_shake, False), _Try(shake.refined_shake, True), _Try(shake.retraced_shake, False))
_FINER = (_Try(shake.detailed_shake, False, 3), _Try(shake.detailed_shake, True, 3), _Try(discs_and_lines, False))
_WARP = _Try(warp, True, 0.5)
_VARYING = (_Try(roll, True, 2), _Try(pan, True), _WARP)
ROUNDS: dict[str, Rounds] = {
    "fast": (_FIRST, _VARYING + _SECOND),
    "balanced": (_FIRST, _SECOND, _LONG, _IN_DOUBT, _LAST, _VARYING),
    "best": (_FIRST, _SWAPPED + _LONG + _VIEWS, _SECOND, _LAST, _LAST, _VARYING),
}


def _fitting(proposal: Proposal, scene: Scene) -> Proposal:
    most = min(*scene.shape, MAX_KERNEL_SIDE)
    return Proposal(recentred(proposal.kernel, most, most)) if max(proposal.blur.shape) > most else proposal


def _is_same(first: Proposal, second: Proposal) -> bool:
    if first.blur.varies != second.blur.varies:
        return False
    if first.blur.varies:
        return True  # both describe one move, so the better is enough
    return correlation(first.kernel, second.kernel) >= SAME


def _distinct(scores: Sequence[Score]) -> list[Score]:
    kept: list[Score] = []
    for score in scores:
        if not any(_is_same(score.proposal, other.proposal) for other in kept):
            kept.append(score)
    return kept


def _enlarged(scores: Sequence[Score], scale: float, whole: Scene) -> list[Score]:
    return [each._replace(proposal=_fitting(each.proposal.enlarged(scale, whole.shape), whole)) for each in scores]


def _kernels(scores: Sequence[Score]) -> list[Proposal]:
    """The best few that do not vary."""
    return [score.proposal for score in scores if not score.proposal.blur.varies][:KEPT]


class _Search(NamedTuple):
    monitor: Monitor
    each: Map
    scale: float
    """The width of the pixels that it is given, in the photo's."""

    def proposed(self, tries: Sequence[_Try], scenes: Scenes, earlier: list[Proposal], work: float) -> list[Proposal]:
        """What one round finds, which is so much of the monitor's work."""
        if scenes.light is scenes.stored:
            tries = list(dict.fromkeys(one._replace(on_light=False) for one in tries))

        def run(one: _Try) -> list[Proposal]:
            scene, share = scenes.light if one.on_light else scenes.stored, one.work / sum(each.work for each in tries)
            with serial_blas, self.monitor.part(work * share, shows_kernel=one == _FIRST[0]) as its_own:
                return [_fitting(proposal, scene) for proposal in one.propose(scene, earlier, its_own)]

        return list(chain.from_iterable(self.each(run, tries)))

    def run_rounds(self, rounds: Rounds, scenes: Scenes, earlier: list[Proposal], work: float) -> list[Score]:
        """The monitor hears of the best so far after each round."""
        ranker, ranked, scale = Ranker(scenes.ranked, self.each), [], self.scale
        for tries in rounds:
            tries = [one for one in tries if not ranked or ranked[0].gain < one.until]
            if not tries:
                self.monitor.advance(work / len(rounds))
                continue
            ranked = ranker.ranked(earlier + self.proposed(tries, scenes, earlier, work / len(rounds)))
            earlier = [score.proposal for score in ranked]
            if ranked[0].gain > USEFUL and not earlier[0].blur.varies:
                self.monitor.offer(earlier[0].kernel if scale == 1 else Proposal.free(earlier[0].kernel, scale).kernel)
            if ranked[0].is_conclusive:
                break
        return _distinct(ranked)

    def from_overview(self, rounds: Rounds, scenes: Scenes, scale: float) -> list[Score]:
        """A wide blur shows far better on a reduced photo, to the ranker too. Only a narrow one is sought again."""
        small = scenes.reduced(scale)
        found = self._replace(scale=self.scale * scale).run_rounds(rounds, small, [], WORK / 2)
        scores = _enlarged(found, scale, scenes.ranked)
        best = scores[0]
        if best.is_convincing and (refitted := best.proposal.refitted(scenes.light)):
            return [best._replace(proposal=refitted), *scores[1:]]
        if not best.is_convincing or spread(found[0].proposal.kernel) < RESOLVED:
            return self.run_rounds(rounds, scenes, _kernels(scores), WORK / 2)
        return scores if best.is_conclusive else self.finer(scores, scenes, small.ranked, scale)

    def finer(self, scores: list[Score], scenes: Scenes, overview: Scene, scale: float) -> list[Score]:
        """An overview's candidates, with rivals that are refined from them on the photo itself."""
        best, earlier, ranker = scores[0], _kernels(scores), Ranker(overview)
        finer = self.proposed(_FINER, scenes, earlier, WORK / 2)
        rivals = [Score(each, ranker.gain(Proposal(reduced(each.kernel, scale)))) for each in finer]
        scores = Ranker(scenes.ranked, self.each).ordered(rivals + scores, spread(earlier[0].kernel))
        warped = self.proposed([_WARP], scenes, _kernels(scores), 0) if best.proposal.blur.varies else []
        return _distinct([*(best._replace(proposal=each) for each in warped), *scores])

    def sized(self, rounds: Rounds, scenes: Scenes) -> list[Score]:
        scale = math.sqrt(math.prod(scenes.ranked.shape) / OVERVIEW_PIXELS)
        if scale > LEAST_REDUCTION and min(scenes.ranked.shape) > scale * LEAST_OVERVIEW:
            return self.from_overview(rounds, scenes, scale)
        return self.run_rounds(rounds, scenes, [], WORK)


def search(scenes: Scenes, quality: str, monitor: Monitor, is_whole: bool, finest: float) -> list[Score]:
    """The distinct candidates, with the best first. A blur that varies is sought only in a whole frame.

    No pixels narrower than `finest` are looked at. Where they are empty, a kernel would win by explaining why.
    """
    needless = [] if is_whole else list(_VARYING)
    if scenes.light is scenes.stored:
        needless.append(_IN_DOUBT[0])  # it would repeat the first round
    rounds = [[one for one in tries if one not in needless] for tries in ROUNDS[quality]]
    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(min(cores(), 4), "quatdeblur-propose"))
        stack.push(lambda failure, *_: setattr(monitor, "abandoned", failure is not None))  # the others stop too
        seeker = _Search(monitor, threads.map, finest)
        if finest == 1:
            return seeker.sized(rounds, scenes)
        return _enlarged(seeker.sized(rounds, scenes.reduced(finest)), finest, scenes.ranked)
