"""For the prior: a periodic crop under a kernel that is exact, or nearly so."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ....solvers.algebra.scalars import Array
from ...blurs.models.uniform import Uniform
from ...picture.pixels import CAMERA_BEND, to_linear, unbent
from ...picture.source import JPEG_WHITE, WHITE
from ...restoration.noise import jpeg_noise
from ...restoration.priors.degradation import Degradation
from ...restoration.priors.levels import Problem
from ...restoration.priors.stabilising import stabilise
from ..simulator import camera
from ..simulator.optics import Blurs, blurs
from ..simulator.pictures import Pictures
from ..simulator.scenes import lights, log_uniform, scene
from ..simulator.shots import blurred, blurred_unevenly, lit, through_camera
from .problems import SIDE, Case

PLAIN_SHARE = 0.27  # are blurred in the stored values and have white noise, as in textbooks
TEXT_SHARE, PLAIN_TEXT_SHARE = 0.14, 0.04
NIGHT_SHARE, GREY_SHARE = 0.3, 0.06
EXACT_SHARE, PLAIN_EXACT_SHARE = 0.5, 0.75


class _Shot(NamedTuple):
    photo: Array
    truth: Array
    """The sharp picture. It and the photo are on the scale that the program takes the blur to act on."""
    linear: bool
    white: float
    jpeg_step: float


def _plain_shot(rng: Generator, kind: str, values: Array, kernels: Blurs) -> _Shot:
    if kind == "shapes" and rng.random() < 0.5:
        values = 0.4 * values + lights(rng, SIDE, int(rng.integers(1, 25)), 20)
    elif rng.random() < 0.07:
        values = 0.7 * values + lights(rng, SIDE, int(rng.integers(1, 4)), 80)
    sigma = log_uniform(rng, 0.005, 0.02) if rng.random() < 0.55 else log_uniform(rng, 0.0005, 0.07)
    photo = blurred(values, kernels) + sigma * rng.standard_normal(values.shape, np.float32)
    if rng.random() < 0.1:  # floats, which are not clipped
        return _Shot(photo, values, False, np.inf, 0.0)
    photo, step = camera.stored(rng, photo, rng.random() < 0.15)
    return _Shot(photo, values, False, JPEG_WHITE if step > 1 else WHITE, step)


def _camera_shot(rng: Generator, kind: str, values: Array, kernels: Blurs, severity: float, night: bool) -> _Shot:
    response = camera.Response.drawn(rng)
    light = lit(rng, kind, response.light(values), night)
    photo, step = through_camera(rng, blurred_unevenly(rng, light, kernels, severity), response)
    linear = rng.random() < 0.85  # the program, or the user, may be wrong about that, and about the curve
    bend = CAMERA_BEND if response.bend + rng.normal(0, 0.3) > CAMERA_BEND / 2 else 0.0

    def decoded(stored: Array) -> Array:
        return to_linear(unbent(stored, bend)) if linear else stored

    white = decoded(np.array([JPEG_WHITE if step > 1 else WHITE], np.float32)).item()
    return _Shot(decoded(photo), np.where(light > 1, light, decoded(response.values(light))), linear, white, step)


def _noise(rng: Generator, shot: _Shot, kernels: Blurs, jitter: float) -> float:
    """About the noise that the program would measure."""
    expected = np.minimum(blurred(shot.truth, kernels), shot.white)
    error = (stabilise(shot.photo, shot.linear) - stabilise(expected, shot.linear)).sum(axis=0) / 3**0.5
    usable = ((shot.photo < shot.white) & (shot.photo != 0)).all(axis=0)
    # The quieter blocks show the noise without the error that gathers at edges.
    squares, shares = (each.reshape(SIDE // 8, 8, -1, 8).mean(axis=(1, 3)) for each in (error**2, usable))
    grain = 1.05 * np.sqrt(np.quantile(squares[shares > 0.7], 0.3)) if (shares > 0.7).any() else 0.003
    return float(np.hypot(grain, jpeg_noise(shot.jpeg_step)) * np.exp(rng.normal(0, jitter)))


def kernel_case(rng: Generator, pictures: Pictures) -> Case:
    plain = rng.random() < PLAIN_SHARE
    kind, values = scene(rng, pictures, SIDE, PLAIN_TEXT_SHARE if plain else TEXT_SHARE)
    night = not plain and rng.random() < NIGHT_SHARE
    severity = 0.0 if rng.random() < (PLAIN_EXACT_SHARE if plain else EXACT_SHARE) else log_uniform(rng, 0.3, 2)
    kernels = blurs(rng, severity)
    shot = (
        _plain_shot(rng, kind, values, kernels) if plain else _camera_shot(rng, kind, values, kernels, severity, night)
    )
    if rng.random() < GREY_SHARE:
        shot = shot._replace(photo=shot.photo[[1, 1, 1]], truth=shot.truth[[1, 1, 1]])
    # Nobody knows a kernel's error well, and the program never takes a camera's kernel to be exact.
    told = severity * np.exp(rng.normal(0, 0.4)) if severity or plain else rng.uniform(0.05, 0.35)
    step = shot.jpeg_step if rng.random() < 0.9 else 0.0
    noise = _noise(rng, shot, kernels, 0.12 if plain and not severity else 0.3)
    degradation = Degradation(noise, float(told), shot.linear, step, shot.white)
    problem = Problem(np.ascontiguousarray(shot.photo, np.float32), Uniform(kernels.given), None, degradation)
    return Case("textbook" if plain else "given", problem, shot.truth.astype(np.float32), is_periodic=True)
