"""For the map's network: a layered photo, and what blurs each of its cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from ...solvers.scalars import Array
from ..estimation import likelihoods
from ..estimation.blur_map import distances
from ..estimation.likelihoods import LINES
from ..estimation.map_features import MapFeatures, cell_means, map_features
from ..pixels import in_symmetry
from .layered import Layered, Optics, layered_photo, linear_part
from .samples import any_symmetry

CHANCES = {
    ("still", "motion"): 0.23,
    ("pan", "motion"): 0.13,
    ("shake", "motion"): 0.03,
    ("focus", "motion"): 0.03,
    ("still", "focus"): 0.08,
    ("focus", "focus"): 0.05,
    ("focus", "sharp"): 0.09,
    ("pan", "sharp"): 0.04,
    ("still", "same"): 0.04,
    ("shake", "same"): 0.12,
    ("pan", "same"): 0.03,
    ("focus", "same"): 0.13,
}
SHARP_SPREAD = (0.75, 1.35)  # pixels: under the first a part is sharp, and over the second it is blurred
OWN_BLUR = (2, 4.5)  # pixels, by which a figure's blur must differ from the background's for it to show
LINE_WIDTH, BACKGROUND_WEIGHT = 1.3, 0.3  # pixels, over which a motion is shared among the lines; beside a figure's
# A scene is soft by nature where its squared curvature, less its grain's, is so small beside its squared gradient.
CRISP, GRAIN, SOFT_WEIGHT = (0.2, 0.45), 4e-5, 0.25


class MapTruth(NamedTuple):
    kinds: Array
    """The shares that are sharp, moved and out of focus. They add up to less where the scene is soft by nature."""
    figure: Array
    radius: Array
    """The logarithm of 1 + that."""
    lines: Array
    """They add up to how much the cell's motion counts."""


class MapCase(NamedTuple):
    features: MapFeatures
    truth: MapTruth

    def mirrored(self, rng: Generator) -> MapCase:
        """One of its eight views."""
        symmetry = any_symmetry(rng)
        truth = self.truth._replace(lines=self.truth.lines[likelihoods.order_in(symmetry)[: len(LINES)]])
        return MapCase(self.features.in_symmetry(symmetry), MapTruth(*(in_symmetry(each, symmetry) for each in truth)))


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


def _crispness(sharp: Array) -> Array:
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
    kinds *= np.maximum(_crispness(photo.sharp), 1 - kinds[0])
    # A figure's motion is wanted all along its trail.
    of_front = front_kinds[1] * np.minimum(trail / (0.05 + 0.45 * back_kinds[1]), 1)
    of_back = BACKGROUND_WEIGHT * back_kinds[1] * (1 - np.maximum(of_front, matte))
    is_front = of_front > of_back
    lines = _lines(np.where(is_front, front, back), np.where(is_front, front_thickness, back_thickness))
    radii = np.where(matte * front_kinds[2] > (1 - matte) * back_kinds[2], photo.front.radii, photo.back.radii)
    radius = np.log1p(np.hypot(radii, 2 * photo.softness))
    figure = matte * np.interp(difference, OWN_BLUR, (0, 1))
    return MapTruth(
        *(each.astype(np.float16) for each in (kinds, figure, radius, lines * np.maximum(of_front, of_back)))
    )


def map_case(rng: Generator, pictures: Sequence[Image.Image]) -> MapCase:
    photo = layered_photo(rng, pictures, CHANCES)
    features = map_features(photo.values, filters=likelihoods.kept_filters)
    return MapCase(MapFeatures(*(each.astype(np.float16) for each in features)), map_truth(photo))
