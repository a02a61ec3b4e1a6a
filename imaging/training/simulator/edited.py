"""What software makes of a picture: a drawing with no camera at all, a blur of the stored values, and coarse grain."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.kernels import lens, motion
from . import camera
from .pictures import Pictures
from .scenes import drawn_scene, log_uniform, smooth_noise

SHADING_SHARE = 0.3  # of drawings have no edges at all


def drawing(rng: Generator, pictures: Pictures, side: int) -> Array:
    """A chart or a page as a program draws it, or a smooth field of colour, as in a heat map."""
    if rng.random() >= SHADING_SHARE:
        return drawn_scene(rng, pictures, side)
    field = camera.softened(smooth_noise(rng, int(rng.integers(2, 8)), side), 4)
    slopes, levels = rng.normal(0, 0.4, (3, 1, 1)), rng.uniform(0.2, 0.8, (3, 1, 1))
    return np.clip(levels + slopes * field, 0, 1).astype(np.float32)


def filter_kernel(rng: Generator) -> Array:
    """A Gaussian or a short line, from too slight to see."""
    if rng.random() < 0.5:
        return lens(log_uniform(rng, 0.4, 4))
    return motion(log_uniform(rng, 1.5, 9), rng.choice([0, 90, rng.uniform(0, 180)]))


def filtered(values: Array, kernel: Array) -> Array:
    return np.asarray(ndimage.convolve(values, kernel[None], mode="reflect"))


def grainy(rng: Generator, values: Array) -> Array:
    """The values with the grain of film or of a high ISO, which is coarser than a pixel."""
    planes = 1 if rng.random() < 0.6 else 3
    grain = camera.softened(rng.standard_normal((planes, *values.shape[1:]), np.float32), rng.uniform(0.4, 1.3))
    return values + np.float32(log_uniform(rng, 0.008, 0.07) / grain.std()) * grain
