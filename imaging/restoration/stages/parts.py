"""Defocus or a subject's motion, undone in the part of the photo that has it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...blurs.models.model import OpticalBlur
from ...picture.geometry import bounds
from ...picture.source import Curve
from ..priors.prior import Prior
from .deconvolution import deconvolved
from .stage import TileState


def deconvolved_in_part(
    prior: Prior, curve: Curve, amount: float, feather: int, tile: TileState[OpticalBlur]
) -> TileState[OpticalBlur]:
    """It takes that `amount` of the change, which sets in over `feather` pixels inside the mask."""
    share = amount
    if tile.mask is not None:
        is_wanted = np.zeros_like(tile.mask)
        is_wanted[tile.wanted] = tile.mask[tile.wanted]
        tile = tile._replace(wanted=bounds(is_wanted))
        share *= np.maximum(2 * ndimage.uniform_filter(tile.mask.astype(np.float32), 2 * feather + 1) - 1, 0)
    return tile._replace(restored=tile.photo + share * (deconvolved(prior, curve, tile).restored - tile.photo))
