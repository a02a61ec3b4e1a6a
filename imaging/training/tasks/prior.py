# pyright: reportMissingImports=false
"""Training the prior, one iteration at a time.

A sample is an iteration of a restoration that the network itself has led so far, and is asked to end as near to its
truth as it can. No gradient passes through the solves. They take far longer than a GPU's step, so the pool holds
samples, and each is learnt from several times.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.utils.data import DataLoader

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...picture.geometry import Symmetry
from ...restoration.colour import from_opponent
from ...restoration.priors.alternatives import cell_signs
from ...restoration.priors.degradation import conditioning_order
from ...restoration.priors.levels import CONDITIONING, MEMORY
from ..cases.prior import prior_cases
from ..cases.problems import SIDE, Case
from ..hardware import compiled, device, is_gpu, on_device, quick_precision
from ..networks.prior import Prior
from ..networks.quantised import saturation_cost
from ..simulator.pictures import Pictures
from .restorations import GOOD_ENOUGH, Fields, Restorations, fields_of, turns
from .task import Choose, Step, Task, any_symmetry, channels_last, cropped, mirrored

SENT_TOGETHER, AHEAD = 4, 6  # samples from a worker; such batches by each
CROP = 16  # cells of a sample that are learnt from at a time


def _in_another_view(rng: Generator, samples: Tensor) -> Fields:
    """A random crop and mirror image, or the network would learn its pool by heart."""
    *pictures, conditioning, limits = fields_of(samples)
    crops, symmetry = cropped(rng, pictures, SIDE // CELL, CROP), any_symmetry(rng)
    seen = Fields._make([*(mirrored(each, symmetry) for each in crops), conditioning[:, _order(symmetry)], limits])
    return seen._replace(cells=seen.cells * _signs(symmetry))


@cache
def _order(symmetry: Symmetry) -> Tensor:
    return on_device(conditioning_order(symmetry, CONDITIONING))


@cache
def _signs(symmetry: Symmetry) -> Tensor:
    return on_device(np.array(cell_signs(symmetry), np.float16)[:, None, None])


class PriorTask(Task):
    draw = staticmethod(prior_cases)

    def __init__(self) -> None:
        self.network, self._to_channels = Prior(), on_device(from_opponent(np.eye(3, dtype=np.float32)))
        self._learnt = compiled(self._losses)

    def _outcome(self, *fields: Tensor) -> tuple[Tensor, Tensor, list[Tensor]]:
        """Each pixel's squared error, and the network's change and features."""
        planes, cells, memory, estimate, unit, truth, _, conditioning, limits = (each.float() for each in fields)
        change, features = self.network.parts(planes, channels_last(cells), conditioning, channels_last(memory))
        estimate = estimate + unit * (self._to_channels[..., None, None] * change[:, None]).sum(dim=2)
        lost = 1 - limits[:, 0, None, None, None]
        shown, true = (each - lost * torch.relu(each - 1) for each in (estimate, truth))
        return (shown - true).square().mean(dim=1, keepdim=True), change, features

    def _losses(self, *fields: Tensor) -> Tensor:
        (errors, _, features), (*_, weights, _, limits) = self._outcome(*fields), fields
        errors = (weights * errors).sum(dim=(1, 2, 3)) / weights.sum(dim=(1, 2, 3), dtype=torch.float32)
        return torch.log(errors + limits[:, 1]) + saturation_cost(features)

    def forward(self, *fields: Tensor) -> list[Tensor]:
        with quick_precision():
            return [self._learnt(*fields)]

    @torch.no_grad()
    def _answers(self, samples: Tensor) -> list[Array]:
        """The mean squared errors, the changes and the memories."""
        with quick_precision():
            errors, changes, features = self._outcome(*fields_of(samples))
        answers = errors.mean(dim=(1, 2, 3)), changes.half(), features[-1][:, :MEMORY].half()
        return [each.cpu().numpy() for each in answers]

    def cases(self, pictures: Pictures, seed: tuple[int, ...], numbers: range, workers: int) -> Iterator[Tensor]:
        """Samples, in the order in which the workers finish them."""
        restorations = Restorations(pictures, (*seed, numbers.start), workers)
        ahead, asking = AHEAD if workers else None, []
        for batch in DataLoader(
            restorations, SENT_TOGETHER, num_workers=workers, pin_memory=is_gpu(), prefetch_factor=ahead, in_order=False
        ):
            senders, tickets, samples = batch
            samples = samples.to(device(), non_blocking=True, copy=True)
            asking += [each for each in zip(senders.tolist(), tickets.tolist(), samples, strict=True) if each[1]]
            if len(asking) >= (count := SENT_TOGETHER * max(workers, 1)):
                (senders, tickets, asked), asking = zip(*asking[:count], strict=True), asking[count:]
                for answer in zip(senders, tickets, *self._answers(torch.stack(asked))[1:], strict=True):
                    restorations.answer(*answer)
            yield from samples

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        while True:
            yield step(*_in_another_view(rng, torch.stack(choose(rng, batch))))[0]

    def _gain(self, rng: Generator, case: Case) -> float:
        restoration = turns(rng, case, is_scored=True)
        while True:
            turn = next(restoration)
            (after,), (change,), (memory,) = self._answers(turn.sample[None].to(device()))
            if turn.is_last:
                break
            turn.advance(change, memory)
        truth = fields_of(turn.sample).truth
        before = np.mean((turn.level.photo[turn.level.shown].clip(max=1) - truth.numpy().clip(max=1)) ** 2)
        return 10 * np.log10((before + GOOD_ENOUGH) / (float(after) + GOOD_ENOUGH))

    def score(self, cases: Sequence[Sequence[Case]]) -> str:
        """The mean gain of each kind of case."""
        gains = defaultdict(list)
        for number, case in enumerate(each for drawn in cases for each in drawn):
            gains[case.kind].append(self._gain(np.random.default_rng(number), case))
        return "gains in dB: " + ", ".join(f"{kind} {np.mean(each):.2f}" for kind, each in sorted(gains.items()))
