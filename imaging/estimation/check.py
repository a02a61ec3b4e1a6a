"""A quick verdict on a photo, from the first look alone."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..picture.source import Source
from .bursts import signature_of
from .decision.look import SMALLEST, has_edges, look
from .mapping.mapped_region import three_planes

SIGNED_PIXELS = 0.33e6  # a signature is made from so many. Shoots know their photos by it, so it must not change.


@dataclass(frozen=True, eq=False)
class Check:
    verdict: str
    """One of "blurred", "doubtful" and "sharp". It is on the subject, whatever the background does."""
    sharpness: float
    """From 0 to 100, where more is sharper. A blur that can just be seen has 50."""
    signature: Array = field(repr=False)
    """A tiny picture, by which near-duplicates are known."""


def check(source: Source, threads: int) -> Check:
    if min(source.frame) < SMALLEST or not has_edges(source, source.whole):
        return Check("doubtful", 0.0, signature_of(source.overview(source.whole, (SMALLEST, SMALLEST)), source.frame))
    scale = max(math.sqrt(math.prod(source.frame) / SIGNED_PIXELS), 1)
    signature = signature_of(three_planes(source, source.whole, scale), source.frame)
    with serial_blas:
        view = look(source, None, map, threads)
    if view.is_sharp:
        return Check("sharp", round(view.sharpness, 1), signature)
    return Check("doubtful" if view.is_only_soft else "blurred", round(view.sharpness, 1), signature)
