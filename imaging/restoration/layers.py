"""A subject that moved in front of a ground that did not. With the subject's cover α and its trail T = k ∗ α,

    photo = k ∗ (α · subject) + (1 − T) · ground.

The ground is blurred too, which leaves one kernel to undo. Afterwards the subject is taken out of the trail.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ...solvers.scalars import Array
from ..blurs.fourier import bridged, fast_shape, from_spectrum, roughness_of, spectrum, transfer_function
from ..blurs.masks import without_gaps
from ..blurs.support import FAINT, spread
from ..pixels import smoothly_filled

WHOLLY, CLEAR = 0.97, 0.02  # shares of a pixel's exposure
STOP_PENALTY = 0.01  # chooses the frequencies that the kernel does not pass
OVER_GRAIN, OF_DETAIL, SURROUNDINGS = 2.5, 0.2, 2.5  # what still ground has of those; pixels
REGROWTH, NEAR = 1.5, 0.2  # the ground shows through the trail too, so the cover grows back by about its spread
GAP = 2  # in spreads; anything narrower that a mask leaves out was only missed by the brush
OUTLINE = 0.7  # the softness of the cover, in pixels
UNMIXING = 0.5  # holds back the noise where little of the ground shows


class _Blur:
    def __init__(self, kernel: Array, shape: tuple[int, ...]) -> None:
        self._kernel, self._margins = kernel.astype(np.float32), [(side, side) for side in kernel.shape]
        self._grid = fast_shape(shape[0] + 2 * kernel.shape[0], shape[1] + 2 * kernel.shape[1])
        self._inside = ..., *(slice(side, side + size) for side, size in zip(kernel.shape, shape, strict=True))
        self._transfer = transfer_function(self._kernel, self._grid)

    def _filtered(self, planes: Array, gains: Array) -> Array:
        padded = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + self._margins, "edge")
        return from_spectrum(spectrum(bridged(padded, self._grid)) * gains, self._grid)[self._inside]

    def __call__(self, planes: Array) -> Array:
        return self._filtered(planes, self._transfer)

    def stopped(self, planes: Array) -> Array:
        """What this blur cannot have made."""
        penalty = STOP_PENALTY * roughness_of(self._grid)
        return self._filtered(planes, penalty / (np.abs(self._transfer) ** 2 + penalty))

    def eroded(self, mask: Array) -> Array:
        """The pixels whose whole trail lies in the mask."""
        path = (self._kernel > FAINT * self._kernel.max()).astype(np.float32)
        return self._filtered(mask.astype(np.float32), transfer_function(path / path.sum(), self._grid).conj()) > WHOLLY


def _cover(planes: Array, mask: Array, blur: _Blur, width: float) -> Array:
    """A brush or a box takes in some ground too. That is told by its detail, and peeled off from the outside."""
    cover, luma = blur.eroded(without_gaps(mask, round(GAP * width))), np.sqrt(np.maximum(planes.mean(axis=0), 0))
    if cover.any() and not cover.all():
        parts = blur.stopped(luma), luma - ndimage.gaussian_filter(luma, 1.5)
        stopped, detail = (ndimage.gaussian_filter(part**2, SURROUNDINGS) for part in parts)
        depth = np.asarray(ndimage.distance_transform_cdt(cover))
        grain = np.median(stopped[2 * depth > depth.max()])  # the middle is surely the subject
        is_still = stopped > OVER_GRAIN * grain + OF_DETAIL * detail
        peeled = np.logical_not(ndimage.binary_propagation(~cover, mask=~cover | is_still))
        cover &= ndimage.uniform_filter(peeled.astype(np.float32), 2 * round(REGROWTH * max(width, 4)) + 1) > NEAR
    return ndimage.gaussian_filter(cover.astype(np.float32), OUTLINE)


def restored_subject(planes: Array, mask: Array, kernel: Array, deblur: Callable[[Array], Array]) -> Array:
    """`mask` holds the subject with its trail, and `deblur` undoes the kernel all over."""
    blur = _Blur(kernel, mask.shape)
    cover = _cover(planes, mask, blur, spread(kernel))
    trail = blur(cover).clip(0, 1)
    shown, is_ground = 1 - trail, trail < CLEAR
    ground = smoothly_filled(planes, is_ground)
    even = planes - shown * ground + blur((1 - cover) * ground)
    # The guess at the ground lacks the detail that shows through the trail, and that would ring.
    even -= np.minimum(3 * ndimage.gaussian_filter(shown, 2), 1) * ~is_ground * blur.stopped(even)
    scene = np.clip(deblur(np.clip(even, planes.min(), planes.max())), None, max(planes.max(), 1))
    rest = planes - blur(cover * scene) - shown * scene
    return scene + (1 - cover) * rest * shown / (shown**2 + UNMIXING * trail)
