# pyright: reportMissingImports=false
"""Training the focus network.

Drawing a case costs about as much as learning from it, so each is used a few times, mirrored and transposed.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from torch import Tensor
from torch.nn import functional

from .depths import focus_case
from .network import DefocusNetwork
from .samples import Sample

POOL, USES, VALIDATION_CASES = 200, 4, 240
GOOD_ENOUGH, SIZE_WEIGHT = 4e-4, 0.5  # a squared error; what the size of the defocus counts beside the picture


def _joined(samples: Sequence[Sample]) -> tuple[Tensor, Tensor]:
    planes, answers = (torch.from_numpy(np.concatenate(each)) for each in zip(*samples, strict=True))
    return planes.contiguous(memory_format=torch.channels_last), answers


def _batches(rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[tuple[Tensor, Tensor]]:
    pool = deque((focus_case(rng, pictures) for _ in range(2 * count)), POOL)
    while True:
        pool.extend(focus_case(rng, pictures) for _ in range(rng.binomial(count, 1 / USES)))
        yield _joined([pool[index].mirrored(rng) for index in rng.choice(len(pool), count, replace=False)])


def _held_out(pictures: Sequence[Image.Image]) -> Iterator[tuple[Tensor, Tensor]]:
    return (_joined([focus_case(np.random.default_rng(seed), pictures)]) for seed in range(VALIDATION_CASES))


class DefocusTask:
    batch = 6

    def __init__(self) -> None:
        self.network = DefocusNetwork()

    def _errors(self, planes: Tensor, answers: Tensor) -> tuple[Tensor, Tensor]:
        """Of each picture, squared, and of its sizes."""
        (change, size), (wanted, contrast, true_size) = self.network(planes), answers.split([3, 1, 1], dim=1)
        errors = (contrast * change - wanted) ** 2, (size - functional.avg_pool2d(true_size, 2)).abs()
        return errors[0].mean(dim=(1, 2, 3)), errors[1].mean(dim=(1, 2, 3))

    def losses(self, rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[Tensor]:
        for planes, answers in _batches(rng, pictures, count):
            picture, size = self._errors(planes, answers)
            yield (torch.log(picture + GOOD_ENOUGH) + SIZE_WEIGHT * size).sum()

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        before, after, sizes = np.transpose(
            [
                [each.item() for each in (answers[:, :3].square().mean(), *self._errors(planes, answers))]
                for planes, answers in _held_out(pictures)
            ]
        )
        return f"gains {10 * np.log10(before.mean() / after.mean()):.2f} dB; sizes are off by {sizes.mean():.0%}"
