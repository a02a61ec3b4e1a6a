"""Shake on a page of text, where white paper is the background and not clipped light."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import ndimage

from ...runtime.progress import Monitor
from ..views import Scene
from .proposal import Proposal
from .pyramid import Route, along_routes

SURVEY_SIDE, PAPER_REACH = 200, 31  # the paper's level is the brightest within that many of the survey's pixels
BARE, LEAST_BARE = 0.85, 0.45  # so near to that level counts as bare paper, and a page has at least so much of it
MOST_PIXELS = 1.5e6
# On coarse pixels, words and lines of text pass for blur. So each route starts on fine ones, for a size of its own.
ROUTES = (Route(1, 4, 44, 6, False), Route(1, 5.7, 44, 4, False), Route(1, 8, 80, 4, False))


def page(scene: Scene, earlier: Sequence[Proposal], monitor: Monitor) -> list[Proposal]:
    survey = ndimage.gaussian_filter(scene.cut(scene.whole, max(1, min(scene.shape) / SURVEY_SIDE)).luma, 1)
    paper = np.maximum(ndimage.uniform_filter(ndimage.maximum_filter(survey, PAPER_REACH), PAPER_REACH), 1e-3)
    if np.mean(survey > BARE * paper) < LEAST_BARE:
        return []
    scale = max(1, math.sqrt(math.prod(scene.shape) / MOST_PIXELS))
    luma = scene.cut(scene.whole, scale).luma
    ink = luma / np.asarray(Image.fromarray(paper).resize(luma.shape[::-1], Image.Resampling.BILINEAR)) - 1
    flattened = Scene(Image.fromarray(ink), Image.new("L", luma.shape[::-1]), is_page=True, tracer=scene.tracer)
    return [Proposal.free(each.kernel, scale) for each in along_routes(flattened, monitor, ROUTES)]
