"""The routes along which a free-form kernel is sought. Each fails on photos of its own."""

from __future__ import annotations

import math

from ...blurs.support import spread
from ...runtime.progress import Monitor
from ..views import Scene
from .proposal import Proposal
from .pyramid import COARSEST, RATIO, SMALLEST_VIEW, WIDE, Route, along_routes, estimate_shake

LONG_VIEW, LONG_OPENING, WIDE_OPENING = 283, 5, 8
SMALL_PHOTO = 0.4e6  # pixels. A larger one is reduced to this.
WIDEST_START, WIDEST_END = 12, 26  # the spread of a kernel that is refined, in the pixels that it is refined on
TRACED = Route(opening=5, margin=4, traced_rounds=2)
ROOMY = Route(opening=WIDE_OPENING, margin=6, traced_rounds=3)
RESTART = 3  # the coarsest pixels of a second descent, beside the finest
FEW_LEVELS, SMALL_WINDOW = 4, 0.8  # the coarsest pixels beside the finest, and a share of the usual side


def traced_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """By the networks, on the window with the best edges."""
    return [estimate_shake(scene, monitor, TRACED)]


def short_traced_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """It starts on fine pixels, since on coarse ones words and bricks pass for blur."""
    return [estimate_shake(scene, monitor, ROOMY._replace(coarsest=FEW_LEVELS, window=SMALL_WINDOW))]


def long_traced_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """On the whole frame."""
    finest = min(scene.shape) / LONG_VIEW
    route = ROOMY._replace(finest=finest, coarsest=finest * FEW_LEVELS, counts_texture=False)
    return [estimate_shake(scene, monitor, route)] if finest > RATIO else []


def reduced_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """A reduced photo has less noise and texture, and more of it fits the window."""
    finest = max(2, math.sqrt(math.prod(scene.shape) / SMALL_PHOTO))
    route = Route(finest, finest * COARSEST, opening=WIDE_OPENING)
    return [estimate_shake(scene, monitor, route)] if min(scene.shape) > 1.5 * finest * SMALLEST_VIEW else []


def long_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """A path that is long beside the photo shows only in the main edges of the whole frame."""
    finest = min(scene.shape) / LONG_VIEW
    route = Route(finest, finest * COARSEST, opening=LONG_OPENING, counts_texture=False)
    return [estimate_shake(scene, monitor, route)] if finest > RATIO else []


def refined_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """From the best kernel so far, which may be a streak or a line that is only near the truth."""
    width = spread(best.kernel)
    routes = [Route(scale := max(1, width / WIDEST_START), scale)]
    if width > WIDE:
        routes.append(Route(scale := max(2, width / WIDE), scale, opening=LONG_OPENING, counts_texture=False))
    return along_routes(scene, monitor, routes, best.kernel)


def retraced_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """Likewise by the networks, which go back two levels."""
    scale = max(1, spread(best.kernel) / WIDEST_START)
    return [estimate_shake(scene, monitor, TRACED._replace(finest=scale, coarsest=2 * scale), best.kernel)]


def restarted_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """From the best kernel laid over its mirror image. A descent may get the spectrum right, but not the phase."""
    kernel, scale = best.kernel, max(1, spread(best.kernel) / WIDEST_START)
    route = ROOMY._replace(finest=scale, coarsest=RESTART * scale)
    return [estimate_shake(scene, monitor, route, (kernel + kernel[::-1, ::-1]) / 2)]


def detailed_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """From the best kernel of a reduced photo, down to the detail that a large one has room for."""
    width = spread(best.kernel)
    route = Route(max(1, width / WIDEST_END), max(1, width / WIDEST_START))
    return [estimate_shake(scene, monitor, route, best.kernel)]
