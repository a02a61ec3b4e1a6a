# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""Training the scorer. A case takes over a second to draw, so each is seen several times, in other crops and views."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from ...estimation.decision.scorer import ERRORS, SHARE, SIZE, taken
from ...estimation.mapping.mapped_region import RIM
from ..cases.scorer import CANDIDATES, ScorerCase, scorer_case
from ..hardware import quick_precision
from ..networks.scorer import ScorerNetwork
from .task import Choose, Step, Task, any_symmetry, channels_last, cropped, stacked

CROP = 24  # cells
DECIBELS = 10 / math.log(10)  # for a unit of the logarithm
KNEE = 0.5  # decibels, from which a miss counts by its size and not by its square
RIVALS = 3.0  # decibels. The order of candidates that are within about so much of the best counts most.
# Beside a miss of the whole gain: one of the order, of a cell's gain, of its error, and of its blur's size.
ORDER_WEIGHT, CELL_WEIGHT, LEVEL_WEIGHT, SIZE_WEIGHT = 2, 1, 0.2, 0.5
SHARE_WEIGHT = 1.5  # of the decibels that the shares lose


class _Outcome(NamedTuple):
    """Each field begins with the cases and their candidates, and ends in the cells that lie inside the rim."""

    expected: Tensor
    true: Tensor
    """The three errors of a `Prediction`. The second is that of the shares that the network gave."""
    blended: Tensor
    """That second error again, with a gradient for the shares."""
    size_misses: Tensor
    size_weights: Tensor


def _cost(misses: Tensor) -> Tensor:
    return torch.sqrt(KNEE**2 + misses**2)


def _steps(errors: Tensor) -> Tensor:
    """The gain and the shortfall in decibels, from the three errors along the third axis."""
    return -DECIBELS * errors.log().diff(dim=2)


def _pooled(errors: Tensor) -> Tensor:
    return functional.avg_pool3d(errors, (1, 2, 2), 1)


def _for_each_candidate(planes: Tensor, own: Tensor) -> Tensor:
    return channels_last(torch.cat([planes[:, None].expand(-1, CANDIDATES, -1, -1, -1), own], dim=2).flatten(0, 1))


def _order_costs(expected: Tensor, true: Tensor) -> Tensor:
    """For each case, from its candidates' gains."""
    weights = (true / RIVALS).softmax(dim=1)
    misses = expected - true
    return (weights * _cost(misses - (weights * misses).sum(dim=1, keepdim=True))).sum(dim=1)


class ScorerTask(Task):
    draw = staticmethod(scorer_case)

    def __init__(self) -> None:
        self.network = ScorerNetwork()

    def _outcome(self, case: ScorerCase) -> _Outcome:
        pixels = _for_each_candidate(case.photo, case.changes)
        with quick_precision():
            answers = self.network(pixels, _for_each_candidate(case.map_planes, case.likelihoods[:, :, None]))
        inner = np.s_[..., RIM:-RIM, RIM:-RIM]
        answers, (after, changes) = answers.unflatten(0, (-1, CANDIDATES))[inner], case.errors[inner].unbind(dim=2)
        power, least, sizes, size_weights = case.truth[:, None][inner].expand(-1, CANDIDATES, -1, -1, -1).unbind(dim=2)
        before, shares = after[:, :1].expand_as(after), answers[:, :, SHARE].sigmoid()

        def blended(shares: Tensor) -> Tensor:
            return before + shares * (after - before - changes) + shares**2 * changes

        true = torch.stack([before, blended(taken(shares.detach())), least], dim=2)  # pyright: ignore
        expected = power[:, :, None] * answers[:, :, ERRORS].exp()
        return _Outcome(expected, true, blended(shares), answers[:, :, SIZE] - sizes, size_weights)

    def forward(self, *fields: Tensor) -> list[Tensor]:
        expected, true, blended, size_misses, size_weights = self._outcome(ScorerCase(*fields))
        whole, true_whole = (_steps(each.sum(dim=(3, 4))) for each in (expected, true))
        near, true_near = _pooled(expected), _pooled(true)
        weights = true_near[:, :, :1].sqrt()  # a plain cell has little to gain or to lose
        weights = weights / weights.mean(dim=(3, 4), keepdim=True)
        parts = (
            (1, _cost(whole - true_whole)),
            (ORDER_WEIGHT, _order_costs(whole[..., 0], true_whole[..., 0])[:, None]),
            (CELL_WEIGHT, weights * _cost(_steps(near) - _steps(true_near))),
            (LEVEL_WEIGHT, _cost(DECIBELS * (expected[:, :, 0] / true[:, :, 0]).log())),
            (SIZE_WEIGHT, size_weights * _cost(DECIBELS * size_misses)),
            (SHARE_WEIGHT, weights * DECIBELS * (_pooled(blended[:, :, None]) / true_near[:, :, :1]).log()),
        )
        return [torch.stack([weight * costs.flatten(1).mean(dim=1) for weight, costs in parts]).sum(dim=0)]

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        while True:
            crops = [cropped(rng, case, case.truth.shape[-1], CROP) for case in choose(rng, batch)]
            yield step(*stacked(crops, any_symmetry(rng)))[0]

    def score(self, cases: Sequence[ScorerCase]) -> str:
        misses, regrets, worse, sizes = [], [], [], []
        for case in cases:
            outcome = self._outcome(ScorerCase._make(each[None] for each in case))
            expected, true = (_steps(each.sum(dim=(3, 4)))[0] for each in outcome[:2])
            misses.append((expected - true)[1:].abs().mean(dim=0).tolist())
            regrets.append((true[:, 0].max() - true[expected[:, 0].argmax(), 0]).item())
            worse.append((true[1:, 0] < -0.2).float().mean().item())
            weights = outcome.size_weights[0, 0]
            sizes.append(((weights * outcome.size_misses[0, 0].abs()).sum() / weights.sum()).item())
        gain, shortfall = np.mean(misses, axis=0)
        return (
            f"gains are off by {gain:.2f} dB, and shortfalls by {shortfall:.2f}; "
            f"its choice loses {np.mean(regrets):.2f}; {np.mean(worse):.1%} of results are worse; "
            f"sizes are off by {np.expm1(np.mean(sizes)):.0%}"
        )
