"""Photos of figures before a background, in which each layer has a blur of its own.

A front layer hides what lies behind it, in light, before the camera's processing.
Motions are complex, across + i · down.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from ...solvers.scalars import Array
from ..blurs.field import CELL
from . import camera
from .figures import Figure, figure, own_motion
from .optics import POSES, Aperture, shake_path, wobble
from .scenes import crisp_scene, lights, log_uniform, scene, smooth_noise
from .shots import drawn_response, lit, photographed
from .sweeps import defocused, exposure_times, shaken, swept

SIDE = 384
CELLS = SIDE // CELL
STILL = np.zeros(POSES, complex)
TEXT_SHARE, NIGHT_SHARE, GREY_SHARE, DIM_SHARE, SOFT_LENS_SHARE, IN_PLACE_SHARE = 0.12, 0.1, 0.07, 0.17, 0.22, 0.15
SHAKEN_NIGHT_SHARE, FOLLOWED_SHARE, MOST_LAMPS, MOST_NOISE = 0.35, 0.35, 25, 0.08

Causes = tuple[str, str]
"""What blurs the background, and what blurs the figures. With "same", nothing parts them from it."""


class Optics(NamedTuple):
    """Of a layer, at each cell of the frame."""

    motion: Array
    radii: Array
    path: Array
    """The camera's, which all cells follow besides."""


class Layered(NamedTuple):
    values: Array
    jpeg_step: float
    truth: Array
    """The values with nothing blurred, but for a background that is meant to be soft."""
    sharp: Array
    """The green plane with that sharp too."""
    matte: Array
    """Of the figures that have a blur of their own, or lack the background's."""
    trail: Array
    front: Optics
    back: Optics
    softness: float
    """The deviation of a soft lens, which the truth has too."""


def _places() -> Array:
    """Of the cells' middles, in pixels."""
    middles = CELL * (np.arange(CELLS) + 0.5)
    return middles + 1j * middles[:, None]


def _on_pixels(cells: Array) -> Array:
    if np.iscomplexobj(cells):
        return _on_pixels(np.real(cells)) + 1j * _on_pixels(np.imag(cells))
    return np.asarray(Image.fromarray(cells.astype(np.float32)).resize((SIDE, SIDE), Image.Resampling.BILINEAR))


def _length(rng: Generator) -> float:
    return rng.uniform(7, 24) if rng.random() < 0.7 else log_uniform(rng, 3, 45)


def _camera_path(rng: Generator, length: float) -> Array:
    """At even times, so that a pause has many poses."""
    dwell = np.cumsum(np.exp(rng.choice([0, 0.5, 1.2]) * wobble(rng, 0.04)))
    path = length * np.interp(np.linspace(dwell[0], dwell[-1], POSES), dwell, shake_path(rng))
    return path - path.mean()


def _slope(rng: Generator) -> Array:
    """From about −1 to 1 across the frame."""
    ramp = np.real((2 * _places() / SIDE - 1 - 1j) * np.exp(2j * np.pi * rng.random()))
    return ramp + rng.uniform(0, 0.4) * smooth_noise(rng, 4, CELLS)


def _background_optics(rng: Generator, cause: str) -> Optics:
    motion, radii, path = np.zeros((CELLS, CELLS), complex), np.zeros((CELLS, CELLS)), STILL
    if cause == "shake":
        path = _camera_path(rng, log_uniform(rng, 3, 40) if rng.random() < 0.85 else rng.uniform(30, 80))
    elif cause == "pan":  # nearer things pass faster, and the camera may roll or zoom
        offsets = _places() / SIDE - complex(*rng.uniform(0.2, 0.8, 2))
        heading = np.exp(1j * (rng.uniform(0, 7) if rng.random() < 0.6 else rng.normal(0, 0.15)))
        motion = heading * (1 + rng.uniform(0, 0.5) * _slope(rng)) * (rng.random() < 0.9)
        motion = motion + offsets * complex(*rng.normal(0, rng.choice([0.1, 0.6]), 2))
        motion *= _length(rng) * rng.uniform(0.5, 1.3) / np.quantile(np.abs(motion), 0.8)
        path = _camera_path(rng, rng.uniform(1, 11))
    elif cause == "focus":  # a steep slope, as of a floor, passes through the plane of focus
        radii = np.abs(1 + rng.choice([0, 0, 0.3, 0.6, 1.5, 2.5]) * _slope(rng))
        radii = np.minimum(log_uniform(rng, 2, 15) * radii / np.quantile(radii, 0.7), 18)
    return Optics(motion, radii, path)


class _Placed(NamedTuple):
    planes: Array
    """Its colours, and then its matte."""
    optics: Optics


def _figure_optics(rng: Generator, cause: str, drawn: Figure, corner: complex, back: Optics) -> Optics:
    places, (motion, radii) = (_places() - corner) / len(drawn.matte), map(np.zeros_like, back[:2])
    if cause == "motion":
        motion = own_motion(rng, drawn.limbs, places)
        middle = np.abs(places - 0.5 - 0.5j)
        motion *= _length(rng) / np.quantile(np.abs(motion[middle <= max(0.35, 2 * middle.min())]), 0.8)
        motion /= np.maximum(np.abs(motion) / 60, 1)
        if back.motion.any() and rng.random() < FOLLOWED_SHARE:
            motion *= rng.uniform(0.1, 0.6)
    elif cause == "focus":
        radius = rng.uniform(2, 7) if rng.random() < 0.75 else log_uniform(rng, 1.2, 13)
        radii = radius * (1 + rng.choice([0, 0.15, 0.4]) * np.tanh(_slope(rng)))
    return Optics(motion, radii, STILL if cause == "sharp" else back.path)  # the camera followed a sharp one


def _placed(rng: Generator, pictures: Sequence[Image.Image], cause: str, behind: Array, back: Optics) -> _Placed:
    side = int(log_uniform(rng, 165, 540))
    top, left = (rng.uniform(0.12, 0.88, 2) * SIDE - side / 2).astype(int)
    rows, columns = (np.arange(side) + start for start in (top, left))
    in_place = behind[:, rows.clip(0, SIDE - 1)][..., columns.clip(0, SIDE - 1)]
    drawn = figure(rng, pictures, side, in_place if rng.random() < IN_PLACE_SHARE else None)
    planes, start = np.zeros((4, SIDE, SIDE), np.float32), np.array([max(top, 0), max(left, 0)])
    shown = np.concatenate([drawn.values, drawn.matte[None]])[
        :, start[0] - top : SIDE - top, start[1] - left : SIDE - left
    ]
    planes[:, start[0] : start[0] + shown.shape[1], start[1] : start[1] + shown.shape[2]] = shown
    if rng.random() < 0.5:  # it stands in the same light
        planes[:3] *= (
            np.clip((behind.mean(axis=(1, 2)) + 0.05) / (drawn.values.mean(axis=(1, 2)) + 0.05), 0.3, 2)[:, None, None]
            ** rng.random()
        )
    return _Placed(planes.clip(0, 1), _figure_optics(rng, cause, drawn, complex(left, top), back))


def _near(matte: Array, reach: float) -> Array:
    cells = matte.reshape(CELLS, CELL, CELLS, CELL).any(axis=(1, 3))
    return ndimage.maximum_filter(cells, 2 * int(reach / CELL + 1) + 1).repeat(CELL, 0).repeat(CELL, 1)


def _blurred(planes: Array, optics: Optics, aperture: Aperture) -> Array:
    path = optics.path
    if optics.radii.any():
        planes = defocused(planes, _on_pixels(optics.radii), aperture)
    if optics.motion.any():
        is_wanted = _near(planes[-1] != 0, np.abs(optics.motion).max() / 2 + np.abs(path).max())
        return swept(planes, _on_pixels(optics.motion), path, is_wanted)
    return shaken(planes, path) if path.any() else planes


def _over(front: Array, behind: Array) -> Array:
    """The front layer's colours have been multiplied by its matte, which is its last plane."""
    return front[:3] + (1 - front[3]) * behind


def layered_photo(rng: Generator, pictures: Sequence[Image.Image], chances: dict[Causes, float]) -> Layered:
    of_back, of_front = list(chances)[rng.choice(len(chances), p=list(chances.values()))]
    response, aperture = drawn_response(rng), Aperture(rng)
    is_night = rng.random() < (SHAKEN_NIGHT_SHARE if of_back == "shake" else NIGHT_SHARE)
    exposure = np.float32(log_uniform(rng, 0.15, 0.8) if rng.random() < DIM_SHARE else 1)
    back = _background_optics(rng, of_back)
    if of_front == "same" and rng.random() < 0.6:
        behind, count = scene(rng, pictures, SIDE, 3 * TEXT_SHARE, (9, 50))[1], 0
    else:
        behind, count = crisp_scene(rng, pictures, SIDE, 0), rng.choice([1, 2, 3], p=[0.72, 0.22, 0.06])
    layers = [_placed(rng, pictures, of_front, behind, back) for _ in range(count)]

    def as_light(values: Array) -> Array:
        return exposure * (response.light(values) if response else values)

    sharp = lit(rng, "photo", as_light(behind), is_night) if response else as_light(behind)
    if response and is_night:
        sharp = sharp + lights(rng, SIDE, int(rng.integers(MOST_LAMPS)), 150)
    fronts = [np.concatenate([as_light(each.planes[:3]) * each.planes[3], each.planes[3:]]) for each in layers]
    if of_front == "same":
        for front in fronts:
            sharp = _over(front, sharp)
        layers, fronts = [], []
    seen = _blurred(sharp, back, aperture)
    truth = seen if of_back == "focus" and of_front in ("sharp", "motion") else sharp
    (matte, trail), front_optics = np.zeros((2, SIDE, SIDE), np.float32), back
    for index, (layer, front) in enumerate(zip(layers, fronts, strict=True)):
        blurred = _blurred(front, layer.optics, aperture)
        seen, truth, sharp = _over(blurred, seen), _over(front, truth), _over(front, sharp)
        shares = blurred[3].reshape(CELLS, CELL, CELLS, CELL).mean(axis=(1, 3))
        is_own = shares > 0.5 * trail[CELL // 2 :: CELL, CELL // 2 :: CELL] + 1e-3 if index else True
        front_optics = Optics(
            np.where(is_own, layer.optics.motion, front_optics.motion),
            np.where(is_own, layer.optics.radii, front_optics.radii),
            layer.optics.path,
        )
        matte, trail = matte + front[3] * (1 - matte), trail + blurred[3].clip(0, 1) * (1 - trail)

    softness = rng.uniform(0.4, 1.1) if rng.random() < SOFT_LENS_SHARE else 0.0
    if softness:
        seen, truth = camera.softened(seen, softness), camera.softened(truth, softness)
    values, step = photographed(rng, seen.astype(np.float32), response, MOST_NOISE)
    truth, sharp = (response.values(each) if response else each for each in (truth, sharp[1:2]))
    if rng.random() < GREY_SHARE:
        values, truth = values[[1, 1, 1]], truth[[1, 1, 1]]
    return Layered(values, step, truth.astype(np.float32), sharp[0], matte, trail, front_optics, back, softness)


def linear_part(path: Array) -> complex:
    """The even motion that is nearest to a path."""
    return complex(12 * np.mean(exposure_times(len(path)) * path))
