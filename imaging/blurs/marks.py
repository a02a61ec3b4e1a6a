"""Blurs that a user points at in a photo: a streak, or the trace of a point of light."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..files import Picture
from ..picture.geometry import Region, region_slices
from ..picture.pixels import to_float
from ..picture.source import SRGB, STORED, Source
from ..runtime.limits import MAX_KERNEL_SIDE, require_kernel_fits
from .kernels import rim
from .specs import Blur
from .support import recentred


def streak_blur(across: float, down: float) -> Blur:
    """The motion of a streak that runs so many pixels right and down."""
    angle = round(math.degrees(math.atan2(-down, across)), 1) % 180
    return Blur.of("motion", length=round(math.hypot(across, down), 1), angle=round(angle, 1))


def point_kernel(picture: Picture, region: Region, linear: bool | None) -> Array:
    """The light in a box round one blurred point, less the box's background."""
    require_kernel_fits("The box", max(region[2:]))
    box = region_slices(region, picture.pixels.shape)
    if picture.tone_curve and linear is not False:
        light = picture.tone_curve.to_light(to_float(picture.pixels[box], float)).mean(axis=2)
    else:
        source = Source(picture.pixels, picture.alpha, picture.quantisation)
        light = source.under(SRGB if linear else STORED).planes(box, float).mean(axis=0)
    edge = rim(light)
    background = np.median(edge)
    light = light - background
    floor = max(4 * np.median(np.abs(edge - background)), 0.05 * light.max())
    if light.max() < max(2 * floor, 0.02):
        raise ValueError(
            "No point of light stands out there; drag a box round one that lies on a plain, darker background."
        )
    peak = np.zeros(light.shape, bool)
    peak.flat[light.argmax()] = True
    trace = ndimage.binary_propagation(peak, mask=ndimage.maximum_filter(light > floor, 3))
    return recentred(np.maximum(light, 0) * trace, 1, MAX_KERNEL_SIDE)
