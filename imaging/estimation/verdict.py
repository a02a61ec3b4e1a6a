"""Estimating a photo's blur from the photo alone, and deciding whether to act on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...solvers.scalars import Array
from ...solvers.threads import serial_blas
from ..blurs.masks import bounds
from ..blurs.power import NO_BLUR
from ..blurs.support import spread
from ..blurs.turning import Turning
from ..limits import require_memory
from ..pixels import Box, Region, region_slices
from ..progress import Monitor
from ..source import CAMERA, SRGB, STORED, Source
from .detail import detail_of
from .proposers.proposal import Proposal
from .ranker import CONVINCING, Ranker, Score
from .search import USEFUL, Scenes, search
from .sharpness import Sharpness, sharpness
from .subject import require_room, subject_shares
from .views import Scene

SMALLEST, LEAST_RANGE = 48, 0.01  # pixels; a share of full scale
TRACE, SUBJECT, SHARP = 0.002, 0.07, 0.4  # shares of the edges that look sharp
SLIGHT_SPREAD, SLIGHT_GAIN = 1.5, 2.0  # pixels and decibels, of a blur that is no more than a lens's softness
CLEAR_LEAD = 0.5  # beyond it a blur is seen to vary, so crisp edges lie only where it is short
MOST_CANDIDATES = 6
# The error that the classic prior allows for in a kernel, as a deviation of gradients in a view of standard contrast.
FREE_MISFIT, MODEL_MISFIT = 0.003, 0.002
GENTLE = 16  # a doubtful kernel is allowed this many times the error

TOO_SMALL = "The picture is too small to show its blur, so it is left as it was. Try giving the blur yourself."
NO_EDGES = "The picture has no edges that could show a blur, so it is left as it was."
ALREADY_SHARP = "The picture, or its subject, is already sharp, so it is left as it was."
SOFT_PARTS = "Its soft parts can be sharpened too, with --blur local."
BEYOND_HELP = (
    "The picture is blurred, but no blur that was found would improve it, so it is left as it was. "
    "Try a candidate, or estimate from a region with clear edges."
)


@dataclass(frozen=True, eq=False)
class Estimate:
    kernel: Array
    """Centred on its centroid, so that the picture does not shift. It is 1 × 1 if nothing should be undone."""
    spec: str | None
    """The fitted model, or None for a free-form kernel or no blur."""
    verdict: str
    """One of "blurred", "doubtful" and "sharp"."""
    message: str
    misfit: float = 0.0
    """The kernel's error, which the restoration allows for."""
    alternatives: tuple[Estimate, ...] = ()
    """The candidates that were found, with the best first, whatever the verdict."""
    turning: Turning | None = None
    """The camera's poses, if it turned. The kernel is then that of the frame's middle."""
    sharp_in_part: bool = False
    """Whether a photo that is called sharp also has parts that are out of focus."""
    enlargement: int = 1
    """About how many times the photo has been enlarged. Its blur is undone on pixels that are so much wider."""

    def candidate(self, number: int) -> Estimate:
        """The alternative of that number, counted from 1."""
        if not self.alternatives:
            raise ValueError(f"There is no candidate {number}, since no blur was found in this picture.")
        if not 1 <= number <= len(self.alternatives):
            raise ValueError(f"There is no candidate {number}; this picture has 1 to {len(self.alternatives)}.")
        return replace(self.alternatives[number - 1], alternatives=self.alternatives)


class Request(NamedTuple):
    linear: bool | None
    quality: str
    always: bool
    """Whether candidates are sought even in a sharp photo."""


def _candidate(score: Score, contrast: float) -> Estimate:
    kernel, spec, turning = score.proposal.kernel, score.proposal.spec, score.proposal.turning
    misfit = (MODEL_MISFIT if spec else FREE_MISFIT) * contrast
    found = spec or f"camera shake of {kernel.shape[1]} × {kernel.shape[0]} pixels"
    if turning:
        found += f" with {turning.cause}"
    if score.is_convincing:
        return Estimate(kernel, spec, "blurred", f"Found {found}.", misfit, turning=turning)
    message = f"The estimate, {found}, is doubtful, so the restoration is gentle."
    return Estimate(kernel, spec, "doubtful", message, GENTLE * misfit, turning=turning)


def _scenes(stored: Scene, source: Source, box: Box, linear: bool | None, shares: Array | None) -> Scenes:
    if linear is False or not source.is_light or (linear is None and not source.ends_at_white):
        return Scenes(stored, stored, stored)
    light = Scene.of(source.under(CAMERA if source.ends_at_white and not source.developed else SRGB), box)
    light = light if shares is None else light.only(shares)
    return Scenes(stored, light if linear else stored, light)


def _has_edges(scene: Scene) -> bool:
    """In a picture of one tone, or of noise alone, neighbours differ as much as any two pixels do."""
    luma = scene.cut(scene.whole, max(1, min(scene.shape) / 200)).luma
    return bool(
        np.ptp(luma) >= LEAST_RANGE and min(np.diff(luma, axis=axis).var() for axis in (0, 1)) < 1.5 * luma.var()
    )


def _has_sharp_subject(seen: Sharpness, best: Score, least: float) -> bool:
    """Burnt-out lights and a shake's pauses leave crisp edges too. But those still gain when the blur is undone."""
    if best.proposal.lead > CLEAR_LEAD and best.is_convincing and seen.share <= SHARP:
        return False
    is_narrow = spread(best.proposal.kernel) < SLIGHT_SPREAD
    if seen.share > least:
        return seen.share > SHARP or is_narrow or Ranker(seen.subject).gain(Proposal(best.proposal.kernel)) < CONVINCING
    return seen.share > TRACE and is_narrow and best.gain < SLIGHT_GAIN


def _candidates(scores: list[Score], scene: Scene, source: Source, enlargement: int) -> tuple[Estimate, ...]:
    contrast = math.sqrt(source.pixels.shape[2]) / scene.view(1, 480).gain
    return tuple(replace(_candidate(each, contrast), enlargement=enlargement) for each in scores[:MOST_CANDIDATES])


def _decide(source: Source, box: Box, mask: Array | None, request: Request, monitor: Monitor) -> Estimate:
    scene, shares = Scene.of(source.under(STORED), box), None
    if min(scene.shape) < SMALLEST:
        return Estimate(NO_BLUR, None, "doubtful", TOO_SMALL)
    if mask is not None:
        shares = subject_shares(scene, mask)
        scene = scene.only(shares)
    if not _has_edges(scene):
        return Estimate(NO_BLUR, None, "doubtful", NO_EDGES)
    seen = sharpness(scene)
    sharp = Estimate(NO_BLUR, None, "sharp", ALREADY_SHARP)
    if seen.has_soft_parts:
        sharp = replace(sharp, message=f"{ALREADY_SHARP} {SOFT_PARTS}", sharp_in_part=True)
    if seen.share > SHARP and not request.always:
        return sharp

    scenes, detail = _scenes(scene, source, box, request.linear, shares), detail_of(scene)
    is_whole = mask is None and box == source.whole
    scores = search(scenes, request.quality, monitor, is_whole, detail.scale)
    candidates = _candidates(scores, scene, source, detail.enlargement if is_whole else 1)
    if _has_sharp_subject(seen, scores[0], SUBJECT if mask is None else SHARP):
        return replace(sharp, alternatives=candidates)
    if scores[0].gain < USEFUL:
        return Estimate(NO_BLUR, None, "doubtful", BEYOND_HELP, alternatives=candidates)
    return replace(candidates[0], alternatives=candidates)


def estimate(source: Source, region: Region | None, mask: Array | None, request: Request, monitor: Monitor) -> Estimate:
    """From the region if there is one, or else from inside the mask."""
    box = source.whole
    if region:
        box, mask = region_slices(region, source.pixels.shape), None
        if min(region[2:]) < SMALLEST:
            raise ValueError(f"The region to estimate from must be at least {SMALLEST} pixels each way.")
    elif mask is not None:
        box = bounds(mask)
        require_room(mask := mask[box], SMALLEST)
    require_memory(20 * source.pixels[box][..., 0].size + 4e8, "Estimating this picture's blur")
    with serial_blas:
        found = _decide(source, box, mask, request, monitor)
    monitor.advance(1, found.kernel)
    return found
