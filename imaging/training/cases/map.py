"""For the map's network: a layered photo, and what blurs each of its cells."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...estimation.mapping.blur_map import distances
from ...estimation.mapping.likelihoods import LINES
from ...estimation.mapping.map_features import COST_PLANES, cell_means, picture_features
from ..simulator.layer_optics import Optics
from ..simulator.layered import REAL_SHARE, Layered, layered_photo
from ..simulator.pictures import Pictures
from ..simulator.sweeps import linear_part

SIDE = 512
CHANCES = {
    ("still", "motion"): 0.22,
    ("pan", "motion"): 0.13,
    ("shake", "motion"): 0.05,
    ("focus", "motion"): 0.03,
    ("pan", "parallax"): 0.02,
    ("still", "focus"): 0.08,
    ("focus", "focus"): 0.05,
    ("focus", "sharp"): 0.09,
    ("pan", "sharp"): 0.04,
    ("still", "same"): 0.05,
    ("shake", "same"): 0.1,
    ("pan", "same"): 0.04,
    ("focus", "same"): 0.1,
}
SHARP_SPREAD = (0.75, 1.35)  # pixels: under the first a part is sharp, and over the second it is blurred
OWN_BLUR = (2, 4.5)  # pixels, by which a figure's blur must differ from the background's for it to show
LINE_WIDTH, BACKGROUND_WEIGHT = 1.3, 0.3  # pixels, over which a motion is shared among the lines; beside a figure's
# A scene is soft by nature where its squared curvature, less its grain's, is so small beside its squared gradient.
CRISP, GRAIN, SOFT_WEIGHT = (0.2, 0.45), 4e-5, 0.25
CAPTION_WEIGHT = 5  # a cell shows as sharp once a caption covers so small a part of it
CELL_PLANES = (COST_PLANES, 3, 1, 1, len(LINES))  # of a case: the costs, and each part of the truth


class MapTruth(NamedTuple):
    kinds: Array
    """The shares that are sharp, moved and out of focus. They add up to less where the scene is soft by nature."""
    figure: Array
    radius: Array
    """The logarithm of 1 + the defocus's radius."""
    lines: Array
    """Each line's share of the cell's motion. The shares add up to how much that motion counts."""


class MapCase(NamedTuple):
    """The `picture_features`, and the truth's planes. The costs are left to the device, where they take no time."""

    picture: Any
    band: Any
    contrast: Any
    truth: Any


def blur_axes(optics: Optics) -> tuple[Array, Array]:
    """At each cell: the motion with the blur's longest axis and spread, and the blur's deviation across that."""
    even = linear_part(optics.path)
    total = optics.motion + even
    squared = total**2 + 12 * np.mean(optics.path**2) - even**2
    power = np.abs(total) ** 2 + 12 * np.mean(np.abs(optics.path) ** 2) - abs(even) ** 2
    along, across = (np.sqrt(np.maximum(power + sign * np.abs(squared), 0) / 2) for sign in (1, -1))
    return along * np.exp(0.5j * np.angle(squared)), across / 12**0.5


def _kinds(line: Array, radii: Array, softness: float) -> Array:
    of_motion, of_focus = np.abs(line) / 12**0.5, np.hypot(radii / 2, softness)
    blurred = np.interp(np.hypot(of_motion, of_focus), SHARP_SPREAD, (0, 1))
    moved = of_motion**4 / (of_motion**4 + of_focus**4 + 1e-9)
    return np.array([1 - blurred, blurred * moved, blurred * (1 - moved)])


def crispness(sharp: Array) -> Array:
    gradient = np.pad(np.diff(sharp, axis=0)[:, 1:] ** 2 + np.diff(sharp, axis=1)[1:] ** 2, ((0, 1), (0, 1)))
    curvature = np.pad(np.diff(sharp, 2, 0)[:, 1:-1] ** 2 + np.diff(sharp, 2, 1)[1:-1] ** 2, 1)
    gradient, curvature = (ndimage.gaussian_filter(cell_means(each), 1.5) for each in (gradient, curvature))
    return np.interp((curvature - GRAIN) / (gradient + 1e-9), CRISP, (SOFT_WEIGHT, 1))


def _lines(line: Array, thickness: Array) -> Array:
    line = line / np.maximum(np.abs(line) / np.abs(LINES).max(), 1)  # the longest stand for any that are longer
    squares = distances(line.astype(np.complex64), LINES.astype(np.complex64)[:, None, None]) ** 2
    width = LINE_WIDTH + 0.03 * np.abs(line) + 0.5 * thickness
    shares = np.exp(-0.5 * (squares - squares.min(axis=0)) / width.astype(np.float32) ** 2)
    return shares / shares.sum(axis=0)


def map_truth(photo: Layered) -> MapTruth:
    matte, trail = cell_means(photo.matte), cell_means(photo.trail)
    (front, front_thickness), (back, back_thickness) = blur_axes(photo.front), blur_axes(photo.back)
    front_kinds = _kinds(front, photo.front.radii, photo.softness)
    back_kinds = _kinds(back, photo.back.radii, photo.softness)
    difference = distances(front, back) + 2 * np.abs(photo.front.radii - photo.back.radii)
    kinds = matte * front_kinds + (1 - matte) * back_kinds
    kinds *= np.maximum.reduce([crispness(photo.sharp), photo.veiled, 1 - kinds[0]])
    captioned = np.minimum(CAPTION_WEIGHT * photo.captioned, 1)
    kinds *= 1 - captioned
    kinds[0] += captioned
    # A figure's motion is wanted all along its trail.
    of_front = front_kinds[1] * np.minimum(trail / (0.05 + 0.45 * back_kinds[1]), 1)
    of_back = BACKGROUND_WEIGHT * back_kinds[1] * (1 - np.maximum(of_front, matte))
    is_front = of_front > of_back
    lines = _lines(np.where(is_front, front, back), np.where(is_front, front_thickness, back_thickness))
    radii = np.where(matte * front_kinds[2] > (1 - matte) * back_kinds[2], photo.front.radii, photo.back.radii)
    radius = np.log1p(np.hypot(radii, 2 * photo.softness))
    figure = matte * np.interp(difference, OWN_BLUR, (0, 1))
    return MapTruth(kinds, figure[None], radius[None], lines * np.maximum(of_front, of_back).astype(np.float32))


def map_case(rng: Generator, pictures: Pictures, side: int = SIDE, real_share: float = REAL_SHARE) -> MapCase:
    photo = layered_photo(rng, pictures, CHANCES, side, real_share)
    return MapCase(*picture_features(photo.values), np.concatenate(map_truth(photo), dtype=np.float32))
