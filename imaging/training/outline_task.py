# pyright: reportMissingImports=false
"""Training the prior that knows outlines, one iteration at a time, as `prior_task` trains the others.

An iteration's solves cost as much as learning from it, so each is seen in several views.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from torch import Tensor
from torch.nn import functional

from ...solvers.scalars import Array
from ..pixels import SYMMETRIES, Symmetry, in_symmetry
from ..restoration.priors.outlines import GAIN, planes_in_symmetry
from .outline_cases import OutlineCase, outline_cases
from .outline_network import OutlineNetwork
from .precision import quick_precision
from .prior_task import TO_CHANNELS
from .samples import any_symmetry

POOL, USES = 120, 3
GO_ON = (0.95, 0.7, 0.15, 0.0)  # the chance of another iteration after each
GOOD_ENOUGH, MATTE_WEIGHT = 6e-4, 0.6  # a crop's loss is log(squared error + the first), and the matte's cross-entropy
VALIDATION_PHOTOS, VALIDATION_ITERATIONS = 20, 3


def _ignore(residual: float) -> None:
    pass


def _upright(planes: Array, symmetry: Symmetry) -> Array:
    transposed, down, across = symmetry
    return in_symmetry(in_symmetry(planes, (False, down, across)), (transposed, 1, 1))


def _joined(arrays: Sequence[Array]) -> Tensor:
    return torch.from_numpy(np.stack(arrays))


def _weighed_mean(values: Tensor, weights: Tensor) -> Tensor:
    return (values * weights).mean(dim=(1, 2, 3)) / weights.mean(dim=(1, 2, 3))


class _Entry:
    """A restoration that is under way, with its next iteration's planes."""

    def __init__(self, case: OutlineCase) -> None:
        self.case, self.planes, self.uses = case, case.solver.inputs(_ignore), 0


class OutlineTask:
    batch = 8

    def __init__(self) -> None:
        self.network = OutlineNetwork()

    def _iterate(self, entries: Sequence[_Entry], views: Sequence[Symmetry]) -> tuple[Tensor, Tensor, list[Array]]:
        """Each one's squared error and its matte's cross-entropy, and its step with the matte."""
        pairs = list(zip(entries, views, strict=True))
        planes = _joined([planes_in_symmetry(each.planes, view) for each, view in pairs])
        known = _joined([in_symmetry(np.concatenate([e.case.solver.tones, e.case.truth]), view) for e, view in pairs])
        tones, truth, matte, weights = known.split([3, 3, 1, 1], dim=1)
        with quick_precision():
            step, odds = self.network(planes)
        tones = tones + (TO_CHANNELS @ step.flatten(2)).view_as(step) / GAIN
        entropies = functional.binary_cross_entropy_with_logits(odds, matte, reduction="none")
        answers = torch.cat([step, odds.sigmoid()], dim=1).detach().numpy()
        upright = [_upright(answer, view) for answer, view in zip(answers, views, strict=True)]
        return _weighed_mean((tones - truth) ** 2, weights), _weighed_mean(entropies, weights), upright

    def losses(self, rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[Tensor]:
        def drawn() -> Iterator[_Entry]:
            while True:
                yield from map(_Entry, outline_cases(rng, pictures))

        fresh = drawn()
        pool = [next(fresh) for _ in range(POOL)]
        while True:
            chosen = rng.choice(POOL, count, replace=False)
            views = [any_symmetry(rng) for _ in chosen]
            errors, entropies, answers = self._iterate([pool[index] for index in chosen], views)
            yield (torch.log(errors + GOOD_ENOUGH) + MATTE_WEIGHT * entropies).sum()
            for index, answer in zip(chosen, answers, strict=True):
                entry = pool[index]
                entry.uses += 1
                if entry.uses == USES:
                    entry.case.solver.advance(answer[:3], answer[3])
                    goes_on = rng.random() < GO_ON[entry.case.solver.taken - 1]
                    pool[index] = _Entry(entry.case) if goes_on else next(fresh)

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        gains = []
        for seed in range(VALIDATION_PHOTOS):
            for case in outline_cases(np.random.default_rng(seed), pictures):
                before, errors = (
                    np.average(np.mean((case.solver.tones - case.truth[:3]) ** 2, 0), None, case.truth[4]),
                    [],
                )
                for _ in range(VALIDATION_ITERATIONS):
                    error, _, (answer,) = self._iterate([_Entry(case)], SYMMETRIES[:1])
                    case.solver.advance(answer[:3], answer[3])
                    errors.append(error.item())
                gains.append(10 * np.log10((before + GOOD_ENOUGH) / np.add(errors, GOOD_ENOUGH)))
        return f"its iterations gain {np.mean(gains, axis=0).round(2)} dB"
