"""For the network of local blurs: a photo that is out of focus or has moved, and its truth."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ...picture.pixels import from_float
from ..simulator.layered import layered_photo
from ..simulator.pictures import Pictures
from .defocus import defocused_photo
from .motion import BENDINGS, unmoved
from .problems import PHOTO_SIDE

MOVED_SHARE = 0.56
CHANCES = {
    ("still", "motion"): 0.27,
    ("pan", "motion"): 0.27,
    ("shake", "motion"): 0.13,
    ("focus", "motion"): 0.06,
    ("pan", "same"): 0.1,
    ("pan", "parallax"): 0.08,
    ("pan", "sharp"): 0.02,
    ("shake", "same"): 0.04,
    ("roll", "same"): 0.03,
}


class LocalCase(NamedTuple):
    planes: Any
    """The photo's three and then the truth's, in 8 bits."""
    has_moved: Any
    """Whether its motion is to be undone, and not its defocus."""


def local_case(rng: Generator, pictures: Pictures) -> LocalCase:
    if has_moved := rng.random() < MOVED_SHARE:
        photo = layered_photo(rng, pictures, CHANCES, PHOTO_SIDE, bending=rng.choice(BENDINGS))
        pair = photo.values, unmoved(photo)
    else:
        pair = defocused_photo(rng, pictures)[:2]
    return LocalCase(from_float(np.concatenate(pair), np.uint8), np.array([has_moved]))
