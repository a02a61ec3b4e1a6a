"""What all the prior's cases are: a problem as the program would pose it, and its truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import OpticalBlur
from ...picture.pixels import from_float
from ...picture.source import CAMERA, SRGB, STORED, Source
from ...restoration.priors.degradation import Degradation
from ...restoration.priors.levels import Problem

SIDE = 144  # of a sample
PHOTO_SIDE = 2 * SIDE  # of a photo that is learnt from at half its size, and then in crops
CURVES = {CAMERA: 0.84, SRGB: 0.08, STORED: 0.08}  # the program, or the user, may be wrong about a photo's
NOISE_JITTER = 0.25  # a whole photo's noise is measured elsewhere than in the crop


@dataclass(frozen=True, eq=False)
class Case:
    kind: str
    problem: Problem
    truth: Array
    """On the scale of the problem's planes."""
    halvings: int = 0
    """To its coarsest level."""
    is_periodic: bool = False
    """Whether it has no frame. Only then does its truth hold the light above white."""


def as_source(values: Array, jpeg_step: float) -> Source:
    pixels = from_float(np.ascontiguousarray(values.transpose(1, 2, 0)), np.uint8)
    return Source(pixels, quantisation=np.full((8, 8), jpeg_step))


def posed(
    rng: Generator, source: Source, truth: Array, blur: OpticalBlur, severity: float, noise: float
) -> tuple[Problem, Array]:
    """The problem under a random curve, and the true values on its scale."""
    curve = list(CURVES)[rng.choice(len(CURVES), p=list(CURVES.values()))] if source.ends_at_white else STORED
    source, noise = source.under(curve), noise * np.exp(rng.normal(0, NOISE_JITTER))
    degradation = Degradation(noise, severity, curve.linear, source.jpeg_step, source.white)
    truth = curve.undone(np.clip(truth / source.coding.scale, 0, 1).astype(np.float32))
    return Problem(source.planes(source.whole), blur, None, degradation), truth
