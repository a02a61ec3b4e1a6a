"""A free-form kernel, from coarse to fine. Its canvas follows it, so its size is found too."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....solvers.scalars import Array
from ...blurs.kernels import lens, reduced
from ...blurs.support import recentred, spread, trace, zoomed
from ...progress import Monitor
from ..views import Scene
from .edges import Edges
from .likelihood import START, refine
from .proposal import Proposal

RATIO = math.sqrt(2)
SMALLEST_VIEW, LONG_VIEW = 45, 283
COARSEST = 24  # a blur of 150 pixels is then still a few pixels wide
LONGEST = 220
MARGIN, LONG_OPENING, WIDE_OPENING = 3, 5, 8
ROUNDS, FINEST_ROUNDS = 5, 3
EDGE_COST, COST_GROWTH = 0.0013, 1.25  # fewer edges are kept at each coarser level
# Edges that were found with a kernel vouch for it, and in a textured scene they pull it towards no blur. So the
# likelihood sees few of them on the way, and at the end starts from none and lets them in by degrees.
REFINED_LEVELS, PASSING_COST = 4, 0.004
FINAL_COSTS = (1.0, 0.004, 0.001, 0.0005, 0.0005)
# Texture cannot pin down the many weights of a blur with a deviation over this many pixels, so that ends on edges.
WIDE, WIDE_COSTS = 14, (0.0006,) * 3
RESIDUE = 0.035  # weights under this share of the peak are mostly echoes of the scene
FULL_DETAIL, SMALL_PHOTO = 3e6, 0.4e6  # pixels
WIDEST_START, WIDEST_END = 12, 26  # the spread of a kernel that is refined, in the pixels that it is refined on


class Route(NamedTuple):
    """Scales are the widths of a level's pixels, in the photo's."""

    finest: float = 1
    coarsest: float = COARSEST
    longest: float = LONGEST
    """Of the kernel, in the finest pixels."""
    opening: int = MARGIN
    """The room that the kernel has at the coarsest level. In a wide one, it can find both ends of a long path."""
    counts_texture: bool = True


def estimate_shake(scene: Scene, monitor: Monitor, route: Route, start: Array | None = None) -> Proposal:
    """A kernel to `start` from is taken up at the route's coarsest level."""
    finest, shorter = route.finest, min(scene.shape) / route.finest
    # A large photo can afford a larger view, and with it a larger kernel at full detail.
    side = int(np.clip(480 * (math.prod(scene.shape) / finest**2 / 1e6) ** 0.22, 440, 900))
    longest = finest * min(max(shorter / 4.5, 45), route.longest)
    coarsest = max(int(math.log(min(shorter / SMALLEST_VIEW, route.coarsest / finest), RATIO) + 1e-6), 0)
    kernel, level, view, margin = lens(0.5), coarsest, None, route.opening
    if start is not None:
        kernel = reduced(start, finest * RATIO**level)
    while True:
        view = scene.view(finest * RATIO**level, side, view)
        most = min(min(view.luma.shape) // 3, max(int(longest / view.scale) + 2, 7))
        kernel, rounds = recentred(kernel, margin, most), (ROUNDS if level else FINEST_ROUNDS) + margin - MARGIN
        edges = Edges(view, kernel.shape)
        for _ in range(rounds):
            kernel = edges.improve(kernel, EDGE_COST * COST_GROWTH ** min(level, 6))
            monitor.advance(0.65 / rounds / (coarsest + 1), kernel)
        if level == 0 or RATIO * max(recentred(kernel, 0, most).shape) > side / 4:
            break
        if level <= REFINED_LEVELS and route.counts_texture:
            kernel = refine(view, kernel, PASSING_COST)[0]
        kernel, level, margin = zoomed(kernel, RATIO), level - 1, MARGIN
    spectra, costs = START, WIDE_COSTS if spread(kernel) * view.scale / finest > WIDE else FINAL_COSTS
    for cost in costs if route.counts_texture else ():
        kernel, spectra = refine(view, recentred(kernel, MARGIN, most), cost, spectra)
        monitor.advance(0.35 / len(costs), kernel)
    return Proposal.free(kernel * trace(kernel, RESIDUE), view.scale)


def along_routes(scene: Scene, monitor: Monitor, routes: Sequence[Route], start: Array | None = None) -> list[Proposal]:
    found = []
    for route in routes:
        with monitor.part(1 / len(routes), shows_kernel=False) as its_own:
            found.append(estimate_shake(scene, its_own, route, start))
    return found


def shake(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    """On the window with the best edges."""
    return [estimate_shake(scene, monitor, Route())]


def reduced_shake(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    """A reduced photo has less noise and texture, and more of it fits the window."""
    finest = max(2, math.sqrt(math.prod(scene.shape) / SMALL_PHOTO))
    route = Route(finest, finest * COARSEST, opening=WIDE_OPENING)
    return [estimate_shake(scene, monitor, route)] if min(scene.shape) > 1.5 * finest * SMALLEST_VIEW else []


def long_shake(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    """A path that is long beside the photo shows only in the main edges of the whole frame."""
    finest = min(scene.shape) / LONG_VIEW
    route = Route(finest, finest * COARSEST, opening=LONG_OPENING, counts_texture=False)
    return [estimate_shake(scene, monitor, route)] if finest > RATIO else []


def shake_elsewhere(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    """In the half of the photo that lacks the best edges, since those may be a fence or a moving thing."""
    finest = max(1, math.sqrt(math.prod(scene.shape) / FULL_DETAIL))
    route = Route(finest, finest * COARSEST)
    return [estimate_shake(scene.other_half(), monitor, route)] if min(scene.shape) > 4 * SMALLEST_VIEW else []


def refined_shake(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    """From the best kernel so far, which may be a streak or a line that is only near the truth."""
    best = earlier[0]
    if best.shows_dips and (best.spec or "").startswith("defocus"):
        return []
    width = spread(best.kernel)
    routes = [Route(scale := max(1, width / WIDEST_START), scale)]
    if width > WIDE:
        routes.append(Route(scale := max(2, width / WIDE), scale, opening=LONG_OPENING, counts_texture=False))
    return along_routes(scene, monitor, routes, best.kernel)


def detailed_shake(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    """From the best kernel of a reduced photo, down to the detail that a large one has room for."""
    width = spread(earlier[0].kernel)
    route = Route(max(1, width / WIDEST_END), max(1, width / WIDEST_START))
    return [estimate_shake(scene, monitor, route, earlier[0].kernel)]
