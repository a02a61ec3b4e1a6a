"""For the scorer: photos of every kind, each with its truth and the candidates that would be exactly right."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL, Cells, Field, bend_of
from ...blurs.models.layers import DefocusedLayer, Layers
from ...blurs.models.model import OpticalBlur
from ...blurs.models.uniform import Uniform
from ...blurs.power import NO_BLUR
from ...blurs.support import spread
from ...estimation.decision.look import WIDE
from ...estimation.decision.scorer import SHARP_SIZE
from ...estimation.mapping.map_features import cell_means
from ...estimation.proposers.mapped import DefocusProposal, MovedProposal
from ...estimation.proposers.paths import PathProposal
from ...estimation.proposers.proposal import Proposal
from ..simulator import camera, edited
from ..simulator.layer_optics import Optics, model_of, turning_of
from ..simulator.layered import Causes, Layered, layered_photo
from ..simulator.pictures import Pictures
from .map import CAPTION_WEIGHT, blur_axes, crispness

SIDE = 256
CHANCES = {
    ("shake", "same"): 0.31,
    ("roll", "same"): 0.08,
    ("pan", "same"): 0.09,
    ("focus", "same"): 0.15,
    ("still", "same"): 0.04,
    ("still", "motion"): 0.09,
    ("shake", "motion"): 0.07,
    ("pan", "motion"): 0.05,
    ("still", "focus"): 0.03,
    ("focus", "focus"): 0.02,
    ("focus", "sharp"): 0.04,
    ("pan", "sharp"): 0.03,
}
WIDE_SHARE = 0.4  # of wide blurs are kept. The product looks at them reduced, unless it underrates them.
DRAWING_SHARE, FILTERED_SHARE, GRAINY_SHARE = 0.04, 0.07, 0.1


class ScoredPhoto(NamedTuple):
    values: Array
    truth: Array
    """The luma that a restoration should give."""
    blur: OpticalBlur
    """The blur of the whole frame, or of its background."""
    exact: list[Proposal]
    """The true blur, in each of the product's models that can hold it."""
    sizes: Array
    """The deviation of each cell's blur along its longest axis."""
    crispness: Array
    """How well each cell's scene shows that size."""


def _moved(optics: Optics, matte: Array, background: OpticalBlur) -> MovedProposal:
    field = Field(blur_axes(optics)[0], Cells((SIDE, SIDE)), bend_of(background.kernel))
    return MovedProposal(Layers(field, matte, np.ones_like(matte), background))


def _defocused(optics: Optics, matte: Array) -> DefocusProposal:
    radius = float(np.average(optics.radii, weights=matte + 1e-9))
    return DefocusProposal(DefocusedLayer(max(radius, 1), matte, Cells((SIDE, SIDE))))


def _exact(photo: Layered, causes: Causes, blur: OpticalBlur) -> list[Proposal]:
    (of_back, of_front), matte = causes, cell_means(photo.matte)
    everywhere = np.ones_like(matte)
    if of_front == "motion":
        return [_moved(photo.front, matte, blur)]
    if of_front == "focus":
        return [_defocused(photo.front, everywhere if of_back == "focus" else matte)]
    if of_back == "still" or causes == ("focus", "sharp"):
        return []
    if of_back == "focus":
        return [Proposal(blur.kernel), _defocused(photo.back, everywhere)]
    if of_back == "shake":
        return [Proposal(blur.kernel)]
    path = PathProposal(turning_of(photo.back))
    return [path] if of_back == "roll" else [path, _moved(photo.back, everywhere, Uniform(NO_BLUR))]


def _sizes(photo: Layered) -> Array:
    def logs(optics: Optics) -> Array:
        variances = np.abs(blur_axes(optics)[0]) ** 2 / 12 + optics.radii**2 / 4 + photo.softness**2 + SHARP_SIZE**2
        return np.log(variances) / 2

    matte, captioned = cell_means(photo.matte), np.minimum(CAPTION_WEIGHT * photo.captioned, 1)
    blurred = matte * logs(photo.front) + (1 - matte) * logs(photo.back)
    return np.exp(blurred + captioned * (np.log(SHARP_SIZE) - blurred))


def _photo(rng: Generator, pictures: Pictures, causes: Causes) -> ScoredPhoto:
    photo = layered_photo(rng, pictures, {causes: 1}, SIDE)
    while _sizes(photo).mean() > WIDE and rng.random() > WIDE_SHARE:
        photo = layered_photo(rng, pictures, {causes: 1}, SIDE)
    blur, crisp = model_of(causes[0], photo.back), np.maximum(crispness(photo.sharp), photo.veiled)
    return ScoredPhoto(
        photo.values, photo.truth().mean(axis=0), blur, _exact(photo, causes, blur), _sizes(photo), crisp
    )


def _drawing(rng: Generator, pictures: Pictures) -> ScoredPhoto:
    values, everywhere = edited.drawing(rng, pictures, SIDE), np.ones((SIDE // CELL,) * 2, np.float32)
    stored = camera.stored(rng, values, rng.random() < 0.3)[0]
    return ScoredPhoto(stored, values.mean(axis=0), Uniform(NO_BLUR), [], SHARP_SIZE * everywhere, everywhere)


def _filtered(rng: Generator, pictures: Pictures) -> ScoredPhoto:
    photo, kernel = _photo(rng, pictures, ("still", "same")), edited.filter_kernel(rng)
    values = camera.stored(rng, edited.filtered(photo.values, kernel), rng.random() < 0.4)[0]
    sizes = np.hypot(photo.sizes, spread(kernel))
    return photo._replace(values=values, blur=Uniform(kernel), exact=[Proposal(kernel)], sizes=sizes)


def scored_photo(rng: Generator, pictures: Pictures) -> ScoredPhoto:
    draw = rng.random()
    if draw < DRAWING_SHARE:
        return _drawing(rng, pictures)
    if draw < DRAWING_SHARE + FILTERED_SHARE:
        photo = _filtered(rng, pictures)
    else:
        photo = _photo(rng, pictures, list(CHANCES)[rng.choice(len(CHANCES), p=list(CHANCES.values()))])
    if rng.random() < GRAINY_SHARE:
        return photo._replace(values=camera.stored(rng, edited.grainy(rng, photo.values), rng.random() < 0.5)[0])
    return photo
