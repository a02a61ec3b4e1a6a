"""The streaks of small lights on a dark background, each of which is a picture of the kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...runtime.progress import Monitor
from ..views import Scene
from .proposal import Proposal, correlation

MOST_PIXELS = 1.5e6
THICKEST = 9  # pixels; whatever is thicker belongs to the background
OUTSHINES, FAINTEST = 1.5, 0.02  # a streak adds this many times its background's light, and this much of white
LENGTHS = (7, 110)
FRINGE = 0.12  # the share of a streak's usual light that is cut off, since it is mostly the lamp's own width
COMPARED, PROPOSED = 16, 2  # the second is for each way of choosing


def _streaks(light: Array, usable: Array) -> list[Array]:
    """The brightest, with those that are burnt out last."""
    smooth = ndimage.gaussian_filter(light, 0.6)
    background = ndimage.uniform_filter(ndimage.grey_opening(smooth, THICKEST), THICKEST)
    labels = np.zeros(light.shape, np.int32)
    bright = smooth - background > OUTSHINES * background + FAINTEST
    ndimage.label(ndimage.maximum_filter(bright, 3), np.ones((3, 3)), output=labels)
    found = []
    for index, box in enumerate(ndimage.find_objects(labels), 1):
        inside = all(part.start > 0 and part.stop < size for part, size in zip(box, light.shape, strict=True))
        if inside and LENGTHS[0] <= max(labels[box].shape) <= LENGTHS[1]:
            own = labels[box] == index
            streak = (light[box] - background[box]) * own
            usual = np.quantile(streak[own], 0.85)
            if usual > FAINTEST:
                found.append((usual * usable[box][own].mean() ** 8, np.maximum(streak - FRINGE * usual, 0)))
    return [streak for _, streak in sorted(found, key=lambda pair: -pair[0])[:COMPARED]]


def streaks(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    """Those that are most like the others, since lamps differ while the shake is the same for all.

    And the largest, since the scraps of faint streaks are all alike too.
    """
    view = scene.cut(scene.whole, max(1, math.sqrt(math.prod(scene.shape) / MOST_PIXELS)))
    found = _streaks(view.luma, view.usable)
    support = [sum(correlation(one, other) ** 8 for other in found) for one in found]
    alike, large = (np.argsort(merits)[::-1][:PROPOSED] for merits in (support, [each.size for each in found]))
    return [Proposal.free(found[index], view.scale) for index in dict.fromkeys([*alike, *large])]
