"""A subject with a blur of its own: a matte, and a blur model for each layer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ....solvers import FunctionOperator, Operator
from ....solvers.algebra.scalars import Array
from ...picture.geometry import TURNS, Box, Symmetry, in_symmetry
from ..fourier import fast_shape
from ..grid.layered import LayeredOperator, Motions
from ..grid.moving import MovingOperator
from ..grid.operator import GridOperator
from ..kernels import defocus
from ..power import NO_BLUR
from .field import CELL, Cells, Field, Shares, lines_of
from .model import FINE_DRIFT, Frame, OpticalBlur, scale_between
from .uniform import Uniform
from .varying import VaryingBlur

INSIDE = 0.15  # a cell with more of the matte may hold a part of the subject
MARGIN = 2  # cells round a figure's own blur, in which its restoration sets in
LESSON_RADIUS, LESSON_SWING = 0.3, 0.35  # a share of the shorter side; the turn's speed at the rim, beside the move's


def overlaid(first: Array, second: Array) -> Array:
    """The sum of two kernels with odd sides."""
    shape = np.maximum(first.shape, second.shape)
    first, second = (np.pad(each, ((shape - each.shape) // 2)[:, None]) for each in (first, second))
    return first + second


@dataclass(frozen=True, eq=False)
class Layers(VaryingBlur):
    """A subject that moved before its background. `grid/layered.py` has the formula."""

    restored_by = "layers"
    suits_photos = False

    subject: Field
    """The subject's whole motion, the camera's included."""
    matte: Array
    sureness: Array
    """The chance that a motion is near the true one. It lies on the field's cells, as `matte` does."""
    background: OpticalBlur

    @staticmethod
    def swinging(frame: Frame, length: float, angle: float) -> Layers:
        """A disc in the middle of a still picture, which moves along a line and turns a little."""
        down, across = (CELL * (np.arange(math.ceil(size / CELL)) + 0.5) - size / 2 for size in frame)
        places = (across + 1j * down[:, None]) / (LESSON_RADIUS * min(frame))
        motions = length * (np.exp(-1j * math.radians(angle)) + 1j * LESSON_SWING * places / np.abs(places).clip(1))
        matte = (np.abs(places) < 1).astype(np.float32)
        return Layers(Field(motions, Cells(frame)), matte, np.ones_like(matte), Uniform(NO_BLUR))

    @property
    def frame(self) -> Frame:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.subject.frame

    @property
    def cells(self) -> Cells:
        return self.subject.cells

    @cached_property
    def covered(self) -> Array:
        """The cells of the subject and its trail."""
        inside = self.matte > INSIDE
        return self.cells.grown(
            inside, np.abs(self.subject.motions[inside]).max(initial=0) / 2 + MARGIN * self.cells.side
        )

    @property
    def shares(self) -> Shares:
        """How much of the subject's restoration each place takes, beside the background's."""
        return Shares(ndimage.gaussian_filter(self.matte, 1) * self.covered, self.cells)

    @property
    def length(self) -> float:
        """The subject's usual motion, in pixels."""
        return float(np.average(np.abs(self.subject.motions), weights=self.matte + 1e-9))

    def subject_mask(self) -> Array:
        return self.cells.mask(self.covered)

    def kernel_at(self, row: float, column: float) -> Array:
        share = self.cells.sampled(self.matte, np.array([row]), np.array([column])).item()
        front, back = self.subject.kernel_at(row, column), self.background.mirrored(TURNS[0]).kernel_at(row, column)
        return overlaid(share * front, (1 - share) * back)

    @cached_property
    def kernel(self) -> Array:
        """The subject's kernel, at the place where the subject is widest."""
        cell = np.unravel_index(ndimage.gaussian_filter(self.matte, 2).argmax(), self.matte.shape)
        return self.subject.kernel_at(*(np.add(cell, 0.5) * self.cells.side + self.cells.corner))

    @property
    def shape(self) -> tuple[int, int]:
        side = max(*self.subject.shape, *self.background.shape) // 2 * 2 + 1
        return side, side

    @property
    def drift(self) -> float:
        return self.subject.drift

    @property
    def degrees(self) -> float:
        return self.background.degrees

    @property
    def variation(self) -> str:
        return "a subject that moved"

    @cached_property
    def picture(self) -> Array:
        return self._mosaic(5)

    def cropped(self, box: Box) -> Layers:
        return replace(self, subject=self.subject.cropped(box), background=self.background.cropped(box))

    def scaled(self, factor: float, frame: Frame | None = None) -> Layers:
        background = self.background if self.background.is_identity else self.background.scaled(factor, frame)
        return replace(self, subject=self.subject.scaled(factor, frame), background=background)

    def mirrored(self, symmetry: Symmetry) -> Layers:
        matte, sureness = in_symmetry(self.matte, symmetry), in_symmetry(self.sureness, symmetry)
        return Layers(self.subject.mirrored(symmetry), matte, sureness, self.background.mirrored(symmetry))

    def grid_for(self, frame: Frame) -> Frame:
        """It has whole cells."""
        rows, columns = fast_shape(*(math.ceil(side / CELL) for side in self.background.grid_for(frame)))
        return CELL * rows, CELL * columns

    def on(self, grid: Frame, drift: float = FINE_DRIFT) -> GridOperator:
        return MovingOperator(self.subject, self.matte, self.background, self.kernel, grid)

    def motions_on(self, rows: Array, columns: Array) -> Motions:
        """Both layers' motions at these places. The background's kernels become the lines that are nearest to them."""
        back = lines_of(self.background, self.frame).motions_at(rows, columns)
        return Motions(self.subject.motions_at(rows, columns), back, self.subject.bend)

    @cached_property
    def _layered(self) -> LayeredOperator:
        rows, columns = (np.arange(CELL * math.ceil(size / CELL)) for size in self.frame)
        motions = self.motions_on(*(each[::CELL] + (CELL - 1) / 2 for each in (rows, columns)))
        return LayeredOperator(motions, self.cells.sampled(self.matte, rows, columns).astype(float))

    def _on_parts(self, *products: Callable[[Array], Array]) -> Operator:
        height, width = self.frame

        def padded(product: Callable[[Array], Array]) -> Callable[[Array], Array]:
            padding = (0, -height % CELL), (0, -width % CELL)
            return lambda parts: np.array([product(np.pad(part, padding))[:height, :width] for part in parts])

        return FunctionOperator((height, height), *map(padded, products), is_real=True, columns=width)

    def operator(self, frame: Frame) -> Operator:
        return self._on_parts(self._layered.forward, self._layered.adjoint)

    def preconditioner(self, operator: Operator, shift: float) -> Operator:
        inverse = self._layered.preconditioner(shift)
        return self._on_parts(inverse if shift else lambda plane: inverse(self._layered.adjoint(plane)))


class DefocusedLayer(Uniform):
    """Cells that are out of focus. Its kernel is their usual one, and the network that undoes it reads the rest."""

    restored_by = "defocused layer"

    def __init__(self, radius: float, matte: Array, cells: Cells) -> None:
        super().__init__(defocus(radius))
        self.radius, self.matte, self.cells = radius, matte, cells

    @property
    def caption(self) -> str:
        return f"A disc for each place, about {2 * self.radius:.0f} px wide"

    @property
    def is_identity(self) -> bool:
        return False

    @cached_property
    def covered(self) -> Array:
        """The cells that are out of focus, and those that their blur reaches."""
        return self.cells.grown(self.matte > INSIDE, self.radius + MARGIN * self.cells.side)

    def subject_mask(self) -> Array:
        return self.cells.mask(self.covered)

    def scale_to(self, frame: Frame) -> float:
        return scale_between(self.cells.frame, frame)

    def fitted(self, frame: Frame) -> OpticalBlur:
        blur = self if frame == self.cells.frame else self.scaled(self.scale_to(frame), frame)
        return super(DefocusedLayer, blur).fitted(frame)

    def cropped(self, box: Box) -> DefocusedLayer:
        return DefocusedLayer(self.radius, self.matte, self.cells.cropped(box))

    def scaled(self, factor: float, frame: Frame | None = None) -> DefocusedLayer:
        return DefocusedLayer(self.radius / factor, self.matte, self.cells.scaled(factor, frame))
