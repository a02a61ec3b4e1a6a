"""What a network that answers in one pass learns from."""

from __future__ import annotations

from typing import NamedTuple

from numpy.random import Generator

from ...solvers.scalars import Array
from ..estimation.features import CELL


class Sample(NamedTuple):
    planes: Array
    answers: Array
    """Both end in rows and columns."""

    def mirrored(self, rng: Generator) -> Sample:
        """One of its eight views."""
        transposed, (down, across) = rng.random() < 0.5, rng.choice([-1, 1], 2)
        return Sample(*((each.mT if transposed else each)[..., ::down, ::across] for each in self))


def cell_means(planes: Array) -> Array:
    *others, rows, columns = planes.shape
    return planes.reshape(*others, rows // CELL, CELL, columns // CELL, CELL).mean(axis=(-3, -1))
