"""The search for a photo's blur: running rows of proposers, and scoring what they find."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

from ...blurs.kernels import reduced
from ...runtime.progress import Monitor
from ..proposers.proposal import Proposal, Proposer
from ..threads import Map
from ..views import Scene
from .look import LEFT_ALONE, View
from .scorer import Score

ROW_WORK = 0.3  # of the progress that is still to be made


class Scenes(NamedTuple):
    """What a blur may have acted on. The two are one, if the caller has said which."""

    values: Scene
    light: Scene
    is_whole: bool
    """A blur that varies is sought only in a whole frame."""

    def reduced(self, scale: float) -> Scenes:
        if scale == 1:
            return self
        return Scenes(self.values.once(Scene.reduced, scale), self.light.once(Scene.reduced, scale), self.is_whole)


class Search:
    """The candidates so far, on the photo's own pixels."""

    def __init__(self, view: View, scenes: Scenes, scale: float, monitor: Monitor, each: Map) -> None:
        """Kernels are sought on pixels that are `scale` of the photo's wide."""
        self.view, self.scale, self._monitor, self.each = view, scale, monitor, each
        self.scenes, self._frame = scenes.reduced(scale), scenes.values.shape
        self.scores: list[Score] = []
        """With the best first."""

    @property
    def kernels(self) -> list[Proposal]:
        """The blurs of the whole frame, with the best first, even if it would lose."""
        return [each.candidate for each in self.scores if each.candidate.blur.restored_by == "kernels"]

    @property
    def best_kernel(self) -> Proposal:
        return next(iter(self.kernels), LEFT_ALONE)

    def on_scene(
        self, propose: Proposer, scene: Scene, monitor: Monitor, start: Proposal | None = None
    ) -> list[Proposal]:
        """What a proposer finds in a scene from that kernel, or from the best so far. All are on the photo's pixels."""
        start, frame = start or self.best_kernel, self._frame
        found = propose(scene, Proposal(reduced(start.kernel, self.scale)), monitor)
        return [(each if self.scale == 1 else each.enlarged(self.scale, frame)).fitting(frame) for each in found]

    def add(self, candidates: Sequence[Proposal]) -> None:
        """Score them. The monitor hears of a new best kernel that would gain."""
        if not candidates:
            return
        scores = [*self.scores, *self.view.scorer.scores(candidates, self.each)]
        self.scores = sorted(scores, key=lambda each: (each.is_useful, each.merit), reverse=True)
        best = self.scores[0]
        if best.candidate in candidates and best.is_useful and not best.candidate.blur.varies:
            self._monitor.offer(best.candidate.kernel)

    def take(self, row: Row) -> None:
        """Run a row's proposers side by side, and score what they find."""
        work, is_first = ROW_WORK * self._monitor.left / len(row.proposers), self.best_kernel is LEFT_ALONE

        def run(propose: Propose) -> list[Proposal]:
            with self._monitor.part(work, shows_kernel=is_first and propose is row.proposers[0]) as its_own:
                return propose(self, its_own)

        each = self.each if len(row.proposers) > 1 else map  # one alone may use the threads itself
        self.add(list(chain.from_iterable(each(run, row.proposers))))


Propose = Callable[[Search, Monitor], list[Proposal]]


class Row(NamedTuple):
    shortfall: float
    """It is taken while the best candidate falls short of the true blur by so many decibels."""
    proposers: tuple[Propose, ...]
    suits: Callable[[Search], bool] = lambda search: True
    """Whether the first look and the candidates so far leave room for what it proposes."""

    def is_worth_taking(self, search: Search, haste: float) -> bool:
        shortfall = max(search.scores[0].shortfall, 0) if search.scores else math.inf
        return self.suits(search) and shortfall >= haste * self.shortfall


def in_light(propose: Proposer) -> Propose:
    return lambda search, monitor: search.on_scene(propose, search.scenes.light, monitor)


def in_values(propose: Proposer) -> Propose:
    return lambda search, monitor: search.on_scene(propose, search.scenes.values, monitor)


def in_whole_frame(propose: Proposer) -> Propose:
    """A blur that varies cannot be read from a region or a mask."""
    return lambda search, monitor: in_light(propose)(search, monitor) if search.scenes.is_whole else []
