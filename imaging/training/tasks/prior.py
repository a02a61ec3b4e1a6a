# pyright: reportMissingImports=false
"""Training the prior, one iteration at a time.

A sample is an iteration of a restoration that the network itself has led so far, and is asked to end as near to its
truth as it can. No gradient passes through the solves. They take far longer than a GPU's step, so the pool holds
samples, and each is learnt from several times.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.utils.data import DataLoader

from ...restoration.colour import from_opponent
from ..cases.prior import prior_cases
from ..cases.problems import Case
from ..hardware import compiled, device, is_gpu, on_device, quick_precision
from ..networks.prior import Prior
from ..simulator.pictures import Pictures
from .restorations import GOOD_ENOUGH, Restorations, fields_of, turns
from .task import Choose, Step, Task, channels_last

SENT_TOGETHER, AHEAD = 4, 6  # samples from a worker; such batches by each


class PriorTask(Task):
    draw = staticmethod(prior_cases)

    def __init__(self) -> None:
        self.network, self._to_channels = Prior(), on_device(from_opponent(np.eye(3, dtype=np.float32)))
        self._learnt = compiled(lambda samples: self._outcome(samples)[0])

    def _outcome(self, samples: Tensor) -> list[Tensor]:
        """Each sample's loss and mean squared error, and the network's change and memory."""
        planes, cells, memory, estimate, unit, truth, weights, conditioning, limits = fields_of(samples.float())
        change, memory = self.network(planes, channels_last(cells), conditioning, channels_last(memory))
        estimate = estimate + unit * (self._to_channels[..., None, None] * change[:, None]).sum(dim=2)
        lost = 1 - limits[:, 0, None, None, None]
        shown, true = (each - lost * torch.relu(each - 1) for each in (estimate, truth))
        errors = (shown - true).square().mean(dim=1, keepdim=True)
        losses = torch.log((weights * errors).sum(dim=(1, 2, 3)) / weights.sum(dim=(1, 2, 3)) + limits[:, 1])
        return [losses, errors.mean(dim=(1, 2, 3)), change, memory]

    def forward(self, samples: Tensor) -> list[Tensor]:
        with quick_precision():
            return [self._learnt(samples)]

    @torch.no_grad()
    def _answers(self, samples: Tensor) -> list[np.ndarray]:
        """The errors, the changes and the memories."""
        with quick_precision():
            return [each.half().cpu().numpy() for each in self._outcome(samples)[1:]]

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
            yield step(torch.stack(choose(rng, batch)))[0]

    def _gain(self, rng: Generator, case: Case) -> float:
        restoration = turns(rng, case, is_scored=True)
        while True:
            turn = next(restoration)
            (after,), (change,), (memory,) = self._answers(turn.sample[None].to(device()))
            if turn.is_last:
                break
            turn.advance(change, memory)
        *_, truth, _, _, _ = fields_of(turn.sample)
        before = np.mean((turn.level.photo[turn.level.shown].clip(max=1) - truth.numpy().clip(max=1)) ** 2)
        return 10 * np.log10((before + GOOD_ENOUGH) / (float(after) + GOOD_ENOUGH))

    def score(self, cases: Sequence[Sequence[Case]]) -> str:
        """The mean gain of each kind of case."""
        gains = defaultdict(list)
        for number, case in enumerate(each for drawn in cases for each in drawn):
            gains[case.kind].append(self._gain(np.random.default_rng(number), case))
        return "gains in dB: " + ", ".join(f"{kind} {np.mean(each):.2f}" for kind, each in sorted(gains.items()))
