"""Tones, which the learned prior works on. The constants are part of what its weights were trained for."""

from __future__ import annotations

import numpy as np

from ....solvers.scalars import Array

TOE = 0.045  # gives the root of light about the sRGB curve's slope at black
TOE_SCALE = (1 + TOE**2) ** 0.5 - TOE


def to_tone(planes: Array, linear: bool) -> Array:
    """What the network works on: about the root of light, in which noise is even, and a logarithm above white."""
    tones = np.minimum(planes, 1)
    if linear:
        tones = np.copysign((np.sqrt(np.abs(tones) + TOE**2) - TOE) / TOE_SCALE, tones)
    if (over := planes > 1).any():
        tones[over] += 0.5 * np.log(planes[over])
    return tones


def from_tone(tones: Array, linear: bool) -> Array:
    planes = np.minimum(tones, 1)
    if linear:
        planes *= TOE_SCALE**2 * np.abs(planes) + 2 * TOE * TOE_SCALE
    if (over := tones > 1).any():
        planes[over] = np.exp(2 * (tones[over] - 1))
    return planes
