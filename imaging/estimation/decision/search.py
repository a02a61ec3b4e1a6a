"""The search for a photo's blur: running rows of proposers, and scoring what they find."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

from ...blurs.kernels import reduced
from ...runtime.progress import Monitor
from ..proposers.proposal import Proposal, Proposer
from ..ranker import Map
from ..search import Scenes, fitting
from .look import LEFT_ALONE, View
from .scorer import Score

ROW_WORK = 0.3  # of the progress that is still to be made


class Search:
    """The candidates so far, on the photo's own pixels."""

    def __init__(self, view: View, scenes: Scenes, scale: float, monitor: Monitor, each: Map) -> None:
        """Kernels are sought on pixels that are `scale` of the photo's wide."""
        self.view, self._scale, self._monitor, self._each = view, scale, monitor, each
        self.scenes, self._frame = scenes.reduced(scale), scenes.ranked.shape
        self.scores = [view.scorer.score(LEFT_ALONE)._replace(gain=0.0)]
        """With the best first."""

    @property
    def best_kernel(self) -> Score:
        """The best blur of the whole frame that was proposed, even if it would lose."""
        proposed = (each for each in self.scores if each.candidate.blur.restored_by == "kernels")
        return next((each for each in proposed if each.candidate is not LEFT_ALONE), self.scores[-1])

    def on_scene(self, propose: Proposer, scenes: Scenes, in_light: bool, monitor: Monitor) -> list[Proposal]:
        """What a proposer finds from the best kernel so far, on the photo's own pixels."""
        scene, frame = scenes.light if in_light else scenes.stored, self._frame
        found = propose(scene, [Proposal(reduced(self.best_kernel.candidate.kernel, self._scale))], monitor)
        return [fitting(each if self._scale == 1 else each.enlarged(self._scale, frame), frame) for each in found]

    def add(self, candidates: Sequence[Proposal]) -> None:
        before = self.scores[0]
        self.scores = sorted(
            [*self.scores, *self._each(self.view.scorer.score, candidates)], key=lambda each: -each.gain
        )
        if (best := self.scores[0]) is not before and not best.candidate.blur.varies:
            self._monitor.offer(best.candidate.kernel)

    def take(self, row: Row) -> None:
        """Run a row's proposers side by side, and score what they find."""
        work, is_first = ROW_WORK * self._monitor.left / len(row.proposers), self.best_kernel.candidate is LEFT_ALONE

        def run(propose: Propose) -> list[Proposal]:
            with self._monitor.part(work, shows_kernel=is_first and propose is row.proposers[0]) as its_own:
                return propose(self, its_own)

        self.add(list(chain.from_iterable(self._each(run, row.proposers))))


Propose = Callable[[Search, Monitor], list[Proposal]]


class Row(NamedTuple):
    shortfall: float
    """It is taken while the best candidate falls short of the true blur by so many decibels."""
    proposers: tuple[Propose, ...]

    def is_worth_taking(self, shortfall: float, haste: float) -> bool:
        return max(shortfall, 0) >= haste * self.shortfall


def in_light(propose: Proposer) -> Propose:
    return lambda search, monitor: search.on_scene(propose, search.scenes, True, monitor)


def in_values(propose: Proposer) -> Propose:
    return lambda search, monitor: search.on_scene(propose, search.scenes, False, monitor)


def in_whole_frame(propose: Proposer) -> Propose:
    """A blur that varies cannot be read from a region or a mask."""
    return lambda search, monitor: in_light(propose)(search, monitor) if search.scenes.is_whole else []
