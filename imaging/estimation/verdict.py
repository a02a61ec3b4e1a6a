"""Estimating a photo's blur from the photo alone, and deciding whether to act on it."""

from __future__ import annotations

from dataclasses import replace

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..blurs.estimate import Estimate
from ..picture.geometry import Region, bounds, region_slices
from ..picture.source import Source
from ..restoration import is_textbook
from ..runtime.limits import require_memory
from ..runtime.progress import Monitor
from . import findings
from .decision.look import LEFT_ALONE, SMALLEST, View, has_edges, look
from .decision.rule import MOST_CANDIDATES, Request, ranked
from .mapping.subject import require_room
from .proposers.roll import roll
from .softness import lens_sigma_round
from .threads import Map, threads
from .views import Scene


def _is_exact(found: Estimate, source: Source) -> bool:
    """Whether it is a model whose zeros lie clear in the stored values, as a simulated blur's do."""
    if found.spec and found.enlargement > 1:
        return is_textbook(source.reduced(found.enlargement), found.blur.scaled(found.enlargement))
    return bool(found.spec) and is_textbook(source, found.blur)


def _has_rolled(source: Source, view: View, request: Request, monitor: Monitor) -> bool:
    """Whether a sharp figure is only the place that the camera turned about."""
    if view.subject.is_whole or not view.has_moved_behind:
        return False
    return bool(roll(Scene.of(source.under(source.likely_curve(request.linear)), source.whole), LEFT_ALONE, monitor))


def _decided(
    source: Source, mask: Array | None, is_whole: bool, request: Request, monitor: Monitor, each: Map
) -> Estimate:
    view = look(source, mask, each)

    is_sharp = view.is_sharp and not (is_whole and _has_rolled(source, view, request, monitor))
    if is_sharp or view.is_only_soft:  # the first candidate is then capture sharpening, which needs no search
        candidates = []
        if request.candidates or not is_sharp:
            candidates.append(findings.of_softness(lens_sigma_round(source, view.middle_of_subject())))
        if request.candidates > 1:
            scores, enlargement = ranked(source, view, is_whole, request, monitor, each)
            candidates += [findings.of_score(score, view, enlargement) for score in scores]
        found = findings.sharp(view.has_soft_parts) if is_sharp else candidates[0]
        return replace(found, alternatives=tuple(candidates[:MOST_CANDIDATES]))

    scores, enlargement = ranked(source, view, is_whole, request, monitor, each)
    candidates = [findings.of_score(score, view, enlargement) for score in scores]
    if not (scores and scores[0].is_useful):
        return replace(findings.left_alone(findings.BEYOND_HELP, view.cause), alternatives=tuple(candidates))
    if not request.linear and _is_exact(candidates[0], source if mask is None else source.within(bounds(mask))):
        candidates[0] = replace(candidates[0], misfit=0.0)
    elif is_whole or mask is not None:
        candidates[0] = replace(candidates[0], shares=view.shares(scores[0].candidate))
    return replace(candidates[0], alternatives=tuple(candidates))


def estimate(source: Source, region: Region | None, mask: Array | None, request: Request, monitor: Monitor) -> Estimate:
    """From the region if there is one, or else from inside the mask."""
    is_whole = mask is None
    if region:
        box = region_slices(region, source.pixels.shape)
        if min(region[2:]) < SMALLEST:
            raise ValueError(f"The region to estimate from must be at least {SMALLEST} pixels each way.")
        source, mask, is_whole = source.within(box), None, box == source.whole
    elif mask is not None:
        require_room(mask, SMALLEST)
    box = source.whole if mask is None else bounds(mask)
    require_memory(20 * source.pixels[box][..., 0].size + 4e8, "Estimating this picture's blur")
    if min(source.frame) < SMALLEST:
        found = findings.left_alone(findings.TOO_SMALL)
    elif not has_edges(source, box):
        found = findings.left_alone(findings.NO_EDGES)
    else:
        with serial_blas, threads(monitor) as each:
            found = _decided(source, mask, is_whole, request, monitor, each)
    monitor.advance(1, found.kernel)
    return found
