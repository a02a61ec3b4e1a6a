"""From a sharp scene and a blur to the photo that was stored. Pictures are periodic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import from_spectrum, spectrum, transfer_function
from ...blurs.support import warped
from . import camera
from .optics import Blurs
from .scenes import lights, log_uniform

UNEVEN_SHARE, FRINGED_SHARE = 0.7, 0.4
PLAIN_SHARE, PASSED_ON_SHARE = 0.2, 0.25
SHRINKAGE = (1.2, 1.7)


class Stored(NamedTuple):
    values: Array
    jpeg_step: float


def blurred(planes: Array, kernels: Blurs) -> Array:
    """The planes under the true kernel, moved onto the given one's centroid, since no photo tells of a shift."""
    side = planes.shape[-1]
    places = [np.indices(kernel.shape) - len(kernel) // 2 for kernel in kernels]
    true, given = ((place * kernel).sum(axis=(1, 2)) for place, kernel in zip(places, kernels, strict=True))
    down, across = given - true
    phase = np.fft.fftfreq(side)[:, None] * down + np.fft.rfftfreq(side) * across
    transfer = transfer_function(kernels.true, (side, side)) * np.exp(-2j * np.pi * phase).astype(np.complex64)
    return from_spectrum(spectrum(planes) * transfer, (side, side))


def blurred_unevenly(rng: Generator, planes: Array, kernels: Blurs, severity: float) -> Array:
    """A real blur varies with colour, with depth and across the frame."""
    seen = blurred(planes, kernels)
    if rng.random() < FRINGED_SHARE * min(2 * severity, 1):
        for channel in (0, 2):
            its_own = warped(kernels.true, np.exp(rng.normal(0, 0.04)), 0)
            seen[channel] = blurred(planes[channel], Blurs(its_own, kernels.given))
    if rng.random() >= UNEVEN_SHARE * min(severity, 1):
        return seen
    other = warped(kernels.true, np.exp(severity * rng.uniform(-0.5, 0.15)), severity * rng.normal(0, 0.15))
    angles = np.linspace(0, 2 * np.pi, planes.shape[-1], False, dtype=np.float32)
    down, across = (np.cos(angles + rng.uniform(0, 7)) for _ in range(2))
    share = np.clip(0.5 + down[:, None] + across, 0, 1)
    return seen + share * (blurred(planes, Blurs(other, kernels.given)) - seen)


def in_front(light: Array | np.floating, matte: Array, kernels: Blurs, behind: Array) -> Array:
    """A layer with a blur of its own, before what has been blurred already."""
    return blurred(matte * light, kernels) + (1 - blurred(matte, kernels)) * behind


def lit(rng: Generator, kind: str, light: Array, night: bool) -> Array:
    if kind == "text" and not night:
        return light * rng.uniform(0.7, 1.15)
    glare = np.clip((light.max(axis=0) - 0.8) / 0.2, 0, 1) ** 2  # what was clipped in the picture was brighter
    if not night:
        return (
            light * (rng.uniform(0.6, 1.1) if rng.random() < 0.4 else 1) * (1 + rng.choice([0, 0, 1.5]).item() * glare)
        )
    light = light * (log_uniform(rng, 0.04, 0.5) + log_uniform(rng, 0.3, 6) * glare * (kind != "text"))
    return light + lights(rng, light.shape[-1], int(rng.integers(0, 5)), 150)


def through_camera(rng: Generator, seen: Array, response: camera.Response) -> Stored:
    """The photo that a random camera stores of this blurred light."""
    values = response.values(camera.sensed(rng, camera.softened(seen, rng.uniform(0.1, 0.6))))
    return Stored(*camera.stored(rng, camera.finished(rng, values), rng.random() < 0.72))


def _resized(planes: Array, side: int, filter: Image.Resampling) -> Array:
    return np.array([Image.fromarray(plane).resize((side, side), filter) for plane in planes])


def passed_on(rng: Generator, seen: Array, response: camera.Response) -> Stored:
    """The photo was taken on finer pixels, and then shrunk and stored again, as a messenger or an overview does."""
    side = seen.shape[-1]
    finer = _resized(seen, 2 * round(side * rng.uniform(*SHRINKAGE) / 2), Image.Resampling.BICUBIC)
    filter = Image.Resampling.LANCZOS if rng.random() < 0.6 else Image.Resampling.HAMMING
    shrunk = _resized(through_camera(rng, finer, response).values, side, filter)
    return Stored(
        *camera.stored(rng, camera.sharpened(rng, shrunk) if rng.random() < 0.3 else shrunk, rng.random() < 0.7)
    )


def drawn_response(rng: Generator) -> camera.Response | None:
    """A random camera's response, or None for a textbook's blur, which acts on the stored values."""
    return None if rng.random() < PLAIN_SHARE else camera.Response.drawn(rng)


def photographed(rng: Generator, seen: Array, response: camera.Response | None, most_noise: float) -> Stored:
    """The photo that is stored of a blurred scene. Without a response, it gets white noise of up to that deviation."""
    if response:
        return (passed_on if rng.random() < PASSED_ON_SHARE else through_camera)(rng, seen, response)
    noise = log_uniform(rng, 0.002, most_noise) * rng.standard_normal(seen.shape, np.float32)
    return Stored(*camera.stored(rng, seen + noise, rng.random() < 0.3))
