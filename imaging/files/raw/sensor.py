"""A sensor's samples before LibRaw develops them: where they really clip, and a DNG's lens shading."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from .dng import Corrections

LOWEST_CLIP = 0.5  # of the stated range
BAND = 0.008  # of the range. Columns clip at slightly different levels.
PILE, BANDS_BELOW = 4, 4  # the top band holds so many times the samples of each of those under it
FEWEST, HOT_SHARE = 6, 2e-5  # fewer samples at the top are hot pixels
TINT = 1.03  # of another colour over the clipped one, after the white balance, from which it shows
GREEN, SECOND_GREEN = 1, 3


class _Top(NamedTuple):
    """The brightest samples of one colour."""

    level: float
    is_piled: bool
    is_approached: bool


def _top(light: Array) -> _Top:
    rank = min(max(FEWEST, round(HOT_SHARE * light.size)), light.size)
    level = float(np.partition(light, -rank)[-rank])
    at_top = np.count_nonzero(light >= level - BAND)
    below = int(np.count_nonzero(light >= level - (1 + BANDS_BELOW) * BAND) - at_top)
    if level < LOWEST_CLIP or at_top < PILE * below / BANDS_BELOW:
        return _Top(level, False, below > 0)
    return _Top(float(np.quantile(light[light >= level - BAND], 0.1)), True, below > 0)


def clipping_level(light: Array, colours: Array, balance: list[float]) -> float:
    """Where the sensor really clips, as a share of the stated range.

    Samples pile up there, and a colour that goes on past it would tint them.
    """
    tops = {colour: _top(own) for colour in range(3) if (own := light[colours == colour]).size}
    piled = {colour: top for colour, top in tops.items() if top.is_piled}
    brightest = max(top.level * balance[colour] for colour, top in tops.items())

    def is_clipped(colour: int, top: _Top) -> bool:
        is_shared = any(
            abs(other.level - top.level) < BANDS_BELOW * BAND for other in piled.values() if other is not top
        )
        return is_shared or (top.is_approached and brightest > TINT * top.level * balance[colour])

    return min([1.0, *(top.level for colour, top in piled.items() if is_clipped(colour, top))])


def correct(raw: Any, corrections: Corrections) -> None:
    """Correct the samples in LibRaw's own buffer, so that what is clipped lies at the stated white."""
    samples = raw.raw_image_visible
    if samples.ndim == 2 and raw.num_colors > 1:
        samples, colours = samples[..., None], raw.raw_colors_visible[..., None]
    else:
        samples = np.atleast_3d(samples)[..., : raw.num_colors]
        colours = np.broadcast_to(np.arange(samples.shape[2], dtype=np.uint8), samples.shape)
    black = np.array(raw.black_level_per_channel, np.uint16)[np.minimum(colours, SECOND_GREEN)]
    span = np.float32(raw.white_level - min(raw.black_level_per_channel))
    light = np.subtract(samples, black, dtype=np.float32) / span
    colours = np.where(colours == SECOND_GREEN, GREEN, colours)
    level = clipping_level(light, colours, raw.camera_whitebalance)
    if level < 1 or corrections.has_shading:
        is_clipped = light >= level
        corrections.apply_shading(light, colours)
        light[is_clipped] = level
        light *= span / level
        samples[...] = np.clip(np.rint(light + black), 0, raw.white_level)
