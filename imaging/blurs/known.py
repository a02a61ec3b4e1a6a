"""A blur as a restoration takes it: its model, and how far that can be trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..picture.geometry import Box
from .estimate import Estimate
from .models.model import BlurModel, Frame


@dataclass(frozen=True, eq=False)
class KnownBlur:
    name: str
    model: BlurModel
    misfit: float = 0.0
    enlargement: int = 1
    """`misfit` and `enlargement` are as in an `Estimate`."""
    estimate: Estimate | None = None
    """The estimate that the blur was taken from. Its verdict and its spec have no effect on the pixels."""

    def __post_init__(self) -> None:
        if not (math.isfinite(self.misfit) and self.misfit >= 0):
            raise ValueError(f"An estimate's misfit must be a number from 0 up, not {self.misfit:g}.")
        if self.enlargement < 1:
            raise ValueError(f"An estimate's enlargement must be at least 1, not {self.enlargement}.")

    @staticmethod
    def of_estimate(estimate: Estimate) -> KnownBlur:
        return KnownBlur(estimate.spec or "auto", estimate.blur, estimate.misfit, estimate.enlargement, estimate)

    def _with(self, model: BlurModel, factor: float) -> KnownBlur:
        """This blur with another model, whose pixels are `factor` times as wide."""
        return replace(self, model=model, enlargement=max(round(self.enlargement / factor), 1))

    def fitted(self, frame: Frame) -> KnownBlur:
        # A photo that is larger than the estimate's may hold more detail, so its pixels are not taken to be emptier.
        return self._with(self.model.fitted(frame), max(self.model.scale_to(frame), 1))

    def scaled(self, factor: float, frame: Frame | None = None) -> KnownBlur:
        return self._with(self.model.scaled(factor, frame), factor)

    def cropped(self, box: Box) -> KnownBlur:
        return replace(self, model=self.model.cropped(box))
