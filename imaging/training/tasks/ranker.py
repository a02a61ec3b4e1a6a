# pyright: reportMissingImports=false
"""Training the ranker. A case takes about a second to draw, so each is seen many times, in other crops and views."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from ...estimation.features import CELL
from ..networks.ranker import RankingNetwork
from .ranker_cases import KERNELS, ranker_case
from .samples import Sample
from .task import Choose, Step, Task, any_symmetry, channels_last, stacked

CROP = 14  # cells
DECIBELS = 10 / math.log(10)  # for a unit of the logarithm
KNEE = 0.5  # decibels, from which a miss counts by its size and not by its square
ORDER_WEIGHT = 2  # the differences between a photo's kernels count more than their common level
CELL_WEIGHT, LEVEL_WEIGHT = 1.5, 0.2  # of each cell's ratios, and of its error in the photo


def _cropped(rng: Generator, case: Sample) -> Sample:
    top, left = rng.integers(case.answers.shape[-1] - CROP + 1, size=2)
    planes, answers = (
        each[..., by * top : by * (top + CROP), by * left : by * (left + CROP)]
        for each, by in zip(case, (CELL, 1), strict=True)
    )
    return Sample(planes, answers)


def _cost(misses: Tensor) -> Tensor:
    return torch.sqrt(KNEE**2 + misses**2)


def _steps(errors: Tensor) -> Tensor:
    """The gain and the shortfall in decibels, from the three errors along the third axis."""
    return -DECIBELS * errors.log().diff(dim=2)


class RankerTask(Task):
    draw = staticmethod(ranker_case)

    def __init__(self) -> None:
        self.network = RankingNetwork()

    def _errors(self, planes: Tensor, answers: Tensor) -> tuple[Tensor, Tensor]:
        """The errors that the network expects and the true ones, of shape (cases, kernels, 3, rows, columns)."""
        planes = torch.cat([planes[:, :1].expand(-1, KERNELS, -1, -1, -1), planes[:, 1:]], dim=2).flatten(0, 1)
        logs = self.network(channels_last(planes))
        power, before, after = answers.split([1, 1, KERNELS], dim=1)
        true = torch.stack([before.expand_as(after), after, after[:, :1].expand_as(after)], dim=2)
        return power[:, None] * logs.exp().unflatten(0, (-1, KERNELS)), true

    def forward(self, planes: Tensor, answers: Tensor) -> list[Tensor]:
        expected, true = self._errors(planes, answers)
        misses = _steps(expected.sum(dim=(3, 4))) - _steps(true.sum(dim=(3, 4)))
        order = misses[..., 0] - misses[..., 0].mean(dim=1, keepdim=True)
        near = [functional.avg_pool3d(each, (1, 2, 2), 1) for each in (expected, true)]
        shares = near[1][:, :, :1].sqrt()  # a plain cell has little to gain or to lose
        cells = _cost(_steps(near[0]) - _steps(near[1])) * shares / shares.mean(dim=(3, 4), keepdim=True)
        level = _cost(DECIBELS * (expected[:, :, 0] / true[:, :, 0]).log())
        parts = (1, _cost(misses)), (ORDER_WEIGHT, _cost(order)), (CELL_WEIGHT, cells), (LEVEL_WEIGHT, level)
        return [torch.stack([weight * costs.flatten(1).mean(dim=1) for weight, costs in parts]).sum(dim=0)]

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        while True:
            yield step(*stacked([_cropped(rng, case) for case in choose(rng, batch)], any_symmetry(rng)))[0]

    def score(self, cases: Sequence[Sample]) -> str:
        misses, regrets = [], []
        for planes, answers in cases:
            expected, true = (_steps(each.sum(dim=(3, 4)))[0] for each in self._errors(planes[None], answers[None]))
            misses.append((expected - true).abs().mean(dim=0).tolist())
            regrets.append((true[:, 0].max() - true[expected[:, 0].argmax(), 0]).item())
        (gain, shortfall), regret = np.mean(misses, axis=0), np.mean(regrets)
        return f"gains are off by {gain:.2f} dB, and shortfalls by {shortfall:.2f}; its choice loses {regret:.2f}"
