"""Lights far brighter than white.

Their blur is clipped, and a linear solve turns that into rings across the picture. So the patches around
them are first restored by a method that keeps light positive and reads a clipped value as "at least
white": Richardson-Lucy with saturation (Whyte, Sivic and Zisserman, 2014). That shows which pixels a lamp
has spoilt. The main solve leaves those out, and the lamps are laid back over its result.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import COARSE_DRIFT, LinearBlur

OVERSHOOT = 1.15  # a linear estimate over this, beside clipped pixels, betrays a lamp; edges and noise stay under
SPOILT = 0.03  # this much of a lamp's excess light makes a pixel unusable
DARKEST = 0.7  # Richardson-Lucy digs a dark ring round a lamp, so it may dim the scene no further
GRAIN = 40  # it also amplifies noise, so its result is smoothed by this many pixels for each unit of noise
ITERATIONS = 40
PEDESTAL = 0.05  # added to all light, so that noise in the shadows does not rule the ratios


class Lamps(NamedTuple):
    spoilt: Array
    light: Array
    matte: Array
    """How much of each pixel is taken from `light`."""

    def over(self, scene: Array, noise: float) -> Array:
        grain = min(GRAIN * noise, 1.3)
        light = ndimage.gaussian_filter(np.minimum(self.light, 1.3), (0, grain, grain))
        light = np.maximum(light, DARKEST * np.minimum(scene, 1))
        return scene + self.matte * (light - scene)


def _restore_patch(planes: Array, white: float, blur: LinearBlur, check: Callable[[], object]) -> Lamps:
    height, width = planes.shape[1:]
    grid = blur.grid_for((height, width))
    operator, inside = blur.on(grid, COARSE_DRIFT), np.s_[..., :height, :width]

    def adjoint(values: Array) -> Array:
        return operator.adjoint(np.pad(values, ((0, 0), (0, grid[0] - height), (0, grid[1] - width))))

    measured, clipped = np.maximum(planes, 0) + PEDESTAL, planes >= white
    rows, columns = grid[0] - height, grid[1] - width
    around = np.pad(measured, ((0, 0), (rows // 2, rows - rows // 2), (columns // 2, columns - columns // 2)), "edge")
    log_scene = previous = np.log(np.roll(around, (-(rows // 2), -(columns // 2)), (1, 2)))
    for step in range(ITERATIONS):
        check()
        ahead = np.clip(log_scene + step / (step + 3) * (log_scene - previous), -9, 7)  # Nesterov's momentum
        excess = measured / np.maximum(operator.forward(np.exp(ahead))[inside], 1e-4) - 1
        excess[clipped & (excess < 0)] = 0
        log_scene, previous = ahead + np.log(np.maximum(1 + adjoint(excess), 1e-3)), log_scene
    scene = np.exp(log_scene) - PEDESTAL
    spoilt = operator.forward(np.maximum(scene - 1, 0).max(axis=0))[inside] > SPOILT
    spoilt |= np.logical_and(ndimage.maximum_filter(spoilt, 5), ndimage.maximum_filter(clipped.any(axis=0), 3))
    lost = adjoint(spoilt.astype(np.float32)[None])[0][inside]  # the share of each point's light that is lost
    return Lamps(spoilt, scene[inside], np.clip((lost - 0.6) / 0.35, 0, 1))


def find_lamps(
    planes: Array, estimate: Array, white: float, blur: LinearBlur, check: Callable[[], object]
) -> Lamps | None:
    """Look for lamps in (channels, height, width) planes, given a linear estimate of their scene."""
    brightest = ndimage.uniform_filter(estimate.max(axis=0), 3) > OVERSHOOT
    clipped = (planes >= white).any(axis=0)
    if not (seeds := brightest & clipped).any():
        return None
    reach = [2 * (size if far is None else far) + 9 for far, size in zip(blur.reach, clipped.shape, strict=True)]
    zones, _ = ndimage.label(ndimage.maximum_filter(ndimage.binary_propagation(seeds, mask=clipped), reach))  # pyright: ignore
    boxes = list(enumerate(ndimage.find_objects(zones), 1))
    if sum(zones[box].size for _, box in boxes) > zones.size:
        zones, boxes = np.minimum(zones, 1), [(1, np.s_[0 : len(zones), 0 : planes.shape[2]])]
    lamps = Lamps(np.zeros_like(clipped), np.zeros_like(planes), np.zeros(clipped.shape, np.float32))
    for label, box in boxes:
        patch = _restore_patch(planes[:, box[0], box[1]], white, blur.cropped(box), check)
        for whole, part in zip(lamps, patch, strict=True):
            np.copyto(whole[..., box[0], box[1]], part, where=zones[box] == label)
    return lamps if lamps.spoilt.any() else None
