"""Blurred photos for the tracer to learn on, each at all the scales of a search, with its sharp scene and kernel."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image

from ....solvers.algebra.scalars import Array
from ...blurs.kernels import reduced
from ...estimation.proposers.pyramid import RATIO
from ...estimation.proposers.tracing import Observed
from ...estimation.views import Scene
from ...picture.pixels import contrast_gain
from ...picture.source import CAMERA, STORED, Curve
from ..simulator import camera
from ..simulator.mistakes import mistaken
from ..simulator.optics import Blurs, blurs, halting_shake
from ..simulator.overlays import caption, over
from ..simulator.pictures import Pictures
from ..simulator.scenes import scene, smooth_noise
from ..simulator.shots import blurred_unevenly, drawn_response, in_front, lit, photographed

SIDE, RIM = 432, 24  # the rim is cut off, since the blur wrapped round there
SCALES = [RATIO**level for level in range(7)]
SIDES = [int((SIDE - 2 * RIM) / scale) for scale in SCALES]
CANVAS = 89  # the side on which a case keeps its kernels
HALTING_SHARE, TEXT_SHARE, NIGHT_SHARE, ON_LIGHT_SHARE, INTRUDED_SHARE, CAPTIONED_SHARE = (
    0.27,
    0.14,
    0.25,
    0.6,
    0.1,
    0.06,
)
CLIPPED, MOST_NOISE = 0.94, 0.03


class TracedPhoto(NamedTuple):
    photo: Scene
    sharp: Scene
    kernel: Array


class TracerCase(NamedTuple):
    planes: Any
    """The luma, its spoilt pixels and the sharp luma. Each row holds the pixels of one level after another."""
    kernels: Any
    """For each level, the true kernel and a mistaken one."""
    numbers: Any
    """For each level, the view's gain and its grain."""
    width: int
    """Of the true kernel."""


def _as_scene(values: Array, curve: Curve) -> Scene:
    luma = curve.undone(values[:, RIM:-RIM, RIM:-RIM]).mean(axis=0, dtype=np.float32)
    return Scene(Image.fromarray(luma), Image.fromarray(np.uint8(255) * (luma >= CLIPPED)))


def _seen(rng: Generator, light: Array, kernels: Blurs) -> Array:
    """The blurred light. At times a part of the scene has another blur, which the tracer must learn to pass over."""
    seen = blurred_unevenly(rng, light, kernels, rng.choice([0, 0, 0.15, 0.35]))
    if rng.random() < INTRUDED_SHARE:
        height = smooth_noise(rng, 5, SIDE)
        matte = np.clip(30 * (height - np.quantile(height[::8, ::8], rng.uniform(0.75, 0.95))), 0, 1)
        seen = in_front(light, matte.astype(np.float32), blurs(rng, 0), seen)
    return seen


def traced_photo(rng: Generator, pictures: Pictures) -> TracedPhoto:
    kernels = halting_shake(rng) if rng.random() < HALTING_SHARE else blurs(rng, 0)
    kind, sharp = scene(rng, pictures, SIDE, TEXT_SHARE, (10, 60))
    while kind == "stripes":  # they show nothing of a kernel along them
        kind, sharp = scene(rng, pictures, SIDE, TEXT_SHARE, (10, 60))
    light, curve = sharp, STORED
    if response := drawn_response(rng):
        light = lit(rng, kind, response.light(sharp), rng.random() < NIGHT_SHARE)
        sharp, curve = response.values(light), CAMERA if rng.random() < ON_LIGHT_SHARE else STORED
    photo = photographed(rng, _seen(rng, light, kernels), response, MOST_NOISE).values
    if rng.random() < CAPTIONED_SHARE:
        lettering = caption(rng, pictures, SIDE)
        photo, sharp = camera.stored(rng, over(lettering, photo), rng.random() < 0.7)[0], over(lettering, sharp)
    return TracedPhoto(_as_scene(photo, curve), _as_scene(sharp, curve), kernels.true)


def _on_canvas(kernel: Array) -> Array:
    padded = np.pad(kernel, CANVAS // 2)
    return padded[len(kernel) // 2 :, kernel.shape[1] // 2 :][:CANVAS, :CANVAS]


def tracer_case(rng: Generator, pictures: Pictures) -> TracerCase:
    photo, sharp, kernel = traced_photo(rng, pictures)
    wrong, planes, numbers = mistaken(rng, kernel, 1), [], []
    for scale in SCALES:
        view = photo.cut(photo.whole, scale)
        gain = contrast_gain(view.luma)
        seen = Observed.of(view._replace(luma=view.luma * np.float32(gain), gain=gain))
        planes.append(np.reshape([seen.luma, seen.spoilt, gain * sharp.cut(sharp.whole, scale).luma], (3, -1)))
        numbers.append((seen.gain, seen.grain))
    kernels = [[_on_canvas(reduced(each, scale)) for each in (kernel, wrong)] for scale in SCALES]
    arrays = np.concatenate(planes, axis=1), np.array(kernels, np.float32), np.array(numbers, np.float32)
    return TracerCase(*arrays, len(kernel))
