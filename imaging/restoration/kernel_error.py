"""The kernel's error: one number, an estimate's `misfit`, and all that a restoration makes of it."""

from __future__ import annotations

from typing import NamedTuple

from ...solvers.algebra.scalars import Array
from ..blurs.estimate import DOUBTFUL_MISFIT, USUAL_MISFIT

KNEE, WHITE = 0.05, 0.4  # the error's spectrum levels off at the lowest frequencies, and at the highest
MOST_SEVERITY, HALF_SEVERE = 2.0, 0.00145  # a usual estimate gets 1.35, at which the networks restored those best


class KernelError(NamedTuple):
    misfit: float = 0.0

    @property
    def is_exact(self) -> bool:
        return self.misfit == 0

    @property
    def is_doubtful(self) -> bool:
        return self.misfit >= DOUBTFUL_MISFIT

    @property
    def share(self) -> float:
        """Of the precautions that an estimate gets: from 0 for an exact kernel to 1."""
        return min(self.misfit / USUAL_MISFIT, 1)

    @property
    def severity(self) -> float:
        """On the scale that the networks were trained on, which ends at 2."""
        return MOST_SEVERITY * self.misfit / (self.misfit + HALF_SEVERE)

    def variance(self, laplacian: Array) -> Array:
        """Of luma in a picture of standard contrast. It is proportional to the picture, whose power falls so."""
        return self.misfit**2 * (1 / (laplacian + KNEE) + WHITE)
