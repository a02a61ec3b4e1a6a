"""What all blurs share whose kernel changes smoothly over a frame: their operator is a sum of windowed convolutions."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Self

import numpy as np

from ....solvers import FunctionOperator, Operator
from ....solvers.algebra.scalars import Array
from ...runtime.limits import require_kernel_fits
from ..grid.operator import GridOperator
from ..grid.varying import VaryingOperator
from ..grid.windows import WindowedConvolution
from .model import COARSE_DRIFT, FINE_DRIFT, Anatomy, Frame, OpticalBlur, scale_between

WINDOW_FLOOR = 0.08  # the least λ² of the windows' filters as a preconditioner, since they are too inexact for less
LEAST_MAP_CELL = 32  # pixels


class VaryingBlur(OpticalBlur):
    varies = True
    has_preconditioner = True

    frame: Frame

    @property
    def drift(self) -> float:
        """The deviation by which the kernels of neighbouring pixels differ, where they differ most."""
        raise NotImplementedError

    def _spacing(self, drift: float) -> float:
        return drift / max(self.drift, 1e-6)

    @cached_property
    def kernel(self) -> Array:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.kernel_at((self.frame[0] - 1) / 2, (self.frame[1] - 1) / 2)

    def kernel_map(self, measure: Callable[[Array], float]) -> Array:
        spacing = max(self._spacing(FINE_DRIFT), LEAST_MAP_CELL)
        counts = [math.ceil(size / spacing) for size in self.frame]
        down, across = ((np.arange(count) + 0.5) * size / count for count, size in zip(counts, self.frame, strict=True))
        cells = np.array([[measure(self.kernel_at(row, column)) for column in across] for row in down], np.float32)
        rows, columns = (np.arange(size) * count // size for count, size in zip(counts, self.frame, strict=True))
        return cells[rows][:, columns]

    @property
    def caption(self) -> str:
        return f"Shapes: {self.variation}"

    @cached_property
    def picture(self) -> Array:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self._mosaic(3)

    def _mosaic(self, count: int) -> Array:
        """The kernels in the middles of count × count cells, each scaled to its own peak."""
        side = max(self.shape)

        def cell(row: int, column: int) -> Array:
            kernel = self.kernel_at((row + 0.5) * self.frame[0] / count, (column + 0.5) * self.frame[1] / count)
            return np.pad(kernel / kernel.max(), [((side - size) // 2,) * 2 for size in kernel.shape])

        return np.block([[cell(row, column) for column in range(count)] for row in range(count)])

    def scale_to(self, frame: Frame) -> float:
        return scale_between(self.frame, frame)

    def fitted(self, frame: Frame) -> Self:
        blur = self if frame == self.frame else self.scaled(self.scale_to(frame), frame)
        require_kernel_fits("On this picture, the blur", max(blur.shape))
        return super(VaryingBlur, blur).fitted(frame)

    def windowed(self, grid: Frame, drift: float, dtype: type = np.float32) -> WindowedConvolution:
        return WindowedConvolution(self.kernel_at, self.shape, self.frame, grid, self._spacing(drift), dtype)

    def on(self, grid: Frame, drift: float = FINE_DRIFT) -> GridOperator:
        return VaryingOperator(self.windowed(grid, drift), self.kernel)

    @cached_property
    def _with_surround(self) -> WindowedConvolution:
        grid = self.frame[0] + self.shape[0], self.frame[1] + self.shape[1]
        return self.windowed(grid, COARSE_DRIFT, np.float64)

    def _in_frame(self, product: Callable[[Array], Array], parts: Array) -> Array:
        height, width = self.frame
        padded = np.zeros((len(parts), *self._with_surround.grid))
        padded[:, :height, :width] = parts
        return product(padded)[:, :height, :width]

    def _operator(self, *products: Callable[[Array], Array]) -> Operator:
        height, width = self.frame
        in_frame = (partial(self._in_frame, product) for product in products)
        return FunctionOperator((height, height), *in_frame, is_real=True, columns=width)

    def operator(self, frame: Frame) -> Operator:
        return self._operator(self._with_surround.forward, self._with_surround.adjoint)

    def preconditioner(self, operator: Operator, shift: float) -> Operator:
        transfers = self._with_surround.transfers
        gains = (1 if shift else transfers.conj()) / (np.abs(transfers) ** 2 + max(shift, WINDOW_FLOOR))
        return self._operator(partial(self._with_surround.filtered, gains=gains))

    def anatomy(self, frame: Frame) -> Anatomy:
        values = self._with_surround.transfers.ravel()
        return Anatomy(
            self._mosaic(5),
            values[np.linspace(0, len(values) - 1, math.prod(frame)).astype(int)],
            "The kernels across the frame, and a sample of the singular values that each would have alone.",
            "that its kernels would have, each alone on a periodic picture",
        )
