"""What a caller asks of a restoration."""

from __future__ import annotations

import math
from dataclasses import dataclass

QUALITIES = ("fast", "balanced", "best")
PRIORS = ("learned", "classic")
MAX_STRENGTH = 1000
MOST_CHANGE = 1.5
LARGE = 6e6  # with more pixels to restore, each quality saves some of its work


@dataclass(frozen=True)
class Recipe:
    quality: str = "balanced"
    strength: float = 1.0
    prior: str = "learned"
    linear: bool | None = None

    def __post_init__(self) -> None:
        if self.quality not in QUALITIES:
            raise ValueError(f"There is no quality {self.quality!r}; choose from {', '.join(QUALITIES)}.")
        if self.prior not in PRIORS:
            raise ValueError(f"There is no prior {self.prior!r}; choose from {', '.join(PRIORS)}.")
        if not (math.isfinite(self.strength) and 0 <= self.strength <= MAX_STRENGTH):
            raise ValueError(f"The strength must lie from 0 to {MAX_STRENGTH}, not {self.strength:g}.")

    @property
    def change_share(self) -> float:
        """The share that is taken of a network's change, where that network cannot be told of the noise."""
        return min(2 / (1 + self.strength), MOST_CHANGE)
