"""For the sharpness network: photos that are sharp in part."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from PIL import Image

from ...solvers.scalars import Array
from ..blurs.support import spread
from ..estimation.features import Features
from ..estimation.map_features import cell_means
from .optics import Blurs, blurs, halting_shake, scaled, sharp_lens
from .samples import Sample
from .scenes import outline, scene
from .shots import blurred, drawn_response, exposed, in_front, photographed

SIDE = 144  # the rim that is not shown holds the seams of a periodic crop, which are perfect edges
TEXT_SHARE, MOST_NOISE = 0.15, 0.12
SHARP_SPREAD = (0.75, 1.35)  # pixels: under the first a part is sharp, and over the second it is blurred
LAYERED_SHARE, SHARP_LAYER_SHARE, HALTING_SHARE = 0.4, 0.4, 0.2


def _any_blur(rng: Generator) -> Blurs:
    if rng.random() < SHARP_LAYER_SHARE:
        return sharp_lens(rng)
    if rng.random() < HALTING_SHARE:  # a pause leaves crisp edges
        return scaled(halting_shake(rng), rng.uniform(0.2, 0.6))
    return scaled(blurs(rng, 0), rng.choice([1, 1, 0.6, 0.4]))


def sharpness_case(rng: Generator, pictures: Sequence[Image.Image]) -> Sample:
    """One photo, perhaps of two layers with a blur each, and how far each cell is sharp, from 0 to 1."""

    def layer() -> tuple[Array, Blurs, float]:
        kernels, light = _any_blur(rng), exposed(rng, *scene(rng, pictures, SIDE, TEXT_SHARE), response)
        return light, kernels, float(np.interp(spread(kernels.true), SHARP_SPREAD, (1, 0)))

    response = drawn_response(rng)
    light, kernels, sharp = layer()
    seen, answers = blurred(light, kernels), np.full((SIDE, SIDE), sharp, np.float32)
    if rng.random() < LAYERED_SHARE:
        (light, kernels, sharp), matte = layer(), outline(rng, SIDE)
        seen, answers = in_front(light, matte, kernels, seen), in_front(np.float32(sharp), matte, kernels, answers)
    values = photographed(rng, seen, response, MOST_NOISE).values
    features = Features(values.mean(axis=0) if rng.random() < 0.9 else values[1])
    return Sample(features.planes[None], cell_means(answers[features.shown].clip(0, 1))[None])
