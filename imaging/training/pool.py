# pyright: reportMissingImports=false
"""Cases that worker processes draw ahead of the training. Each depends on its seed alone, and never on its worker."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch.utils.data import DataLoader, Dataset

from .hardware import device, is_gpu
from .simulator.pictures import Pictures

AHEAD = 12  # cases, by each worker

Draw = Callable[[Generator, Pictures], Any]


class _Cases(Dataset[Any]):
    def __init__(self, draw: Draw, pictures: Pictures, seed: tuple[int, ...]) -> None:
        self._draw, self._pictures, self._seed = draw, pictures, seed

    def __getitem__(self, index: int) -> Any:
        return self._draw(np.random.default_rng((*self._seed, index)), self._pictures)


def _moved(case: Any) -> Any:
    """The case with its tensors on the device, and out of the shared memory that they came in."""
    if isinstance(case, torch.Tensor):
        return case.to(device(), non_blocking=True, copy=True)
    if isinstance(case, list):
        return list(map(_moved, case))
    return type(case)(*map(_moved, case)) if isinstance(case, tuple) else case


def drawn(draw: Draw, pictures: Pictures, seed: tuple[int, ...], numbers: range, workers: int) -> Iterator[Any]:
    """The cases of these numbers, in order. The arrays among a case's fields become tensors."""
    loader = DataLoader(
        _Cases(draw, pictures, seed),
        batch_size=None,
        sampler=numbers,
        num_workers=workers,
        pin_memory=is_gpu(),
        prefetch_factor=AHEAD if workers else None,
        generator=torch.Generator(),
    )
    return map(_moved, loader)


class Pool:
    """The newest cases. Drawing one costs more than learning from it, so each is seen in several views."""

    def __init__(self, cases: Iterator[Any], first: int) -> None:
        """`first` is the number of the first of those cases."""
        self._cases, self._count, self._kept = cases, first, deque()

    def fill(self, count: int, size: int) -> None:
        """Take in all cases below that number, and keep the newest `size`."""
        self._kept.extend(next(self._cases) for _ in range(count - self._count))
        self._count = count
        while len(self._kept) > size:
            self._kept.popleft()

    def choose(self, rng: Generator, count: int) -> list[Any]:
        return [self._kept[index] for index in rng.integers(len(self._kept), size=count)]
