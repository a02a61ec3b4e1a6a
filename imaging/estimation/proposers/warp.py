"""Shake behind a wide lens: the best single kernel, turned and stretched from place to place."""

from __future__ import annotations

from ...runtime.progress import Monitor
from ..views import Scene
from .paths import STEPS, UniformComparison, has_room
from .proposal import Proposal

USUAL_STRETCH = 0.1  # as a `Path` counts it


def warp(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    if not has_room(scene):
        return []
    comparison = UniformComparison.of(scene, best)
    monitor.check()
    path = comparison.band.fitted(comparison.single._replace(stretch=USUAL_STRETCH), STEPS, stretches=True)
    return [*comparison.if_better(scene, path)]
