# pyright: reportMissingImports=false
"""Training the prior, one iteration at a time.

Several restorations are under way. A step takes an iteration in some of them, and asks each to end as near to its truth
as it can. No gradient passes through the solves, so they are the product's own code.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage
from torch import Tensor

from ....solvers.algebra.scalars import Array
from ...blurs.grid.completion import Effort
from ...picture.geometry import Box, box_round, in_symmetry
from ...restoration.colour import from_opponent
from ...restoration.priors.levels import Inputs, Level, Problem, halved_planes
from ...restoration.priors.stabilising import stabilise
from ..cases.prior import prior_cases
from ..cases.problems import SIDE, Case
from ..hardware import on_device, quick_precision
from ..networks.prior import Prior
from ..simulator.camera import softened
from .task import Choose, Forward, Step, Task, any_symmetry, channels_last

UNDER_WAY = 4  # batches
# The chance of another iteration on a level after each: under a kernel, and under a blur that is only roughly known.
GO_ON, ROUGH_GO_ON = (0.95, 0.7, 0.4, 0.4, 0.4, 0.0), (0.3, 0.15, 0.0)
FRAMED_SHARE, OTHERS_SHARE, SOLVED_SHARE = 0.12, 0.7, 0.3  # of periodic cases; of estimated kernels; of layers
BORDER, SOLVE_STEPS = Effort(0.02, 5, lambda residual: None), 3
OVER_WHITE = 0.12  # how much an error above white counts, where the truth is known there
PLAIN_AREA, RIPPLE_COST = 0.012, 3  # a deviation of stabilised values; how many times more an error counts there
# A sample's loss is log(squared error + this), so that the plainest do not rule; the second under a rough blur.
GOOD_ENOUGH, ROUGHLY_GOOD = 1e-4, 3e-4
SCORED_ITERATIONS = 3  # under a kernel. Under a rough blur each level has one.


class _Turn(NamedTuple):
    """An iteration that waits for the network."""

    case: Case
    level: Level
    inputs: Callable[[], Inputs]
    truth: Array
    """In stabilised values, and then the weight of each pixel's error."""


@cache
def _to_channels() -> Tensor:
    return on_device(from_opponent(np.eye(3, dtype=np.float32)))


def _is_rough(case: Case) -> bool:
    return case.problem.blur.restored_by != "kernels"


def _weighted(truth: Array, problem: Problem) -> Array:
    """Under an inexact blur, an error counts more on a plain wall or sky, where the eye sees every ripple."""
    truth = stabilise(truth, problem.degradation.linear)
    luma = np.minimum(truth, 1).mean(axis=0)
    detail = ndimage.uniform_filter((luma - softened(luma, 2)) ** 2, 5)
    weights = 1 + RIPPLE_COST * min(problem.degradation.severity, 1) * PLAIN_AREA**2 / (PLAIN_AREA**2 + detail)
    return np.array([*truth, weights / weights.mean()], np.float32)


def _crop(rng: Generator, problem: Problem, truth: Array) -> Box:
    """A sample's box on even pixels. It is likelier where the photo is far from its truth."""
    errors = np.abs(problem.planes - truth)[:, ::8, ::8].mean(axis=0, dtype=float) + 1e-3
    middle = np.unravel_index(rng.choice(errors.size, p=errors.ravel() / errors.sum()), errors.shape)
    return box_round(8 * np.array(middle) + 2 * rng.integers(-16, 16, 2), SIDE, problem.frame)


def _turns(rng: Generator, case: Case, is_scored: bool = False) -> Iterator[_Turn]:
    """One restoration, from its coarsest level. Each turn's level must be advanced before the next is asked for."""
    symmetry, start, is_rough = any_symmetry(rng), None, _is_rough(case)
    pyramid = [(case.problem.mirrored(symmetry), in_symmetry(case.truth, symmetry))]
    for _ in range(case.halvings):
        pyramid.append((pyramid[-1][0].halved(), halved_planes(pyramid[-1][1])))
    is_periodic = case.is_periodic and rng.random() > FRAMED_SHARE
    tries_others = is_rough or (case.problem.degradation.severity > 0.5 and rng.random() < OTHERS_SHARE)
    steps = SOLVE_STEPS if rng.random() < SOLVED_SHARE else 0
    for halvings, (problem, truth) in reversed(list(enumerate(pyramid))):
        if len(truth[0]) > SIDE:
            box = _crop(rng, problem, truth)
            problem, truth, start = problem.cropped(box), truth[:, *box], start and start.cropped(box)
        level, truth = Level(problem, start, problem.frame if is_periodic else None), _weighted(truth, problem)
        for count, chance in enumerate(ROUGH_GO_ON if is_rough or len(pyramid) > 1 else GO_ON, 1):
            border = BORDER if count == 1 or case.is_periodic else BORDER._replace(steps=0)
            yield _Turn(case, level, partial(level.network_inputs, border, steps, tries_others), truth)
            if is_scored:
                chance = float(count < SCORED_ITERATIONS and len(pyramid) == 1 and not is_rough)
            if rng.random() >= chance:
                break
        start = level.handed_on() if halvings else None


def _known(turn: _Turn) -> tuple[Array, ...]:
    case, level, inputs, truth = turn
    limits = OVER_WHITE if case.is_periodic else 0, ROUGHLY_GOOD if _is_rough(case) else GOOD_ENOUGH
    truth = np.pad(truth, ((0, 0), *((0, len(level.unit) - size) for size in truth.shape[1:])))
    return *inputs(), level.stabilised[level.shown], level.unit[None], truth, np.array(limits, np.float32)


def _batch(turns: Sequence[_Turn]) -> list[Array]:
    return [np.stack(each) for each in zip(*map(_known, turns), strict=True)]


def _iterate(turns: Sequence[_Turn], batch: list[Array], step: Forward) -> Sequence[Tensor]:
    """Advance each turn's level. It gives their losses and their mean squared errors."""
    losses, errors, changes, memories = step(*map(on_device, batch))
    for turn, change, memory in zip(turns, changes.cpu().numpy(), memories.cpu().numpy(), strict=True):
        turn.level.advance(change, memory.copy())
    return losses, errors


class PriorTask(Task):
    draw = staticmethod(prior_cases)

    def __init__(self) -> None:
        self.network = Prior()

    def forward(
        self, planes: Tensor, cells: Tensor, conditioning: Tensor, memory: Tensor, *known: Tensor
    ) -> list[Tensor]:
        stabilised, unit, truth, limits = known
        with quick_precision():
            change, memory = self.network(planes, channels_last(cells), conditioning, channels_last(memory))
        stabilised = stabilised + unit * (_to_channels() @ change.flatten(2)).view_as(change)
        (truth, weights), lost = truth.split([3, 1], dim=1), 1 - limits[:, 0, None, None, None]
        shown, true = (each - lost * torch.relu(each - 1) for each in (stabilised, truth))
        errors = (shown - true).square().mean(dim=1, keepdim=True)
        losses = torch.log((weights * errors).mean(dim=(1, 2, 3)) + limits[:, 1])
        return [losses, errors.mean(dim=(1, 2, 3)), change, memory]

    @torch.no_grad()
    def _take(self, turn: _Turn) -> float:
        """Without learning. It gives the mean squared error."""
        return _iterate([turn], _batch([turn]), self.forward)[1].item()

    def _samples(self, rng: Generator, choose: Choose) -> Iterator[_Turn]:
        """Without end. Nothing is learnt from a level that is smaller than a sample."""
        while True:
            (cases,) = choose(rng, 1)
            for turn in _turns(rng, cases[rng.integers(len(cases))]):
                if len(turn.level.unit) == SIDE:
                    yield turn
                else:
                    self._take(turn)

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        """A thread does the next batch's solves while the network learns from this one."""
        idle = [self._samples(rng, choose) for _ in range(UNDER_WAY * batch)]

        def begun() -> tuple[list[Iterator[_Turn]], list[_Turn], Future[list[Array]]]:
            chosen = [idle.pop(rng.integers(len(idle))) for _ in range(batch)]
            turns = list(map(next, chosen))
            return chosen, turns, solving.submit(_batch, turns)

        with ThreadPoolExecutor(1) as solving:
            following = begun()
            while True:
                (chosen, turns, solved), following = following, begun()
                yield _iterate(turns, solved.result(), step)[0]
                idle += chosen

    def score(self, cases: Sequence[Sequence[Case]]) -> str:
        """The mean gain of each kind of case."""
        gains = defaultdict(list)
        for number, case in enumerate(each for drawn in cases for each in drawn):
            turns = _turns(np.random.default_rng(number), case, is_scored=True)
            *_, (last, after) = ((turn, self._take(turn)) for turn in turns)
            before = np.mean((last.level.photo[last.level.shown].clip(max=1) - last.truth[:3].clip(max=1)) ** 2)
            gains[case.kind].append(10 * np.log10((before + GOOD_ENOUGH) / (after + GOOD_ENOUGH)))
        return "gains in dB: " + ", ".join(f"{kind} {np.mean(each):.2f}" for kind, each in sorted(gains.items()))
