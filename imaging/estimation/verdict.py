"""Estimating a photo's blur from the photo alone, and deciding whether to act on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...solvers.scalars import Array
from ...solvers.threads import serial_blas
from ..blurs.power import NO_BLUR
from ..blurs.support import spread
from ..limits import require_memory
from ..pixels import Box, Region, region_slices
from ..progress import Monitor
from ..source import CAMERA, SRGB, STORED, Source
from .judge import CONVINCING, Judge, Ruling
from .search import USEFUL, Scenes, search
from .sharpness import Sharpness, sharpness
from .views import Scene

SMALLEST, LEAST_RANGE = 48, 0.01  # pixels; a share of full scale
TRACE, SUBJECT, SHARP = 0.002, 0.07, 0.4  # shares of the edges that look sharp
SLIGHT_SPREAD, SLIGHT_GAIN = 1.5, 2.0  # pixels and decibels, of a blur that is no more than a lens's softness
MOST_CANDIDATES = 6
# The error that the classic prior allows for in a kernel, as a deviation of gradients in a view of standard contrast.
FREE_MISFIT, MODEL_MISFIT = 0.003, 0.002
GENTLE = 16  # a doubtful kernel is allowed this many times the error

TOO_SMALL = "The picture is too small to show its blur, so it is left as it was. Try giving the blur yourself."
NO_EDGES = "The picture has no edges that could show a blur, so it is left as it was."
ALREADY_SHARP = "The picture, or its subject, is already sharp, so it is left as it was."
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

    def candidate(self, number: int) -> Estimate:
        """The alternative of that number, counted from 1."""
        if not self.alternatives:
            raise ValueError(f"There is no candidate {number}, since no blur was found in this picture.")
        if not 1 <= number <= len(self.alternatives):
            raise ValueError(f"There is no candidate {number}; this picture has 1 to {len(self.alternatives)}.")
        return replace(self.alternatives[number - 1], alternatives=self.alternatives)


def _candidate(ruling: Ruling, contrast: float) -> Estimate:
    kernel, spec, _ = ruling.proposal
    misfit = (MODEL_MISFIT if spec else FREE_MISFIT) * contrast
    found = spec or f"camera shake of {kernel.shape[1]} × {kernel.shape[0]} pixels"
    if ruling.is_convincing:
        return Estimate(kernel, spec, "blurred", f"Found {found}.", misfit)
    message = f"The estimate, {found}, is doubtful, so the restoration is gentle."
    return Estimate(kernel, spec, "doubtful", message, GENTLE * misfit)


def _scenes(stored: Scene, source: Source, box: Box, linear: bool | None) -> Scenes:
    if linear is False or not source.is_light or (linear is None and not source.ends_at_white):
        return Scenes(stored, stored, stored)
    light = Scene.of(source.under(CAMERA if source.ends_at_white and not source.developed else SRGB), box)
    return Scenes(stored, light if linear else stored, light)


def _has_edges(scene: Scene) -> bool:
    """In a picture of one tone, or of noise alone, neighbours differ as much as any two pixels do."""
    luma = scene.cut(scene.whole, max(1, min(scene.shape) / 200)).luma
    return bool(np.ptp(luma) >= LEAST_RANGE and min(np.diff(luma, axis=axis).var() for axis in (0, 1)) < 1.5 * luma.var())


def _has_sharp_subject(seen: Sharpness, best: Ruling) -> bool:
    """Burnt-out lights and a shake's pauses leave crisp edges too. But those still gain when the blur is undone."""
    is_narrow = spread(best.proposal.kernel) < SLIGHT_SPREAD
    if seen.share > SUBJECT:
        return seen.share > SHARP or is_narrow or Judge(seen.subject).gain(best.proposal) < CONVINCING
    return seen.share > TRACE and is_narrow and best.gain < SLIGHT_GAIN


def _decide(source: Source, box: Box, linear: bool | None, quality: str, always: bool, monitor: Monitor) -> Estimate:
    scene = Scene.of(source.under(STORED), box)
    if min(scene.shape) < SMALLEST:
        return Estimate(NO_BLUR, None, "doubtful", TOO_SMALL)
    if not _has_edges(scene):
        return Estimate(NO_BLUR, None, "doubtful", NO_EDGES)
    seen = sharpness(scene)
    if seen.share > SHARP and not always:
        return Estimate(NO_BLUR, None, "sharp", ALREADY_SHARP)

    rulings = search(_scenes(scene, source, box, linear), quality, monitor)[:MOST_CANDIDATES]
    contrast = math.sqrt(source.pixels.shape[2]) / scene.view(1, 480).gain
    candidates = tuple(_candidate(ruling, contrast) for ruling in rulings)
    if _has_sharp_subject(seen, rulings[0]):
        return Estimate(NO_BLUR, None, "sharp", ALREADY_SHARP, alternatives=candidates)
    if rulings[0].gain < USEFUL:
        return Estimate(NO_BLUR, None, "doubtful", BEYOND_HELP, alternatives=candidates)
    return replace(candidates[0], alternatives=candidates)


def estimate(
    source: Source, region: Region | None, linear: bool | None, quality: str, monitor: Monitor, *, always: bool
) -> Estimate:
    """With `always`, candidates are sought even in a sharp photo."""
    height, width = source.pixels.shape[:2]
    box = region_slices(region or (0, 0, width, height), (height, width))
    if region and min(region[2:]) < SMALLEST:
        raise ValueError(f"The region to estimate from must be at least {SMALLEST} pixels each way.")
    require_memory(20 * source.pixels[box][..., 0].size + 4e8, "Estimating this picture's blur")
    with serial_blas:
        found = _decide(source, box, linear, quality, always, monitor)
    monitor.advance(1, found.kernel)
    return found
