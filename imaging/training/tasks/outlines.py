# pyright: reportMissingImports=false
"""Training the prior that knows outlines, one iteration at a time, as the other priors are trained.

An iteration's solves cost as much as learning from it, so each is seen in several views.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import deepcopy

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from ....solvers.algebra.scalars import Array
from ...picture.geometry import SYMMETRIES, Symmetry, in_symmetry
from ...restoration.priors.outlines import GAIN, planes_in_symmetry
from ..cases.outlines import OutlineCase, outline_cases
from ..hardware import on_device, quick_precision
from ..networks.outlines import OutlineNetwork
from .prior import SCORED_ITERATIONS, UNDER_WAY, in_channels
from .task import Choose, Forward, Step, Task, any_symmetry, mirrored

VIEWS = 3  # of each iteration
GO_ON = (0.95, 0.7, 0.15, 0.0)  # the chance of another iteration after each
GOOD_ENOUGH, MATTE_WEIGHT = 6e-4, 0.6  # a crop's loss is log(squared error + the first), and the matte's cross-entropy


def _upright(planes: Array, symmetry: Symmetry) -> Array:
    transposed, down, across = symmetry
    return in_symmetry(in_symmetry(planes, (False, down, across)), (transposed, 1, 1))


def _weighed_mean(values: Tensor, weights: Tensor) -> Tensor:
    return (values * weights).mean(dim=(1, 2, 3)) / weights.mean(dim=(1, 2, 3))


class _Entry:
    """A restoration that is under way, with its next iteration's planes."""

    def __init__(self, case: OutlineCase) -> None:
        self.solver, self.truth, self.views = deepcopy(case.solver), case.truth, 0
        self.planes = self.solver.inputs(lambda residual: None)

    def advanced(self, answer: Array) -> _Entry:
        self.solver.advance(answer[:3], answer[3])
        return _Entry(OutlineCase(self.solver, self.truth))


def _iterate(entries: Sequence[_Entry], view: Symmetry, step: Forward) -> tuple[Tensor, Tensor, Array]:
    """Take an iteration in each restoration.

    It gives their losses, their squared errors, and their steps with the matte.
    """
    planes = on_device(np.stack([planes_in_symmetry(each.planes, view) for each in entries]))
    stabilised, truth = (
        on_device(np.stack([each.solver.stabilised for each in entries])),
        torch.stack([e.truth for e in entries]),
    )
    losses, errors, answers = step(planes, mirrored(stabilised, view), mirrored(truth, view))
    return losses, errors, _upright(answers.cpu().numpy(), view)


class OutlineTask(Task):
    draw = staticmethod(outline_cases)

    def __init__(self) -> None:
        self.network = OutlineNetwork()

    def forward(self, planes: Tensor, stabilised: Tensor, known: Tensor) -> list[Tensor]:
        truth, matte, weights = known.split([3, 1, 1], dim=1)
        with quick_precision():
            change, odds = self.network(planes)
        errors = _weighed_mean((stabilised + in_channels(change) / GAIN - truth) ** 2, weights)
        entropies = _weighed_mean(functional.binary_cross_entropy_with_logits(odds, matte, reduction="none"), weights)
        losses = torch.log(errors + GOOD_ENOUGH) + MATTE_WEIGHT * entropies
        return [losses, errors, torch.cat([change, odds.sigmoid()], dim=1)]

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        def fresh() -> _Entry:
            (crops,) = choose(rng, 1)
            return _Entry(crops[rng.integers(len(crops))])

        entries = [fresh() for _ in range(UNDER_WAY * batch)]
        while True:
            chosen = rng.choice(len(entries), batch, replace=False)
            losses, _, answers = _iterate([entries[index] for index in chosen], any_symmetry(rng), step)
            yield losses
            for index, answer in zip(chosen, answers, strict=True):
                entry = entries[index]
                entry.views += 1
                if entry.views == VIEWS:
                    entries[index] = entry.advanced(answer) if rng.random() < GO_ON[entry.solver.taken] else fresh()

    def score(self, cases: Sequence[list[OutlineCase]]) -> str:
        gains = []
        for entry in (_Entry(crop) for crops in cases for crop in crops):
            truth, errors = entry.truth.cpu().numpy(), []
            before = np.average(np.mean((entry.solver.stabilised - truth[:3]) ** 2, 0), None, truth[4])
            for _ in range(SCORED_ITERATIONS):
                _, error, (answer,) = _iterate([entry], SYMMETRIES[0], self.forward)
                entry = entry.advanced(answer)
                errors.append(error.item())
            gains.append(10 * np.log10((before + GOOD_ENOUGH) / np.add(errors, GOOD_ENOUGH)))
        return f"its iterations gain {np.mean(gains, axis=0).round(2)} dB"
