"""How bright a RAW photo is meant to be. Makers keep different room for highlights, and few files state how much."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ...picture.pixels import to_float
from ...picture.tone_curves import CameraCurve

SURVEY_SIDE = 80
QUANTILES = 0.5, 0.65, 0.8, 0.9, 0.97  # of the brightness. Makers' curves differ most in the shadows.
TELLING = 0.12, 0.95  # the values of a preview that say something of its exposure
STOPS = np.arange(-1, 2.51, 1 / 12)  # that are tried. Fujifilm's widest dynamic range takes 2.


def _survey(pixels: Array) -> Array:
    step = 1 + min(pixels.shape[:2]) // SURVEY_SIDE
    return to_float(pixels[::step, ::step])


def _percentiles(values: Array) -> Array:
    return np.quantile(values.mean(axis=2), QUANTILES)


def matching_gain(light: Array, peak: float, preview: Array) -> float:
    """The factor on 16-bit light of full scale `peak` at which our curve comes nearest to the camera's preview."""
    ours, shown = peak * _survey(light), _percentiles(_survey(preview))
    if not (is_telling := (shown > TELLING[0]) & (shown < TELLING[1])).any():
        return 1.0

    def error(gain: float) -> float:
        return float(np.sum((_percentiles(CameraCurve(gain * peak).from_light(gain * ours)) - shown)[is_telling] ** 2))

    return min((2**STOPS).tolist(), key=error)
