"""A quick verdict on a photo, from the first look alone."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..picture.resampling import shrunk
from ..picture.source import Source
from .bursts import signature_of
from .mapping.figures import blurred_figure
from .mapping.mapped_region import MappedRegion
from .mapping.sharpness import sharpness
from .verdict import EARLIER_MAP, SMALLEST, has_edges

LOOKED_AT = 0.33e6  # pixels. The sharpest part of a larger photo is looked at again, if any part seems sharp.
BLURRED, SHARP, WHOLLY_SHARP = 0.025, 0.07, 0.2  # shares of the edges that look sharp
MEASURED_SIDE, FINE, COARSE = 400, 1.4, 6.0  # the longer side on which detail is measured, and two deviations there
WINDOWS, SHARPEST = 8, 0.35  # along the shorter side; the share of their edges that counts
FULL_RATIO = 4.5  # of fine to coarse gradients, which the crispest photos reach


@dataclass(frozen=True, eq=False)
class Check:
    verdict: str
    """One of "blurred", "doubtful" and "sharp". It is on the subject, whatever the background does."""
    sharpness: float
    """From 0 to 100, where more is sharper. A blurred photo has up to about 50."""
    signature: Array = field(repr=False)
    """A tiny picture, by which near-duplicates are known."""


def _fine_detail(luma: Array) -> float:
    """Fine gradients beside coarse ones, where the photo is sharpest. From 0 to 1."""
    height, width = np.ceil(np.multiply(luma.shape, min(MEASURED_SIDE / max(luma.shape), 1))).astype(int).tolist()
    luma, side = shrunk(luma[..., None], width, height)[..., 0], max(min(height, width) // WINDOWS, 1)
    energies = (ndimage.gaussian_gradient_magnitude(luma, sigma) ** 2 for sigma in (FINE, COARSE))
    middles = np.s_[side // 2 :: side, side // 2 :: side]
    fine, coarse = (np.abs(ndimage.uniform_filter(each, side)[middles]).ravel() for each in energies)
    order = np.argsort(-fine / (coarse + 1e-6))
    weights = np.sqrt(coarse[order])
    chosen = order[: 1 + np.searchsorted(weights.cumsum(), SHARPEST * weights.sum())]
    ratio = math.sqrt(fine[chosen].sum() / (coarse[chosen].sum() + 1e-9))
    return min(math.log(max(ratio, 1)) / math.log(FULL_RATIO), 1)


def _verdict(share: float) -> str:
    if share < BLURRED:
        return "blurred"
    return "sharp" if share > SHARP else "doubtful"


def check(source: Source, threads: int) -> Check:
    if min(source.frame) < SMALLEST or not has_edges(source, source.whole):
        return Check("doubtful", 0.0, signature_of(source.overview(source.whole, (SMALLEST, SMALLEST)), source.frame))
    with serial_blas:
        scale = max(math.sqrt(math.prod(source.frame) / LOOKED_AT), 1)
        region = MappedRegion(source, source.whole, map, scale, threads, EARLIER_MAP)
        share = 0.0 if blurred_figure(region) else sharpness(region, None).share
    merit = (_fine_detail(region.values.mean(axis=0)) + min(share / WHOLLY_SHARP, 1)) / 2
    return Check(_verdict(share), round(100 * merit, 1), signature_of(region.values, source.frame))
