"""A subject that moves before a background with any blur B. With its field F, its matte α and its trail T = F α,

    H x = F (α x) + (1 − T) · B x.

A kernel or a camera's path is the case α = 0, and a field of motions the case α = 1.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....solvers.algebra.scalars import Array
from ..fourier import from_spectrum, laplacian_spectrum, spectrum, transfer_function
from ..models.field import CELL, Field
from ..models.model import Frame, OpticalBlur
from .bases import Basis, FourierBasis
from .completion import Effort, Unmeasured, Watch
from .lines import LAPLACIAN, WINDOW, filtered_in_windows, line_transfers
from .operator import Data, Gains, GridOperator, Penalty, tikhonov
from .planes import solve_planes
from .varying import DAMPING, TOLERANCE

LEAST_WEIGHT = 0.01  # of a cell in its window's mean motion, for windows that the subject hardly enters


class MovingOperator(GridOperator):
    def __init__(self, subject: Field, matte: Array, background: OpticalBlur, kernel: Array, grid: Frame) -> None:
        """The `matte` lies on the field's cells, and `kernel` is the subject's usual one. The grid has whole cells."""
        from .taps import CellConvolution  # Numba is slow to import

        rows, columns = (np.arange(size) for size in grid)
        motions = subject.motions_at(*(each[::CELL] + (CELL - 1) / 2 for each in (rows, columns)))
        self._background, self._kernel, self._grid = background, kernel, grid
        self._front = CellConvolution(motions, subject.bend)
        self._back = None if background.is_identity else background.on(grid)
        self._matte = subject.cells.sampled(matte, rows, columns).astype(np.float32)
        self._trail = self._front.forward(self._matte)
        self._shown = 1 - self._trail
        self._trail[subject.frame[0] :] = self._trail[:, subject.frame[1] :] = 0  # nothing was measured there
        self._shares, self._lines = line_transfers(motions, self._matte[::CELL, ::CELL] + LEAST_WEIGHT)

    @cached_property
    def basis(self) -> Basis:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self._back.basis if self._back else FourierBasis(self._kernel, self._grid)

    def forward(self, planes: Array) -> Array:
        behind = self._back.forward(planes) if self._back else planes
        return np.array([self._front.forward(self._matte * plane) for plane in planes]) + self._shown * behind

    def adjoint(self, planes: Array) -> Array:
        behind = self._back.adjoint(self._shown * planes) if self._back else self._shown * planes
        return self._matte * np.array([self._front.adjoint(plane) for plane in planes]) + behind

    def filtered(self, residual: Data, gains: Gains) -> Array:
        """Each layer's filters take its share of the residual. A sharp background's only weakens it."""
        planes, behind = residual.planes, self._shown * residual.planes
        windows = np.moveaxis(gains(self._lines[:, :, None], LAPLACIAN), 2, 0)
        pairs = zip(self._trail * planes, np.broadcast_to(windows, (len(planes), *self._lines.shape)), strict=True)
        if self._back:
            behind = self._back.filtered(self._back.data(behind), gains)
        return np.array([filtered_in_windows(*pair) for pair in pairs]) + behind

    def filtered_picture(self, picture: Data, gains: Gains) -> Array:
        return picture.planes + self.filtered(self.data(picture.planes - self.forward(picture.planes)), gains)

    def solve(
        self,
        data: Data,
        penalty: Penalty,
        steps: int,
        watch: Watch,
        near: Data | None = None,
        start: Array | None = None,
    ) -> Array:
        if near is not None:
            return near.planes + self.solve(self.data(data.planes - self.forward(near.planes)), penalty, steps, watch)
        if start is None:
            start = self.filtered(data, tikhonov(penalty))
        return self._solved(data.planes, penalty, steps, watch, start) if steps else start

    def _solved(self, residual: Array, penalty: Penalty, steps: int, watch: Watch, start: Array) -> Array:
        """By Gl-QGMRES on (H* H + P) δ = H* r. A filter for each window preconditions it, between the two layers'."""
        back = np.abs(transfer_function(self._background.kernel.astype(np.float32), WINDOW))
        power = (back + self._shares.clip(max=1) * (np.abs(self._lines) - back)) ** 2
        weights, gains = (
            penalty(laplacian_spectrum(self._grid)),
            [1 / (power + p + DAMPING) for p in penalty(LAPLACIAN)],
        )

        def product(planes: Array) -> Array:
            return self.adjoint(self.forward(planes)) + from_spectrum(spectrum(planes) * weights, self._grid)

        def preconditioned(planes: Array) -> Array:
            return np.array([filtered_in_windows(*pair) for pair in zip(planes, gains, strict=True)])

        return solve_planes(product, preconditioned, self.adjoint(residual), TOLERANCE, steps, watch, start)

    def _prediction(self, near: Data) -> Array:
        return self.basis.analyse(self.forward(near.planes))

    def complete(
        self, data: Data, unmeasured: Unmeasured, penalty: Penalty, effort: Effort, near: Data | None = None
    ) -> Array | None:
        """Only a blurred background's filters reach beyond the frame."""
        return super().complete(data, unmeasured, penalty, effort, near) if self._back else None
