"""The physics of the prior for every blur. Training and restoring share every line of it.

It works from coarse to fine. A level starts from the photo with the change that the coarser one made, and each of its
iterations shows the network the corrections under the blur and under its alternatives.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import fft, ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.grid.completion import Effort, Watch
from ...blurs.grid.operator import Data
from ...blurs.models.field import CELL
from ...blurs.models.model import Frame, OpticalBlur
from ...picture.geometry import Box, Symmetry, any_in_cells, in_symmetry
from ...picture.resampling import halved, resized
from ..colour import from_opponent
from ..kernel_error import MOST_SEVERITY
from . import unrolled
from .alternatives import ALTERNATIVES, KINDS, cell_signs
from .degradation import Degradation, conditioning_order
from .stabilising import destabilise, stabilise
from .unrolled import BRIGHTEST, LARGEST_INPUT, LUMA, SHRUNK, UnrolledSolver

STRIDE = 16  # of the network's coarsest level
MEMORY, CONDITIONING = 24, unrolled.CONDITIONING + 2 + len(KINDS)
# The planes, after those of the blur itself: the alternatives' corrections, the estimate's detail, and their unit.
OTHERS = slice(unrolled.PLANES, unrolled.PLANES + ALTERNATIVES)
BAND, UNIT, PLANES = OTHERS.stop, OTHERS.stop + 1, OTHERS.stop + 2

# Every number from here on is part of what the weights were trained for.
NOISE_FALL = 2**-0.5  # from one level to the next coarser, since a camera's noise is not white
BAND_WIDTH, SURROUNDINGS = 11, 5  # detail is what lies within so many pixels, and contrast its mean over so many cells
LEAST_UNIT, NOISE_UNIT, CONTRAST_UNIT = 0.035, 4, 0.9
USUAL_UNIT = 0.1


def halved_planes(planes: Array) -> Array:
    return np.array([halved(plane) for plane in planes])


class Problem(NamedTuple):
    """Three planes of what a blur acted on."""

    planes: Array
    blur: OpticalBlur
    hidden: Array | None
    degradation: Degradation

    @property
    def frame(self) -> Frame:
        return self.planes.shape[1], self.planes.shape[2]

    @property
    def grid(self) -> Frame:
        """One with room for the scene beyond the frame, and for the network's stride."""
        sides = zip(self.blur.grid_for(self.frame), self.frame, strict=True)
        cells = (math.ceil(max(side, size + -size % STRIDE) / CELL) for side, size in sides)
        rows, columns = (CELL * (fft.next_fast_len(count) or count) for count in cells)
        return rows, columns

    def halved(self) -> Problem:
        planes, hidden = halved_planes(self.planes), None if self.hidden is None else any_in_cells(self.hidden, 2)
        degradation = replace(self.degradation, noise=NOISE_FALL * self.degradation.noise)
        return Problem(planes, self.blur.scaled(2, (planes.shape[1], planes.shape[2])), hidden, degradation)

    def cropped(self, box: Box) -> Problem:
        hidden = None if self.hidden is None else self.hidden[box]
        return Problem(self.planes[:, *box], self.blur.cropped(box), hidden, self.degradation)

    def mirrored(self, symmetry: Symmetry) -> Problem:
        hidden = None if self.hidden is None else in_symmetry(self.hidden, symmetry)
        return Problem(in_symmetry(self.planes, symmetry), self.blur.mirrored(symmetry), hidden, self.degradation)


class Start(NamedTuple):
    """What a level hands to the next finer one, at that one's size."""

    change: Array
    memory: Array
    """It has half that resolution."""

    def cropped(self, box: Box) -> Start:
        """The box must start and end on even pixels."""
        half = (slice(part.start // 2, part.stop // 2) for part in box)
        return Start(self.change[:, *box], self.memory[:, *half])


class Inputs(NamedTuple):
    """The network's."""

    planes: Array
    cells: Array
    conditioning: Array
    memory: Array

    def mirrored(self, symmetry: Symmetry) -> Inputs:
        planes, cells, memory = (in_symmetry(each, symmetry) for each in (self.planes, self.cells, self.memory))
        cells = cells * np.array(cell_signs(symmetry), np.float32)[:, None, None]
        return Inputs(planes, cells, self.conditioning[conditioning_order(symmetry, CONDITIONING)], memory)


class Level(UnrolledSolver):
    """The iterations on pixels of one size. The network sees the frame, rounded up to its stride."""

    def __init__(self, problem: Problem, start: Start | None = None, grid: Frame | None = None) -> None:
        """A periodic picture is its own `grid`."""
        planes, blur, hidden, degradation = problem
        self._kind, self._frame = KINDS[blur.restored_by], problem.frame
        super().__init__(planes, blur, hidden, replace(degradation, doubt=self._kind.doubt), grid or problem.grid)
        height, width = (size + -size % STRIDE for size in self._frame)
        self.shown = np.s_[..., :height, :width]
        self.memory, self._is_handed_on = np.zeros((MEMORY, height // 2, width // 2), np.float32), start is not None
        self.unit, self._shrunk_step, self._others = np.ones((height, width), np.float32), np.zeros(0), {}
        self._tries_others = False
        if start:
            self._start_from(start)

    def _start_from(self, start: Start) -> None:
        (height, width), memory = self._frame, start.memory[:, : self.memory.shape[1], : self.memory.shape[2]]
        self.stabilised[:, :height, :width] += start.change[:, :height, :width]
        self.memory[:, : memory.shape[1], : memory.shape[2]], self.taken = memory, 1

    def _corrections(
        self, residual: Data, evened: Data, weights: tuple[float, ...], steps: int, watch: Watch
    ) -> tuple[Array, Array, Array]:
        self._others = self._other_corrections(residual, weights[1], watch) if self._tries_others else {}
        return super()._corrections(residual, evened, weights, steps, watch)

    def _other_corrections(self, residual: Data, weight: float, watch: Watch) -> dict[int, Array]:
        """What the medium solve changes of the stabilised luma under each alternative, from the completed data."""
        operator, linear, penalty = self._operator, self.degradation.linear, partial(self._penalty, [weight])
        grey = operator.data(destabilise(self.stabilised, linear).mean(axis=0, keepdims=True))
        data = operator.data(operator.forward(grey.planes) + residual.planes[:1] / 3**0.5)
        before, corrections = stabilise(grey.planes[0][self.shown], linear), {}
        for place, other in self._kind.alternatives(self._blur).items():
            solved = other.on(self._basis.grid).solve(data, penalty, 0, watch, grey)[0]
            corrections[place] = 3**0.5 * (stabilise(solved[self.shown], linear) - before)
        return corrections

    def _unit_for(self, band: Array) -> Array:
        """The size of the corrections. They grow with the noise, and with the contrast where the blur is inexact."""
        rows, columns = len(band) // CELL, band.shape[1] // CELL
        power = np.square(band).reshape(rows, CELL, -1).mean(axis=1).reshape(rows, columns, CELL).mean(axis=2)
        error = CONTRAST_UNIT * min(self.degradation.severity, MOST_SEVERITY)
        noise = LEAST_UNIT + NOISE_UNIT * self.degradation.sigma
        units = np.sqrt(noise**2 + error**2 * ndimage.uniform_filter(power, SURROUNDINGS).clip(0))
        return resized(units[..., None], band.shape[1], len(band), Image.Resampling.BILINEAR)[..., 0]

    def network_inputs(self, border: Effort, solve_steps: int, tries_others: bool) -> Inputs:
        """For the next iteration. `border` is for the unmeasured data, with its goal as a share of the noise."""
        self._tries_others = tries_others
        own = self._planes(border, solve_steps)
        planes, self._shrunk_step = np.zeros((PLANES, *self.unit.shape), np.float32), own[SHRUNK].copy()
        planes[: len(own)], luma = own[self.shown], own[LUMA][self.shown] / 2
        for place, correction in self._others.items():
            planes[OTHERS.start + place] = correction
        planes[BAND] = luma - ndimage.uniform_filter(luma, BAND_WIDTH)
        self.unit = self._unit_for(planes[BAND])
        planes[:LUMA] /= self.unit
        planes[OTHERS.start : UNIT] /= self.unit
        planes[UNIT] = np.log(self.unit / USUAL_UNIT)
        cells = self._kind.cells(self._blur, *(np.arange((CELL - 1) / 2, size, CELL) for size in luma.shape))
        iteration, kind = np.eye(3)[min(self.taken, 2)], [each is self._kind for each in KINDS.values()]
        conditioning = [*self._conditioning, *iteration, self._is_handed_on, bool(self._others), *kind]
        np.clip(planes, -LARGEST_INPUT, LARGEST_INPUT, out=planes)
        return Inputs(planes, cells.astype(np.float32), np.array(conditioning, np.float32), self.memory)

    def advance(self, step: Array, memory: Array) -> None:
        """Take the network's answer: a change of luma and chroma, in the unit. Beyond its sight, the solve's counts."""
        self._shrunk_step[self.shown] = step * self.unit
        self.stabilised = np.clip(self.stabilised + from_opponent(self._shrunk_step), -BRIGHTEST, BRIGHTEST)
        self.memory, self.taken, self._is_handed_on = memory, self.taken + 1, False

    @property
    def photo(self) -> Array:
        """In stabilised values, as the estimate is."""
        return from_opponent(self._photo)

    @property
    def estimate(self) -> Array:
        """A view of its stabilised values within the frame."""
        return self.stabilised[:, : self._frame[0], : self._frame[1]]

    def handed_on(self) -> Start:
        height, width = self._frame
        change = (self.stabilised - self.photo)[:, :height, :width].transpose(1, 2, 0)
        return Start(resized(change, 2 * width, 2 * height).transpose(2, 0, 1), self.memory.repeat(2, 1).repeat(2, 2))
