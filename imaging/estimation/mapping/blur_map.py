"""The map of a photo's blur: for each cell, whether it is sharp, moved or out of focus, and how."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import doubled, undoubled
from ...picture.geometry import Symmetry, in_symmetry
from ...picture.resampling import smoothly_filled
from ...runtime.weights import load_network
from . import likelihoods
from .likelihoods import LINES
from .map_features import FIGURE, KINDS, MOTIONS, RADIUS, USUAL_LOG_RADIUS, MapFeatures

NEAR = 3.2  # pixels, within which lines are taken for one motion
POOLING, SMOOTHING = 0.8, 0.8  # cells, over which the lines' chances and then the motions are averaged
LOOSENESS = 0.15  # a share of the background's motion, by which that may differ from cell to cell
FIGURE_ODDS, MASK_ODDS = 2, 16  # they scale a figure's chance: in a photo that has one, and where somebody marked it
TELLING = 28  # pixels. The shorter the background's motion, the likelier a figure is to have one near it.
APART, APART_ODDS = 2, 12  # tolerances, from which a motion speaks for a figure; log odds for each one more
WEAKEST = 0.1  # a cell with less weight takes its motion mostly from the cells round it


def distances(first: Array, second: Array) -> Array:
    """Between motions, whose sign does not show."""
    return np.minimum(np.abs(first - second), np.abs(first + second))


def _tolerance(motions: Array) -> Array:
    return (NEAR + LOOSENESS * np.abs(motions)).astype(np.float32)


_NEARNESS = np.exp(-0.5 * (distances(LINES[:, None], LINES) / NEAR) ** 2).astype(np.float32)
_ALIGNED = np.where(np.real(LINES[:, None] * LINES.conj()) < 0, -LINES[:, None], LINES[:, None]).astype(np.complex64)


def answers(features: MapFeatures, symmetry: Symmetry, threads: int) -> Array:
    """The network's, from the photo as it looks in that symmetry."""
    planes = features.in_symmetry(symmetry)._asdict()
    inputs = {name: np.ascontiguousarray(each[None], np.float32) for name, each in planes.items()}
    answer = in_symmetry(load_network("map", threads).run(None, inputs)[0][0], symmetry)
    return answer[np.append(np.arange(MOTIONS.start), MOTIONS.start + likelihoods.order_in(symmetry)[: len(LINES)])]


class BlurMap(NamedTuple):
    sharp: Array
    moved: Array
    defocused: Array
    """These three chances add up to 1."""
    figure: Array
    """The chance that the cell lies in front, and has another blur than what lies behind it."""
    radii: Array
    line_odds: Array

    @staticmethod
    def of(answers: Array) -> BlurMap:
        sharp, moved, defocused = special.softmax(answers[KINDS], axis=0)
        radii = np.expm1(answers[RADIUS] + USUAL_LOG_RADIUS)
        return BlurMap(sharp, moved, defocused, special.expit(answers[FIGURE]), radii, answers[MOTIONS])

    def moved_apart(self, background: Array, mask: Array | None = None) -> Array:
        """The matte of what has another motion than the background, now that that is known. It lies in the mask."""
        tolerance = _tolerance(background)
        apart = distances(LINES.astype(np.complex64)[:, None, None], background.astype(np.complex64))
        on_line = np.sum(special.softmax(self.line_odds, axis=0) * np.exp(-0.5 * (apart / tolerance) ** 2), axis=0)
        at_rest = self.defocused + self.sharp * np.exp(-0.5 * (np.abs(background) / NEAR) ** 2)
        figure = self.figure * (FIGURE_ODDS if mask is None else MASK_ODDS * mask)
        ground = (1 - self.figure) * (at_rest + self.moved * on_line)
        return (figure * (1 - at_rest) / (figure + ground + 1e-9)).astype(np.float32)

    def figure_given_motions(self, edges: Array) -> Array:
        """The chance of a figure, after comparing each cell's motion with the commonest one of the background.

        The network compares only nearby cells, so it can take the two sides of a large figure's outline for each other.
        """
        ground = (1 - self.figure) * (edges + 1e-9)
        votes = np.tensordot(special.softmax(self.line_odds, axis=0), self.moved * ground, 2)
        background = LINES[np.argmax(_NEARNESS @ votes)]
        motions, sureness = self.motions(np.ones_like(edges))
        apart = distances(motions, background) / _tolerance(background)
        agreement = np.average(self.moved * (apart < 1), weights=ground)
        weights = agreement * min(abs(background) / TELLING, 1) * self.moved * sureness
        return special.expit(special.logit(self.figure) + APART_ODDS * weights * (apart - APART))

    def motions(self, weights: Array) -> tuple[Array, Array]:
        """A smooth field from the cells that have weight, which goes on past them; and the chance that it is near."""
        chances = special.softmax(self.line_odds, axis=0) * (weights + WEAKEST).astype(np.float32)
        chances = ndimage.gaussian_filter(chances, POOLING, axes=(1, 2))
        chances /= chances.sum(axis=0)
        likeliest = np.tensordot(_NEARNESS, chances, 1).argmax(axis=0)
        chances *= _NEARNESS[:, likeliest]
        sureness = chances.sum(axis=0)
        values = doubled(np.sum(chances * _ALIGNED[:, likeliest], axis=0) / sureness)
        weights = weights * sureness**2 + 1e-6
        sums = np.array([np.real(values) * weights, np.imag(values) * weights, weights], np.float32)
        sums = ndimage.gaussian_filter(sums, SMOOTHING, axes=(1, 2))
        across, down = smoothly_filled(sums[:2] / sums[2], np.minimum(sums[2] / (WEAKEST / 4), 1))
        return undoubled(across + 1j * down), sureness
