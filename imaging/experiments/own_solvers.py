"""A solver of the user's own: a generator of iterates, whose mistakes are told with their file and line."""

from __future__ import annotations

import inspect
import itertools
import os
import sys
import traceback
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from time import perf_counter
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from ...solvers import Operator, QuaternionMatrix, Result, Status
from ...solvers.algebra.matrix import as_matrix
from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ...solvers.krylov.stepping import Stepping
from ...solvers.krylov.system import Limits
from ..files.storage import open_input, with_home
from ..runtime.progress import Cancelled
from .containment import GuestThread, Overdue
from .experiment import Solver, file_and_name
from .systems import Problem

T = TypeVar("T")
PATIENCE = 30.0  # seconds for one iterate, unless the race has a time of its own
_modules = itertools.count()


class SolverFailed(Exception):
    """An error in a user's solver. Its text names the file and the line."""


class GivenOperator(Operator):
    """The operator that a user's solver gets. It counts its products, and says which `system` it is of."""

    def __init__(self, operator: Operator, system: str, calls: list[int]) -> None:
        """`calls[0]` counts its products, and those of its adjoint."""
        self._operator, self.system, self._calls = operator, system, calls
        self.shape, self.columns, self.symmetry = operator.shape, operator.columns, operator.symmetry
        self.scalars, self.is_real = operator.scalars, operator.is_real

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        self._calls[0] += 1
        return self._operator.apply(parts, out)

    @property
    def H(self) -> GivenOperator:
        return GivenOperator(self._operator.H, self.system, self._calls)


def _loaded(path: str, name: str) -> Callable[..., object]:
    """Load a user's function.

    The file is read anew for each race. What lies beside it can be imported, but hides no library.
    """
    with open_input(path) as file:
        code = compile(file.read(), path, "exec", dont_inherit=True)
    module = ModuleType(f"own_solver_{next(_modules)}")
    module.__file__, sys.modules[module.__name__] = path, module
    if (folder := os.path.dirname(path)) not in sys.path:
        sys.path.append(folder)
    exec(code, vars(module))
    if not callable(function := getattr(module, name, None)):
        raise SolverFailed(f"{path} has no function {name}.")
    return function


class _Generator:
    """Calls a user's solver, and checks what it yields."""

    def __init__(self, solver: Solver, shape: tuple[int, int]) -> None:
        self._function: Any = solver
        self._iterates: Any = None
        self._shape, self._file, self._line, self.count, self.seconds = shape, "", 0, 0, 0.0

    def at(self, frames: traceback.StackSummary) -> str:
        """The innermost place in the user's file, or else the last that is known."""
        line = next((frame.lineno for frame in reversed(frames) if frame.filename == self._file), self._line)
        return f"{self._file}, line {line}" if line else self._file

    def _failed(self, why: str) -> SolverFailed:
        return SolverFailed(f"{self.at(traceback.StackSummary())}: {why}.")

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except SolverFailed:
            raise
        except SyntaxError as error:
            raise SolverFailed(f"{error.filename}, line {error.lineno}: SyntaxError: {error.msg}.") from None
        except BaseException as error:  # Ctrl-C never reaches this thread, so an interrupt is the solver's own
            place, text = self.at(traceback.extract_tb(error.__traceback__)), str(error).rstrip(".")
            raise SolverFailed(": ".join(filter(None, [place, type(error).__name__, text])) + ".") from None

    def load(self) -> bool:
        """Load the function. Returns whether it asks for λ, by a third parameter that has no default."""
        with self._naming_errors():
            if found := file_and_name(self._function):
                self._file = os.path.abspath(with_home(found[0]))
                self._function = _loaded(self._file, found[1])
            if code := getattr(self._function, "__code__", None):
                self._file, self._line = code.co_filename, code.co_firstlineno
            parameters = inspect.signature(self._function).parameters.values()
            positional = (each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD)
            return sum(each.default is each.empty for each in positional) > 2

    def begin(self, *arguments: object) -> None:
        with self._naming_errors():
            self._iterates = self._function(*arguments)
        if not isinstance(self._iterates, Iterator):
            raise self._failed("it must yield its iterates, but it returns")

    def _checked(self, value: Any) -> Array:
        if frame := getattr(self._iterates, "gi_frame", None):
            self._line = frame.f_lineno
        try:
            matrix = as_matrix(value)
        except (ValueError, TypeError):
            raise self._failed(f"iterate {self.count} is a {type(value).__name__}, not a QuaternionMatrix") from None
        if matrix.shape != self._shape:
            raise self._failed(f"iterate {self.count} has the shape {matrix.shape}, not {self._shape}")
        if not matrix.is_finite():
            raise self._failed(f"iterate {self.count} holds NaN or infinite values")
        return matrix.parts.copy()

    def next(self) -> Array | None:
        """The solver's next iterate, or None at its end."""
        with self._naming_errors(), serial_blas, np.errstate(all="ignore"):
            began = perf_counter()
            value = next(self._iterates, self)
            self.seconds += perf_counter() - began
        if value is self and not self.count:
            raise self._failed("it ended without yielding an iterate")
        self.count += 1
        return None if value is self else self._checked(value)

    def close(self) -> None:
        """Let go of the generator, which runs its `finally` blocks."""
        self._iterates = None


class OwnSolve(Stepping):
    """A solve by a user's generator.

    Its seconds and products are the generator's alone. The true residual of each iterate is measured beside them.
    """

    def __init__(
        self, solver: Solver, problem: Problem, precondition: bool, limits: Limits, thread: GuestThread
    ) -> None:
        self._problem, self._calls, self._x = problem, [0], np.zeros(problem.B.parts.shape)
        self._generator = _Generator(solver, problem.B.shape)
        self._thread, thread.clean_up = thread, self._generator.close
        self.error, self.notes = "", list[str]()
        super().__init__(limits, 1.0, perf_counter())
        self._takes_damping: bool | None = None
        with self._ending_on_failure():
            self._takes_damping = self._awaited(self._generator.load)
        self.system = problem.system(bool(self._takes_damping), precondition)

    @property
    def products(self) -> int:
        return self._calls[0]

    def _clock(self) -> float:
        return self._generator.seconds

    def _threads(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _newest_iterate(self) -> Array:
        return self._x

    def _awaited(self, work: Callable[[], T]) -> T:
        limit = self._limits.time_limit
        patience = min(limit + PATIENCE / 10, max(limit, PATIENCE)) if limit else PATIENCE  # loading takes a moment
        try:
            return self._thread.call(work, patience)
        except Overdue as overdue:
            raise SolverFailed(f"{self._generator.at(overdue.frames)}: no iterate came for {patience:g} s.") from None

    @contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except SolverFailed as failure:
            self._status, self.error = Status.FAILED, str(failure)
        except Cancelled:
            self._status = Status.CANCELLED

    def _run(self) -> Generator[float, None, None]:
        if self._takes_damping is None:
            return
        system, M = self.system, self.system.M
        A = GivenOperator(system.A if M is None else system.A @ M, system.name, self._calls)
        arguments = (A, system.B.copy(), self._problem.damp) if self._takes_damping else (A, system.B.copy())
        with self._ending_on_failure():
            self._awaited(lambda: self._generator.begin(*arguments))
            while not (status := self._limit_reached()) and self._history[-1] > self._limits.tol:
                if (iterate := self._awaited(self._generator.next)) is None:
                    status = Status.ENDED
                    break
                self._x = iterate if M is None else M.apply(iterate)
                self._history.append(self._problem.system_residual(QuaternionMatrix.from_parts(self._x)))
                yield self._history[-1]
            self._status = status or Status.CONVERGED

    def result(self) -> Result:
        self._steps.close()
        if self._thread.has_changed_folder:
            self.notes.append("changed the working folder, which has been put back")
        status = Status.CONVERGED if self._history[-1] <= self._limits.tol else self._status
        x, residuals = QuaternionMatrix.from_parts(self._x), np.array(self._history)
        return Result(x, status, residuals[-1], residuals, self._clock(), 0, None, "own", "", products=self.products)
