"""A subject that moved in front of a background that did not. With the subject's matte α and its trail T = k ∗ α,

    photo = k ∗ (α · subject) + (1 − T) · background.

The background is blurred too, which leaves one kernel to undo. Afterwards the subject is taken out of the trail.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ....solvers.scalars import Array
from ...blurs.fourier import fast_shape, from_spectrum, laplacian_spectrum, made_periodic, spectrum, transfer_function
from ...blurs.masks import without_gaps
from ...blurs.support import FAINT, spread
from ...pixels import smoothly_filled

WHOLLY, CLEAR = 0.97, 0.02  # shares of a pixel's exposure
STOP_PENALTY = 0.01  # chooses the frequencies that the kernel does not pass
OVER_GRAIN, OF_DETAIL, SURROUNDINGS = 2.5, 0.2, 2.5  # what still background has of those; pixels
REGROWTH, NEAR = 1.5, 0.2  # the background shows through the trail too, so the matte grows back by about its spread
GAP = 2  # in spreads; anything narrower that a mask leaves out was only missed by the brush
OUTLINE = 0.7  # the softness of the matte, in pixels
UNMIXING = 0.5  # holds back the noise where little of the background shows


class _Blur:
    def __init__(self, kernel: Array, shape: tuple[int, ...]) -> None:
        self._kernel, self._margins = kernel.astype(np.float32), [(side, side) for side in kernel.shape]
        self._grid = fast_shape(shape[0] + 2 * kernel.shape[0], shape[1] + 2 * kernel.shape[1])
        self._inside = ..., *(slice(side, side + size) for side, size in zip(kernel.shape, shape, strict=True))
        self._transfer = transfer_function(self._kernel, self._grid)

    def _filtered(self, planes: Array, gains: Array) -> Array:
        padded = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + self._margins, "edge")
        return from_spectrum(spectrum(made_periodic(padded, self._grid)) * gains, self._grid)[self._inside]

    def __call__(self, planes: Array) -> Array:
        return self._filtered(planes, self._transfer)

    def stopped(self, planes: Array) -> Array:
        """What this blur cannot have made."""
        penalty = STOP_PENALTY * laplacian_spectrum(self._grid)
        return self._filtered(planes, penalty / (np.abs(self._transfer) ** 2 + penalty))

    def eroded(self, mask: Array) -> Array:
        """The pixels whose whole trail lies in the mask."""
        path = (self._kernel > FAINT * self._kernel.max()).astype(np.float32)
        return self._filtered(mask.astype(np.float32), transfer_function(path / path.sum(), self._grid).conj()) > WHOLLY


def _matte(planes: Array, mask: Array, blur: _Blur, width: float) -> Array:
    """A brush or a box takes in some background too. That is told by its detail, and peeled off from the outside."""
    matte, luma = blur.eroded(without_gaps(mask, round(GAP * width))), np.sqrt(np.maximum(planes.mean(axis=0), 0))
    if matte.any() and not matte.all():
        parts = blur.stopped(luma), luma - ndimage.gaussian_filter(luma, 1.5)
        stopped, detail = (ndimage.gaussian_filter(part**2, SURROUNDINGS) for part in parts)
        depth = np.asarray(ndimage.distance_transform_cdt(matte))
        grain = np.median(stopped[2 * depth > depth.max()])  # the middle is surely the subject
        is_still = stopped > OVER_GRAIN * grain + OF_DETAIL * detail
        peeled = np.logical_not(ndimage.binary_propagation(~matte, mask=~matte | is_still))
        matte &= ndimage.uniform_filter(peeled.astype(np.float32), 2 * round(REGROWTH * max(width, 4)) + 1) > NEAR
    return ndimage.gaussian_filter(matte.astype(np.float32), OUTLINE)


def restored_subject(planes: Array, mask: Array, kernel: Array, deblur: Callable[[Array], Array]) -> Array:
    """`mask` holds the subject with its trail, and `deblur` undoes the kernel all over."""
    blur = _Blur(kernel, mask.shape)
    matte = _matte(planes, mask, blur, spread(kernel))
    trail = blur(matte).clip(0, 1)
    shown, is_background = 1 - trail, trail < CLEAR
    background = smoothly_filled(planes, is_background)
    even = planes - shown * background + blur((1 - matte) * background)
    # The guess at the background lacks the detail that shows through the trail, and that would ring.
    even -= np.minimum(3 * ndimage.gaussian_filter(shown, 2), 1) * ~is_background * blur.stopped(even)
    scene = np.clip(deblur(np.clip(even, planes.min(), planes.max())), None, max(planes.max(), 1))
    rest = planes - blur(matte * scene) - shown * scene
    return scene + (1 - matte) * rest * shown / (shown**2 + UNMIXING * trail)
