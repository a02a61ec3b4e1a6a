"""Whether a blur acted on light or on the stored values, and through which curve.

A kernel leaves dips in the spectrum of what it acted on, and any other curve fills them in. That evidence is often
slight, so it only has to overturn a presumption: light for what looks like a camera's work, or else stored values.
"""

from __future__ import annotations

import itertools

import numpy as np

from ...solvers.scalars import Array
from ..blurs.power import NO_BLUR, PowerSpectrum
from ..source import CAMERA, SRGB, STORED, Curve, Source
from .colour import to_opponent
from .noise import Patches

LEAST_SIDE = 64
# By this much likelihood, another curve must beat the presumed one. In trials, wrong curves seldom won by more.
OVERTURNS = 0.008
NIGHT_CONTRAST = 2.8  # in stored values, which is about ten times the light
SMOOTH_CHROMA = 0.6  # a camera leaves less fine chroma than this beside luma, and white noise as much of both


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


def _slopes(blocks: Array) -> Array:
    return np.sqrt(sum(np.mean(np.diff(blocks, axis=axis) ** 2, axis=(1, 2), keepdims=True) for axis in (1, 2))) + 1e-9


def _depth_of_dips(patches: Patches, kernel: Array, curve: Curve) -> float:
    """How much better than no blur the kernel explains the spectrum. Each block weighs the same under any curve."""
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
    power = PowerSpectrum(decoded * (_slopes(stored) / _slopes(decoded)), usable, side)
    return power.fit(NO_BLUR).cost - power.fit(kernel, steps=14).cost


def choose_curve(source: Source, patches: Patches, kernel: Array, linear: bool | None) -> Curve:
    if linear is False or not source.is_light:
        return STORED
    if source.developed:
        return SRGB
    if not source.ends_at_white or min(patches.usable.shape[1:]) < max(LEAST_SIDE, max(kernel.shape)):
        return SRGB if linear else STORED
    curves = [CAMERA, SRGB] if linear else [CAMERA, SRGB, STORED]
    if not looks_like_a_camera(source, patches):
        curves.reverse()
    depths = [_depth_of_dips(patches, kernel, curve) for curve in curves]
    depths[0] += OVERTURNS
    return curves[int(np.argmax(depths))]
