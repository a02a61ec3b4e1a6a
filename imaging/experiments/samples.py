"""Sample pictures, from those that scikit-image ships."""

from __future__ import annotations

import os

from ..files import Picture, read_picture

SAMPLES = {"astronaut": "astronaut", "coffee": "coffee", "cat": "chelsea", "rocket": "rocket"}


def sample(name: str) -> Picture:
    from skimage import data  # slow to import

    if name not in SAMPLES:
        raise ValueError(f"There is no sample {name!r}; choose from {', '.join(SAMPLES)}.")
    return Picture(getattr(data, SAMPLES[name])())


def picture_named(name: str) -> Picture:
    """A file, or else a sample."""
    return sample(name) if name in SAMPLES and not os.path.exists(name) else read_picture(name)
