"""The first look at a photo: its map, its subject, and the size of the blur on that. `check` needs no more."""

from __future__ import annotations

import math

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...blurs.power import NO_BLUR
from ...picture.geometry import Box, box_round
from ...picture.source import Source
from ..mapping.mapped_region import MappedRegion
from ..mapping.subject import surroundings
from ..proposers.proposal import Proposal
from ..ranker import Map
from .scorer import Scorer, heaviest_place
from .subject import subject_of

LEFT_ALONE = Proposal(NO_BLUR)
# Sizes of a blur, as deviations in pixels. Nobody sees the first, and the networks judge best between the other two.
UNSEEN, NARROW, WIDE = 1.1, 2.2, 7.0
VIEWED_PIXELS = 3e6  # nobody looks at a larger photo pixel by pixel, and no lens fills it with detail
CLOSER_CELLS, LEAST_ZOOM = 80, 1.25  # the side of a closer view; it shows nothing new unless it is so much closer
SOFT_PARTS = 0.04  # the share of the edges that must be out of focus for that to be worth a word


class View:
    """A part of a photo at one scale, on which candidates are scored."""

    def __init__(self, region: MappedRegion, mask: Array | None, is_a_detail: bool = False) -> None:
        """A detail shows only a part of what is to be restored."""
        self.is_a_detail = is_a_detail
        self.region, self.mask, self.subject = region, mask, subject_of(region, mask)
        self.scorer = Scorer(region, self.subject)
        self._sizes = self.scorer.whole.prediction(LEFT_ALONE, region.threads).sizes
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
    def sharpness(self) -> float:
        """From 0 to 100. It is 50 for a blur that can just be seen."""
        return 100 / (1 + self.size / (UNSEEN * self._viewed_scale))

    @property
    def has_soft_parts(self) -> bool:
        return self.region.share(self.region.map.defocused) > SOFT_PARTS

    def _round_the_subject(self, scale: float) -> Box:
        cell = heaviest_place(self._sharpest, round(CLOSER_CELLS * scale / self.region.scale))
        middle = np.array([places[index] for places, index in zip(self.region.middles(), cell, strict=True)], int)
        return box_round(middle, round(CLOSER_CELLS * CELL * scale), self.region.cells.frame)

    def zoomed(self, scale: float) -> View:
        """A view of the subject on pixels that are `scale` of the photo's wide, if they differ enough from these."""
        if scale > LEAST_ZOOM * self.region.scale:
            return View(self.region.at(self.region.box, scale), self.mask, self.is_a_detail)
        if scale < self.region.scale / LEAST_ZOOM:
            return View(self.region.at(self._round_the_subject(scale), scale), self.mask, is_a_detail=True)
        return self

    def suited(self) -> View:
        """The view that shows this blur well. A blurred figure needs its surroundings, so it gets no closer one."""
        size = self.size / self.region.scale
        if size > WIDE:
            return self.zoomed(2 * self.region.scale)
        if size < NARROW and (self.subject.is_whole or self.is_sharp):
            return self.zoomed(min(self._viewed_scale, self.region.scale))
        return self


def look(source: Source, mask: Array | None, each: Map, threads: int = 0) -> View:
    box = source.whole if mask is None else surroundings(mask)
    return View(MappedRegion(source, box, each, threads=threads), mask).suited()
