"""A free-form kernel, from coarse to fine. Its canvas follows it, so its size is found too."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.kernels import lens, reduced
from ...blurs.support import recentred, spread, trace, zoomed
from ...runtime.progress import Monitor
from ..views import Scene, View
from .edges import Edges
from .likelihood import START, refine
from .proposal import Proposal
from .tracing import Tracing

RATIO = math.sqrt(2)
SMALLEST_VIEW, SIDE, LARGEST_SIDE = 45, 440, 900  # of a view; the second holds up to a megapixel
COARSEST = 24  # a blur of 150 pixels is then still a few pixels wide
LONGEST, MARGIN = 220, 3
ROUNDS, FINEST_ROUNDS = 5, 3
EDGE_COST, COST_GROWTH = 0.0013, 1.25  # fewer edges are kept at each coarser level
# Edges that were found with a kernel vouch for it, and in a textured scene they pull it towards no blur. So the
# likelihood sees few of them on the way, and at the end starts from none and lets them in by degrees.
REFINED_LEVELS, PASSING_COST = 4, 0.004
FINAL_COSTS = (1.0, 0.004, 0.001, 0.0005, 0.0005)
# Texture cannot pin down the many weights of a blur with a deviation over this many pixels, so that ends on edges.
WIDE, WIDE_COSTS = 14, (0.0006,) * 3
TRACED_COSTS = (0.001, 0.0005)  # the networks have no such pull, but draw a path a little too evenly
RESIDUE = 0.035  # weights under this share of the peak are mostly echoes of the scene


class Route(NamedTuple):
    """Scales are the widths of a level's pixels, in the photo's."""

    finest: float = 1
    coarsest: float = COARSEST
    longest: float = LONGEST
    """Of the kernel, in the finest pixels."""
    opening: int = MARGIN
    """The room that the kernel has at the coarsest level. In a wide one, it can find both ends of a long path."""
    counts_texture: bool = True
    margin: int = MARGIN
    """The room that it has at each later level."""
    traced_rounds: int = 0
    """At each level, by the networks. With none, a picture of few non-zero gradients gives the edges."""
    window: float = 1
    """A view's side, beside the usual one."""

    def final_costs(self, width: float) -> tuple[float, ...]:
        if not self.counts_texture:
            return ()
        if self.traced_rounds:
            return TRACED_COSTS
        return WIDE_COSTS if width > WIDE else FINAL_COSTS


def _improved(view: View, kernel: Array, route: Route, level: int, margin: int, monitor: Monitor) -> Array:
    if route.traced_rounds:
        tracing = Tracing.of(view, kernel.shape)
        for _ in range(route.traced_rounds):
            monitor.check()
            kernel = tracing.improve(kernel.astype(np.float32)).astype(float)
        return kernel
    edges = Edges(view, kernel.shape)
    for _ in range((ROUNDS if level else FINEST_ROUNDS) + margin - MARGIN):
        monitor.check()
        kernel = edges.improve(kernel, EDGE_COST * COST_GROWTH ** min(level, 6))
    return kernel


def estimate_shake(scene: Scene, monitor: Monitor, route: Route, start: Array | None = None) -> Proposal:
    """A kernel to `start` from is taken up at the route's coarsest level."""
    finest, shorter = route.finest, min(scene.shape) / route.finest
    # A large photo can afford a larger view, and with it a larger kernel at full detail.
    side = int(route.window * np.clip(SIDE * (math.prod(scene.shape) / finest**2 / 1e6) ** 0.25, SIDE, LARGEST_SIDE))
    longest = finest * min(max(shorter / 4.5, 45), route.longest)
    coarsest = max(int(math.log(min(shorter / SMALLEST_VIEW, route.coarsest / finest), RATIO) + 1e-6), 0)
    kernel, level, view, margin = lens(0.5), coarsest, None, route.opening
    if start is not None:
        kernel = reduced(start, finest * RATIO**level)
    while True:
        view = scene.view(finest * RATIO**level, side, view)
        most = min(min(view.luma.shape) // 3, max(int(longest / view.scale) + 2, 2 * route.margin + 1))
        kernel = _improved(view, recentred(kernel, margin, most), route, level, margin, monitor)
        monitor.advance(0.65 / (coarsest + 1), kernel)
        if level == 0 or RATIO * max(recentred(kernel, 0, most).shape) > side / 4:
            break
        if level <= REFINED_LEVELS and route.counts_texture and not route.traced_rounds:
            kernel = refine(view, kernel, PASSING_COST)[0]
        kernel, level, margin = zoomed(kernel, RATIO), level - 1, route.margin
    spectra, costs = START, route.final_costs(spread(kernel) * view.scale / finest)
    for cost in costs:
        kernel, spectra = refine(view, recentred(kernel, MARGIN, most), cost, spectra)
        monitor.advance(0.35 / len(costs), kernel)
    return Proposal.free(kernel * trace(kernel, RESIDUE), view.scale)


def along_routes(scene: Scene, monitor: Monitor, routes: Sequence[Route], start: Array | None = None) -> list[Proposal]:
    found = []
    for route in routes:
        with monitor.part(1 / len(routes), shows_kernel=False) as its_own:
            found.append(estimate_shake(scene, its_own, route, start))
    return found
