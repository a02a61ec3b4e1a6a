"""Choosing Tikhonov's λ without the original, and what the L-curve and the Picard plot show."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from ...solvers import Operator, QuaternionMatrix
from ...solvers.algebra.scalars import EPSILON, Array
from ...solvers.krylov.lsqr import GolubKahan
from ..blurs.observation import Observation
from ..runtime.progress import Cancel, Cancelled

FIRST_STEPS, MOST_STEPS, GROWTH = 8, 1000, 1.4
SETTLED = 0.005  # the share by which λ may still change from one size of the projected problem to the next
LAMBDAS = (1e-8, 1e3)  # beside the operator's norm
WEAKEST = 0.1  # the share of the singular vectors that is taken to hold only noise


class ProjectedProblem:
    """min ‖β e₁ − L y‖² + λ² ‖y‖², with Golub and Kahan's bidiagonal L. Its norms are those of the whole problem."""

    def __init__(self, A: Operator, B: QuaternionMatrix) -> None:
        self._process, self.steps = GolubKahan(A, B.parts), 0
        self._values, self._coefficients = np.zeros(0), np.ones(1)

    @property
    def products(self) -> int:
        """The count of products with A or its adjoint so far."""
        return 2 * len(self._process.alphas) - 1

    def grow(self, steps: int, cancel: Cancel) -> None:
        process = self._process
        while len(process.betas) <= steps:
            if cancel():
                raise Cancelled
            process.step()
        bidiagonal = (
            np.eye(steps + 1, steps) * process.alphas[:steps] + np.eye(steps + 1, steps, -1) * process.betas[1:]
        )
        vectors, self._values, _ = np.linalg.svd(bidiagonal)
        self._coefficients, self.steps = vectors[0], steps

    def residual(self, damp: float) -> float:
        """‖B − A X‖ / ‖B‖."""
        return float(np.linalg.norm(self._coefficients * np.append(damp**2 / (self._values**2 + damp**2), 1)))

    def size(self, damp: float) -> float:
        """‖X‖ / ‖B‖."""
        return float(np.linalg.norm(self._coefficients[:-1] * self._values / (self._values**2 + damp**2)))

    def _meeting(self, residual: float) -> float:
        """The λ whose solution has this residual, or 0 if no λ comes down so far."""
        least, most = (max(self._values[0], EPSILON) * bound for bound in LAMBDAS)
        if self.residual(least) >= residual:
            return 0.0
        if self.residual(most) <= residual:
            return most
        bounds = math.log(least), math.log(most)
        root = scipy.optimize.brentq(lambda power: self.residual(math.exp(power)) - residual, *bounds)
        return math.exp(root)  # pyright: ignore[reportArgumentType]

    def by_discrepancy(self, residual: float, cancel: Cancel) -> float:
        """The λ that leaves this relative residual (Morozov, 1966). Where none does, the one that comes within 1 %."""
        damp, steps = 0.0, FIRST_STEPS
        while steps <= MOST_STEPS:
            self.grow(steps, cancel)
            before, damp, steps = damp, self._meeting(residual), math.ceil(GROWTH * steps)
            if abs(damp - before) < SETTLED * damp:
                break
        return damp or self._meeting(1.01 * self.residual(EPSILON))


class Picard(NamedTuple):
    singular_values: Array
    """The largest first."""
    coefficients: Array
    """The observation's root mean square along the vectors of each."""

    @staticmethod
    def of(observation: Observation) -> Picard:
        parts = observation.matrix.parts[observation.noisy_parts]
        values, squares = map(np.ravel, observation.model.in_singular_vectors(parts))
        order = np.argsort(-values, kind="stable")
        return Picard(values[order], np.sqrt(squares[order]))

    @property
    def noise(self) -> float:
        """The noise's deviation.

        White noise has the same deviation along every vector, and the picture is gone from the last ones.
        """
        return math.sqrt(np.mean(self.coefficients[-math.ceil(WEAKEST * len(self.coefficients)) :] ** 2))
