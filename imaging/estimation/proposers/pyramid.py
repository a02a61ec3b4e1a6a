"""A free-form kernel, traced by the networks from coarse to fine. Its canvas follows it, so its size is found too."""

from __future__ import annotations

import math
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.kernels import lens, reduced
from ...blurs.support import recentred, trace, zoomed
from ...picture.geometry import TURNS, Symmetry, in_symmetry
from ...runtime.progress import Monitor
from ..views import Scene, View
from .likelihood import refine
from .proposal import Proposal
from .tracing import Tracing

RATIO = math.sqrt(2)  # of one level's pixels to the next one's, as in training
SMALLEST_VIEW, SIDE, LARGEST_SIDE = 33, 376, 750  # of a view. The second, as in training, holds up to a megapixel.
MARGIN = 8  # pixels round a kernel, the most in training. With less, the faint end of a path is lost for good.
# A level is passed over until so many pixels have been seen. The small ones decide the path's course, and cost little.
LEVEL_PIXELS, MOST_PASSES = 220**2, 8
EDGE_COSTS, FITTED_MARGIN = (0.0005, 0.0003), 3  # of the fits by likelihood. On real shake the second gains 0.3 dB.
TRACING_WORK = 0.65  # the share of the time that comes before those
RESIDUE = 0.015  # weights under this share of the peak are mostly echoes of the scene


class Route(NamedTuple):
    """Scales are the widths of a level's pixels, in the photo's."""

    finest: float = 1
    coarsest: float = 24
    """The usual one leaves a blur of 150 pixels a few pixels wide."""
    rounds: int = 2
    """In each pass."""
    counts_texture: bool = True
    """Whether it ends with fits by likelihood, since the networks draw a path a little too evenly."""


def _traced(view: View, kernel: Array, turn: Symmetry, rounds: int) -> Array:
    """The networks err differently in each symmetry, which leads them out of a false minimum."""
    luma, usable, kernel = (in_symmetry(each, turn) for each in (view.luma, view.usable, kernel))
    tracing = Tracing.of(view._replace(luma=luma, usable=usable), kernel.shape)
    for _ in range(rounds):
        kernel = tracing.improve(kernel.astype(np.float32))
    return in_symmetry(kernel.astype(float), turn)


def estimate_shake(scene: Scene, monitor: Monitor, route: Route, start: Array | None = None) -> Proposal:
    """A kernel to `start` from is taken up at the route's coarsest level."""
    finest, shorter = route.finest, min(scene.shape) / route.finest
    # A large photo can afford a larger view, and with it a larger kernel at full detail.
    side = int(np.clip(SIDE * (math.prod(scene.shape) / finest**2 / 1e6) ** 0.25, SIDE, LARGEST_SIDE))
    coarsest = max(int(math.log(min(shorter / SMALLEST_VIEW, route.coarsest / finest), RATIO) + 1e-6), 0)
    kernel = lens(0.5) if start is None else reduced(start, finest * RATIO**coarsest)
    level, view = coarsest, None
    while True:
        view = scene.view(finest * RATIO**level, side, view)
        most = min(view.luma.shape) // 2
        for turn in islice(cycle(TURNS), np.clip(LEVEL_PIXELS // view.luma.size, 1, MOST_PASSES)):
            monitor.check()
            kernel = _traced(view, recentred(kernel, MARGIN, most), turn, route.rounds)
        monitor.advance(TRACING_WORK / (coarsest + 1), kernel)
        if level == 0 or RATIO * max(recentred(kernel, 0, most).shape) > side / 4:
            break
        kernel, level = zoomed(kernel, RATIO), level - 1
    for cost in EDGE_COSTS if route.counts_texture else ():
        kernel = refine(view, recentred(kernel, FITTED_MARGIN, most), cost)
        monitor.advance((1 - TRACING_WORK) / len(EDGE_COSTS), kernel)
    return Proposal.free(kernel * trace(kernel, RESIDUE), view.scale)
