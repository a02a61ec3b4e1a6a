"""Whether a blur acted on light or on the stored values, and through which curve.

A kernel leaves zeros in the spectrum of what it acted on, and any other curve fills them in. That evidence is often
slight, so it only has to overturn a presumption: light for what looks like a camera's work, or else stored values.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import from_spectrum, laplacian_spectrum, spectrum, transfer_function
from ..blurs.models.model import OpticalBlur
from ..blurs.power import NO_BLUR, PowerSpectrum, taper
from ..picture.source import CAMERA, SRGB, STORED, Curve, Source
from .colour import to_opponent
from .patches import Patches

LEAST_SIDE = 64
# By this much likelihood, another curve must beat the presumed one. In trials, wrong curves seldom won by more.
OVERTURNS = 0.008
FIT_STEPS = 60  # at most. A fit that is cut short can miss its minimum by more than that.
NIGHT_CONTRAST = 2.8  # in stored values, which is about ten times the light
SMOOTH_CHROMA = 0.6  # a camera leaves less fine chroma than this beside luma, and white noise as much of both
# What marks a textbook's blur. Each is near the worst that such blurs showed as JPEG 85.
WIDE_PATCH, CLEAR_ZEROS, NO_WORSE = 384, 0.02, 0.012  # pixels; two likelihoods
CHANCE_BENDS = (-0.16, 0.4)  # burnt-out lights pull a camera's bend under zero
ZERO_FREQUENCY, MOST_FLOOR = 0.15, 0.035  # with more than this in the zeros, the bend cannot be read
STOP_PENALTY, FINEST_STOP = 0.002, 2  # choose the frequencies that count as zeros; the second is a laplacian
LEAST_CLEAR, SURROUNDINGS = 0.05, 25  # the share of pixels that must be far from clipped ones; pixels


def looks_like_a_camera(source: Source, patches: Patches) -> bool:
    if source.jpeg_step or patches.values.shape[1] == 1 or min(patches.values.shape[2:]) < 3:
        return bool(source.jpeg_step)
    finest = np.diff(np.diff(to_opponent(patches.values.swapaxes(0, 1)), 2, axis=-1), 2, axis=-2)
    luma, *chroma = np.abs(finest).mean(axis=(1, 2, 3))
    return bool(0 < np.mean(chroma) < SMOOTH_CHROMA * luma)


def has_lights_in_the_dark(source: Source) -> bool:
    """In linear light those ring into the dark, unless the learned prior is there to stop it."""
    step = 1 + min(source.pixels.shape[:2]) // 256
    usual, bright = np.quantile(source.coding.values(source.pixels[::step, ::step]).mean(axis=0), [0.5, 0.9995])
    return bool(bright > NIGHT_CONTRAST * usual)


def _gradients(blocks: Array) -> Array:
    return np.sqrt(sum(np.mean(np.diff(blocks, axis=axis) ** 2, axis=(1, 2), keepdims=True) for axis in (1, 2))) + 1e-9


def _depth_of_zeros(patches: Patches, curve: Curve) -> float:
    """How much better than no blur the kernels explain the spectrum. Each block weighs the same under any curve."""
    shape = patches.usable.shape[1:]
    side = min(2 * max(shape) // 3, *shape)
    boxes = [
        np.s_[:, top : top + side, left : left + side]
        for top, left in itertools.product(*({0, n - side} for n in shape))
    ]
    stored, decoded, usable = (
        np.concatenate([each[box] for box in boxes])
        for each in (patches.luma(STORED), patches.luma(curve), patches.usable)
    )
    power = PowerSpectrum(decoded * (_gradients(stored) / _gradients(decoded)), usable, side)
    return power.fit(NO_BLUR, steps=FIT_STEPS).cost - power.fit(*patches.kernels, steps=FIT_STEPS).cost


def _bend(patches: Patches, kernel: Array) -> float:
    """How much of what the zeros hold is what a camera's curve would put there: about 1 for light, and 0 for values.

    Unlike the zeros' depth, this uses their phase, so a JPEG's error does not hide it.
    """
    shape = patches.usable.shape[1], patches.usable.shape[2]
    window, laplacian = taper(shape, 0.25), laplacian_spectrum(shape)
    clear = np.logical_and(ndimage.minimum_filter(patches.usable, (1, *kernel.shape)), window > 0.5)
    if clear.mean() < LEAST_CLEAR:
        return math.inf
    power = np.abs(transfer_function(kernel.astype(np.float32), shape)) ** 2
    stopped = STOP_PENALTY * laplacian / (power + STOP_PENALTY * laplacian + 1e-12)
    zeros = stopped**2 * (laplacian < FINEST_STOP)

    def through(planes: Array, gains: Array = zeros) -> Array:
        return from_spectrum(spectrum((planes - planes.mean(axis=(-2, -1), keepdims=True)) * window) * gains, shape)

    passed = np.clip(patches.values - through(patches.values, stopped), 0, 1).astype(np.float32)
    luma = passed.mean(axis=1)
    above, below = (CAMERA.undone(np.clip(luma + step, 0, 1)) for step in (0.01, -0.01))
    slope = (above - below) / 0.02 + 0.05
    expected = through(luma) - through(CAMERA.undone(passed).mean(axis=1)) / slope
    seen = through(patches.values.mean(axis=1))
    weights = clear / (ndimage.uniform_filter(seen**2 + 0.3 * expected**2, SURROUNDINGS, axes=(1, 2)) + 1e-7)
    return float(np.sum(weights * seen * expected) / (np.sum(weights * expected**2) + 1e-9))


def is_textbook(source: Source, blur: OpticalBlur) -> bool:
    """Whether the kernel is seen to have acted on the stored values, however the picture was stored afterwards."""
    kernel = blur.kernel
    if source.developed or not source.ends_at_white:
        return False
    if min(source.pixels.shape[:2]) < max(LEAST_SIDE, 2 * max(kernel.shape)):
        return False
    patches = Patches.of(source, blur, least_side=WIDE_PATCH)
    if not CHANCE_BENDS[0] < _bend(patches, kernel) < CHANCE_BENDS[1]:
        return False
    fit = PowerSpectrum(patches.luma(STORED), patches.usable, max(128, 2 * max(kernel.shape))).fit(kernel, steps=20)
    stored, *lights = (_depth_of_zeros(patches, curve) for curve in (STORED, SRGB, CAMERA))
    return fit.floor(ZERO_FREQUENCY) < MOST_FLOOR and stored > max(CLEAR_ZEROS, max(lights) - NO_WORSE)


def choose_curve(source: Source, patches: Patches, linear: bool | None) -> Curve:
    if linear is False or not source.is_light:
        return STORED
    if source.developed:
        return SRGB
    widest = max(max(kernel.shape) for kernel in patches.kernels)
    if not source.ends_at_white or min(patches.usable.shape[1:]) < max(LEAST_SIDE, widest):
        return SRGB if linear else STORED
    curves = [CAMERA, SRGB] if linear else [CAMERA, SRGB, STORED]
    if not looks_like_a_camera(source, patches):
        curves.reverse()
    depths = [_depth_of_zeros(patches, curve) for curve in curves]
    depths[0] += OVERTURNS
    return curves[int(np.argmax(depths))]
