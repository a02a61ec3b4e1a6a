"""The physics between the iterations of the network that knows outlines. Training and restoring share every line of it.

An iteration blurs the estimate in layers, and solves for the correction that its residual asks for. The network weighs
that pixel by pixel, adds what it knows of pictures, and redraws the matte for the next iteration.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ....solvers.algebra.scalars import Array
from ...blurs.grid.completion import Watch
from ...blurs.grid.layered import LayeredOperator, Motions
from ...blurs.models.field import CELL, Cells, doubled
from ...picture.geometry import SYMMETRIES, Symmetry, in_symmetry
from ...runtime.weights import load_network
from ..colour import from_opponent, to_opponent
from .stabilising import destabilise, stabilise

PLANES, STRIDE = 22, 16
# The planes. A slice holds luma and chroma, and the others luma alone. The network may weigh those up to `CHANGES`.
SOLVED, PHOTO, FILTERED, FIRST, RESIDUAL, DETAIL, CHANGES = slice(0, 3), slice(3, 6), 6, 7, 8, 9, 10
LUMA, CHROMA, MATTE, TRAIL, MAPPED, SURENESS, MOTION, LENGTHS, LATER = (
    10, slice(11, 13), 13, 14, 15, 16, slice(17, 19), slice(19, 21), 21,
)  # fmt: skip

# Every number from here on is part of what the weights were trained for.
SMOOTHING, STEPS = (0.02, 0.03), 5  # λ, in the first iteration and in later ones; steps of Gl-QGMRES
GAIN, USUAL_LENGTH, LARGEST_INPUT = 8, 12, 6
FIRST_GROWTH = 2  # a matte that is too wide does less harm than one that is too narrow
WHITE = 0.93  # light from here up may have been clipped
HIDDEN_CELL, HIDDEN_SIGMA = 4, 1.2  # what the subject hides is filled in from means over so many pixels and cells


class Subject(NamedTuple):
    """What the map says of each cell of a plane."""

    motions: Motions
    matte: Array
    sureness: Array

    def as_solved(self) -> Subject:
        """The network cannot tell a subject from a background that moved too, so then all is taken as the subject."""
        motions, matte, sureness = self
        if not motions.back.any():
            return self
        return Subject(motions._replace(back=np.zeros_like(motions.back)), np.ones_like(matte), sureness)


def _on_pixels(cells: Array, side: int = CELL) -> Array:
    height, width = side * len(cells), side * cells.shape[1]
    return Cells((height, width), side=side).sampled(cells.astype(np.float32), np.arange(height), np.arange(width))


def _background(light: Array, matte: Array) -> Array:
    """With a guess at what the subject hides."""
    weights = (1 - matte) ** 4 + 1e-4
    sums = np.concatenate([light * weights, weights[None]])
    sums = sum(sums[:, offset::HIDDEN_CELL] for offset in range(HIDDEN_CELL))
    sums = sum(sums[..., offset::HIDDEN_CELL] for offset in range(HIDDEN_CELL))  # pyright: ignore[reportIndexIssue]
    sums = np.asarray(ndimage.gaussian_filter(sums, HIDDEN_SIGMA, axes=(1, 2)))
    return light + matte * (np.array([_on_pixels(each, HIDDEN_CELL) for each in sums[:-1] / sums[-1]]) - light)


class OutlineSolver:
    """One restoration of three planes, whose sides are multiples of the stride."""

    def __init__(self, planes: Array, subject: Subject, linear: bool) -> None:
        self._measured, self._motions, self._linear = planes, subject.motions, linear
        self.stabilised = stabilise(planes, linear)
        self._photo, mapped = to_opponent(self.stabilised), _on_pixels(subject.matte)
        self.matte, self.taken = np.minimum(FIRST_GROWTH * mapped, 1), 0
        front, back, _ = subject.motions
        lines = np.array([np.real(doubled(front)), np.imag(doubled(front)), np.abs(front), np.abs(back)]) / USUAL_LENGTH
        cells = np.concatenate([4 * subject.sureness[None] - 2, lines]).astype(np.float32)
        self._fixed = np.concatenate([2 * mapped[None] - 1, cells.repeat(CELL, 1).repeat(CELL, 2)])
        self._first = self._photo[0]

    @property
    def trail(self) -> Array:
        return LayeredOperator(self._motions, self.matte).trail

    def _residual(self, operator: LayeredOperator, light: Array) -> Array:
        """A clipped value only says "at least white"."""
        background = _background(light, self.matte) if self.taken else light
        residual = self._measured - np.array([operator.forward(*pair) for pair in zip(light, background, strict=True)])
        return np.maximum(residual, 0, out=residual, where=self._measured >= WHITE)

    def inputs(self, watch: Watch) -> Array:
        """The network's planes for the next iteration."""
        operator, linear = LayeredOperator(self._motions, self.matte), self._linear
        light, estimate, smoothing = (
            destabilise(self.stabilised, linear),
            to_opponent(self.stabilised),
            SMOOTHING[min(self.taken, 1)],
        )
        residual, preconditioner = self._residual(operator, light), operator.preconditioner(smoothing)
        pulls = [operator.adjoint(part) for part in to_opponent(residual)]
        filtered = np.array([preconditioner(pull) for pull in pulls])
        solved = np.array([operator.solve(pulls[0], smoothing, preconditioner, STEPS, watch), *filtered[1:]])

        def encoded(light: Array) -> Array:
            return to_opponent(stabilise(np.maximum(light, 0), linear))

        planes = np.empty((PLANES, *self.matte.shape), np.float32)
        planes[SOLVED] = encoded(light + from_opponent(solved))
        if not self.taken:
            self._first = planes[0].copy()
        planes[SOLVED] -= estimate
        planes[PHOTO], planes[FIRST] = self._photo - estimate, self._first - estimate[0]
        planes[FILTERED] = encoded(light + from_opponent(filtered))[0] - estimate[0]
        planes[RESIDUAL] = 2 * (self._photo[0] - encoded(self._measured - residual)[0])
        planes[DETAIL] = 2 * (estimate[0] - ndimage.uniform_filter(estimate[0], 3))
        planes[:CHANGES] *= GAIN
        planes[LUMA], planes[CHROMA] = 3 * estimate[0] - 2.5, 5 * estimate[1:]
        planes[MATTE], planes[TRAIL] = 2 * self.matte - 1, 2 * operator.trail - 1
        planes[MAPPED:LATER], planes[LATER] = self._fixed, min(self.taken, 2) - 1
        return np.clip(planes, -LARGEST_INPUT, LARGEST_INPUT, out=planes)

    def advance(self, step: Array, matte: Array) -> None:
        """Take the network's answer: a change of luma and chroma, and a new matte."""
        self.stabilised = np.clip(self.stabilised + from_opponent(step) / GAIN, 0, 1)
        self.matte, self.taken = np.ascontiguousarray(matte, np.float32), self.taken + 1


def planes_in_symmetry(planes: Array, symmetry: Symmetry) -> Array:
    planes, (transposed, down, across) = in_symmetry(planes, symmetry).copy(), symmetry
    planes[MOTION] *= np.array([-1 if transposed else 1, down * across], np.float32)[:, None, None]
    return planes


def answer(planes: Array, views: int, threads: int, check: Callable[[], object]) -> tuple[Array, Array]:
    """The network's step and matte, as the mean over so many views."""
    network, answers = load_network("outlines", threads), []
    for symmetry in SYMMETRIES[:views]:
        check()
        step, odds = network.run(None, {"planes": planes_in_symmetry(planes, symmetry)[None]})
        answers.append(in_symmetry(np.concatenate([step[0], special.expit(odds[0])]), symmetry))
    mean = np.mean(answers, axis=0)
    return mean[:3], mean[3]
