"""A checked linear system, the options for solving it, and the process that its facts choose."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypedDict

import numpy as np

from .arnoldi import ORTHOGONALISATIONS, Arnoldi
from .folding import choose_fold
from .lanczos import SCRATCH, SMALLEST_WINDOW, WINDOW, Lanczos
from .matrix import QuaternionMatrix, finite_matrix
from .operators import Composition, Operator, Symmetry, square_operator
from .outcome import Step
from .scalars import REALS, Algebra, Array
from .threads import serial_blas

# On vectors of fewer reals, waking a BLAS thread takes longer than the call that it would help with.
THREADED_REALS = 100_000


class Options(TypedDict, total=False):
    """The keywords that every solver takes."""

    tol: float
    maxiter: int | None
    restart: int | None
    M: Any
    callback: Callable[[Step], object] | None
    time_limit: float | None
    memory: int
    arnoldi: str


@dataclass(frozen=True)
class Limits:
    tol: float = 1e-6
    maxiter: int | None = None
    restart: int | None = None
    time_limit: float | None = None
    memory: int = 2**30
    arnoldi: str = "auto"

    def __post_init__(self) -> None:
        if not (isinstance(self.tol, Real) and 0 <= self.tol < math.inf):
            raise ValueError(f"tol must be a finite number of at least 0, not {self.tol!r}.")
        for name, least in (("maxiter", 0), ("restart", 1)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and int(value) >= least):
                raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
        for name in ("time_limit", "memory"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and float(value) > 0):
                raise ValueError(f"{name} must be a number above 0, not {value!r}.")
        if self.arnoldi not in ("auto", *ORTHOGONALISATIONS):
            raise ValueError(f"arnoldi must be auto, twice, classical or modified, not {self.arnoldi!r}.")

    @property
    def steps(self) -> int:
        return 3000 if self.maxiter is None else self.maxiter  # the paper's k_max


@dataclass(frozen=True)
class System:
    """A X = B with a first guess and a right preconditioner. `unpack` turns its X into the caller's."""

    A: Operator
    B: QuaternionMatrix
    x0: QuaternionMatrix | None
    M: Operator | None
    unpack: Callable[[QuaternionMatrix], QuaternionMatrix] = lambda x: x

    @staticmethod
    def checked(A: Any, B: Any, x0: Any, M: Any) -> System:
        operator, rhs = square_operator(A, "A"), finite_matrix(B, "B")
        operator.require_fit(rhs.shape, "B")
        guess = None if x0 is None else finite_matrix(x0, "x0")
        if guess is not None and guess.shape != rhs.shape:
            raise ValueError(f"x0 has shape {guess.shape}, but the right-hand side has shape {rhs.shape}.")
        preconditioner = None if M is None else square_operator(M, "M")
        if preconditioner is not None:
            preconditioner.require_fit(rhs.shape, "For M, the right-hand side")
        return System(operator, rhs, guess, preconditioner)


class Plan:
    """How a system is solved: which parts take part, over which scalars, by which process."""

    def __init__(self, system: System, limits: Limits) -> None:
        self.operator = operator = system.A if system.M is None else Composition(system.A, system.M)
        self.three_term = limits.arnoldi == "auto" and operator.symmetry is not Symmetry.NONE
        self._orthogonalisation = "twice" if limits.arnoldi == "auto" else limits.arnoldi
        given = [matrix.parts for matrix in (system.B, system.x0) if matrix is not None]
        used = [index for index in range(4) if any(parts[index].any() for parts in given)] or [0]
        # A Hermitian operator has a real Hessenberg matrix, and so has a real operator on a single part.
        # Real coefficients and a real operator never fill a part that starts at zero.
        real = (self.three_term and operator.symmetry is Symmetry.HERMITIAN) or (operator.is_real and len(used) == 1)
        self.algebra = Algebra(REALS if real else operator.scalars)
        self.parts = used if operator.is_real and self.algebra.width == 1 else [0, 1, 2, 3]
        self.shape = (len(self.parts), *system.B.shape)

        longest = min(limits.steps, limits.restart or math.inf)
        self._fold = choose_fold(operator, self.shape, self.algebra.width == 1, longest)

        reals = math.prod(self._fold.shape)
        budget = min(limits.memory, 2**60) / 8
        self._window = int(min(max(budget // reals - SCRATCH, SMALLEST_WINDOW), WINDOW))
        natural = min(limits.steps, math.inf if self.three_term else reals // self.algebra.scalars.dimension)
        allowed = min(limits.restart or math.inf, math.inf if self.three_term else self._fit(budget, reals))
        self.restart = int(allowed) if allowed < natural else None
        self.cycle = int(min(allowed, natural))

    def threads(self, steps: int) -> AbstractContextManager[None]:
        """The BLAS threads for the work after so many steps, which grows with the basis."""
        vectors = 1 if self.three_term else max(min(steps, self.cycle) / 16, 1)
        return serial_blas if vectors * math.prod(self._fold.shape) < THREADED_REALS else nullcontext()

    def _fit(self, budget: float, reals: int) -> int:
        """The largest k whose k + 1 vectors and k² / 2 Hessenberg entries fit, but at least 1."""
        spare = max(budget - reals, 0)
        return max(1, int(2 * spare / (reals + math.sqrt(reals**2 + 2 * self.algebra.width * spare))))

    def process(self, residual: Array) -> Arnoldi | Lanczos:
        def product(vector: Array, out: Array) -> None:
            self._fold.operator.apply(vector.reshape(self._fold.shape), out.reshape(self._fold.shape))

        start = self._fold.fold(residual).reshape(self.algebra.width, -1)
        if self.three_term:
            skew = self.operator.symmetry is Symmetry.SKEW
            return Lanczos(product, start, self.algebra, self._window, skew)
        return Arnoldi(product, start, self.algebra, self.cycle, self._orthogonalisation)

    def unfold(self, vector: Array) -> Array:
        """A vector of the newest process, as the parts of a matrix."""
        return self._fold.unfold(vector.reshape(self._fold.shape))

    def matrix(self, parts: Array) -> QuaternionMatrix:
        whole = np.zeros((4, *self.shape[1:]))
        whole[self.parts] = parts
        return QuaternionMatrix.from_parts(whole)
