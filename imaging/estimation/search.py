"""Running proposers on a photo at one scale, and ranking all that they have found."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Any, NamedTuple

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..blurs.support import recentred, spread
from ..runtime.limits import MAX_KERNEL_SIDE, cores
from ..runtime.progress import Monitor
from .proposers.proposal import Proposal, Proposer, correlation
from .ranker import Map, Ranker, Score
from .views import Scene

USEFUL = 0.3  # decibels of expected gain, for a blur to be worth undoing
SAME = 0.975  # two kernels of this correlation are one candidate
NARROW = 10  # pixels of spread
MOST_THREADS = 4


class Scenes(NamedTuple):
    ranked: Scene
    """Always the stored values."""
    stored: Scene
    light: Scene
    """These two are one, if the caller has said what the blur acted on."""
    is_whole: bool
    """A blur that varies is sought only in a whole frame."""

    def reduced(self, scale: float) -> Scenes:
        if scale == 1:
            return self
        ranked, stored, light = (scene.once(Scene.reduced, scale) for scene in self[:3])
        return self._replace(ranked=ranked, stored=stored, light=light)

    def only(self, shares: Array) -> Scenes:
        """See `Scene.only`."""
        faded = {scene: scene.only(shares) for scene in set(self[:3])}
        return self._replace(ranked=faded[self.ranked], stored=faded[self.stored], light=faded[self.light])


class ProposerCall(NamedTuple):
    propose: Proposer
    on_light: bool = False
    needs_whole: bool = False


class Round(NamedTuple):
    tries: tuple[ProposerCall, ...]
    """They run side by side."""
    tolerated: float = -math.inf
    """It is left out if the best blur falls short of the true one by fewer decibels."""
    also_if_narrow: float = 0.0
    """So many more are tolerated of a narrow kernel, whose shortfall comes mostly from a blur that varies."""
    unless: Callable[[Proposal], bool] | None = None
    """It is taken all the same if this holds for the best blur."""
    is_late: bool = False
    """It waits until figures have been ruled out, and is left out if a blur that varies does well."""
    work: float = 0.3
    """Its share of the progress that is still to be made."""


@contextmanager
def threads(monitor: Monitor) -> Iterator[Map]:
    """A `map` over the cores. If the block fails, work that is under way stops at its next check."""

    def each(function: Any, *arguments: Any) -> list[Any]:
        def call(*its_own: Any) -> Any:
            monitor.check()
            with serial_blas:
                return function(*its_own)

        return list(pool.map(call, *arguments))

    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(min(cores(), MOST_THREADS), "quatdeblur-propose"))
        stack.push(lambda failure, *_: setattr(monitor, "abandoned", failure is not None))
        yield each


def fitting(proposal: Proposal, frame: tuple[int, int]) -> Proposal:
    most = min(*frame, MAX_KERNEL_SIDE)
    return Proposal(recentred(proposal.kernel, most, most)) if max(proposal.blur.shape) > most else proposal


def _enlarged(scene: Scene, proposal: Proposal, scale: float, frame: tuple[int, int]) -> Proposal:
    return fitting(proposal.enlarged(scale, frame), frame)


def _is_same(first: Proposal, second: Proposal) -> bool:
    if first.blur.varies or second.blur.varies:
        return first.blur.varies == second.blur.varies  # both describe one move, so the better is enough
    return correlation(first.kernel, second.kernel) >= SAME


def distinct(scores: Sequence[Score], most: int) -> list[Score]:
    kept: list[Score] = []
    for score in scores:
        if len(kept) < most and not any(_is_same(score.proposal, other.proposal) for other in kept):
            kept.append(score)
    return kept


def kernels(scores: Sequence[Score]) -> list[Proposal]:
    """Those that do not vary."""
    return [score.proposal for score in scores if not score.proposal.blur.varies]


class Search:
    def __init__(self, photo: Scenes, scale: float, monitor: Monitor, each: Map) -> None:
        """It works on pixels that are `scale` of the photo's wide."""
        self.scenes, self.scale, self._frame = photo.reduced(scale), scale, photo.ranked.shape
        self.ranker, self._monitor, self._each = Ranker(self.scenes.ranked, each), monitor, each
        self.scores: list[Score] = []
        """On its own pixels, with the best first."""
        self._taken: set[tuple[ProposerCall, ...]] = set()

    def on_photo(self, score: Score) -> Score:
        if self.scale == 1:
            return score
        return score._replace(proposal=self.scenes.ranked.once(_enlarged, score.proposal, self.scale, self._frame))

    def scores_on_photo(self) -> list[Score]:
        return list(map(self.on_photo, self.scores))

    def proposed(self, round: Round, earlier: Sequence[Proposal]) -> list[Proposal]:
        scenes, work = self.scenes, round.work * self._monitor.left
        tries = [one for one in round.tries if scenes.is_whole or not one.needs_whole]
        jobs = list(dict.fromkeys((one.propose, scenes.light if one.on_light else scenes.stored) for one in tries))

        def run(job: tuple[Proposer, Scene]) -> list[Proposal]:
            propose, scene = job
            with self._monitor.part(work / len(jobs), shows_kernel=not earlier and job is jobs[0]) as its_own:
                return [fitting(proposal, scene.shape) for proposal in propose(scene, earlier, its_own)]

        return list(chain.from_iterable(self._each(run, jobs)))

    def add(self, proposals: Sequence[Proposal]) -> None:
        """The monitor hears of a new best."""
        before = [score.proposal for score in self.scores]
        self.scores = self.ranker.ranked([*before, *proposals])
        best = self.scores[0]
        if best.proposal not in before[:1] and best.gain > USEFUL and not best.proposal.blur.varies:
            self._monitor.offer(self.on_photo(best).proposal.kernel)

    def take(self, round: Round) -> None:
        """Unless it has been taken."""
        if round.tries not in self._taken:
            self._taken.add(round.tries)
            self.add(self.proposed(round, kernels(self.scores)))

    def is_within(self, shortfall: float) -> bool:
        """Whether the best blur is expected to be so near to the true one, in decibels."""
        best = self.scores[0]
        return best.shortfall < shortfall and self.ranker.coarse_shortfall(best.proposal) < shortfall

    def _needs(self, round: Round) -> bool:
        if not self.scores:
            return True
        best, gain, shortfall, *_ = self.scores[0]
        if round.is_late and best.blur.varies and gain > shortfall:
            return False
        also_if_narrow = round.also_if_narrow if spread(best.kernel) < NARROW else 0
        return not self.is_within(round.tolerated + also_if_narrow) or bool(round.unless and round.unless(best))

    def until_proven(self, rounds: Sequence[Round]) -> None:
        for round in rounds:
            if self._needs(round):
                self.take(round)
