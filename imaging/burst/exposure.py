"""Matching a frame's exposure and white balance to the reference's."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...solvers.algebra.scalars import Array
from ..picture.geometry import Box
from ..picture.source import Coding
from ..picture.tone_curves import mapped
from .filters import reduced, smoothed
from .warps import sampled

CELLS = 48  # along the longer side. Cells so large look alike under any shake.
DARK = 0.003  # light under this is mostly noise
ROUNDS, OUTLIER = 5, 3.0  # of the robust fit; the multiple of the median error at which a cell counts half
SAME_CURVE, SAME_PRIMARIES = 0.02, 0.002  # the weights that pull the power to 1, and the colours' mixing to none
SHADING_SIGMA = 4.0  # cells


@dataclass(frozen=True, eq=False)
class Exposure:
    """The reference's light is shading × (matrix @ light ** power), for a frame's light."""

    coding: Coding
    matrix: Array
    power: float = 1.0
    """It makes up for the error of the curve between frames that were exposed differently."""
    shading: Array | None = None
    """Coarse planes of gains, for vignetting, flicker and local tone mapping."""
    shading_cell: float = 1

    def enlarged(self, factor: float) -> Exposure:
        return replace(self, shading_cell=factor * self.shading_cell)

    def light(self, pixels: Array, box: Box) -> Array:
        """Planes of the reference's light, from a frame's pixels that have been warped onto that box."""

        def decoded(values: Array) -> Array:
            values = values / self.coding.scale
            light = self.coding.curve.undone(np.clip(values, 0, 1) if self.coding.curve.bend else values)
            return np.sign(light) * np.abs(light) ** self.power

        planes = np.tensordot(self.matrix, mapped(decoded, pixels, np.float32), (1, 2))
        if self.shading is not None:
            planes *= sampled(self.shading, self.shading_cell, box)
        return planes


def _robust_weights(errors: Array) -> Array:
    return 1 / (1 + (errors / (OUTLIER * np.median(errors) + 1e-6)) ** 2) ** 2


def _power_and_gains(reference: Array, frame: Array) -> tuple[float, Array, Array]:
    """A robust line through the logarithms of (channels, cells) light, and the cells' weights in it."""
    wanted, given = np.log(reference + DARK), np.log(frame + DARK)
    power, offsets, weights = 1.0, np.median(wanted - given, axis=1, keepdims=True), np.ones(wanted.shape[1])
    for _ in range(ROUNDS):
        weights = _robust_weights(np.linalg.norm(wanted - power * given - offsets, axis=0))
        middles = [np.average(each, 1, weights, keepdims=True) for each in (wanted, given)]
        y, x = wanted - middles[0], given - middles[1]
        power = (np.average(x * y, 1, weights).mean() + SAME_CURVE) / (
            np.average(x * x, 1, weights).mean() + SAME_CURVE
        )
        offsets = middles[0] - power * middles[1]
    return float(power), np.exp(offsets[:, 0]), weights


def matched(coding: Coding, reference: Array, pixels: Array, is_inside: Array) -> Exposure:
    """The exposure of a frame's warped overview, beside the reference's planes of light."""
    whole, cell = np.s_[0 : len(pixels), 0 : pixels.shape[1]], max(max(pixels.shape) // CELLS, 1)
    exposure = Exposure(coding, np.eye(len(reference), dtype=np.float32))
    usable = reduced(is_inside.astype(np.float32), cell) > 0.99

    def cells(planes: Array) -> Array:
        return np.maximum(reduced(planes, cell), 0)

    wanted = cells(reference)
    power, gains, weights = _power_and_gains(wanted[:, usable], cells(exposure.light(pixels, whole))[:, usable])
    exposure = replace(exposure, power=power)
    given = cells(exposure.light(pixels, whole))

    # Least squares of the relative errors, near the diagonal matrix of the gains
    scales = np.sqrt(weights / weights.sum()) / (given[:, usable].mean(axis=0) + DARK)
    x, y, ridge = given[:, usable] * scales, wanted[:, usable] * scales, SAME_PRIMARIES * np.eye(len(given))
    matrix = np.linalg.solve(x @ x.T + ridge, x @ y.T + ridge * gains).T.astype(np.float32)

    trust = np.zeros(usable.shape, np.float32)
    trust[usable] = weights
    above, below = (smoothed(each * trust, SHADING_SIGMA) + DARK for each in (wanted, np.tensordot(matrix, given, 1)))
    return replace(exposure, matrix=matrix, shading=above / np.maximum(below, DARK), shading_cell=cell)
