"""A free-form kernel, from coarse to fine. Its canvas follows it, so its size is found too."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...solvers.scalars import Array
from ..kernels import lens
from ..progress import Monitor
from .edges import Edges
from .likelihood import START, refine
from .support import recentred, trace, zoomed
from .views import Scene, View

RATIO = math.sqrt(2)
SMALLEST_VIEW = 45
COARSEST = 24  # a blur of 150 pixels is then still a few pixels wide
LONGEST = 220
MARGIN = 3
ROUNDS, REFINEMENTS = 5, 3
EDGE_COST, COST_GROWTH = 0.0013, 1.25  # fewer edges are kept at each coarser level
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
        for _ in range(ROUNDS):
            kernel = edges.improve(kernel, EDGE_COST * COST_GROWTH ** min(level, 6))
            monitor.advance(0.6 / ROUNDS / (coarsest + 1), kernel)
        if level == 0 or RATIO * max(recentred(kernel, 0, most).shape) > side / 4:
            break
        if level <= 2:
            kernel = refine(view, kernel)[0]
        kernel, level = zoomed(kernel, RATIO), level - 1
    spectra = START
    for _ in range(REFINEMENTS):
        kernel, spectra = refine(view, recentred(kernel, MARGIN, most), spectra)
        monitor.advance(0.2 / REFINEMENTS, kernel)
    kernel = kernel * trace(kernel, RESIDUE)
    return Shake(kernel / kernel.sum(), view)
