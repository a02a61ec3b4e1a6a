"""Solving for the data that a photo lacks: beyond its frame, around clipped lights, under transparency.

If the blurred picture y were known on the whole grid, the regularised solution would be a filter:

    x = (H* y + P z) / (|H|² + P),    with the residual    y − H x = S (y − H z),    S = P / (|H|² + P).

A pixel that was not measured must not pull on x, so its residual must be zero. With E the choice of those
pixels, that is the system E* S E δ = −E* S (y − H z) for their change δ (Reeves, 2005). It is a system in
pure quaternions, one for each pixel. Preconditioned Gl-QGMRES solves it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ....solvers import REALS, FunctionOperator, QuaternionMatrix
from ....solvers.algebra.scalars import Array
from ....solvers.krylov.methods import gl_qgmres
from .bases import Basis
from .border import BorderInverse

# Inside the frame, E* S⁻¹ E overshoots as a preconditioner because E cuts the filter off. Its root does better.
INTERIOR_POWER, INTERIOR_FLOOR = -0.5, 1e-3
SINGLE_PRECISION = 1e-5  # the smallest relative residual worth asking of float32 transforms

Watch = Callable[[float], object]
"""A callback that is told the relative residual of each solver step."""


class Effort(NamedTuple):
    goal: float
    """The root mean square of the system's residual, at which the solve stops."""
    steps: int
    watch: Watch


class Unmeasured:
    """The places of a grid where planes of some shape, at its top left, measured nothing."""

    def __init__(self, hidden: Array | None, shape: tuple[int, ...], basis: Basis) -> None:
        self._basis = basis
        self._picture = height, width = shape[1], shape[2]
        self.mask = np.ones(basis.grid, bool)
        self.mask[:height, :width] = False if hidden is None else hidden
        self._places = np.flatnonzero(self.mask)
        self.count = len(self._places)
        self._in_frame = (self._places // basis.grid[1] < height) & (self._places % basis.grid[1] < width)
        # One quaternion for each place: pure for colour, and with a real part only for CMYK.
        self._luma, self._channels = int(shape[0] < 4), shape[0]

    def _gather(self, planes: Array) -> Array:
        """E*: the planes' values at the unmeasured places."""
        parts = np.zeros((4, self.count, 1))
        parts[self._luma :][: len(planes), :, 0] = planes.reshape(len(planes), -1).take(self._places, axis=1)
        return parts

    def _scatter(self, parts: Array, count: int) -> Array:
        """E: planes that hold these values at the unmeasured places, for luma and the next `count` − 1 parts."""
        planes = np.zeros((count, *self._basis.grid), self._basis.laplacian.dtype)
        for plane, part in zip(planes, parts[self._luma :, :, 0], strict=False):
            plane.ravel()[self._places] = part
        return planes

    def _filter(self, gains: Array, parts: Array) -> Array:
        coefficients = self._basis.analyse(self._scatter(parts, len(gains)))
        coefficients *= gains
        return self._gather(self._basis.synthesise(coefficients))

    def _operator(self, product: Callable[[Array], Array]) -> FunctionOperator:
        # Luma and chroma have different gains, so only real scalars commute with it.
        return FunctionOperator((self.count, self.count), product, scalars=REALS)

    def _preconditioner(self, sensitivity: Array) -> FunctionOperator:
        terms: list[Callable[[Array], Array]] = []
        if self._basis.periodic:
            border = BorderInverse(sensitivity, self._basis.grid, self._picture)
            terms.append(lambda parts: self._gather(border(self._scatter(parts, len(sensitivity)))))
        if self._in_frame.any():
            gains, inside = (sensitivity + INTERIOR_FLOOR) ** INTERIOR_POWER, self._in_frame[:, None]
            gains /= np.mean(gains * sensitivity, axis=(1, 2), keepdims=True)
            terms.append(lambda parts: self._filter(gains, parts * inside) * inside)
        return self._operator(lambda parts: np.sum([term(parts) for term in terms], axis=0))

    def solve(self, sensitivity: Array, residual: Array, effort: Effort) -> Array | None:
        """The change δ of the unmeasured values, from S and the coefficients of y − H z; None if no change is needed.

        S may be given for luma alone. Chroma is also left out where its residual is small enough already.
        """
        pull = -self._gather(self._basis.synthesise(sensitivity * residual[: len(sensitivity)]))
        enough = effort.goal * math.sqrt(self.count * self._channels)
        if np.linalg.norm(pull[self._luma + 1 :]) <= enough:
            pull[self._luma + 1 :], sensitivity = 0, sensitivity[:1]
        if (size := float(np.linalg.norm(pull))) <= enough:
            return None
        result = gl_qgmres(
            self._operator(partial(self._filter, sensitivity)),
            QuaternionMatrix.from_parts(pull),
            M=self._preconditioner(sensitivity),
            tol=max(enough / size, SINGLE_PRECISION),
            maxiter=effort.steps,
            callback=lambda step: effort.watch(step.residual),
        )
        return self._scatter(result.x.parts, len(sensitivity))
