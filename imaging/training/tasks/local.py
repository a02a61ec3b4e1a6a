# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""Training the network of local blurs, on all levels of a pyramid at once.

Photos pass through three steps: at a quarter of their size, at half, and whole. Each step's change is what the next is
told. Reduced photos are laid side by side, so that a batch has one shape.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from ...restoration.local import LEVELS
from ..cases.local import LocalCase, local_case
from ..cases.problems import PHOTO_SIDE
from ..hardware import compiled, quick_precision
from ..networks.local import LocalNetwork
from ..networks.quantised import saturation_cost
from .task import Choose, Step, Task, any_symmetry, mirrored

SIDE = 256
ENLARGED_SHARE, ENLARGEMENTS = 0.3, (1.15, 1.9)  # a camera's own pixels are emptier than the training pictures'
FINE_GRAIN = 0.006  # the most that an enlarged photo gets
SWAPPED_SHARE = 0.3  # of batches have their colours in another order
UNTOLD = 5  # one photo in so many has no coarser level
GOOD_SQUARE, GOOD_ABSOLUTE = 1e-4, 0.006  # errors that are good enough, so that the plainest photos do not rule
ABSOLUTE_WEIGHT = 0.6  # the absolute error keeps plain areas clean


class _Batch(NamedTuple):
    pairs: Tensor
    """Each photo's planes, and then its truth's."""
    has_moved: Tensor
    coarser: Tensor | None = None

    def on_level(self, level: int) -> tuple[Tensor, Tensor]:
        """The pairs, and what the network is told of them."""
        pairs = functional.avg_pool2d(self.pairs, 2**level)
        told = pairs.new_zeros(len(pairs), 5, pairs.shape[2] // 2, pairs.shape[3] // 2)
        told[:, 3] = self.has_moved[..., None]
        if self.coarser is not None:
            told[:, :3], told[:, 4] = self.coarser, 1
        return pairs, told


def _joined(pictures: Tensor, count: int) -> Tensor:
    """So many side by side, each way. The first are repeated to fill the last square."""
    wanted = count**2 * math.ceil(len(pictures) / count**2)
    squares = pictures.repeat(math.ceil(wanted / len(pictures)), 1, 1, 1)[:wanted].unflatten(0, (-1, count, count))
    return squares.permute(0, 3, 1, 4, 2, 5).flatten(4).flatten(2, 3)


def _parted(squares: Tensor, count: int) -> Tensor:
    return squares.unflatten(3, (count, -1)).unflatten(2, (count, -1)).permute(0, 2, 4, 1, 3, 5).flatten(0, 2)


def _in_another_view(rng: Generator, cases: Sequence[LocalCase]) -> _Batch:
    pairs, has_moved = (torch.stack(field) for field in zip(*cases, strict=True))
    side = round(SIDE / rng.uniform(*ENLARGEMENTS)) if rng.random() < ENLARGED_SHARE else SIDE
    top, left = rng.integers(PHOTO_SIDE - side + 1, size=2).tolist()
    pairs = mirrored(pairs[..., top : top + side, left : left + side], any_symmetry(rng)) / 255
    if rng.random() < SWAPPED_SHARE:
        order = rng.permutation(3).tolist()
        pairs = torch.stack([pairs[:, first + each] for first in (0, 3) for each in order], dim=1)
    if side < SIDE:
        pairs = functional.interpolate(pairs, (SIDE, SIDE), mode="bicubic")
        noise = torch.Generator(pairs.device).manual_seed(int(rng.integers(2**32)))
        pairs[:, :3] += rng.uniform(0, FINE_GRAIN) * torch.empty_like(pairs[:, :1]).normal_(generator=noise)
    return _Batch(pairs.clamp(0, 1), has_moved)


class LocalTask(Task):
    draw = staticmethod(local_case)

    def __init__(self) -> None:
        self.network, self._learnt = LocalNetwork(), compiled(self._losses)

    def _losses(self, pairs: Tensor, told: Tensor) -> list[Tensor]:
        photo, truth = pairs.split(3, dim=1)
        change, features = self.network.parts(*self.network.planes(photo, told))
        errors = photo + change - truth
        errors = torch.where((truth >= 1) & (errors > 0), errors / 4, errors)  # what lies above white is clipped
        square, absolute = errors.square().mean(dim=(1, 2, 3)), errors.abs().mean(dim=(1, 2, 3))
        losses = torch.log(square + GOOD_SQUARE) + ABSOLUTE_WEIGHT * torch.log(absolute + GOOD_ABSOLUTE)
        return [losses + saturation_cost(features), change.detach()]

    def forward(self, pairs: Tensor, told: Tensor) -> list[Tensor]:
        with quick_precision():
            return self._learnt(pairs, told)

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        levels = deque((_in_another_view(rng, choose(rng, batch)) for _ in range(LEVELS)), LEVELS)
        while True:
            shown = [each.on_level(level) for level, each in enumerate(levels)]
            for _, told in shown:
                told[::UNTOLD, :3] = told[::UNTOLD, 4] = 0
            pairs, told = (
                [_joined(each, 2**level) for level, each in enumerate(field)] for field in zip(*shown, strict=True)
            )
            losses, changes = step(torch.cat(pairs), torch.cat(told))
            for level, squares in list(enumerate(changes.split([len(each) for each in pairs])))[1:]:
                levels[level] = levels[level]._replace(coarser=_parted(squares, 2**level)[:batch])
            levels.append(_in_another_view(rng, choose(rng, batch)))
            yield losses

    def _gain(self, case: LocalCase) -> float:
        batch = _Batch(case.planes[None, :, :SIDE, :SIDE] / 255, case.has_moved[None])
        for level in reversed(range(LEVELS)):
            pairs, told = batch.on_level(level)
            batch = batch._replace(coarser=self.network(pairs[:, :3], told))
        photo, truth = batch.pairs.split(3, dim=1)
        results = photo, (photo + batch.coarser).clamp(0, 1)  # pyright: ignore[reportOperatorIssue]
        before, after = ((each - truth).square().mean().item() + GOOD_SQUARE for each in results)
        return 10 * math.log10(before / after)

    def score(self, cases: Sequence[LocalCase]) -> str:
        gains = defaultdict(list)
        for case in cases:
            gains["motion" if case.has_moved else "defocus"].append(self._gain(case))
        return "gains in dB: " + ", ".join(f"{kind} {np.mean(each):.2f}" for kind, each in sorted(gains.items()))
