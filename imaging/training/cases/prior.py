"""The mixture of cases that the prior learns from."""

from __future__ import annotations

from numpy.random import Generator

from ..simulator.pictures import Pictures
from .defocus import defocus_case
from .kernels import kernel_case
from .motion import moved_case, shaken_case
from .problems import PHOTO_SIDE, SIDE, Case

CHANCES = {kernel_case: 0.29, shaken_case: 0.11, moved_case: 0.29, defocus_case: 0.31}


def prior_cases(rng: Generator, pictures: Pictures) -> list[Case]:
    """One photo, or as many small crops as have its area."""
    draw = list(CHANCES)[rng.choice(len(CHANCES), p=list(CHANCES.values()))]
    return [draw(rng, pictures) for _ in range((PHOTO_SIDE // SIDE) ** 2 if draw is kernel_case else 1)]
