"""A subject that moved before a background that did not. With the subject's alpha matte α and its trail T = H α,

    photo = H (α · subject) + (1 − T) · background.

The background is blurred too, which leaves one blur to undo. Afterwards the subject is taken out of the trail.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.masks import without_gaps
from ...blurs.models.model import OpticalBlur
from ...blurs.support import spread
from ...picture.resampling import smoothly_filled
from ...picture.source import Curve
from ..background import PaddedBlur, looks_sharp
from ..priors.network import WHOLE
from ..priors.prior import Prior
from .deconvolution import deconvolved
from .stage import TileState

WHOLLY, CLEAR = 0.97, 0.02  # shares of a pixel's exposure
REGROWTH, NEAR = 1.5, 0.2  # the background shows through the trail too, so the matte grows back by about its spread
GAP = 2  # in spreads; anything narrower that a mask leaves out was only missed by the brush
OUTLINE = 0.7  # the softness of the matte, in pixels
UNMIXING = 0.5  # holds back the noise where little of the background shows


def _matte(planes: Array, mask: Array, blur: PaddedBlur, width: float) -> Array:
    """The pixels whose whole trail lies in the mask, less the sharp background that a brush or a box takes in."""
    matte = blur.adjoint(without_gaps(mask, round(GAP * width)).astype(np.float32)[None])[0] > WHOLLY
    if matte.any() and not matte.all():
        energies = blur.energies(np.sqrt(np.maximum(planes.mean(axis=0), 0)))
        depth = np.asarray(ndimage.distance_transform_cdt(matte))
        grain = float(np.median(energies[0][2 * depth > depth.max()]))  # the middle is surely the subject
        subject = np.logical_not(ndimage.binary_propagation(~matte, mask=~matte | looks_sharp(energies, grain)))
        matte &= ndimage.uniform_filter(subject.astype(np.float32), 2 * round(REGROWTH * max(width, 4)) + 1) > NEAR
    return ndimage.gaussian_filter(matte.astype(np.float32), OUTLINE)[None]


def deconvolved_in_layers(prior: Prior, curve: Curve, tile: TileState[OpticalBlur]) -> TileState[OpticalBlur]:
    """The mask holds the subject with its trail."""
    if tile.mask is None or tile.mask.all():
        return deconvolved(prior, curve, tile)
    planes, blur = curve.undone(tile.photo), PaddedBlur(tile.blur, tile.mask.shape)
    matte = _matte(planes, tile.mask, blur, float(tile.blur.kernel_map(spread).max()))
    trail = blur.forward(matte)[0].clip(0, 1)
    shown, is_background = 1 - trail, trail < CLEAR
    background = smoothly_filled(planes, is_background)
    even = planes - shown * background + blur.forward((1 - matte) * background)
    # The guess at the background lacks the detail that shows through the trail, and that would ring.
    even -= np.minimum(3 * ndimage.gaussian_filter(shown, 2), 1) * ~is_background * blur.stop_band(even)
    even = np.clip(even, planes.min(), planes.max())
    scene = prior.restore(even, tile.blur, tile.hidden, tile.monitor, tile.threads, WHOLE)
    scene = np.minimum(scene, max(planes.max(), 1))
    rest = planes - blur.forward(matte * scene) - shown * scene
    return tile._replace(restored=curve.applied(scene + (1 - matte) * rest * shown / (shown**2 + UNMIXING * trail)))
