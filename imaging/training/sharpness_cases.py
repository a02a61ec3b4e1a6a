"""Cases for the estimator's two networks: kernels on trial, and photos that are sharp in part."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image

from ...solvers.scalars import Array
from ..blurs.fourier import from_spectrum, laplacian_spectrum, spectrum, transfer_function
from ..blurs.kernels import lens
from ..blurs.support import spread
from ..blurs.uniform import Uniform
from ..estimation.features import CELL, Features
from . import camera
from .mistakes import mistaken, overgrown, refitted
from .optics import Blurs, blurs, warped
from .scenes import log_uniform, scene
from .shots import blurred, blurred_unevenly, lit, through_camera

SIDE, SHOWN = 144, np.s_[..., 16:128, 16:128]  # the seams of a periodic crop are perfect edges, so they are cut off
MISTAKES = (0, 1, 1, 1, 2, 2)  # in each of a photo's kernels
REFITTED = (3, 5)  # these kernels are then fitted to the photo's edges, which makes them look better than they are
PLAIN_SHARE, NIGHT_SHARE, TEXT_SHARE, SHARP_SHARE = 0.2, 0.3, 0.15, 0.06
# A kernel that is far too wide is tried on a reduced photo, whose own blur is slight and whose type is small.
REDUCED_SHARE, REDUCED_TEXT_SHARE, SMALL_TYPE, REDUCTIONS = 0.22, 0.5, (4, 14), (0.15, 0.45)
IDEAL_NOISE, IDEAL_SMOOTHING = 0.004, 0.003  # of the filter whose gain stands for a kernel's worth
GAINS = (-6, 12)  # decibels
SHARP_SPREAD = (0.75, 1.35)  # pixels: under the first a part is sharp, and over the second it is blurred
LAYERED_SHARE, SHARP_LAYER_SHARE = 0.35, 0.4
_FRACTIONS = np.linspace(-0.5, 0.5, 5)
_TWICE = np.array([1] + [2] * (SIDE // 2 - 1) + [1], np.float32)  # a half spectrum stands for both halves


class Sample(NamedTuple):
    planes: Array
    """Of shape (trials, planes, height, width)."""
    answers: Array


def _sharp(rng: Generator) -> Blurs:
    kernel = lens(rng.uniform(0.1, 0.7)).astype(np.float32)
    return Blurs(kernel, kernel)


def _light(
    rng: Generator, pictures: Sequence[Image.Image], response: camera.Response | None, reduced: bool = False
) -> Array:
    """What the blur acts on. Without a response, that is the stored values."""
    if reduced:
        kind, values = scene(rng, pictures, SIDE, REDUCED_TEXT_SHARE, SMALL_TYPE)
    else:
        kind, values = scene(rng, pictures, SIDE, TEXT_SHARE)
    return lit(rng, kind, response.light(values), rng.random() < NIGHT_SHARE) if response else values


def _photo(rng: Generator, seen: Array, response: camera.Response | None, most_noise: float) -> Features:
    if response:
        values = through_camera(rng, seen, response).values
    else:
        noise = log_uniform(rng, 0.002, most_noise) * rng.standard_normal(seen.shape, np.float32)
        values = camera.stored(rng, seen + noise, rng.random() < 0.3)[0]
    return Features(values.mean(axis=0) if rng.random() < 0.9 else values[1])


def _response(rng: Generator) -> camera.Response | None:
    return None if rng.random() < PLAIN_SHARE else camera.Response.drawn(rng)


def worth(truth: Array, true: Array, kernels: Sequence[Array]) -> Array:
    """The decibels that an ideal filter would gain with each kernel, at the best shift to a quarter of a pixel."""
    grid = SIDE, SIDE
    laplacian, transfer = laplacian_spectrum(grid), transfer_function(true, grid)
    power = np.abs(spectrum((truth - truth.mean()) * np.outer(*[np.hanning(SIDE).astype(np.float32) ** 0.5] * 2))) ** 2
    power *= 4 / SIDE**2

    def error(gains: Array) -> float:
        passed = gains * transfer
        energy = _TWICE @ (power * (1 + np.abs(passed) ** 2) + np.abs(IDEAL_NOISE * gains) ** 2).sum(axis=0)
        row, column = np.unravel_index(from_spectrum(power * passed, grid).argmax(), grid)
        down = np.exp(2j * np.pi * np.outer(row + _FRACTIONS, np.fft.fftfreq(SIDE)))
        across = np.exp(2j * np.pi * np.outer(np.fft.rfftfreq(SIDE), column + _FRACTIONS))
        return float(energy - 2 * (down @ (power * passed * _TWICE) @ across).real.max()) / SIDE**2

    transfers = (transfer_function(kernel.astype(np.float32), grid) for kernel in kernels)
    errors = [error(each.conj() / (np.abs(each) ** 2 + IDEAL_SMOOTHING * laplacian)) for each in transfers]
    floor = (2 * IDEAL_NOISE) ** 2  # nobody sees a change that is smaller than this
    return 10 * np.log10((error(np.ones_like(transfer)) + floor) / (np.array(errors) + floor))


def trial_case(rng: Generator, pictures: Sequence[Image.Image]) -> Sample:
    """One photo under several kernels, and the worth of each."""
    response, found = _response(rng), blurs(rng, 0)
    reduced = rng.random() < REDUCED_SHARE
    light = _light(rng, pictures, response, reduced)
    acted = _sharp(rng) if rng.random() < SHARP_SHARE else found
    if reduced:
        slight = warped(camera.softened(np.pad(blurs(rng, 0).true, 6), 1.5), rng.uniform(*REDUCTIONS), 0)
        acted = Blurs(slight, slight)
    features = _photo(rng, blurred_unevenly(rng, light, acted, rng.choice([0, 0.3, 0.6])), response, 0.04)
    kernels = [mistaken(rng, found.true, count) for count in MISTAKES]
    if reduced:
        kernels[:3] = mistaken(rng, acted.true, 0), *(overgrown(rng, acted.true, features.luma) for _ in range(2))
    for index in REFITTED:
        kernels[index] = refitted(rng, kernels[index], features.luma)
    gains = worth((response.values(light) if response else light).mean(axis=0), acted.true, kernels)
    planes = np.stack([features.with_trial(Uniform(kernel))[SHOWN] for kernel in kernels])
    return Sample(planes, gains.clip(*GAINS).astype(np.float32))


def _any_blur(rng: Generator) -> Blurs:
    if rng.random() < SHARP_LAYER_SHARE:
        return _sharp(rng)
    kernel = warped(blurs(rng, 0).true, rng.choice([1, 1, 0.6, 0.4]), 0)
    return Blurs(kernel, kernel)


def sharpness_case(rng: Generator, pictures: Sequence[Image.Image]) -> Sample:
    """One photo, perhaps of two layers with a blur each, and how far each cell is sharp, from 0 to 1."""

    def layer() -> tuple[Array, Blurs, float]:
        kernels = _any_blur(rng)
        return _light(rng, pictures, response), kernels, float(np.interp(spread(kernels.true), SHARP_SPREAD, (1, 0)))

    response = _response(rng)
    light, kernels, sharp = layer()
    seen, answers = blurred(light, kernels), np.full((SIDE, SIDE), sharp, np.float32)
    if rng.random() < LAYERED_SHARE:
        light, kernels, sharp = layer()
        outline = camera.softened(rng.standard_normal((SIDE // 8, SIDE // 8), np.float32), 3)
        outline = np.asarray(Image.fromarray(outline).resize((SIDE, SIDE), Image.Resampling.BICUBIC))
        matte = camera.softened((outline > np.median(outline)).astype(np.float32), 0.6)
        trail = blurred(matte, kernels)
        seen, answers = blurred(matte * light, kernels) + (1 - trail) * seen, answers + trail * (sharp - answers)
    shown = answers[SHOWN].clip(0, 1)
    cells = shown.reshape(len(shown) // CELL, CELL, -1, CELL).mean(axis=(1, 3))
    return Sample(_photo(rng, seen, response, 0.12).planes[SHOWN][None], cells[None])
