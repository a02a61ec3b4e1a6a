"""The scorer: a network that sees a photo, its map and a trial, and never which kind of blur was tried.

For each cell it predicts what the product's restoration would gain, and how much of that result the cell should take.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...picture.geometry import Box, box_round
from ...runtime.weights import load_network
from ..mapping.blur_map import BlurMap
from ..mapping.likelihoods import LINES
from ..mapping.mapped_region import RIM, MappedRegion
from ..proposers.proposal import Proposal
from ..threads import Map
from .subject import Subject
from .trials import Crop, Trial

CROP_CELLS, CROPS = 32, 4  # the side of the crops that candidates are scored on, and their count
USEFUL = 0.4  # decibels of expected gain, for a blur to be worth undoing
KERNEL_LEAD = 1.5  # a kernel's gain over its shortfall. With less, it rings on a figure that has another blur.
MOST_MISSED = 1.5  # decibels. With a shortfall so far over its gain, a candidate has missed the blur, and may do harm.
SHORTFALL_COST = 0.4  # the further a kernel is from the truth, the less its gain can be believed
CONFIRMED_WORTH = 0.5  # decibels, for evidence that no trial shows. It is half the error of a gain.
SHARP_SIZE = 0.4  # pixels: the deviation of a sharp photo's own blur
SURE_SHARE = 0.15  # a share that is so near to none or all is taken for that

# The network's planes: the photo's and the trial's pixels; the map's cells, the contrast and the trial's likelihood.
PIXEL_PLANES, CELL_PLANES = 6, 7
# Its answers: the logarithms of the three errors and of the blur's size, and the log odds of the share.
ERRORS, SIZE, SHARE, ANSWERS = slice(0, 3), 3, 4, 5
# The map's planes for a wide shake of no known form. The map takes shaken print for a slight defocus, and is believed.
ANY_SHAKE = math.log(5), 0, 0, 0, 0.5


class Prediction(NamedTuple):
    errors: Array
    """Each cell's squared error: in the photo, after this restoration, and after the best that there could be."""
    sizes: Array
    """The deviation of each cell's blur along its longest axis, in the map's pixels."""
    shares: Array
    """How much of the restoration each cell should take."""


class Score(NamedTuple):
    candidate: Proposal
    gain: float
    """The decibels that its restoration is expected to gain, weighted towards the subject."""
    shortfall: float
    """Those that the true blur would gain beyond that."""
    is_of_a_figure: bool = False
    """Whether the subject seems to have a blur of its own."""

    @property
    def merit(self) -> float:
        """What candidates are ranked by."""
        merit = self.gain - SHORTFALL_COST * self.shortfall if self.candidate.may_ring else self.gain
        return merit + CONFIRMED_WORTH if self.candidate.is_confirmed else merit

    @property
    def is_useful(self) -> bool:
        if self.is_of_a_figure and self.candidate.blur.restored_by == "kernels":
            return self.gain >= max(USEFUL, KERNEL_LEAD * self.shortfall)
        return self.gain >= max(USEFUL, self.shortfall - MOST_MISSED)


def taken(shares: Array) -> Array:
    """The shares that are used, from the network's. It takes arrays and tensors."""
    return ((shares - SURE_SHARE) / (1 - 2 * SURE_SHARE)).clip(0, 1)


def _map_planes(seen: BlurMap) -> Array:
    """The first is the logarithm of the blur's size, which the network corrects."""
    lines = special.softmax(seen.line_odds, axis=0)
    of_motion = np.tensordot(np.log(np.hypot(np.abs(LINES) / 12**0.5, SHARP_SIZE)), lines, 1)
    sizes = seen.sharp * math.log(SHARP_SIZE) + seen.moved * of_motion
    sizes += seen.defocused * np.log(np.hypot(seen.radii / 2, SHARP_SIZE))
    return np.array([sizes, 2 * seen.sharp, 2 * seen.defocused, 2 * seen.figure, 4 * lines.max(axis=0)], np.float32)


class ScoredPart:
    """Some cells of a mapped region, as the network is shown them."""

    def __init__(self, region: MappedRegion, cells: Box | None = None, may_be_misread: bool = False) -> None:
        """If the map may have misread the blur, each trial is scored both with it and without."""
        self.cells = cells or (slice(0, region.evidence.shape[0]), slice(0, region.evidence.shape[1]))
        pixels = [slice(CELL * part.start, CELL * part.stop) for part in self.cells]
        luma = region.values[:, *pixels].mean(axis=0)
        rows, columns = (
            slice(start := outer.start + round(region.scale * part.start), start + round(region.scale * size))
            for outer, part, size in zip(region.box, pixels, luma.shape, strict=True)
        )
        self.crop = Crop(luma, (rows, columns), region.scale)
        seen = BlurMap._make(each[..., *self.cells] for each in region.map)
        self.map_planes = np.concatenate([_map_planes(seen), [np.log(self.crop.power) / 2 + 3.5]])
        self._readings = [self.map_planes]
        if may_be_misread:
            self._readings.append(self.map_planes.copy())
            self._readings[1][:-1] = np.reshape(ANY_SHAKE, (-1, 1, 1))
        self._predictions: dict[Proposal, Prediction] = {}

    def prediction(self, candidate: Proposal, threads: int = 1) -> Prediction:
        if candidate not in self._predictions:
            self._predictions[candidate] = self._predicted(candidate.trial(self.crop), self._readings, threads)
        return self._predictions[candidate]

    def sizes(self, threads: int) -> Array:
        return self._predicted(self.crop.unchanged, [self.map_planes], threads).sizes

    def _predicted(self, trial: Trial, readings: Sequence[Array], threads: int) -> Prediction:
        network, pixels = load_network("scorer", threads), np.concatenate([self.crop.planes, trial.changes])[None]
        cells = (np.concatenate([planes, [trial.likelihoods]])[None] for planes in readings)
        answers = np.mean([network.run(None, {"pixels": pixels, "cells": each})[0][0] for each in cells], axis=0)
        errors, shares = self.crop.power * np.exp(answers[ERRORS]), taken(special.expit(answers[SHARE]))
        return Prediction(errors, np.exp(answers[SIZE]), shares)


def heaviest_place(weights: Array, side: int) -> Array:
    """The row and column of the middle of the square that holds the most weight."""
    sums = ndimage.uniform_filter(weights, side, mode="constant")
    return np.array(np.unravel_index(sums.argmax(), sums.shape))


def _crops_worth_scoring(weights: Array) -> list[Box]:
    """Boxes of cells, each with the most weight that those before it have left."""
    if weights.size <= CROPS * CROP_CELLS**2:
        return [(slice(0, weights.shape[0]), slice(0, weights.shape[1]))]
    weights, boxes = weights.copy(), []
    for _ in range(CROPS):
        boxes.append(box_round(heaviest_place(weights, CROP_CELLS), CROP_CELLS, weights.shape))
        weights[boxes[-1]] = 0
    return boxes


class Scorer:
    """Scores candidates on one mapped region of a photo."""

    def __init__(self, region: MappedRegion, subject: Subject, may_be_misread: bool) -> None:
        self._region, self._subject, self._may_be_misread = region, subject, may_be_misread

    @cached_property
    def whole(self) -> ScoredPart:
        return ScoredPart(self._region, None, self._may_be_misread)

    @cached_property
    def _parts(self) -> list[ScoredPart]:
        boxes = _crops_worth_scoring(self._subject.weights * self._region.evidence)
        return (
            [self.whole] if len(boxes) == 1 else [ScoredPart(self._region, box, self._may_be_misread) for box in boxes]
        )

    def _errors(self, part: ScoredPart, candidate: Proposal) -> Array:
        errors = part.prediction(candidate).errors * self._subject.weights[part.cells]
        return errors[:, RIM:-RIM, RIM:-RIM].sum(axis=(1, 2), dtype=float)

    def scores(self, candidates: Sequence[Proposal], each: Map) -> list[Score]:
        errors = list(each(self._errors, *zip(*product(self._parts, candidates), strict=True)))
        sums = np.reshape(errors, (-1, len(candidates), ERRORS.stop)).sum(axis=0) + 1e-12
        steps = -10 * np.diff(np.log10(sums))
        is_of_a_figure = not (self._subject.is_whole or self._subject.is_masked)
        return [
            Score(candidate, gain, 0 if candidate.is_certain else shortfall, is_of_a_figure)
            for candidate, (gain, shortfall) in zip(candidates, steps.tolist(), strict=True)
        ]
