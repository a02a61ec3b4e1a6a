"""What a prior asks of a blur H on a grid: its products, and regularised solves.

A penalty P is diagonal in the operator's basis, and is given as a function of the Laplacian's spectrum.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from .bases import Basis
from .completion import Effort, Unmeasured, Watch

Penalty = Callable[[Array], Array]
"""A function from the Laplacian's spectrum to the penalty P, with one plane for each part."""
Gains = Callable[[Array, Array], Array]
"""A function from a kernel's transfer function and the Laplacian's spectrum to a filter."""


def tikhonov(penalty: Penalty) -> Gains:
    """The gains of Tikhonov's filter, H* / (|H|² + P)."""
    return lambda transfer, laplacian: transfer.conj() * (1 / (np.abs(transfer) ** 2 + penalty(laplacian)))


class Data(NamedTuple):
    """Planes on a grid, of shape (parts, rows, columns), with their coefficients in its basis."""

    planes: Array
    coefficients: Array

    def parts(self, which: slice) -> Data:
        return Data(self.planes[which], self.coefficients[which])


class GridOperator(ABC):
    @property
    @abstractmethod
    def basis(self) -> Basis:
        """The basis that diagonalises the blur; or where that varies, the kernel in the middle."""

    @abstractmethod
    def forward(self, planes: Array) -> Array:
        """H x."""

    @abstractmethod
    def adjoint(self, planes: Array) -> Array:
        """H* y."""

    @abstractmethod
    def filtered(self, residual: Data, gains: Gains) -> Array:
        """The residual with each place under the filter that its own kernel gives."""

    @abstractmethod
    def filtered_picture(self, picture: Data, gains: Gains) -> Array:
        """As `filtered`, for planes whose mean is far from zero, and gains that keep it."""

    @abstractmethod
    def solve(
        self,
        data: Data,
        penalty: Penalty,
        steps: int,
        watch: Watch,
        near: Data | None = None,
        start: Array | None = None,
    ) -> Array:
        """The x with the least ‖H x − y‖² + ⟨x − z, P (x − z)⟩, where y is the data and z is `near`, or zero.

        Where no filter gives it, Gl-QGMRES takes up to so many steps, and `watch` is told each residual. It begins
        at z if that is given, or at `start`, or else at what `filtered` makes of the data.
        """

    @abstractmethod
    def _prediction(self, near: Data) -> Array:
        """The coefficients of H z."""

    def data(self, planes: Array) -> Data:
        return Data(planes, self.basis.analyse(planes))

    def complete(
        self, data: Data, unmeasured: Unmeasured, penalty: Penalty, effort: Effort, near: Data | None = None
    ) -> Array | None:
        """Change the data in place where it was not measured, so that it does not pull on that solve there.

        Returns the change, which may be of luma alone, or None if none was needed.
        """
        if not (unmeasured.count and effort.steps):
            return None
        basis = self.basis
        weights = penalty(basis.laplacian)
        residual = data.coefficients if near is None else data.coefficients - self._prediction(near)
        change = unmeasured.solve(weights * (1 / (basis.power + weights)), residual, effort)
        if change is not None:
            data.planes[: len(change)] += change
            data.coefficients[: len(change)] += basis.analyse(change)
        return change


class DiagonalOperator(GridOperator):
    """A blur that its basis diagonalises, so that every solve is a filter."""

    def __init__(self, basis: Basis) -> None:
        self._basis = basis

    @property
    def basis(self) -> Basis:
        return self._basis

    def forward(self, planes: Array) -> Array:
        return self._basis.synthesise(self._basis.analyse(planes) * self._basis.transfer)

    def adjoint(self, planes: Array) -> Array:
        return self._basis.synthesise(self._basis.analyse(planes) * self._basis.transfer.conj())

    def filtered(self, residual: Data, gains: Gains) -> Array:
        return self._basis.synthesise(residual.coefficients * gains(self._basis.transfer, self._basis.laplacian))

    def filtered_picture(self, picture: Data, gains: Gains) -> Array:
        return self.filtered(picture, gains)

    def solve(
        self,
        data: Data,
        penalty: Penalty,
        steps: int,
        watch: Watch,
        near: Data | None = None,
        start: Array | None = None,
    ) -> Array:
        if near is None:
            return self.filtered(data, tikhonov(penalty))
        basis = self._basis
        weights = penalty(basis.laplacian)
        right_side = basis.transfer.conj() * data.coefficients + weights * near.coefficients
        return basis.synthesise(right_side * (1 / (basis.power + weights)))

    def _prediction(self, near: Data) -> Array:
        return self._basis.transfer * near.coefficients
