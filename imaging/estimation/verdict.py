"""Estimating a photo's blur from the photo alone, and deciding whether to act on it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...solvers.scalars import Array
from ...solvers.threads import serial_blas
from ..blurs.estimate import DOUBTFUL_MISFIT, USUAL_MISFIT, Estimate
from ..blurs.masks import bounds
from ..blurs.power import NO_BLUR
from ..blurs.support import spread
from ..limits import require_memory
from ..pixels import Box, Region, region_slices
from ..progress import Monitor
from ..restoration import is_textbook
from ..source import CAMERA, SRGB, STORED, Source
from .detail import detail_of
from .proposers.proposal import Proposal
from .proposers.roll import roll
from .proposers.shake import traced_shake
from .ranker import CONVINCING, Ranker, Score
from .scales import PhotoSearch
from .search import USEFUL, Scenes, distinct, threads
from .sharpness import Sharpness, sharpness
from .subject import require_room, subject_shares
from .views import Scene

SMALLEST, LEAST_RANGE = 48, 0.01  # pixels; a share of full scale
TRACE, SUBJECT, SHARP = 0.002, 0.07, 0.4  # shares of the edges that look sharp
SLIGHT_SPREAD = 1.5  # pixels, of a blur that is no more than a lens's softness
POINT_SPREAD, SUBJECT_WORK = 0.95, 0.05  # pixels; a share of the progress
CLEAR_LEAD = 0.5  # beyond it a blur is seen to vary, so crisp edges lie only where it is short
MOST_CANDIDATES, FIRST_CANDIDATES = 6, 3

TOO_SMALL = "The picture is too small to show its blur, so it is left as it was. Try giving the blur yourself."
NO_EDGES = "The picture has no edges that could show a blur, so it is left as it was."
ALREADY_SHARP = "The picture, or its subject, is already sharp, so it is left as it was."
SOFT_PARTS = "Its soft parts can be sharpened too, with --blur local."
BEYOND_HELP = (
    "The picture is blurred, but no blur that was found would improve it, so it is left as it was. "
    "Try a candidate, or estimate from a region with clear edges."
)


class Request(NamedTuple):
    linear: bool | None
    quality: str
    candidates: int
    """The search goes on for so many, even in a sharp photo. That changes neither the verdict nor the first ones."""


def _candidate(score: Score, enlargement: int) -> Estimate:
    blur, spec = score.proposal.blur, score.proposal.spec
    found = spec or f"camera shake of {blur.kernel.shape[1]} × {blur.kernel.shape[0]} pixels"
    if blur.variation:
        found += f" with {blur.variation}"
    if score.is_convincing:
        verdict, misfit, message = "blurred", USUAL_MISFIT, f"Found {found}."
    else:
        verdict, misfit = "doubtful", DOUBTFUL_MISFIT
        message = f"The estimate, {found}, is doubtful, so the restoration is gentle."
    return Estimate.of(blur, spec=spec, verdict=verdict, message=message, misfit=misfit, enlargement=enlargement)


def _is_exact(found: Estimate, source: Source) -> bool:
    """Whether it is a model whose zeros lie clear in the stored values, as a simulated blur's do."""
    if not (found.spec and found.verdict == "blurred"):
        return False
    if found.enlargement > 1:
        return is_textbook(source.reduced(found.enlargement), found.blur.scaled(found.enlargement))
    return is_textbook(source, found.blur)


def _scenes(stored: Scene, source: Source, box: Box, linear: bool | None, shares: Array | None) -> Scenes:
    is_whole = shares is None and box == source.whole
    if linear is False or not source.is_light or (linear is None and not source.ends_at_white):
        return Scenes(stored, stored, stored, is_whole)
    light = Scene.of(source.under(CAMERA if source.ends_at_white and not source.developed else SRGB), box)
    light = light if shares is None else light.only(shares)
    return Scenes(stored, light if linear else stored, light, is_whole)


def _has_edges(scene: Scene) -> bool:
    """In a picture of one tone, or of noise alone, neighbours differ as much as any two pixels do."""
    luma = scene.cut(scene.whole, max(1, min(scene.shape) / 200)).luma
    return bool(
        np.ptp(luma) >= LEAST_RANGE and min(np.diff(luma, axis=axis).var() for axis in (0, 1)) < 1.5 * luma.var()
    )


def _subject_is_seen_sharp(seen: Sharpness, scenes: Scenes, monitor: Monitor) -> bool:
    """Burnt-out lights and a shake's pauses leave crisp edges too, but the kernel that is traced there is no point."""
    if seen.share < TRACE:
        return False
    with monitor.part(SUBJECT_WORK, shows_kernel=False) as its_own:
        traced = traced_shake(seen.subject, [], its_own)
    if spread(traced[0].kernel) > POINT_SPREAD:
        return False
    return not (scenes.is_whole and roll(scenes.light, traced, monitor))  # that leaves one place sharp


def _subject_would_not_gain(seen: Sharpness, best: Score, least: float) -> bool:
    """Crisp edges that are no subject still gain when the blur is undone."""
    if best.proposal.lead > CLEAR_LEAD and best.is_convincing:
        return False
    is_narrow = spread(best.proposal.kernel) < SLIGHT_SPREAD
    if seen.share > least:
        return is_narrow or Ranker(seen.subject).score(Proposal(best.proposal.kernel)).gain < CONVINCING
    return seen.share > TRACE and is_narrow and not best.is_convincing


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
    if seen.share > SHARP and not request.candidates:
        return sharp

    scenes, detail = _scenes(scene, source, box, request.linear, shares), detail_of(scene)
    is_sharp = seen.share > SHARP or (mask is None and _subject_is_seen_sharp(seen, scenes, monitor))
    if is_sharp and not request.candidates:
        return sharp
    with threads(monitor) as each:
        search = PhotoSearch(scenes, request.quality, monitor, each, detail.scale)
        scores = distinct(search.proven(), FIRST_CANDIDATES)
        if len(scores) < request.candidates:
            scores = distinct(scores + search.exhausted(), MOST_CANDIDATES)
    best, *others = (_candidate(score, detail.enlargement if scenes.is_whole else 1) for score in scores)
    if not request.linear and _is_exact(best, source.within(box)):
        best = replace(best, misfit=0.0)
    candidates = best, *others
    if is_sharp or _subject_would_not_gain(seen, scores[0], SUBJECT if mask is None else SHARP):
        return replace(sharp, alternatives=candidates)
    if scores[0].gain < USEFUL:
        return Estimate(NO_BLUR, None, "doubtful", BEYOND_HELP, alternatives=candidates)
    return replace(best, alternatives=candidates)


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
