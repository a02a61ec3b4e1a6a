"""Ripples that an inexact kernel spreads from a strong edge or a light over a plain wall or sky.

They lie where the kernel passes nothing, so the photo shows no trace of them, and they are faint beside the change
that caused them. A change that is both is taken back.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import OpticalBlur
from ...blurs.support import spread
from ...picture.resampling import resized
from .stage import TileState

LEAST_SPREAD = 2.0  # pixels; a narrower blur has no ripples
FAINT, TRACE = 0.7, 0.7  # a change, as a share of those around it; the photo's gradient across the blur, beside it
REACH = 12  # cells, over which a change counts as being around another
STEEPNESS = 4


def _cells(planes: Array, cell: int) -> Array:
    padded = np.pad(planes, ((0, 0), (0, -planes.shape[1] % cell), (0, -planes.shape[2] % cell)), "edge")
    strips = padded.reshape(len(padded), -1, cell, padded.shape[2]).mean(axis=2)
    return np.mean([strips[..., offset::cell] for offset in range(cell)], axis=0)


def _under(value: Array, bound: Array) -> Array:
    """From 1 well under the bound to 0 well over it."""
    return 1 / (1 + np.minimum(value / (bound + 1e-6), 100) ** STEEPNESS)


def without_ripples(strength: float, tile: TileState[OpticalBlur]) -> TileState[OpticalBlur]:
    """The strength is about 1 for an estimate."""
    photo, restored, widths = tile.photo, tile.restored, tile.blur.kernel_map(spread)
    cell = max(round(float(widths.mean()) / 3), 2)
    if widths.max() < LEAST_SPREAD or min(photo.shape[1:]) < REACH * cell:
        return tile
    width = np.broadcast_to(widths, photo.shape[1:])[::cell, ::cell]

    def enlarged(planes: Array) -> Array:
        whole = resized(planes.transpose(1, 2, 0), cell * planes.shape[2], cell * planes.shape[1])
        return whole[: photo.shape[1], : photo.shape[2]].transpose(2, 0, 1)

    calm = ndimage.gaussian_filter(_cells(photo, cell), 0.8, axes=(1, 2))
    change = np.clip(restored, 0, max(1, photo.max())) - enlarged(calm)
    energy = _cells(np.mean(change**2, axis=0, keepdims=True), cell)[0]
    gradients = np.sum(np.square(np.gradient(calm.mean(axis=0))), axis=0) * (width / cell) ** 2
    own, around, trace = (
        np.sqrt(ndimage.gaussian_filter(each, sigma))
        for each, sigma in ((energy, 1.2), (energy, REACH), (gradients, 1.2))
    )
    ripple = _under(own, FAINT * strength * around) * _under(trace, TRACE * own) * (width >= LEAST_SPREAD)
    return tile._replace(restored=restored - enlarged(ripple[None]).clip(0, 1) * change)
