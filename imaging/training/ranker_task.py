# pyright: reportMissingImports=false
"""Training the ranker, on a fixed number of cases. Each is seen many times, in other crops and views."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from torch import Tensor
from torch.nn import functional

from ..estimation.features import CELL
from .network import RankingNetwork
from .ranker_cases import KERNELS, stored_case
from .samples import Sample

CROP, VALIDATION_CASES = 14, 160  # the first is in cells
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
    return Sample(planes, answers).mirrored(rng)


def _cost(misses: Tensor) -> Tensor:
    return torch.sqrt(KNEE**2 + misses**2)


def _steps(errors: Tensor) -> Tensor:
    """The gain and the shortfall in decibels, from the three errors along the third axis."""
    return -DECIBELS * errors.log().diff(dim=2)


class RankerTask:
    batch = 6

    def __init__(self, folder: Path, seed: int, cases: int) -> None:
        """The cases are kept in `folder`."""
        self.network, self._folder, self._seed, self._cases = RankingNetwork(), folder, seed, cases

    def _errors(self, cases: Sequence[Sample]) -> tuple[Tensor, Tensor]:
        """Those that it expects and the true ones, of shape (cases, kernels, 3, rows, columns)."""
        planes, answers = (torch.from_numpy(np.stack(each)) for each in zip(*cases, strict=True))
        planes = torch.cat([planes[:, :1].expand(-1, KERNELS, -1, -1, -1), planes[:, 1:]], dim=2).flatten(0, 1)
        logs = self.network(planes.to(torch.float32, memory_format=torch.channels_last))
        power, before, after = answers.split([1, 1, KERNELS], dim=1)
        true = torch.stack([before.expand_as(after), after, after[:, :1].expand_as(after)], dim=2)
        return power[:, None] * logs.exp().unflatten(0, (-1, KERNELS)), true

    def losses(self, rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[Tensor]:
        while True:
            seeds = [(self._seed, 0, index) for index in rng.integers(self._cases, size=count)]
            expected, true = self._errors([_cropped(rng, stored_case(self._folder, each, pictures)) for each in seeds])
            misses = _steps(expected.sum(dim=(3, 4))) - _steps(true.sum(dim=(3, 4)))
            order = misses[..., 0] - misses[..., 0].mean(dim=1, keepdim=True)
            near = [functional.avg_pool3d(each, (1, 2, 2), 1) for each in (expected, true)]
            shares = near[1][:, :, :1].sqrt()  # a plain cell has little to gain or to lose
            cells = (_cost(_steps(near[0]) - _steps(near[1])) * shares / shares.mean(dim=(3, 4), keepdim=True)).mean()
            level = _cost(DECIBELS * (expected[:, :, 0] / true[:, :, 0]).log()).mean()
            whole = _cost(misses).mean() + ORDER_WEIGHT * _cost(order).mean()
            yield count * (whole + CELL_WEIGHT * cells + LEVEL_WEIGHT * level)

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        misses, regrets = [], []
        for index in range(VALIDATION_CASES):
            errors = self._errors([stored_case(self._folder, (0, 1, index), pictures)])
            expected, true = (_steps(each.sum(dim=(3, 4)))[0] for each in errors)
            misses.append((expected - true).abs().mean(dim=0).numpy())
            regrets.append((true[:, 0].max() - true[expected[:, 0].argmax(), 0]).item())
        (gain, shortfall), regret = np.mean(misses, axis=0), np.mean(regrets)
        return f"gains are off by {gain:.2f} dB, and shortfalls by {shortfall:.2f}; its choice loses {regret:.2f}"
