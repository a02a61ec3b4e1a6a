"""For the prior: scenes in layers, each place as far out of focus as its depth makes it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...blurs.models.local import Discs
from ...restoration.kernel_error import MOST_SEVERITY
from ...restoration.noise import grain_of
from ..simulator import camera
from ..simulator.cutouts import cut_figure
from ..simulator.layer_optics import relief, slope
from ..simulator.optics import UnevenAperture
from ..simulator.overlays import caption, over, veil
from ..simulator.pictures import Pictures
from ..simulator.scenes import crisp_scene, lights, log_uniform, smooth_noise
from ..simulator.sweeps import defocused, enlarged
from .problems import PHOTO_SIDE as SIDE
from .problems import Case, as_source, posed

LAYERS = (0.3, 0.35, 0.25, 0.1)  # the chances of one, two and so on
RADII = {(1.5, 6): 0.34, (5, 12): 0.35, (10, 22): 0.25, (20, 36): 0.04, (0, 0): 0.02}  # the widest, and their chances
HALVINGS, WIDEST_FIRST = (0.08, 0.42, 0.5), 10  # the chances of none, one and two; a radius on the first level
FOCUSED_SHARE, SLOPES = 0.55, (0, 0, 0.1, 0.3, 0.6)  # have a layer in focus; across a layer, as shares of the widest
FIGURE_SHARE, TEXT_SHARE, VEILED_SHARE, CAPTIONED_SHARE, GREY_SHARE = 0.25, 0.04, 0.04, 0.04, 0.06
LIGHT_SHARE, SOFT_LENS_SHARE, SENSED_SHARE, FINISHED_SHARE, JPEG_SHARE = 0.92, 0.55, 0.4, 0.55, 0.65
UNSEEN_RADIUS = 1.1


def _bars(rng: Generator, draw: ImageDraw.ImageDraw) -> None:
    width = log_uniform(rng, 4, 90)
    for _ in range(rng.integers(1, 3 + int(150 / width))):
        draw.line(rng.integers(-SIDE, 3 * SIDE, 4).tolist(), 255, round(width * rng.uniform(0.6, 1.4)))


def _leaves(rng: Generator, draw: ImageDraw.ImageDraw) -> None:
    length, angles = log_uniform(rng, 16, 200), np.linspace(0, 2 * np.pi, 24)
    for _ in range(1 + int(rng.uniform(0.1, 0.8) * (2 * SIDE / length) ** 2)):
        outline = np.cos(angles) + 1j * rng.uniform(0.15, 0.9) * np.sin(angles) * np.abs(np.sin(angles)) ** rng.random()
        outline = outline * length * rng.uniform(0.4, 1) * np.exp(7j * rng.random()) + complex(
            *rng.uniform(0, 2 * SIDE, 2)
        )
        draw.polygon(outline.view(float).tolist(), 255)


def _matte(rng: Generator, values: Array) -> Array:
    """A layer's outline: bars as of a fence, leaves, a blob, or one that follows the layer's own edges."""
    if rng.random() < 0.45:
        sheet = Image.new("L", (2 * SIDE, 2 * SIDE))
        (_bars if rng.random() < 0.4 else _leaves)(rng, ImageDraw.Draw(sheet))
        return np.asarray(sheet.reduce(2), np.float32) / 255
    heights = smooth_noise(rng, int(rng.integers(2, 7)), SIDE)
    heights = heights + log_uniform(rng, 0.02, 0.3) * smooth_noise(rng, int(rng.integers(8, 40)), SIDE)
    if rng.random() < 0.55:
        own = camera.softened(values[rng.integers(3)], rng.uniform(1, 3))
        heights = heights + rng.choice([-2, 2]).item() * own / (own.std() + 0.02)
    is_inside = heights > np.quantile(heights[::4, ::4], rng.uniform(0.35, 0.8))
    return camera.softened(is_inside.astype(np.float32), 0.55)


def _figure(rng: Generator, pictures: Pictures) -> tuple[Array, Array]:
    """A real figure's colours and matte, somewhere in the frame."""
    figure = cut_figure(rng, pictures, int(SIDE * log_uniform(rng, 0.6, 1.8)))
    planes = np.pad([*figure.values, figure.matte], ((0, 0), (SIDE, SIDE), (SIDE, SIDE)))
    top, left = (SIDE + len(figure.matte) / 2 - SIDE * rng.uniform(0.2, 0.8, 2)).astype(int)
    planes = planes[:, top : top + SIDE, left : left + SIDE].astype(np.float32)
    return planes[:3], planes[3]


def _layers(rng: Generator, pictures: Pictures, count: int) -> Iterator[tuple[Array, Array]]:
    """Colours and mattes, from the back."""
    behind = crisp_scene(rng, pictures, SIDE, TEXT_SHARE)
    yield over(veil(rng, SIDE), behind) if rng.random() < VEILED_SHARE else behind, np.ones((SIDE, SIDE), np.float32)
    for _ in range(count - 1):
        if pictures.cutouts and rng.random() < FIGURE_SHARE:
            yield _figure(rng, pictures)
        else:  # things that stand together often look alike
            values = behind[:, ::-1] if rng.random() < 0.3 else crisp_scene(rng, pictures, SIDE, TEXT_SHARE)
            yield values, _matte(rng, values)


def _lit(rng: Generator, values: Array, response: camera.Response) -> Array:
    glare = np.clip((values.max(axis=0) - 0.85) / 0.15, 0, 1) ** 2  # what was clipped in the picture was brighter
    light = response.light(values) * (log_uniform(rng, 0.35, 1.4) + rng.choice([0, 0, 1, 3]).item() * glare)
    return light + lights(rng, SIDE, int(rng.choice([0, 0, 0, 0, 2, 10])), 40)


class _Light(NamedTuple):
    sharp: Array
    seen: Array
    in_focus: Array
    """The share of each pixel that no defocus has touched."""


def _light(rng: Generator, pictures: Pictures, response: camera.Response | None, widest: float) -> _Light:
    count, lens = 1 + rng.choice(len(LAYERS), p=LAYERS), UnevenAperture(rng)
    depths = np.sort(rng.random(count))
    depths -= rng.choice(depths) if rng.random() < FOCUSED_SHARE and count > 1 else rng.uniform(-1.5, 2.5)
    softness, stack = rng.uniform(0.4, 1) if rng.random() < SOFT_LENS_SHARE else 0, [0.0] * 3
    for (values, matte), depth in zip(_layers(rng, pictures, count), depths / np.abs(depths).max(), strict=True):
        radii = widest * np.abs(depth + rng.choice(SLOPES) * slope(rng, SIDE // CELL)) * relief(rng, values)
        light = _lit(rng, values, response) if response else values
        sharp = camera.softened(np.concatenate([matte * light, matte[None]]), softness)
        seen = defocused(sharp, radii, lens) if radii.any() else sharp
        in_focus = np.array([seen[3] * enlarged(np.exp(-((radii / UNSEEN_RADIUS) ** 2)), CELL, CELL), seen[3]])
        pairs = zip((sharp, seen, in_focus), stack, strict=True)
        stack = [layer[:-1] + (1 - layer[-1]) * behind for layer, behind in pairs]
    return _Light(*stack)  # pyright: ignore[reportArgumentType]


class Defocused(NamedTuple):
    values: Array
    truth: Array
    jpeg_step: float
    widest: float
    """The largest radius."""


def defocused_photo(rng: Generator, pictures: Pictures) -> Defocused:
    """The truth has had the camera's sharpening too. Where the photo is in focus it is the photo, grain and all."""
    response = camera.Response.drawn(rng) if rng.random() < LIGHT_SHARE else None
    widest = rng.uniform(*list(RADII)[rng.choice(len(RADII), p=list(RADII.values()))])
    sharp, seen, in_focus = _light(rng, pictures, response, widest)
    settings, is_finished = int(rng.integers(2**32)), rng.random() < FINISHED_SHARE

    def developed(light: Array) -> Array:
        values = response.values(light) if response else light
        return np.clip(camera.finished(np.random.default_rng(settings), values) if is_finished else values, 0, 1)

    clean = developed(seen)
    if response and rng.random() < SENSED_SHARE:
        photo = developed(camera.sensed(rng, seen))
    else:  # it was shrunk, or its noise was reduced
        grain = rng.standard_normal((rng.choice([1, 3]), SIDE, SIDE), np.float32)
        photo = clean + log_uniform(rng, 0.001, 0.025) * camera.softened(grain, rng.uniform(0.2, 1.1))
    photo, step = camera.stored(rng, photo, rng.random() < JPEG_SHARE)
    truth = developed(sharp) + in_focus * (photo - clean)
    if rng.random() < CAPTIONED_SHARE:
        lettering = caption(rng, pictures, SIDE)
        photo, truth = over(lettering, photo), over(lettering, truth)
    channels = [1, 1, 1] if rng.random() < GREY_SHARE else [0, 1, 2]
    return Defocused(photo[channels], truth[channels], step, widest)


def defocus_case(rng: Generator, pictures: Pictures) -> Case:
    values, truth, step, widest = defocused_photo(rng, pictures)
    source = as_source(values, step)
    problem, truth = posed(rng, source, truth, Discs(), MOST_SEVERITY, grain_of(source) / source.coding.scale)
    halvings = max(rng.choice(len(HALVINGS), p=HALVINGS), np.digitize(widest, (WIDEST_FIRST, 2 * WIDEST_FIRST)))
    return Case("defocus", problem, truth, int(halvings))
