"""Defocus wherever it is. Its radius can change from pixel to pixel, and only the network that undoes it reads that."""

from __future__ import annotations

from ...runtime.problems import NeedsLearnedPrior
from .model import BlurModel


class LocalDefocus(BlurModel):
    restored_by = "network"

    @classmethod
    def require_prior(cls, prior: str) -> None:
        if prior != "learned":
            raise ValueError(NeedsLearnedPrior())

    @property
    def caption(self) -> str:
        return "A disc for each place"
