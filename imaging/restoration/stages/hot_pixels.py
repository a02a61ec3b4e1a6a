"""Hot pixels. They were never blurred, so a solve would draw a bullseye round each."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import OpticalBlur
from .stage import TileState

RADII = (1, 2)  # of the rings that a speck is compared with
LEAST_STEP = 0.04  # of full scale
APART = 2.5  # a hot pixel lies further from its surroundings than so many times their own range
SPREAD = 0.35  # a point of light must keep this share of its peak in those surroundings, or it could pass for one


def _ring(radius: int) -> tuple[Array, Array]:
    down, across = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    outer = np.maximum(abs(down), abs(across)) == radius
    return down[outer], across[outer]


def _across(ring: Array) -> Array:
    """The means of opposite points of a ring, in which a slope cancels."""
    return (ring + ring[..., ::-1]) / 2


def _spreads_to(kernel: Array, radius: int) -> bool:
    padded, (down, across) = np.pad(kernel, radius), _ring(radius)
    row, column = np.unravel_index(padded.argmax(), padded.shape)
    return bool(_across(padded[row + down, column + across]).max() >= SPREAD * padded.max())


def _widest_ring(kernel: Array) -> int:
    """The radius up to which a point of light shows in each ring round its peak."""
    return next((radius - 1 for radius in RADII if not _spreads_to(kernel, radius)), RADII[-1])


def without_hot_pixels(planes: Array, blur: OpticalBlur) -> Array:
    """The planes, with each speck of up to 2 × 2 pixels that its own kernel cannot have made filled from around it."""
    rings = blur.kernel_map(_widest_ring)
    for radius in RADII:
        if min(planes.shape[1:]) <= 2 * radius or rings.max() < radius:
            break
        padded, (down, across) = np.pad(planes, ((0, 0), (radius, radius), (radius, radius)), "reflect"), _ring(radius)
        left, right = (planes - padded[:, radius:-radius, side] for side in (np.s_[: -2 * radius], np.s_[2 * radius :]))
        suspects = np.unravel_index(np.flatnonzero((left * right > LEAST_STEP**2) & (rings >= radius)), planes.shape)
        channel, row, column = (index[:, None] for index in suspects)
        around, values = padded[channel, row + radius + down, column + radius + across], planes[suspects]
        low, high = _across(around).min(axis=1), _across(around).max(axis=1)
        hot = np.maximum(values - high, low - values) > LEAST_STEP + APART * (high - low)
        if hot.any():
            planes = planes.copy()
            planes[suspects] = np.where(hot, around.mean(axis=1), values)
    return planes


def with_hot_pixels_filled(tile: TileState[OpticalBlur]) -> TileState[OpticalBlur]:
    return tile._replace(photo=without_hot_pixels(tile.photo, tile.blur))
