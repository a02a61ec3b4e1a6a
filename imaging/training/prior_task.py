# pyright: reportMissingImports=false
"""Training the prior, one iteration at a time.

Each worker keeps a pool of restorations that are under way. A step takes a iteration in a few of them, and asks each
to end as near to its truth as it can. No gradient passes through the solves, so they are the product's own code.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from torch import Tensor

from ..blurs.grid.completion import Effort
from ..restoration.colour import from_opponent
from .cases import Case, case
from .network import Prior

POOL = 48
GO_ON = (1.0, 0.85, 0.5, 0.45, 0.45, 0.0)  # the chance of another iteration after each
BORDER = Effort(0.02, 6, lambda residual: None)
OVER_WHITE = 0.12  # how much an error above white counts
GOOD_ENOUGH = 1e-4  # a crop's loss is log(squared error + this), so that the plainest crops do not rule
VALIDATION_CASES, VALIDATION_ITERATIONS = 96, 3
TO_CHANNELS = torch.from_numpy(from_opponent(np.eye(3, dtype=np.float32)))


def _batch(arrays: Sequence[np.ndarray]) -> Tensor:
    return torch.from_numpy(np.stack(arrays))


def _shown(tones: Tensor) -> Tensor:
    return tones - (1 - OVER_WHITE) * torch.relu(tones - 1)


def iterate(network: Prior, cases: Sequence[Case]) -> Tensor:
    """Advance each case, and return its mean squared error."""
    planes, conditioning = zip(*(each.solver.inputs(BORDER) for each in cases), strict=True)
    memory = _batch([each.solver.memory for each in cases]).contiguous(memory_format=torch.channels_last)
    step, memory = network(_batch(planes), _batch(conditioning), memory)
    gains = torch.tensor([each.solver.degradation.gain for each in cases])[:, None, None, None]
    tones = _batch([each.solver.tones for each in cases]) + (TO_CHANNELS @ step.flatten(2)).view_as(step) / gains
    # What lies beyond the frame counts a little, since the next iteration builds on it.
    weights = torch.where(_batch([each.solver.unmeasured.mask for each in cases]), 0.02, 1.0)
    weights = (weights * _batch([each.weights for each in cases]))[:, None]
    errors = (weights * (_shown(tones) - _shown(_batch([each.truth for each in cases]))) ** 2).mean(dim=(1, 2, 3))
    for each, its_step, its_memory in zip(cases, step.detach().numpy(), memory.detach().numpy(), strict=True):
        each.solver.advance(its_step, its_memory.copy(order="K"))
    return errors


class PriorTask:
    batch = 8

    def __init__(self, name: str) -> None:
        self.network, self._name = Prior(), name

    def losses(self, rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[Tensor]:
        pool = [case(rng, pictures, self._name) for _ in range(POOL)]
        while True:
            chosen = rng.choice(POOL, count, replace=False)
            yield torch.log(iterate(self.network, [pool[index] for index in chosen]) + GOOD_ENOUGH).sum()
            for index in chosen:
                if rng.random() >= GO_ON[pool[index].solver.taken - 1]:
                    pool[index] = case(rng, pictures, self._name)

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        """The mean PSNR of each kind of case after each iteration."""
        scores = defaultdict(list)
        for seed in range(VALIDATION_CASES):
            one = case(np.random.default_rng(seed), pictures, self._name)
            errors = [iterate(self.network, [one]).item() for _ in range(VALIDATION_ITERATIONS)]
            scores[one.kind].append(-10 * np.log10(np.add(errors, 1e-6)))
        return "  ".join(f"{kind} {np.mean(rows, axis=0).round(2)}" for kind, rows in sorted(scores.items()))
