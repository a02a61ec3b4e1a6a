"""Estimating a photo's blur from the photo alone, and deciding whether to act on it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..blurs.estimate import Estimate
from ..blurs.models.layers import DefocusedLayer
from ..blurs.support import spread
from ..picture.geometry import Box, Region, bounds, box_round, region_slices
from ..picture.source import STORED, Curve, Source
from ..restoration import is_textbook
from ..runtime.limits import require_memory
from ..runtime.progress import Monitor
from . import findings, softness
from .background import BackgroundBlur, BackgroundSearch
from .cascade import BEHIND_FIGURES, CASCADES, VARYING, Cascade
from .detail import Detail, detail_of
from .mapping import figures
from .mapping.mapped_region import MappedRegion
from .mapping.sharpness import TRACE, sharpness
from .mapping.subject import require_room, subject_shares, surroundings
from .proposers.proposal import Proposal
from .proposers.roll import roll
from .proposers.shake import traced_shake
from .ranker import CONVINCING, Map, Ranker, Score
from .scales import PhotoSearch
from .search import USEFUL, Scenes, distinct, threads
from .views import Scene

EARLIER_MAP = "earlier_map"  # the weights that the limits of this verdict were set for. With `map`, they miss figures.
EARLIER_TRACER = "earlier_tracer"  # likewise. The ranker takes the wrong kernels of `tracer` for right ones.
SMALLEST, SURVEY_SIDE, LEAST_RANGE = 48, 200, 0.01  # pixels twice; a share of full scale
SUBJECT, SHARP = 0.07, 0.4  # shares of the edges that look sharp
DEFOCUSED = 0.15  # a share of the edges. Shake leaves fewer that look so, unless it is a round blot.
RIGID = 1.5  # decibels. With a smaller shortfall, what a mask holds moved as one, and its kernel beats the map.
# Decibels. Where the radius of defocus varies, no one kernel gains the first, or falls short by the second.
UNEVEN_GAIN, UNEVEN_SHORTFALL = 2.5, 2.0
UNEVEN_RADIUS = 5.5  # pixels. A narrower defocus may be a lens's even softness, which a kernel undoes far better.
SLIGHT_SPREAD, SLIGHT_GAIN = 1.5, 1.0  # pixels and decibels, of a blur that is no more than a lens's softness
SLIGHT_RADIUS = 3.5  # pixels, of a defocus likewise
POINT_SPREAD, SUBJECT_WORK = 0.95, 0.05  # pixels; a share of the progress
CLEAR_VARIATION = 0.5  # beyond it a blur is seen to vary, so crisp edges lie only where it is short
MOST_CANDIDATES, FIRST_CANDIDATES = 6, 3


class Request(NamedTuple):
    linear: bool | None
    quality: str
    candidates: int
    """The search goes on for so many, even in a sharp photo. That changes neither the verdict nor the first ones."""


def _is_exact(found: Estimate, source: Source) -> bool:
    """Whether it is a model whose zeros lie clear in the stored values, as a simulated blur's do."""
    if not (found.spec and found.verdict == "blurred"):
        return False
    if found.enlargement > 1:
        return is_textbook(source.reduced(found.enlargement), found.blur.scaled(found.enlargement))
    return is_textbook(source, found.blur)


def has_edges(source: Source, box: Box) -> bool:
    """In a picture of one tone, or of noise alone, neighbours differ as much as any two pixels do."""
    sides = np.array(source.pixels[box].shape[:2])
    height, width = np.rint(sides / max(1, sides.min() / SURVEY_SIDE)).astype(int).tolist()
    luma = source.overview(box, (height, width)).mean(axis=0)
    return bool(
        np.ptp(luma) >= LEAST_RANGE and min(np.diff(luma, axis=axis).var() for axis in (0, 1)) < 1.5 * luma.var()
    )


class _Photo:
    """A whole photo, a region that stands for one, or the part under a mask; and the steps of the verdict on it."""

    def __init__(
        self, source: Source, mask: Array | None, is_whole: bool, request: Request, monitor: Monitor, each: Map
    ) -> None:
        self._source, self._mask, self._is_whole = source, mask, is_whole
        self._request, self._monitor, self._each = request, monitor, each
        if mask is None:
            self._box, self._shares = source.whole, None
            self._mapped = MappedRegion(source, source.whole, each, network=EARLIER_MAP)
        else:
            self._box, self._mapped = bounds(mask), MappedRegion(source, surroundings(mask), each, network=EARLIER_MAP)
            self._shares = subject_shares(self._mapped, mask)
        self._seen = sharpness(self._mapped, self._shares and self._shares.at(*self._mapped.middles()))

    def _scene(self, curve: Curve) -> Scene:
        scene = Scene.of(self._source.under(curve), self._box, EARLIER_TRACER)
        return scene.only(self._shares.values) if self._shares else scene

    @cached_property
    def _scenes(self) -> Scenes:
        linear, stored = self._request.linear, self._scene(STORED)
        curve = self._source.likely_curve(linear)
        light = stored if curve is STORED else self._scene(curve)
        return Scenes(stored, light if linear else stored, light, self._is_whole)

    @cached_property
    def _subject(self) -> Scene:
        return Scene.of(self._source.under(STORED), self._seen.subject, EARLIER_TRACER)

    def _figure(self) -> Estimate | None:
        """One with a blur of its own, before a background that needs nothing."""
        if self._is_whole:
            return figures.before_a_sharp_background(self._mapped)
        if self._mask is None or not (found := figures.under_a_mask(self._mapped, self._mask)):
            return None
        best = self._search.first()
        return None if best.is_convincing and best.shortfall < RIGID else found

    def _is_seen_sharp(self) -> bool:
        """Burnt-out lights and a shake's pauses leave crisp edges too, but the kernel traced there is no point."""
        if self._seen.share > SHARP:
            return True
        if self._seen.share < TRACE or self._mask is not None:
            return False
        with self._monitor.part(SUBJECT_WORK, shows_kernel=False) as its_own:
            traced = traced_shake(self._subject, [], its_own)
        if spread(traced[0].kernel) > POINT_SPREAD:
            return False
        return not (self._is_whole and roll(self._scenes.light, traced, self._monitor))  # that leaves one place sharp

    def _subject_would_not_gain(self, best: Score) -> bool:
        """Crisp edges that are no subject still gain when the blur is undone."""
        if best.proposal.evidence_of_variation > CLEAR_VARIATION and best.is_convincing:
            return False
        is_narrow = spread(best.proposal.kernel) < SLIGHT_SPREAD
        if self._seen.share > (SUBJECT if self._mask is None else SHARP):
            return is_narrow or Ranker(self._subject).score(Proposal(best.proposal.kernel)).gain < CONVINCING
        return self._seen.share > TRACE and is_narrow and best.gain < SLIGHT_GAIN and not best.has_zeros

    @cached_property
    def _background(self) -> BackgroundSearch:
        return BackgroundSearch(self._mapped, self._scenes.ranked)

    @cached_property
    def _first(self) -> Score:
        """The best before the late rounds. Where the tracers miss a figure, no other single kernel is worth seeking."""
        search = self._search
        if self._is_whole and not self._is_defocused and self._seen.share <= SUBJECT:
            shows_a_figure = self._background.shows_a_figure
            if shows_a_figure(search.after()) and shows_a_figure(best := search.after(VARYING)):
                return best
        return search.first()

    @cached_property
    def _first_would_not_gain(self) -> bool:
        return self._subject_would_not_gain(self._first)

    def _is_soon_found_sharp(self) -> bool:
        """Many crisp edges are not worth the late rounds. An overview could hide their blur."""
        if self._seen.share <= SUBJECT or self._search.is_on_overview:
            return False
        return self._first_would_not_gain

    @cached_property
    def _detail(self) -> Detail:
        return detail_of(self._scenes.ranked)

    def _search_of(self, scenes: Scenes, cascades: dict[str, Cascade]) -> PhotoSearch:
        return PhotoSearch(scenes, cascades[self._request.quality], self._monitor, self._each, self._detail.scale)

    @cached_property
    def _search(self) -> PhotoSearch:
        return self._search_of(self._scenes, CASCADES)

    def _estimate(self, score: Score) -> Estimate:
        return findings.of_score(score, self._detail.enlargement if self._is_whole else 1)

    @cached_property
    def _searched(self) -> tuple[Score, list[Estimate]]:
        """The best score, and the candidates."""
        scores = distinct(self._search.proven(), FIRST_CANDIDATES)
        if len(scores) < self._request.candidates:
            scores = distinct(scores + self._search.exhausted(), MOST_CANDIDATES)
        best, *others = map(self._estimate, scores)
        if not self._request.linear and _is_exact(best, self._source.within(self._box)):
            best = replace(best, misfit=0.0)
        return scores[0], [best, *others]

    @cached_property
    def _is_defocused(self) -> bool:
        return self._mapped.share(self._mapped.map.defocused) > DEFOCUSED

    @cached_property
    def _defocus(self) -> DefocusedLayer:
        return figures.all_defocus(self._mapped)

    def _is_uneven_defocus(self, score: Score) -> bool:
        """Whether it has met a defocus whose radius varies."""
        if score.has_zeros or self._defocus.radius < UNEVEN_RADIUS:
            return False
        return score.gain < UNEVEN_GAIN and score.shortfall < UNEVEN_SHORTFALL

    def _in_parts(self) -> list[Estimate]:
        """What the map explains better than any one blur, and then such blurs as candidates; or nothing."""
        if not self._is_whole or self._first_would_not_gain:
            return []
        first = self._first
        if self._is_defocused:
            return [findings.of_defocus(self._defocus), self._estimate(first)] if self._is_uneven_defocus(first) else []
        return [] if first.proposal.cause == "focus" else self._in_layers(first)

    def _behind(self, first: Score) -> BackgroundBlur | None:
        behind = self._background.run(first, lambda shares: self._search_of(self._scenes.only(shares), BEHIND_FIGURES))
        if behind and not behind.layers:
            self._search.consider(behind.score.proposal)
            return None
        return behind

    def _in_layers(self, first: Score) -> list[Estimate]:
        found = []
        if (behind := self._behind(first)) and behind.layers:
            background = self._estimate(behind.score)
            found = [findings.of_layers(behind.layers, background), background, self._estimate(first)]
        best = behind or BackgroundBlur(self._searched[0], None)
        if self._seen.share < TRACE and self._background.map_does_better(first, best):
            found.insert(0, findings.of_uneven_motion(figures.careful_motion(self._mapped)))
        return found

    @cached_property
    def _softness(self) -> Estimate:
        middle = np.array([(part.start + part.stop) // 2 for part in self._seen.subject])
        luma = self._source.under(STORED).luma(box_round(middle, softness.SIDE, self._source.frame))
        return findings.of_softness(softness.lens_sigma(luma))

    def _as_sharp(self) -> Estimate:
        """Its first candidate is capture sharpening, which needs no search."""
        others = self._searched[1] if self._request.candidates > 1 else []
        candidates = [self._softness, *others] if self._request.candidates else []
        return _with(findings.sharp(self._seen.has_soft_parts), candidates)

    def _more_candidates(self) -> list[Estimate]:
        return self._searched[1] if self._request.candidates else []

    def verdict(self) -> Estimate:
        if figure := self._figure():
            return _with(figure, [*figure.alternatives, *self._more_candidates()])
        if self._is_seen_sharp() or self._is_soon_found_sharp():
            return self._as_sharp()
        if in_parts := self._in_parts():
            return _with(in_parts[0], [*in_parts, *self._more_candidates()])
        score, candidates = self._searched
        if self._subject_would_not_gain(score):
            return self._as_sharp()
        if self._is_whole and self._is_defocused and not score.is_convincing:
            is_slight = self._defocus.radius < SLIGHT_RADIUS
            mapped = self._softness if is_slight else findings.of_defocus(self._defocus)
            return _with(mapped, [mapped, *candidates])
        if score.gain < USEFUL or score.proposal.blur.is_identity:
            return _with(findings.left_alone(findings.BEYOND_HELP, candidates[0].cause), candidates)
        return _with(candidates[0], candidates)


def _with(found: Estimate, candidates: list[Estimate]) -> Estimate:
    return replace(found, alternatives=tuple(candidates[:MOST_CANDIDATES]))


def _decide(source: Source, mask: Array | None, is_whole: bool, request: Request, monitor: Monitor) -> Estimate:
    if min(source.frame) < SMALLEST:
        return findings.left_alone(findings.TOO_SMALL)
    if not has_edges(source, source.whole if mask is None else bounds(mask)):
        return findings.left_alone(findings.NO_EDGES)
    with serial_blas, threads(monitor) as each:
        return _Photo(source, mask, is_whole, request, monitor, each).verdict()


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
    pixels = source.pixels if mask is None else source.pixels[bounds(mask)]
    require_memory(20 * pixels[..., 0].size + 4e8, "Estimating this picture's blur")
    found = _decide(source, mask, is_whole, request, monitor)
    monitor.advance(1, found.kernel)
    return found
