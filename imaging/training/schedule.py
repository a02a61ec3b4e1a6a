"""All that decides a training run's weights, beside its pictures. It counts in steps, and never by the clock."""

from __future__ import annotations

import math
from dataclasses import dataclass

WARM_UP = 100  # steps
DECAY_SHARE = 0.8  # over this last part of the steps, the rate falls evenly to zero


@dataclass(frozen=True)
class Schedule:
    steps: int = 20_000
    rate: float = 6e-4
    """The highest learning rate."""
    seed: int = 0
    workers: int = 2
    """Threads, each of which draws its own share of a batch."""
    interval: int = 1000
    """Steps from one checkpoint to the next."""
    cases: int = 5000
    """The photos that the ranker learns from. The other networks draw new ones all the time."""

    def __post_init__(self) -> None:
        for name in ("steps", "workers", "interval", "cases"):
            if getattr(self, name) < 1:
                raise ValueError(f"The {name} must be at least 1, not {getattr(self, name)}.")
        if not (math.isfinite(self.rate) and self.rate > 0):
            raise ValueError(f"The rate must be over 0, not {self.rate:g}.")
        if self.seed < 0:
            raise ValueError(f"The seed must be at least 0, not {self.seed}.")

    def rate_at(self, step: int) -> float:
        """Steps count from 0."""
        return self.rate * min((step + 1) / WARM_UP, 1) * min((1 - step / self.steps) / DECAY_SHARE, 1)
