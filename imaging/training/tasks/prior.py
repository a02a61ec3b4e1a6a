# pyright: reportMissingImports=false
"""Training the prior, one iteration at a time.

Several restorations are under way. A step takes an iteration in some of them, and asks each to end as near to its truth
as it can. No gradient passes through the solves, so they are the product's own code.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import cache, partial

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from ...blurs.grid.completion import Effort
from ...restoration.colour import from_opponent
from ..cases.prior import Case, case
from ..hardware import on_device
from ..networks.prior import Prior
from .task import Choose, Forward, Step, Task, channels_last

UNDER_WAY = 6  # batches
GO_ON = (1.0, 0.85, 0.5, 0.45, 0.45, 0.0)  # the chance of another iteration after each
BORDER = Effort(0.02, 6, lambda residual: None)
OVER_WHITE = 0.12  # how much an error above white counts
BEYOND_FRAME = 0.02  # and one beyond the frame, since the next iteration builds on it
GOOD_ENOUGH = 1e-4  # a crop's loss is log(squared error + this), so that the plainest crops do not rule
SCORED_ITERATIONS = 3


@cache
def _to_channels() -> Tensor:
    return on_device(from_opponent(np.eye(3, dtype=np.float32)))


def in_channels(step: Tensor) -> Tensor:
    """A batch of changes of luma and chroma, as changes of red, green and blue."""
    return (_to_channels() @ step.flatten(2)).view_as(step)


def _shown(stabilised: Tensor) -> Tensor:
    return stabilised - (1 - OVER_WHITE) * torch.relu(stabilised - 1)


def _own_copy(shared: Case) -> Case:
    return shared._replace(solver=deepcopy(shared.solver))


def _iterate(cases: Sequence[Case], step: Forward) -> Sequence[Tensor]:
    """Advance each case. It gives their losses and their mean squared errors."""
    solvers = [each.solver for each in cases]
    known = [
        (*e.inputs(BORDER), e.memory, e.stabilised, e.unmeasured.mask, np.float32(e.degradation.gain)) for e in solvers
    ]
    batches = (on_device(np.stack(each)) for each in zip(*known, strict=True))
    truth, weights = torch.stack([each.truth for each in cases]), torch.stack([each.weights for each in cases])
    losses, errors, changes, memories = step(*batches, truth, weights)
    for solver, change, memory in zip(solvers, changes.cpu().numpy(), memories.cpu().numpy(), strict=True):
        solver.advance(change, memory.copy(order="K"))
    return losses, errors


class CameraTask(Task):
    draw = staticmethod(partial(case, network="camera"))

    def __init__(self) -> None:
        self.network = Prior()

    def forward(self, planes: Tensor, conditioning: Tensor, memory: Tensor, *known: Tensor) -> list[Tensor]:
        stabilised, unmeasured, gains, truth, weights = known
        change, memory = self.network(planes, conditioning, channels_last(memory))
        stabilised = stabilised + in_channels(change) / gains[:, None, None, None]
        weights = (torch.where(unmeasured, BEYOND_FRAME, 1.0) * weights)[:, None]
        errors = (weights * (_shown(stabilised) - _shown(truth)) ** 2).mean(dim=(1, 2, 3))
        return [torch.log(errors + GOOD_ENOUGH), errors, change, memory]

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        cases = list(map(_own_copy, choose(rng, UNDER_WAY * batch)))
        while True:
            chosen = rng.choice(len(cases), batch, replace=False)
            yield _iterate([cases[index] for index in chosen], step)[0]
            for index in chosen:
                if rng.random() >= GO_ON[cases[index].solver.taken - 1]:
                    cases[index] = _own_copy(*choose(rng, 1))

    def score(self, cases: Sequence[Case]) -> str:
        """The mean PSNR of each kind of case after each iteration."""
        scores = defaultdict(list)
        for one in map(_own_copy, cases):
            errors = [_iterate([one], self.forward)[1].item() for _ in range(SCORED_ITERATIONS)]
            scores[one.kind].append(-10 * np.log10(np.add(errors, 1e-6)))
        return "; ".join(f"{kind} {np.mean(rows, axis=0).round(2)} dB" for kind, rows in sorted(scores.items()))


class PlainTask(CameraTask):
    draw = staticmethod(partial(case, network="plain"))
