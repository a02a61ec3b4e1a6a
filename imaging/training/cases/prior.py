"""For the prior: a blurred crop with its truth, and with what the program would know of it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.uniform import Uniform
from ...picture.pixels import CAMERA_BEND, to_linear, unbent
from ...picture.source import JPEG_WHITE, WHITE
from ...restoration.noise import jpeg_noise
from ...restoration.priors.degradation import Degradation
from ...restoration.priors.stabilising import stabilise
from ...restoration.priors.unrolled import UnrolledSolver
from ..simulator import camera
from ..simulator.optics import Blurs, blurs
from ..simulator.pictures import Pictures
from ..simulator.scenes import lights, log_uniform, scene
from ..simulator.shots import blurred, blurred_unevenly, lit, through_camera

SIDE = 112
PLAIN_SHARES = {"camera": 0.12, "plain": 1.0}
"""For each network, the share of blur on the stored values with white noise, as in textbooks."""
TEXT_SHARE, PLAIN_TEXT_SHARE = 0.14, 0.04
PLAIN_AREA, RIPPLE_COST = 0.012, 6  # a deviation of stabilised values; how many times more an error counts there
NIGHT_SHARE, FRAMED_SHARE, GREY_SHARE = 0.3, 0.14, 0.06


class Case(NamedTuple):
    kind: str
    solver: UnrolledSolver
    truth: Any
    """The sharp picture, in stabilised values."""
    weights: Any
    """How much an error counts at each pixel."""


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


def _weights(truth: Array, severity: float) -> Array:
    """The weight of each pixel's error.

    Under an inexact kernel, an error counts more on a plain wall or sky, where the eye sees every ripple.
    """
    luma = np.minimum(truth, 1).mean(axis=0)
    detail = ndimage.uniform_filter((luma - camera.softened(luma, 2)) ** 2, 5, mode="wrap")
    weights = 1 + RIPPLE_COST * min(severity, 1) * PLAIN_AREA**2 / (PLAIN_AREA**2 + detail)
    return weights / weights.mean()


def case(rng: Generator, pictures: Pictures, network: str) -> Case:
    plain = rng.random() < PLAIN_SHARES[network]
    kind, values = scene(rng, pictures, SIDE, PLAIN_TEXT_SHARE if plain else TEXT_SHARE)
    night = not plain and rng.random() < NIGHT_SHARE
    severity = 0.0 if rng.random() < (0.75 if plain else 0.35) else log_uniform(rng, 0.3, 2)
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
    # A framed crop lacks a band of the grid, as a photo lacks the scene beyond its frame.
    seen = SIDE - min(len(kernels.given), SIDE // 3) if rng.random() < FRAMED_SHARE else SIDE
    photo = np.ascontiguousarray(shot.photo[:, :seen, :seen], np.float32)
    solver = UnrolledSolver(photo, Uniform(kernels.given), None, degradation, (SIDE, SIDE))
    if plain or night:
        kind = "plain" if plain else "night"
    truth = stabilise(shot.truth.astype(np.float32), shot.linear)
    return Case(kind, solver, truth, _weights(truth, severity))
