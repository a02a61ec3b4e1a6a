"""A free-form kernel, from coarse to fine. Its canvas follows it, so its size is found too."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...solvers.scalars import Array
from ..blurs.kernels import lens
from ..blurs.support import recentred, spread, trace, zoomed
from ..progress import Monitor
from .edges import Edges
from .likelihood import START, refine
from .views import Scene, View

RATIO = math.sqrt(2)
SMALLEST_VIEW = 45
COARSEST = 24  # a blur of 150 pixels is then still a few pixels wide
LONGEST = 220
MARGIN = 3
ROUNDS, FINEST_ROUNDS = 5, 3
EDGE_COST, COST_GROWTH = 0.0013, 1.25  # fewer edges are kept at each coarser level
# Edges that were found with a kernel vouch for it, and in a textured scene they pull it towards no blur. So the
# likelihood sees few of them on the way, and at the end starts from none and lets them in by degrees.
REFINED_LEVELS, PASSING_COST = 4, 0.004
FINAL_COSTS = (1.0, 0.004, 0.001, 0.0005, 0.0005)
# Texture cannot pin down the many weights of a blur with a deviation over this many pixels, so that ends on edges.
WIDE, WIDE_COSTS = 14, (0.0006,) * 3
RESIDUE = 0.035  # weights under this share of the peak are mostly echoes of the scene


class Shake(NamedTuple):
    kernel: Array
    view: View
    """Where it was found. The kernel has this view's scale."""


def estimate_shake(scene: Scene, monitor: Monitor) -> Shake:
    # A large photo can afford a larger view, and with it a larger kernel at full detail.
    side = int(np.clip(480 * (math.prod(scene.shape) / 1e6) ** 0.22, 440, 900))
    longest = np.clip(min(scene.shape) / 4.5, 45, LONGEST)
    coarsest = max(int(math.log(min(min(scene.shape) / SMALLEST_VIEW, COARSEST), RATIO)), 0)
    kernel, level, view = lens(0.5), coarsest, None
    while True:
        view = scene.view(RATIO**level, side, view)
        most = min(min(view.luma.shape) // 3, max(int(longest / view.scale) + 2, 7))
        kernel = recentred(kernel, MARGIN, most)
        edges = Edges(view, kernel.shape)
        for _ in range(rounds := ROUNDS if level else FINEST_ROUNDS):
            kernel = edges.improve(kernel, EDGE_COST * COST_GROWTH ** min(level, 6))
            monitor.advance(0.55 / rounds / (coarsest + 1), kernel)
        if level == 0 or RATIO * max(recentred(kernel, 0, most).shape) > side / 4:
            break
        if level <= REFINED_LEVELS:
            kernel = refine(view, kernel, PASSING_COST)[0]
        kernel, level = zoomed(kernel, RATIO), level - 1
    spectra, costs = START, WIDE_COSTS if spread(kernel) * view.scale > WIDE else FINAL_COSTS
    for cost in costs:
        kernel, spectra = refine(view, recentred(kernel, MARGIN, most), cost, spectra)
        monitor.advance(0.25 / len(costs), kernel)
    kernel = kernel * trace(kernel, RESIDUE)
    return Shake(kernel / kernel.sum(), view)
