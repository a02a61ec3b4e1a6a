"""The routes along which a free-form kernel is traced. Each fails on photos of its own."""

from __future__ import annotations

import math

import numpy as np

from ...blurs.kernels import motion
from ...blurs.support import spread
from ...runtime.progress import Monitor
from ..views import Scene
from .proposal import Proposal
from .pyramid import RATIO, Route, estimate_shake

WHOLE_VIEW = 283  # the shorter side at which a usual frame fits one view
WIDEST_START, WIDEST_END = 12, 26  # the spread of a kernel that is traced again, in the pixels of its levels
STREAK = 14  # pixels of its first level. The networks shorten a streak more readily than they lengthen one.
TRACED, SHORT = Route(), Route(coarsest=4, rounds=3)


def traced_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """On the window with the best edges."""
    return [estimate_shake(scene, monitor, TRACED)]


def short_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """It starts on fine pixels, since on coarse ones words and bricks pass for blur."""
    return [estimate_shake(scene, monitor, SHORT)]


def lengthwise_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """From a streak along the scene's own lines, as of print. On coarse pixels, they hide a blur along them."""
    gradients = np.reshape(np.gradient(scene.view(2 * SHORT.coarsest, WHOLE_VIEW).luma), (2, -1))
    down, across = np.linalg.eigh(gradients @ gradients.T)[1][:, 0]
    route = SHORT._replace(coarsest=RATIO**3)
    streak = motion(STREAK * route.coarsest, math.degrees(math.atan2(-down, across)))
    return [estimate_shake(scene, monitor, route, streak)]


def long_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """On the whole frame, from the coarsest level that there is."""
    finest = min(scene.shape) / WHOLE_VIEW
    return [estimate_shake(scene, monitor, Route(finest, math.inf, counts_texture=False))] if finest > RATIO else []


def retraced_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """From the best kernel so far, two levels back."""
    scale = max(1, spread(best.kernel) / WIDEST_START)
    return [estimate_shake(scene, monitor, Route(scale, 2 * scale), best.kernel)]


def restarted_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """From the best kernel laid over its mirror image. A descent may get the spectrum right, but not the phase."""
    kernel, scale = best.kernel, max(1, spread(best.kernel) / WIDEST_START)
    return [estimate_shake(scene, monitor, Route(scale, 3 * scale, rounds=3), (kernel + kernel[::-1, ::-1]) / 2)]


def detailed_shake(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """From the best kernel of a reduced photo, down to the detail that a large one has room for."""
    finest, coarsest = (max(1, spread(best.kernel) / widest) for widest in (WIDEST_END, WIDEST_START))
    return [estimate_shake(scene, monitor, Route(finest, coarsest), best.kernel)]
