"""The variance-stabilising transform that the learned prior works under. Its weights were trained for the constants."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array

TOE = 0.045  # gives the root of light about the sRGB curve's slope at black
TOE_SCALE = (1 + TOE**2) ** 0.5 - TOE


def stabilise(planes: Array, linear: bool) -> Array:
    """What the network works on: about the root of light, in which noise is even, and a logarithm above white."""
    stabilised = np.minimum(planes, 1)
    if linear:  # ±(√(|x| + TOE²) − TOE) / TOE_SCALE, in a form that needs no sign
        divisor = np.abs(stabilised)
        divisor += TOE**2
        np.sqrt(divisor, out=divisor)
        divisor += TOE
        divisor *= TOE_SCALE
        stabilised /= divisor
    if len(over := np.flatnonzero(planes > 1)):
        stabilised.flat[over] += 0.5 * np.log(planes.flat[over])
    return stabilised


def destabilise(stabilised: Array, linear: bool) -> Array:
    planes = np.minimum(stabilised, 1)
    if linear:
        planes *= TOE_SCALE**2 * np.abs(planes) + 2 * TOE * TOE_SCALE
    if len(over := np.flatnonzero(stabilised > 1)):
        planes.flat[over] = np.exp(2 * (stabilised.flat[over] - 1))
    return planes
