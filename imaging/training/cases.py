"""A blurred crop with its truth, and with what the program would know of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from ...solvers.scalars import Array
from ..blurs.fourier import from_spectrum, spectrum, transfer_function
from ..pixels import CAMERA_BEND, to_linear, unbent
from ..restoration.noise import jpeg_noise
from ..restoration.turns import Evidence, Turns, to_tone
from ..source import JPEG_WHITE, WHITE
from . import camera
from .optics import Blurs, blurs, warped
from .scenes import lights, log_uniform, scene

SIDE = 112
PLAIN_SHARES = {"camera": 0.12, "plain": 1.0}
"""For each network, the share of blur on the stored values with white noise, as in textbooks."""
TEXT_SHARE, PLAIN_TEXT_SHARE = 0.14, 0.04
UNEVEN_SHARE, FRINGED_SHARE = 0.7, 0.4
PLAIN_AREA, RIPPLE_COST = 0.012, 6  # a deviation of tones; how many times more an error counts there
NIGHT_SHARE, FRAMED_SHARE, GREY_SHARE = 0.3, 0.14, 0.06


class Case(NamedTuple):
    kind: str
    turns: Turns
    truth: Array
    """In tones."""
    weights: Array
    """How much an error counts at each pixel."""


class _Shot(NamedTuple):
    photo: Array
    truth: Array
    """Both are on the scale that the program takes the blur to act on."""
    linear: bool
    white: float
    jpeg_step: float


def _in_place(kernels: Blurs) -> Array:
    """The true kernel, moved onto the given one's centroid, since nothing in a photo tells of a shift."""
    places = [np.indices(kernel.shape) - len(kernel) // 2 for kernel in kernels]
    true, given = ((place * kernel).sum(axis=(1, 2)) for place, kernel in zip(places, kernels, strict=True))
    down, across = given - true
    phase = np.fft.fftfreq(SIDE)[:, None] * down + np.fft.rfftfreq(SIDE) * across
    return transfer_function(kernels.true, (SIDE, SIDE)) * np.exp(-2j * np.pi * phase).astype(np.complex64)


def _blurred(planes: Array, kernels: Blurs) -> Array:
    return from_spectrum(spectrum(planes) * _in_place(kernels), (SIDE, SIDE))


def _blurred_unevenly(rng: Generator, planes: Array, kernels: Blurs, misfit: float) -> Array:
    """A real blur varies with colour, with depth and across the frame."""
    blurred = _blurred(planes, kernels)
    if rng.random() < FRINGED_SHARE * min(2 * misfit, 1):
        for channel in (0, 2):
            its_own = warped(kernels.true, np.exp(rng.normal(0, 0.04)), 0)
            blurred[channel] = _blurred(planes[channel], Blurs(its_own, kernels.given))
    if rng.random() >= UNEVEN_SHARE * min(misfit, 1):
        return blurred
    other = warped(kernels.true, np.exp(misfit * rng.uniform(-0.5, 0.15)), misfit * rng.normal(0, 0.15))
    down, across = (
        np.cos(np.linspace(0, 2 * np.pi, SIDE, False, dtype=np.float32) + rng.uniform(0, 7)) for _ in range(2)
    )
    share = np.clip(0.5 + down[:, None] + across, 0, 1)
    return blurred + share * (_blurred(planes, Blurs(other, kernels.given)) - blurred)


def _plain_shot(rng: Generator, kind: str, values: Array, kernels: Blurs) -> _Shot:
    if kind == "shapes" and rng.random() < 0.5:
        values = 0.4 * values + lights(rng, SIDE, int(rng.integers(1, 25)), 20)
    elif rng.random() < 0.07:
        values = 0.7 * values + lights(rng, SIDE, int(rng.integers(1, 4)), 80)
    sigma = log_uniform(rng, 0.005, 0.02) if rng.random() < 0.55 else log_uniform(rng, 0.0005, 0.07)
    photo = _blurred(values, kernels) + sigma * rng.standard_normal(values.shape, np.float32)
    if rng.random() < 0.1:  # floats, which are not clipped
        return _Shot(photo, values, False, np.inf, 0.0)
    photo, step = camera.stored(rng, photo, rng.random() < 0.15)
    return _Shot(photo, values, False, JPEG_WHITE if step > 1 else WHITE, step)


def _lit(rng: Generator, kind: str, light: Array, night: bool) -> Array:
    if kind == "text" and not night:
        return light * rng.uniform(0.7, 1.15)
    glare = np.clip((light.max(axis=0) - 0.8) / 0.2, 0, 1) ** 2  # what was clipped in the picture was brighter
    if not night:
        return (
            light * (rng.uniform(0.6, 1.1) if rng.random() < 0.4 else 1) * (1 + rng.choice([0, 0, 1.5]).item() * glare)
        )
    light = light * (log_uniform(rng, 0.04, 0.5) + log_uniform(rng, 0.3, 6) * glare * (kind != "text"))
    return light + lights(rng, SIDE, int(rng.integers(0, 5)), 150)


def _camera_shot(rng: Generator, kind: str, values: Array, kernels: Blurs, misfit: float, night: bool) -> _Shot:
    response = camera.Response.drawn(rng)
    light = _lit(rng, kind, response.light(values), night)
    seen = camera.softened(_blurred_unevenly(rng, light, kernels, misfit), rng.uniform(0.1, 0.6))
    photo, step = camera.stored(
        rng, camera.finished(rng, response.values(camera.sensed(rng, seen))), rng.random() < 0.72
    )
    linear = rng.random() < 0.85  # the program, or the user, may be wrong about that, and about the curve
    bend = CAMERA_BEND if response.bend + rng.normal(0, 0.3) > CAMERA_BEND / 2 else 0.0

    def decoded(stored: Array) -> Array:
        return to_linear(unbent(stored, bend)) if linear else stored

    white = decoded(np.array([JPEG_WHITE if step > 1 else WHITE], np.float32)).item()
    return _Shot(decoded(photo), np.where(light > 1, light, decoded(response.values(light))), linear, white, step)


def _noise(rng: Generator, shot: _Shot, kernels: Blurs, jitter: float) -> float:
    """About what the program would measure."""
    expected = np.minimum(_blurred(shot.truth, kernels), shot.white)
    error = (to_tone(shot.photo, shot.linear) - to_tone(expected, shot.linear)).sum(axis=0) / 3**0.5
    usable = ((shot.photo < shot.white) & (shot.photo != 0)).all(axis=0)
    # The quieter blocks show the noise without the error that gathers at edges.
    squares, shares = (each.reshape(SIDE // 8, 8, -1, 8).mean(axis=(1, 3)) for each in (error**2, usable))
    grain = 1.05 * np.sqrt(np.quantile(squares[shares > 0.7], 0.3)) if (shares > 0.7).any() else 0.003
    return float(np.hypot(grain, jpeg_noise(shot.jpeg_step)) * np.exp(rng.normal(0, jitter)))


def _weights(truth: Array, misfit: float) -> Array:
    """Under an inexact kernel, an error counts more on a plain wall or sky, where the eye sees every ripple."""
    luma = np.minimum(truth, 1).mean(axis=0)
    detail = ndimage.uniform_filter((luma - camera.softened(luma, 2)) ** 2, 5, mode="wrap")
    weights = 1 + RIPPLE_COST * min(misfit, 1) * PLAIN_AREA**2 / (PLAIN_AREA**2 + detail)
    return weights / weights.mean()


def case(rng: Generator, pictures: Sequence[Image.Image], network: str) -> Case:
    plain = rng.random() < PLAIN_SHARES[network]
    kind, values = scene(rng, pictures, SIDE, PLAIN_TEXT_SHARE if plain else TEXT_SHARE)
    night = not plain and rng.random() < NIGHT_SHARE
    misfit = 0.0 if rng.random() < (0.75 if plain else 0.35) else log_uniform(rng, 0.3, 2)
    kernels = blurs(rng, misfit)
    shot = _plain_shot(rng, kind, values, kernels) if plain else _camera_shot(rng, kind, values, kernels, misfit, night)
    if rng.random() < GREY_SHARE:
        shot = shot._replace(photo=shot.photo[[1, 1, 1]], truth=shot.truth[[1, 1, 1]])
    # Nobody knows a kernel's error well, and the program never takes a camera's kernel to be exact.
    told = misfit * np.exp(rng.normal(0, 0.4)) if misfit or plain else rng.uniform(0.05, 0.35)
    step = shot.jpeg_step if rng.random() < 0.9 else 0.0
    noise = _noise(rng, shot, kernels, 0.12 if plain and not misfit else 0.3)
    evidence = Evidence(kernels.given, noise, float(told), shot.linear, step, shot.white)
    # A framed crop lacks a band of the grid, as a photo lacks the scene beyond its frame.
    seen = SIDE - min(len(kernels.given), SIDE // 3) if rng.random() < FRAMED_SHARE else SIDE
    turns = Turns(np.ascontiguousarray(shot.photo[:, :seen, :seen], np.float32), None, evidence, (SIDE, SIDE))
    if plain or night:
        kind = "plain" if plain else "night"
    truth = to_tone(shot.truth.astype(np.float32), shot.linear)
    return Case(kind, turns, truth, _weights(truth, misfit))
