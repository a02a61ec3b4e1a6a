"""A checked linear system, the form that it is solved in, and the options for solving it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, TypedDict

import numpy as np

from ..algebra.matrix import finite_matrix
from ..algebra.scalars import QUATERNIONS, Array, Scalars
from ..operators.adapters import operator_for, scalars_of
from ..operators.operator import Operator
from .arnoldi import ORTHOGONALISATIONS
from .outcome import Step

DEFAULT_STEPS = 3000  # the paper's k_max
DEFAULT_MEMORY = 2**30


class Options(TypedDict, total=False):
    """The keywords that every solver takes."""

    tol: float
    atol: float
    maxiter: int | None
    restart: int | None
    M: Any
    callback: Callable[[Step], object] | None
    time_limit: float | None
    memory: int | None
    arnoldi: str
    fold: bool
    matrix_free: bool


@dataclass(frozen=True, kw_only=True)
class Limits:
    tol: float = 1e-6
    atol: float = 0.0
    maxiter: int | None = None
    restart: int | None = None
    time_limit: float | None = None
    memory: int | None = None
    arnoldi: str = "auto"
    fold: bool = True
    matrix_free: bool = False

    def __post_init__(self) -> None:
        for name in ("tol", "atol"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
                raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}.")
        for name, least in (("maxiter", 0), ("restart", 1)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and int(value) >= least):
                raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
        for name in ("time_limit", "memory"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and float(value) > 0):
                raise ValueError(f"{name} must be a number above 0, not {value!r}.")
        for name in ("fold", "matrix_free"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {value!r}.")
        if self.arnoldi not in ("auto", *ORTHOGONALISATIONS):
            raise ValueError(f"arnoldi must be auto, twice, classical or modified, not {self.arnoldi!r}.")

    @property
    def steps(self) -> int:
        return DEFAULT_STEPS if self.maxiter is None else self.maxiter

    @property
    def reals(self) -> float:
        """How many the basis may hold."""
        return min(self.memory or DEFAULT_MEMORY, 2**60) / 8


@dataclass(frozen=True)
class System:
    """A X = B as the caller gave it, with a first guess and a right preconditioner."""

    A: Operator
    B: Array
    x0: Array | None
    M: Operator | None

    @cached_property
    def scalars(self) -> Scalars:
        """The scalars that both A and M commute with."""
        shape = self.B.shape[1], self.B.shape[2]
        return scalars_of(self.A, shape) & (scalars_of(self.M, shape) if self.M else QUATERNIONS)

    @staticmethod
    def checked(A: Any, B: Any, x0: Any, M: Any) -> System:
        rhs = finite_matrix(B, "B")
        operator = operator_for(A, rhs.shape, "A")
        operator.require_fit(rhs.shape, "B")
        guess = None if x0 is None else finite_matrix(x0, "x0")
        if guess is not None and guess.shape != rhs.shape:
            raise ValueError(f"x0 has shape {guess.shape}, but the right-hand side has shape {rhs.shape}.")
        preconditioner = None if M is None else operator_for(M, rhs.shape, "M")
        if preconditioner is not None:
            preconditioner.require_fit(rhs.shape, "For M, the right-hand side")
        return System(operator, rhs.parts, None if guess is None else guess.parts, preconditioner)


class Form:
    """How the process sees a system's matrices and operators. The global methods see them as they are."""

    assembled: bool = False
    """Whether the operator becomes a sparse block-diagonal matrix."""

    @classmethod
    def of(cls, A: Operator, m: int, matrix_free: bool) -> Form:
        return cls()

    def pack(self, parts: Array) -> Array:
        return parts

    def unpack(self, parts: Array) -> Array:
        return parts

    def operator(self, A: Operator) -> Operator:
        return A

    def preconditioner(self, M: Operator) -> Operator:
        return M
