"""Tones, which the learned prior works on. The constants are part of what its weights were trained for."""

from __future__ import annotations

import numpy as np

from ....solvers.scalars import Array

TOE = 0.045  # gives the root of light about the sRGB curve's slope at black
TOE_SCALE = (1 + TOE**2) ** 0.5 - TOE


def to_tone(planes: Array, linear: bool) -> Array:
    """What the network works on: about the root of light, in which noise is even, and a logarithm above white."""
    tones = np.minimum(planes, 1)
    if linear:  # ±(√(|x| + TOE²) − TOE) / TOE_SCALE, in a form that needs no sign
        divisor = np.abs(tones)
        divisor += TOE**2
        np.sqrt(divisor, out=divisor)
        divisor += TOE
        divisor *= TOE_SCALE
        tones /= divisor
    if len(over := np.flatnonzero(planes > 1)):
        tones.flat[over] += 0.5 * np.log(planes.flat[over])
    return tones


def from_tone(tones: Array, linear: bool) -> Array:
    planes = np.minimum(tones, 1)
    if linear:
        planes *= TOE_SCALE**2 * np.abs(planes) + 2 * TOE * TOE_SCALE
    if len(over := np.flatnonzero(tones > 1)):
        planes.flat[over] = np.exp(2 * (tones.flat[over] - 1))
    return planes
