"""Coloured fringes that an inexact kernel leaves along a strong edge, above all beside burnt-out light.

A blur thins a colour out, but leaves a trace of it. So a hue is kept only as far as the photo shows it nearby.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import OpticalBlur
from ..colour import from_opponent, to_opponent
from .stage import TileState

AXES = 4  # of hue, each between two opposite ones
GROWTH, ALLOWANCE = 2, 0.01  # a colour may be so many times as strong as its trace, and this much more
DARKEST = 0.05


def _within_the_photos_hues(photo: Array, restored: Array, side: int) -> Array:
    """Nearby is as far as a kernel with that side reaches."""
    if len(photo) != 3:
        return restored
    parts = to_opponent(restored)
    step = 1 + side // 12
    traces = ndimage.uniform_filter(to_opponent(photo), step + 1, axes=(1, 2))[:, ::step, ::step]
    window = 2 * (side // step // 2) + 3

    def most_nearby(trace: Array) -> Array:
        most = ndimage.uniform_filter(ndimage.maximum_filter(trace.clip(0), window), window // 2)
        return most.repeat(step, 0).repeat(step, 1)[: photo.shape[1], : photo.shape[2]]

    # A lamp's colour is gathered with its light.
    growth = GROWTH * np.maximum(parts[0] / (most_nearby(traces[0]) + DARKEST), 1)
    for angle in np.arange(AXES) * np.pi / AXES:
        axis = np.array([np.cos(angle), np.sin(angle)], parts.dtype)
        trace, strength = np.tensordot(axis, traces[1:], 1), np.tensordot(axis, parts[1:], 1)
        kept = strength.clip(-growth * most_nearby(-trace) - ALLOWANCE, growth * most_nearby(trace) + ALLOWANCE)
        parts[1:] += axis[:, None, None] * (kept - strength)
    return from_opponent(parts)


def without_fringes(tile: TileState[OpticalBlur]) -> TileState[OpticalBlur]:
    return tile._replace(restored=_within_the_photos_hues(tile.photo, tile.restored, max(tile.blur.shape)))
