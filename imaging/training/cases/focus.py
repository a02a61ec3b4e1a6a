"""Cases for the focus network: scenes in layers, each as far out of focus as its depth makes it."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import from_spectrum, spectrum
from ...restoration.colour import to_opponent
from ...restoration.inverse_filters import inverse_filters
from ..simulator import camera
from ..simulator.optics import Aperture
from ..simulator.pictures import Pictures
from ..simulator.scenes import crisp_scene, lights, log_uniform, smooth_noise
from .samples import Sample

SIDE, SHOWN = 144, np.s_[..., 16:128, 16:128]  # the seams of a periodic crop are perfect edges, so they are cut off
GRID = SIDE, SIDE
LAYERS = (0.5, 0.42, 0.08)  # the chances of one, two and three
SHARP_SHARE, SLOPE_SHARE, TEXT_SHARE, LIGHT_SHARE, CAMERA_SHARE = 0.25, 0.35, 0.04, 0.92, 0.3
SLOPE_STEPS = 4
LOST = 0.14  # detail under this share of the radius is gone for good, and in a target it would only be noise


def _matte(rng: Generator, values: Array) -> Array:
    """A layer's outline: bars as of a fence, a blob, or one that follows the layer's own edges."""
    if rng.random() < 0.12:
        sheet, width = Image.new("L", (2 * SIDE, 2 * SIDE)), int(rng.integers(4, 36))
        for _ in range(rng.integers(1, 6)):
            ImageDraw.Draw(sheet).line(rng.integers(-SIDE, 3 * SIDE, 4).tolist(), 255, width)
        return np.asarray(sheet.reduce(2), np.float32) / 255
    field = smooth_noise(rng, int(rng.integers(2, 6)), SIDE) + log_uniform(rng, 0.02, 0.4) * smooth_noise(
        rng, int(rng.integers(8, 24)), SIDE
    )
    if rng.random() < 0.5:
        own = camera.softened(values[rng.integers(3)], rng.uniform(1.2, 3))
        field = field + rng.choice([-1.5, 1.5]).item() * own / (own.std() + 0.02)
    return camera.softened((field > np.quantile(field[::4, ::4], rng.uniform(0.3, 0.75))).astype(np.float32), 0.55)


def _radius(rng: Generator) -> float:
    if rng.random() < SHARP_SHARE:
        return 0.0
    return rng.triangular(1.2, 2.8, 9) if rng.random() < 0.88 else rng.uniform(7, 15)


def _defocused(rng: Generator, planes: Array, lens: Aperture) -> tuple[Array, Array, Array]:
    """A layer that faces the lens or gradients away: as it can be restored, as it is seen, and its radii."""
    radius, coefficients = _radius(rng), spectrum(planes)
    radii, place = [radius], np.zeros(GRID, np.float32)
    if rng.random() < SLOPE_SHARE:
        radii = np.linspace(radius, abs(radius + rng.normal(0, 1 + 0.3 * radius)), SLOPE_STEPS).tolist()
        place = smooth_noise(rng, int(rng.integers(2, 5)), SIDE)
        place = (SLOPE_STEPS - 1) * (place - place.min()) / np.ptp(place)
    seen, sizes = np.zeros_like(planes), np.zeros(GRID, np.float32)
    for step, each in enumerate(radii):
        share = np.maximum(1 - np.abs(place - step), 0)
        seen, sizes = seen + share * from_spectrum(coefficients * lens.transfer(each, GRID), GRID), sizes + share * each
    return camera.softened(planes, LOST * min(radii)), seen, sizes


def _layered(rng: Generator, pictures: Pictures, response: camera.Response | None) -> list[Array]:
    """The scene as it can be restored, as it is seen, and the radius at each pixel."""
    lens, softness, stack = Aperture(rng), rng.triangular(0, 0.65, 0.95), []
    for _ in range(1 + rng.choice(len(LAYERS), p=LAYERS)):
        light = values = crisp_scene(rng, pictures, SIDE, TEXT_SHARE)
        if response:
            glare = np.clip((values.max(axis=0) - 0.9) / 0.1, 0, 1) ** 2
            light = response.light(values) * (log_uniform(rng, 0.4, 1.3) + rng.choice([0, 0, 1.5]).item() * glare)
            light = light + lights(rng, SIDE, int(rng.choice([0, 0, 0, 0, 0, 2])), 30)
        matte = _matte(rng, values) if stack else np.ones(GRID, np.float32)
        layer = camera.softened(np.concatenate([matte * light, matte[None]]), softness)
        sharp, seen, radii = _defocused(rng, layer, lens)
        new = [(sharp[:3], sharp[3]), (seen[:3], seen[3]), (layer[3] * radii, layer[3])]
        stack = [own + (1 - share) * under for (own, share), under in zip(new, stack or (0, 0, 0), strict=True)]
    return stack


def focus_case(rng: Generator, pictures: Pictures) -> Sample:
    """The answers are the change that would bring all into focus, the contrast, and the logarithm of 1 + the radius.

    The change leaves the photo's grain in, so that a sharp part has none.
    """
    response = camera.Response.drawn(rng) if rng.random() < LIGHT_SHARE else None
    sharp, seen, radii = _layered(rng, pictures, response)
    settings, is_finished = int(rng.integers(2**32)), rng.random() < 0.55

    def developed(light: Array) -> Array:
        values = response.values(light) if response else light
        return np.clip(camera.finished(np.random.default_rng(settings), values) if is_finished else values, 0, 1)

    photo = clean = developed(seen)
    if response and rng.random() < CAMERA_SHARE / LIGHT_SHARE:
        photo = developed(camera.sensed(rng, seen))
    elif rng.random() < 0.7:
        grain = rng.standard_normal((rng.choice([1, 3]), *GRID), np.float32)
        photo = clean + log_uniform(rng, 0.002, 0.02) * camera.softened(grain, rng.uniform(0.2, 1))
    planes, contrast = inverse_filters(camera.stored(rng, photo, rng.random() < 0.55)[0])
    answers = np.stack([*to_opponent(developed(sharp) - clean), contrast, np.log1p(radii)])
    return Sample(planes[SHOWN].astype(np.float32), answers[SHOWN].astype(np.float32))
