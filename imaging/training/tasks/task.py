# pyright: reportMissingImports=false
"""What the loop asks of each network's task, and what the tasks share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import torch
from numpy.random import Generator
from torch import Tensor

from ...picture.geometry import Symmetry
from ..pool import drawn
from ..simulator.pictures import Pictures

Forward = Callable[..., Sequence[Tensor]]
Step = Callable[..., list[Tensor]]
"""A step of training. It gives what the task's `forward` does, and also changes the weights."""
Choose = Callable[[Generator, int], list[Any]]
"""A function that chooses so many cases from the pool."""


class Task(Protocol):
    network: Any

    @staticmethod
    def draw(rng: Generator, pictures: Pictures, /) -> Any:
        """A case. It runs in a worker process."""

    @classmethod
    def draw_held_out(cls, rng: Generator, pictures: Pictures, /) -> Any:
        return cls.draw(rng, pictures)

    @staticmethod
    def kept(case: Any, /) -> Any:
        """What a pool holds of a case, whose arrays have become tensors on the device."""
        return case

    def cases(self, pictures: Pictures, seed: tuple[int, ...], numbers: range, workers: int) -> Iterator[Any]:
        """What the pool takes in."""
        return map(self.kept, drawn(self.draw, pictures, seed, numbers, workers))

    def forward(self, *batch: Any, **_: Any) -> Sequence[Tensor]:
        """From a batch of tensors to each sample's loss, and then whatever else `steps` needs.

        It must never wait for a value, since a GPU replays it as a graph.
        """
        ...

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        """Takes steps for ever, and yields the losses of each."""
        ...

    def score(self, cases: Sequence[Any]) -> str:
        """The network's score in words, on held-out cases, which it leaves as they are."""
        ...


def any_symmetry(rng: Generator) -> Symmetry:
    transposed, (down, across) = rng.random() < 0.5, rng.choice([-1, 1], 2).tolist()
    return transposed, down, across


def mirrored(planes: Tensor, symmetry: Symmetry) -> Tensor:
    """A tensor's planes in that symmetry, as `in_symmetry` gives an array's."""
    transposed, *signs = symmetry
    axes = [axis for axis, sign in zip((-2, -1), signs, strict=True) if sign < 0]
    planes = planes.mT if transposed else planes
    return planes.flip(axes) if axes else planes


def cropped(rng: Generator, fields: Sequence[Tensor], cells: int, crop: int) -> list[Tensor]:
    """The same random square of `crop` cells from each field. All span so many `cells`, each at its own resolution."""
    top, left = rng.integers(cells - crop + 1, size=2).tolist()
    sides = (each.shape[-1] // cells for each in fields)
    return [
        each[..., by * top : by * (top + crop), by * left : by * (left + crop)]
        for each, by in zip(fields, sides, strict=True)
    ]


def stacked(cases: Sequence[Sequence[Tensor]], symmetry: Symmetry) -> list[Tensor]:
    """Each field of these cases as a batch, in that symmetry."""
    return [mirrored(torch.stack(field), symmetry) for field in zip(*cases, strict=True)]


def channels_last(planes: Tensor, dtype: torch.dtype = torch.float32) -> Tensor:
    return planes.to(dtype, memory_format=torch.channels_last).contiguous(memory_format=torch.channels_last)
