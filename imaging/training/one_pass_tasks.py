# pyright: reportMissingImports=false
"""Training the networks that answer in one pass: the ranker, the sharpness network and the focus network.

Drawing a case costs about as much as learning from it, so each is used a few times, mirrored and transposed.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from torch import Tensor
from torch.nn import functional

from ..estimation.features import PHOTO_PLANES, TRIAL_PLANES
from ..estimation.ranker import DECIBELS
from .depths import focus_case
from .network import DefocusNetwork, ScoringNetwork
from .samples import MISTAKES, Sample, sharpness_case, trial_case

POOL, USES, VALIDATION_CASES = 200, 4, 120
ORDER_WEIGHT = 2  # the differences between a photo's kernels count more than their common level
GOOD_ENOUGH, SIZE_WEIGHT = 4e-4, 0.5  # a squared error; what the size of the defocus counts beside the picture

Draw = Callable[[Generator, Sequence[Image.Image]], Sample]


def _joined(samples: Sequence[Sample]) -> tuple[Tensor, Tensor]:
    planes, answers = (torch.from_numpy(np.concatenate(each)) for each in zip(*samples, strict=True))
    return planes.contiguous(memory_format=torch.channels_last), answers


def _augmented(rng: Generator, sample: Sample) -> Sample:
    transposed, (down, across) = rng.random() < 0.5, rng.choice([-1, 1], 2)

    def mirrored(values: np.ndarray) -> np.ndarray:
        if values.ndim == 1:
            return values
        return (values.mT if transposed else values)[..., ::down, ::across]

    return Sample(*map(mirrored, sample))


def _batches(
    rng: Generator, draw: Draw, pictures: Sequence[Image.Image], count: int
) -> Iterator[tuple[Tensor, Tensor]]:
    pool = deque((draw(rng, pictures) for _ in range(2 * count)), POOL)
    while True:
        pool.extend(draw(rng, pictures) for _ in range(rng.binomial(count, 1 / USES)))
        yield _joined([_augmented(rng, pool[index]) for index in rng.choice(len(pool), count, replace=False)])


def _held_out(draw: Draw, pictures: Sequence[Image.Image]) -> Iterator[tuple[Tensor, Tensor]]:
    return (_joined([draw(np.random.default_rng(seed), pictures)]) for seed in range(VALIDATION_CASES))


class RankerTask:
    batch = 6

    def __init__(self) -> None:
        self.network = ScoringNetwork(PHOTO_PLANES + TRIAL_PLANES)

    def _gains(self, planes: Tensor) -> Tensor:
        answers, weights = self.network(planes).flatten(2).unbind(1)
        return DECIBELS * (answers * weights.softmax(1)).sum(1)

    def losses(self, rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[Tensor]:
        for planes, gains in _batches(rng, trial_case, pictures, count):
            errors = (self._gains(planes) - gains).view(count, len(MISTAKES))
            costs = (torch.sqrt(1 + each**2) for each in (errors, errors - errors.mean(1, keepdim=True)))
            yield (next(costs) + ORDER_WEIGHT * next(costs)).mean(1).sum()

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        errors, regrets = [], []
        for planes, gains in _held_out(trial_case, pictures):
            guesses = self._gains(planes)
            errors.append((guesses - gains).abs().mean().item())
            regrets.append((gains.max() - gains[guesses.argmax()]).item())
        return f"off by {np.mean(errors):.2f} dB; its choice loses {np.mean(regrets):.2f} dB"


class SharpnessTask:
    batch = 16

    def __init__(self) -> None:
        self.network = ScoringNetwork(PHOTO_PLANES)

    def losses(self, rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[Tensor]:
        for planes, sharp in _batches(rng, sharpness_case, pictures, count):
            yield count * functional.binary_cross_entropy_with_logits(self.network(planes)[:, 0], sharp)

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        cases = _held_out(sharpness_case, pictures)
        right = [((self.network(planes)[:, 0] > 0) == (sharp > 0.5)).float().mean().item() for planes, sharp in cases]
        return f"{100 * np.mean(right):.1f} % of cells right"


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
        for planes, answers in _batches(rng, focus_case, pictures, count):
            picture, size = self._errors(planes, answers)
            yield (torch.log(picture + GOOD_ENOUGH) + SIZE_WEIGHT * size).sum()

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        before, after, sizes = np.transpose(
            [
                [each.item() for each in (answers[:, :3].square().mean(), *self._errors(planes, answers))]
                for planes, answers in _held_out(focus_case, pictures)
            ]
        )
        return f"gains {10 * np.log10(before.mean() / after.mean()):.2f} dB; sizes are off by {sizes.mean():.0%}"
