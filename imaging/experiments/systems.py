"""The system that a solver is given: the blur itself, or one of the two forms of Tikhonov's problem."""

from __future__ import annotations

from functools import cached_property
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ...solvers import FunctionOperator, Operator, QuaternionMatrix, Symmetry, as_operator
from ...solvers.operators.explicit import MatrixOperator
from ..blurs.observation import Observation

BLUR, NORMAL, DAMPED = "blur", "normal equations", "damped least squares"


class System(NamedTuple):
    kind: str
    """`BLUR` for A X = B, `NORMAL` for (A* A + λ² I) X = A* B, or `DAMPED` for min ‖B − A X‖² + λ² ‖X‖²."""
    A: Operator
    B: QuaternionMatrix
    M: Operator | None = None
    """A right preconditioner."""
    seconds: float = 0.0
    """The time that it took to build the preconditioner."""

    @property
    def name(self) -> str:
        return self.kind if self.M is None else f"preconditioned {self.kind}"

    def blur_products(self, products: int) -> int:
        """So many products with this system's operator, as products with the blur or its adjoint. A* B is one."""
        return 2 * products + 1 if self.kind == NORMAL else products


class Problem:
    """An observation B = A X + noise, with Tikhonov's λ, which may be 0."""

    def __init__(self, observation: Observation, operator: Operator, damp: float) -> None:
        self._model, self.A, self.B, self.damp = observation.model, operator, observation.matrix, damp

    @cached_property
    def _normal_rhs(self) -> QuaternionMatrix:
        return self.A.H @ self.B

    def residuals(self, x: QuaternionMatrix) -> tuple[float, float | None]:
        """‖B − A X‖ / ‖B‖, and the relative residual of the normal equations, which is None if λ is 0."""
        r = self.B - self.A @ x
        residual = r.norm() / (self.B.norm() or 1.0)
        if not self.damp:
            return residual, None
        return residual, (self.A.H @ r - self.damp**2 * x).norm() / (self._normal_rhs.norm() or 1.0)

    def system_residual(self, x: QuaternionMatrix) -> float:
        """The residual that the tolerance applies to."""
        residual, normal_residual = self.residuals(x)
        return residual if normal_residual is None else normal_residual

    def system(self, takes_damping: bool, precondition: bool) -> System:
        """The system for a solver. One that takes λ itself gets no preconditioner with it."""
        if self.damp and takes_damping:
            return System(DAMPED, self.A, self.B)
        system = (
            System(NORMAL, self._normal_operator(), self._normal_rhs) if self.damp else System(BLUR, self.A, self.B)
        )
        if not precondition:
            return system
        began = perf_counter()
        M = self._model.preconditioner(self.A, self.damp**2)
        return system._replace(M=M, seconds=perf_counter() - began)

    def _normal_operator(self) -> Operator:
        A, adjoint, shift = self.A, self.A.H, self.damp**2
        if isinstance(A, MatrixOperator):
            ((q, real),) = A.terms
            return as_operator((q @ q) * (real.T @ real) + shift * np.eye(len(real)))
        return FunctionOperator(
            A.shape,
            lambda parts: adjoint.apply(A.apply(parts)) + shift * parts,
            symmetry=Symmetry.HERMITIAN,
            scalars=A.scalars,
            is_real=A.is_real,
            columns=A.columns,
        )
