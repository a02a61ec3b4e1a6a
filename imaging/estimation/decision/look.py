"""The first look at a photo: its map, its subject, and the size of the blur on that. `check` needs no more."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL, Shares
from ...blurs.power import NO_BLUR
from ...picture.geometry import Box, box_round
from ...picture.source import Source
from ..mapping.mapped_region import MappedRegion
from ..mapping.subject import surroundings
from ..paper import is_a_page
from ..proposers.proposal import Proposal
from ..threads import Map
from .scorer import Scorer, heaviest_place
from .subject import THINNEST, subject_of

LEFT_ALONE = Proposal(NO_BLUR)
SMALLEST = 48  # pixels. A narrower picture has no cells inside the map's rim.
SURVEY_SIDE, LEAST_RANGE = 200, 0.01  # at this size, a picture with a smaller range of values has no edges
# Sizes of a blur, as deviations in pixels. Nobody sees the first, a soft lens stays under the second,
# and the networks judge best between the other two.
UNSEEN, SOFT, NARROW, WIDE = 0.95, 1.3, 2.2, 10.0
VIEWED_PIXELS = 3e6  # nobody looks at a larger photo pixel by pixel, and no lens fills it with detail
CLOSER_CELLS, LEAST_ZOOM = 80, 1.25  # the side of a closer view; it shows nothing new unless it is so much closer
SHAKEN_SHARE = 0.35  # of a background's edges look moved, where the camera did
SOFT_PARTS = 0.04  # the share of the edges that must be out of focus for that to be worth a word


def _widths_of_stripes(region: MappedRegion) -> Array:
    """The deviation of a Gaussian that leaves edges so steep. The networks take a period for the zeros of a blur."""
    luma = region.values.mean(axis=0)
    steepest = np.quantile(np.hypot(np.diff(luma, axis=0)[:, 1:], np.diff(luma, axis=1)[1:]), 0.999)
    return np.full(region.evidence.shape, np.ptp(luma) / (math.sqrt(2 * math.pi) * steepest + 1e-6) + 1e-6)


class View:
    """A part of a photo at one scale, on which candidates are scored."""

    def __init__(self, region: MappedRegion, mask: Array | None, is_a_detail: bool = False) -> None:
        """A detail shows only a part of what is to be restored."""
        self.is_a_detail = is_a_detail
        self.region, self.mask, self.subject = region, mask, subject_of(region, mask)
        self.is_a_page = self.subject.is_whole and is_a_page(region.values.mean(axis=0))
        self._seems_defocused = self.subject.share(region.map.defocused - region.map.moved) > 0
        self.scorer = Scorer(region, self.subject, may_be_misread=self.is_a_page and self._seems_defocused)
        self._sizes = _widths_of_stripes(region) if region.has_stripes else self.scorer.whole.sizes(region.threads)
        if self.subject.is_whole:
            self._sizes = ndimage.grey_closing(self._sizes, THINNEST)
        self._sharpest = self.subject.sharpest(self._sizes)
        self.size = region.scale * math.exp(np.average(np.log(self._sizes), weights=self._sharpest))
        """The deviation of the subject's blur, in the photo's pixels."""

    @property
    def _viewed_scale(self) -> float:
        return max(math.sqrt(math.prod(self.region.cells.frame) / VIEWED_PIXELS), 1)

    @property
    def is_sharp(self) -> bool:
        return self.size < UNSEEN * max(self._viewed_scale, self.region.scale)

    @property
    def is_only_soft(self) -> bool:
        """Whether the whole frame has no more than a lens's own softness, which the networks were taught to keep."""
        return self.subject.is_whole and self.cause == "focus" and self.size < SOFT

    @property
    def sharpness(self) -> float:
        """From 0 to 100. It is 50 for a blur that can just be seen."""
        return 100 / (1 + self.size / (UNSEEN * self._viewed_scale))

    @property
    def has_soft_parts(self) -> bool:
        return self.region.share(self.region.map.defocused) > SOFT_PARTS

    def shares(self, candidate: Proposal) -> Shares | None:
        """How much of a candidate's restoration each part of the photo takes.

        A detail cannot say, and no trial shows how a kernel is undone along a mask's outline.
        """
        if self.is_a_detail or (self.mask is not None and candidate.blur.restored_by == "kernels"):
            return None
        return Shares(self.scorer.whole.prediction(candidate, self.region.threads).shares, self.region.cells)

    @property
    def has_moved_behind(self) -> bool:
        return self.region.share(self.region.map.moved, ~self.subject.cells) > SHAKEN_SHARE

    @property
    def cause(self) -> str:
        """What the map makes of the subject's blur."""
        if self._seems_defocused and not self.is_a_page:
            return "focus"
        return "shake" if self.subject.is_whole or self.is_sharp else "subject"

    def middle_of_subject(self, scale: float = 1) -> Array:
        """The row and column round which a closer view, on pixels of that width, would show most of it."""
        cell = heaviest_place(self._sharpest, max(round(CLOSER_CELLS * scale / self.region.scale), 1))
        return np.array([places[index] for places, index in zip(self.region.middles(), cell, strict=True)], int)

    def zoomed(self, scale: float) -> View:
        """A view of the subject on pixels that are `scale` of the photo's wide, if they differ enough from these."""
        if scale > LEAST_ZOOM * self.region.scale:
            return View(self.region.at(self.region.box, scale), self.mask, self.is_a_detail)
        if scale < self.region.scale / LEAST_ZOOM:
            box = box_round(self.middle_of_subject(scale), round(CLOSER_CELLS * CELL * scale), self.region.cells.frame)
            return View(self.region.at(box, scale), self.mask, is_a_detail=True)
        return self

    def suited(self) -> View:
        """The view that shows this blur well. A blurred figure needs its surroundings, so it gets no closer one."""
        size = self.size / self.region.scale
        widest = WIDE / 2 if self.cause == "focus" else WIDE  # a disc leaves no fine detail in any direction
        if not self.is_sharp and self.subject.share(np.log(self._sizes)) > math.log(widest):
            coarser = self.zoomed(2 * self.region.scale)
            coarser.size = max(coarser.size, self.size)  # the thin streaks of lights can look sharp there
            return coarser
        if size < NARROW and (self.subject.is_whole or self.is_sharp):
            return self.zoomed(min(self._viewed_scale, self.region.scale))
        return self


def has_edges(source: Source, box: Box) -> bool:
    """An even ramp has none. Nor has noise alone, in which neighbours differ as much as any two pixels do."""
    sides = np.array(source.pixels[box].shape[:2])
    height, width = np.rint(sides / max(1, sides.min() / SURVEY_SIDE)).astype(int).tolist()
    luma = source.overview(box, (height, width)).mean(axis=0)
    down, across = np.diff(luma, axis=0), np.diff(luma, axis=1)
    ramp = down.mean() * np.arange(height)[:, None] + across.mean() * np.arange(width)
    return bool(np.ptp(luma - ramp) >= LEAST_RANGE and min(down.var(), across.var()) < 1.5 * luma.var())


def look(source: Source, mask: Array | None, each: Map, threads: int = 0) -> View:
    box = source.whole if mask is None else surroundings(mask)
    region = MappedRegion(source, box, each, threads=threads)
    subject, seen = subject_of(region, mask), region.map
    if subject.share(seen.sharp) < 0.5 < region.share(seen.sharp, ~subject.cells):
        region.map = region.careful_map  # nothing else will vouch for a blurred figure before a sharp background
    return View(region, mask).suited()
