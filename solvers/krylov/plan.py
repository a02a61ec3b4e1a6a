"""How a system is solved: which parts take part, over which scalars, by which process, in how much memory."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..algebra.scalars import REALS, Algebra, Array
from ..compiled.threads import serial_blas
from ..operators.adapters import is_truly_real
from ..operators.operator import Composition, Symmetry
from .arnoldi import Arnoldi
from .baselines import RealCounterpart
from .folding import Fold, choose_fold
from .lanczos import SCRATCH, SMALLEST_WINDOW, WINDOW, Lanczos
from .system import Form, Limits, System

# On vectors of fewer reals, waking a BLAS thread takes longer than the call that it would help with.
THREADED_REALS = 100_000
THREADED_BASIS = 300_000  # likewise for a pass over a whole basis


def used_parts(*matrices: Array | None) -> list[int]:
    return [index for index in range(4) if any(m is not None and m[index].any() for m in matrices)] or [0]


class Plan:
    def __init__(self, system: System, form: Form, limits: Limits, keeps_basis: bool = False) -> None:
        self._system, self.form, self._limits = system, form, limits
        self.products = 0
        operator = form.operator(system.A)
        self._M = None if system.M is None else form.preconditioner(system.M)
        operator = operator if self._M is None else Composition(operator, self._M)
        self._skew = operator.symmetry is Symmetry.SKEW
        is_symmetric = limits.arnoldi == "auto" and operator.symmetry is not Symmetry.NONE
        self.three_term = is_symmetric and not keeps_basis

        rhs = form.pack(system.B)
        self._whole = rhs.shape
        used = used_parts(rhs, None if system.x0 is None else form.pack(system.x0))
        # A Hermitian operator has a real Hessenberg matrix, and so has a real operator on a single part.
        # Real coefficients and a real operator never fill a part that starts at zero.
        hermitian = is_symmetric and not self._skew
        apart = (hermitian or len(used) == 1) and self._keeps_apart(system, operator.is_real, used)
        self.algebra = Algebra(REALS if hermitian or apart else operator.scalars & system.scalars)
        self._parts = used if apart else [0, 1, 2, 3]
        shape = (len(self._parts), rhs.shape[1], rhs.shape[2])

        self._fold = Fold(operator, shape)
        if limits.fold:
            self._fold = choose_fold(
                operator, shape, self.algebra.width == 1, min(limits.steps, limits.restart or math.inf)
            )
        self._reals = math.prod(self._fold.shape)
        self.folded = self._reals < math.prod(shape)

        n, m = system.B.shape[1:]
        self.degree = n * (m if system.A.columns else 1) * (2 if self._skew else 1)
        """About the most steps that a three-term process would take in exact arithmetic."""
        self.unknowns = 4 * n * m // system.A.scalars.dimension
        """A whole basis needs no more steps, whatever rounding does."""
        dimension = self._reals // self.algebra.scalars.dimension
        natural = limits.steps if self.three_term else min(limits.steps, dimension)
        allowed = min(limits.restart or math.inf, math.inf if self.three_term else self._room())
        self.restart = int(allowed) if allowed < natural else None
        self.cycle = int(min(allowed, natural))

    def _keeps_apart(self, system: System, is_real: bool, used: list[int]) -> bool:
        """Whether the operators keep the four parts apart.

        A claim of `is_real` is probed, unless the form has made every operator real.
        """
        if not is_real or isinstance(self.form, RealCounterpart):
            return is_real
        shape = system.B.shape[1], system.B.shape[2]
        return all(is_truly_real(each, shape, used) for each in (system.A, system.M) if each is not None)

    def _room(self) -> int:
        """The largest k whose k + 1 vectors and k² / 2 Hessenberg entries fit, but at least 1."""
        reals, spare = self._reals, max(self._limits.reals - self._reals, 0)
        return max(1, int(2 * spare / (reals + math.sqrt(reals**2 + 2 * self.algebra.width * spare))))

    @cached_property
    def whole_basis(self) -> Plan:
        """The plan to go on with where three terms have failed. Wider scalars need fewer steps, but may not fold."""
        limits = self._limits if self.folded else replace(self._limits, arnoldi="twice")
        return Plan(self._system, self.form, limits, keeps_basis=True)

    def threads(self, vectors: int) -> AbstractContextManager[None]:
        """The BLAS threads for the work on a basis of so many stored vectors."""
        large = self._reals >= THREADED_REALS or vectors * self._reals >= THREADED_BASIS
        return nullcontext() if large else serial_blas

    def process(self, residual: Array) -> Arnoldi | Lanczos:
        """A new cycle from a residual of the caller's system."""
        fold = self._fold

        def product(vector: Array, out: Array) -> None:
            self.products += 1
            fold.operator.apply(vector.reshape(fold.shape), out.reshape(fold.shape))

        start = fold.fold(self.form.pack(residual)[self._parts]).reshape(self.algebra.width, -1)
        if self.three_term:
            window = int(min(max(self._limits.reals // self._reals - SCRATCH, SMALLEST_WINDOW), WINDOW))
            return Lanczos(product, start, self.algebra, window, self._skew)
        orthogonalisation = "twice" if self._limits.arnoldi == "auto" else self._limits.arnoldi
        return Arnoldi(product, start, self.algebra, self.cycle, orthogonalisation)

    def matrix(self, vector: Array, preconditioned: bool = False) -> Array:
        """A vector of the newest process, or M times it, as the four parts of one of the caller's matrices."""
        parts = self._fold.unfold(vector.reshape(self._fold.shape))
        whole = np.zeros(self._whole)
        whole[self._parts] = self._M.apply(parts) if preconditioned and self._M is not None else parts
        return self.form.unpack(whole)
