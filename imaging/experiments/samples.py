"""Sample pictures, from those that scikit-image ships."""

from __future__ import annotations

from ..files import Picture

SAMPLES = {"astronaut": "astronaut", "coffee": "coffee", "cat": "chelsea", "rocket": "rocket"}


def sample(name: str) -> Picture:
    from skimage import data  # slow to import

    if name not in SAMPLES:
        raise ValueError(f"There is no sample {name!r}; choose from {', '.join(SAMPLES)}.")
    return Picture(getattr(data, SAMPLES[name])())
