"""Real figures: people, animals and vehicles that are cut out of the training pictures along their labels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageFilter, ImageOps
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from .figures import Figure, Part, filling
from .pictures import Cutout, Pictures
from .scenes import planes_of, recoloured

MARGIN, MOST_ENLARGEMENT = 1.1, 1.05  # of a figure's box to its square; more would make a sharp figure soft
FULL_LENGTH = 350  # pixels. A smaller figure is chosen less often.
TURNED_SHARE, LIMBS, LIMB_WIDTH = 0.3, 4, 0.13
SURVEY = 4  # pixels, between the samples of a matte that its limbs and its surroundings are found on


def chosen(rng: Generator, pictures: Pictures) -> Cutout:
    chances = np.array([min(each.length, FULL_LENGTH) for each in pictures.cutouts])
    return pictures.cutouts[rng.choice(len(chances), p=chances / chances.sum())]


def _limbs(rng: Generator, matte: Array) -> list[Part]:
    """Parts that reach from within the figure to places far from its middle."""
    places = np.argwhere(matte[::SURVEY, ::SURVEY] > 0.5) @ [1j, 1] * SURVEY / len(matte)
    if len(places) < LIMBS:
        return []
    middle = places.mean()
    remoteness = np.abs(places - middle) ** 4
    ends = rng.choice(places, LIMBS, p=remoteness / remoteness.sum())
    return [Part(middle + rng.uniform(0.3, 0.6) * (end - middle), end, LIMB_WIDTH) for end in ends]


def _matte(rng: Generator, image: Image.Image, enlargement: float) -> Array:
    """A label as a matte, with an edge as crisp as a lens would draw it, however far the label was enlarged."""
    width = max(enlargement, 1)
    values = np.asarray(image.filter(ImageFilter.GaussianBlur(width)), np.float32) / 255
    return np.clip(0.5 + (values - 0.55) * width * rng.uniform(1.1, 1.8), 0, 1)


def _pose(rng: Generator, cutout: Cutout, side: int) -> Callable[[Image.Image], Image.Image]:
    """What takes the figure's picture or its matte onto a square, perhaps mirrored and turned."""
    (rows, columns), span = cutout.box, round(MARGIN * cutout.length)
    left, top = ((part.start + part.stop - span) // 2 for part in (columns, rows))
    is_mirrored, degrees = rng.random() < 0.5, rng.normal(0, 12) if rng.random() < TURNED_SHARE else 0

    def posed(image: Image.Image) -> Image.Image:
        image = image.crop((left, top, left + span, top + span)).rotate(degrees, Image.Resampling.BICUBIC)
        image = image.resize((side, side), Image.Resampling.LANCZOS)
        return ImageOps.mirror(image) if is_mirrored else image

    return posed


def _is_cut_below(cutout: Cutout) -> bool:
    return cutout.box[0].stop >= cutout.picture.height - 2


def cut_figure(rng: Generator, pictures: Pictures, side: int) -> Figure:
    """A figure with its own colours, on a square of at most that side."""
    cutout = chosen(rng, pictures)
    posed = _pose(rng, cutout, min(side, round(MOST_ENLARGEMENT * MARGIN * cutout.length)))
    picture, matte = posed(cutout.picture), _matte(rng, posed(cutout.matte), 1)
    return Figure(recoloured(rng, planes_of(picture)), matte, _limbs(rng, matte), _is_cut_below(cutout))


def filled_figure(rng: Generator, pictures: Pictures, side: int) -> Figure:
    """A figure's outline round another picture, so that outlines are not known by their colours."""
    cutout = chosen(rng, pictures)
    matte = _matte(rng, _pose(rng, cutout, side)(cutout.matte), side / cutout.length)
    limbs = _limbs(rng, matte)
    return Figure(filling(rng, pictures, side, limbs), matte, limbs, _is_cut_below(cutout))


def _uncovered(values: Array, matte: Array) -> Array:
    """A guess at what lies behind the figure: its surroundings, mirrored at its outline."""
    side, is_hidden = len(matte), ndimage.maximum_filter(matte[::SURVEY, ::SURVEY] > 0.1, 3)
    nearest = np.asarray(ndimage.distance_transform_edt(is_hidden, return_distances=False, return_indices=True))
    steps = (SURVEY * (nearest - np.indices(is_hidden.shape))).repeat(SURVEY, 1).repeat(SURVEY, 2)
    rows, columns = (np.indices(matte.shape) + 2 * steps * (matte > 0)).clip(0, side - 1)
    return values.reshape(3, -1).take(side * rows + columns, axis=1)


def in_its_picture(rng: Generator, pictures: Pictures, side: int) -> tuple[Figure, Array]:
    """A figure where it stands, on a square that is the frame, and the background without it."""
    cutout = chosen(rng, pictures)
    span = min(round(side * rng.uniform(1, 2)), *cutout.picture.size)
    top, left = (
        int(np.clip((part.start + part.stop) / 2 - span * rng.uniform(0.25, 0.75), 0, size - span))
        for part, size in zip(cutout.box, cutout.picture.size[::-1], strict=True)
    )
    picture, matte = (
        each.resize((side, side), Image.Resampling.LANCZOS, (left, top, left + span, top + span)) for each in cutout[:2]
    )
    values, matte = recoloured(rng, planes_of(picture)), _matte(rng, matte, side / span)
    return Figure(values, matte, _limbs(rng, matte)), _uncovered(values, matte)
