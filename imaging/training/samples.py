"""What a network that answers in one pass learns from."""

from __future__ import annotations

from typing import NamedTuple

from numpy.random import Generator

from ...solvers.scalars import Array
from ..pixels import Symmetry, in_symmetry


class Sample(NamedTuple):
    planes: Array
    answers: Array
    """Both end in rows and columns."""

    def mirrored(self, rng: Generator) -> Sample:
        """One of its eight views."""
        symmetry = any_symmetry(rng)
        return Sample(*(in_symmetry(each, symmetry) for each in self))


def any_symmetry(rng: Generator) -> Symmetry:
    transposed, (down, across) = rng.random() < 0.5, rng.choice([-1, 1], 2).tolist()
    return transposed, down, across
