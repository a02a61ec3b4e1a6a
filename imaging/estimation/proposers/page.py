"""Shake on a page of text, where white paper is the background and not clipped light."""

from __future__ import annotations

import math

import numpy as np
from PIL import Image

from ...runtime.progress import Monitor
from ..paper import SURVEY_SIDE, Paper
from ..views import Scene
from .proposal import Proposal
from .pyramid import Route, along_routes

MOST_PIXELS = 1.5e6
# On coarse pixels, words and lines of text pass for blur. So each route starts on fine ones, for a size of its own.
ROUTES = (Route(1, 4, 44, 6, False), Route(1, 5.7, 44, 4, False), Route(1, 8, 80, 4, False))


def page(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    if not (paper := Paper.of(scene.cut(scene.whole, max(1, min(scene.shape) / SURVEY_SIDE)).luma)).is_bare:
        return []
    scale = max(1, math.sqrt(math.prod(scene.shape) / MOST_PIXELS))
    luma = scene.cut(scene.whole, scale).luma
    ink = luma / np.asarray(Image.fromarray(paper.levels).resize(luma.shape[::-1], Image.Resampling.BILINEAR)) - 1
    flattened = Scene(Image.fromarray(ink), Image.new("L", luma.shape[::-1]), is_page=True)
    return [Proposal.free(each.kernel, scale) for each in along_routes(flattened, monitor, ROUTES)]
