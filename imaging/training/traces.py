"""Blurred photos for the tracer to learn on, each with its sharp scene and its kernel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image

from ...solvers.scalars import Array
from ..estimation.views import Scene
from ..source import CAMERA, STORED, Curve
from . import camera
from .optics import blurs, halting_shake
from .scenes import log_uniform, scene
from .shots import blurred_unevenly, lit, through_camera

SIDE = 400
HALTING_SHARE, PLAIN_SHARE, TEXT_SHARE, NIGHT_SHARE, ON_LIGHT_SHARE = 0.27, 0.2, 0.14, 0.25, 0.6
CLIPPED = 0.94


class TraceCase(NamedTuple):
    photo: Scene
    sharp: Scene
    kernel: Array


def _as_scene(values: Array, curve: Curve, rim: int) -> Scene:
    """Without the rim, where the blur wrapped round."""
    luma = curve.undone(values[:, rim:-rim, rim:-rim]).mean(axis=0)
    return Scene(Image.fromarray(luma), Image.fromarray(np.uint8(255) * (luma >= CLIPPED)))


def trace_case(rng: Generator, pictures: Sequence[Image.Image]) -> TraceCase:
    kernels = halting_shake(rng) if rng.random() < HALTING_SHARE else blurs(rng, 0)
    kind, sharp = scene(rng, pictures, SIDE, TEXT_SHARE, (10, 60))
    while kind == "stripes":  # they show nothing of a kernel along them
        kind, sharp = scene(rng, pictures, SIDE, TEXT_SHARE, (10, 60))
    unevenness, curve = rng.choice([0, 0, 0.15, 0.35]), STORED
    if rng.random() < PLAIN_SHARE:
        noise = log_uniform(rng, 0.002, 0.03) * rng.standard_normal(sharp.shape, np.float32)
        photo = camera.stored(rng, blurred_unevenly(rng, sharp, kernels, unevenness) + noise, rng.random() < 0.3)[0]
    else:
        response = camera.Response.drawn(rng)
        light = lit(rng, kind, response.light(sharp), rng.random() < NIGHT_SHARE)
        photo = through_camera(rng, blurred_unevenly(rng, light, kernels, unevenness), response).values
        sharp, curve = response.values(light), CAMERA if rng.random() < ON_LIGHT_SHARE else STORED
    rim = len(kernels.true) // 3
    return TraceCase(_as_scene(photo, curve, rim), _as_scene(sharp, curve, rim), kernels.true)
