# pyright: reportMissingImports=false
"""Training the focus network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from ..cases.focus import focus_case
from ..cases.samples import Sample
from ..networks.focus import DefocusNetwork
from .task import Choose, Step, Task, any_symmetry, channels_last, stacked

GOOD_ENOUGH, SIZE_WEIGHT = 4e-4, 0.5  # a squared error; what the size of the defocus counts beside the picture


class DefocusTask(Task):
    draw = staticmethod(focus_case)

    def __init__(self) -> None:
        self.network = DefocusNetwork()

    def forward(self, planes: Tensor, answers: Tensor) -> list[Tensor]:
        """Each sample's loss, its squared error, and the error of its sizes."""
        change, size = self.network(channels_last(planes))
        wanted, contrast, true_size = answers.split([3, 1, 1], dim=1)
        of_picture = (contrast * change - wanted).square().mean(dim=(1, 2, 3))
        of_size = (size - functional.avg_pool2d(true_size, 2)).abs().mean(dim=(1, 2, 3))
        return [torch.log(of_picture + GOOD_ENOUGH) + SIZE_WEIGHT * of_size, of_picture, of_size]

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        while True:
            yield step(*stacked(choose(rng, batch), any_symmetry(rng)))[0]

    def score(self, cases: Sequence[Sample]) -> str:
        before = torch.stack([answers[:3].square().mean() for _, answers in cases]).mean()
        errors = [torch.cat(self.forward(planes[None], answers[None])[1:]) for planes, answers in cases]
        after, sizes = torch.stack(errors).mean(dim=0)
        return f"gains {10 * torch.log10(before / after):.2f} dB; sizes are off by {sizes:.0%}"
