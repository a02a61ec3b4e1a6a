"""A solver of the user's own: a generator of iterates. It runs on a thread that can be given up."""

from __future__ import annotations

import ctypes
import itertools
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from time import monotonic, perf_counter
from types import ModuleType
from typing import Any

import numpy as np

from ...solvers import Operator, QuaternionMatrix, Result, Status
from ...solvers.algebra.matrix import as_matrix
from ...solvers.algebra.scalars import Array, norm
from ...solvers.compiled.threads import serial_blas
from ...solvers.krylov.stepping import Stepping
from ...solvers.krylov.system import Limits
from ..files.storage import open_input
from ..runtime.progress import Cancel
from .experiment import Solver, file_and_name

PATIENCE = 30.0  # seconds for one iterate, unless the race's own time is longer
_modules = itertools.count()


class SolverFailed(Exception):
    """An error in a user's solver. Its text names the file and the line."""


class _GivenUp(BaseException):
    """Ends a user's solver that has been given up. No `except Exception` in the user's code catches it."""


class Counted(Operator):
    def __init__(self, operator: Operator, calls: list[int]) -> None:
        """`calls[0]` counts its products, and those of its adjoint."""
        self._operator, self._calls = operator, calls
        self.shape, self.columns, self.symmetry = operator.shape, operator.columns, operator.symmetry
        self.scalars, self.is_real = operator.scalars, operator.is_real

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        self._calls[0] += 1
        return self._operator.apply(parts, out)

    @property
    def H(self) -> Counted:
        return Counted(self._operator.H, self._calls)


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

    def __init__(self, solver: Solver, A: Operator, B: QuaternionMatrix) -> None:
        self._solver, self._system, self._shape = solver, (A, B.copy()), B.shape
        self._iterates: Iterator[Any] | None = None
        self._file, self._line, self.count, self.seconds = "", 0, 0, 0.0

    def at(self, frames: traceback.StackSummary) -> str:
        """The innermost place in the user's file, or else the last that is known."""
        line = next((frame.lineno for frame in reversed(frames) if frame.filename == self._file), self._line)
        return f"{self._file}, line {line}" if line else self._file

    def _failed(self, why: str) -> SolverFailed:
        return SolverFailed(f"{self.at(traceback.StackSummary())}: {why}.")

    def _begin(self) -> Iterator[Any]:
        function: Any = self._solver
        if found := file_and_name(self._solver):
            self._file = os.path.abspath(os.path.expanduser(found[0]))
            function = _loaded(self._file, found[1])
        if code := getattr(function, "__code__", None):
            self._file, self._line = code.co_filename, code.co_firstlineno
        if not isinstance(iterates := function(*self._system), Iterator):
            raise self._failed("it must yield its iterates, but it returns")
        return iterates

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
        try:
            self._iterates, began = self._iterates or self._begin(), perf_counter()
            with serial_blas, np.errstate(all="ignore"):
                value = next(self._iterates, self)
            self.seconds += perf_counter() - began
        except SolverFailed:
            raise
        except SyntaxError as error:
            raise SolverFailed(f"{error.filename}, line {error.lineno}: SyntaxError: {error.msg}.") from None
        except (Exception, SystemExit) as error:
            place = self.at(traceback.extract_tb(error.__traceback__))
            raise SolverFailed(f"{place}: {type(error).__name__}: {str(error).rstrip('.')}.") from None
        if value is self and not self.count:
            raise self._failed("it ended without yielding an iterate")
        self.count += 1
        return None if value is self else self._checked(value)


class _Thread:
    """The thread of a user's solver. It is a daemon, since code that waits inside a library cannot be stopped."""

    def __init__(self, work: Callable[[], Array | None]) -> None:
        self._asked: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self.answers: queue.SimpleQueue[Array | SolverFailed | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, args=(work,), name="own-solver", daemon=True)
        self._thread.start()

    def _serve(self, work: Callable[[], Array | None]) -> None:
        with suppress(_GivenUp):
            while self._asked.get():
                try:
                    self.answers.put(work())
                except SolverFailed as failure:
                    self.answers.put(failure)

    def ask(self) -> None:
        self._asked.put(True)

    def frames(self) -> traceback.StackSummary:
        frame = sys._current_frames().get(self._thread.ident or 0)
        return traceback.extract_stack(frame) if frame else traceback.StackSummary()

    def end(self, is_working: bool) -> None:
        if is_working:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(_GivenUp)
            )
        self._asked.put(False)


class OwnSolve(Stepping):
    """A solve by a user's generator.

    Its seconds and products are the generator's alone. The true residual of each iterate is measured beside them.
    """

    def __init__(
        self, solver: Solver, A: Operator, B: QuaternionMatrix, M: Operator | None, limits: Limits, cancel: Cancel
    ) -> None:
        self._A, self._B, self._M, self._cancel, self._calls = A, B, M, cancel, [0]
        self._generator = _Generator(solver, Counted(A if M is None else A @ M, self._calls), B)
        self._x, self._is_working, self.error = np.zeros(B.parts.shape), False, ""
        super().__init__(limits, 1.0, perf_counter())

    @property
    def products(self) -> int:
        return self._calls[0]

    def _clock(self) -> float:
        return self._generator.seconds

    def _threads(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _newest_iterate(self) -> Array:
        return self._x

    def _awaited(self, thread: _Thread) -> Array | Status:
        began, patience = monotonic(), max(PATIENCE, self._limits.time_limit or 0)
        if self._limits.time_limit:  # loading its file may take a moment
            patience = min(patience, self._limits.time_limit + PATIENCE / 10)
        self._is_working = True
        thread.ask()
        while not self._cancel():
            try:
                answer = thread.answers.get(timeout=0.05)
            except queue.Empty:
                if monotonic() - began < patience:
                    continue
                raise SolverFailed(
                    f"{self._generator.at(thread.frames())}: no iterate came for {patience:g} s."
                ) from None
            self._is_working = False
            if isinstance(answer, SolverFailed):
                raise answer
            return Status.ENDED if answer is None else answer
        return Status.CANCELLED

    def _run(self) -> Generator[float, None, None]:
        thread, size = _Thread(self._generator.next), self._B.norm() or 1.0
        try:
            while not (status := self._limit_reached()) and self._history[-1] > self._limits.tol:
                if isinstance(answer := self._awaited(thread), Status):
                    status = answer
                    break
                self._x = answer if self._M is None else self._M.apply(answer)
                self._history.append(norm(self._B.parts - self._A.apply(self._x)) / size)
                yield self._history[-1]
            self._status = status or Status.CONVERGED
        except SolverFailed as failure:
            self._status, self.error = Status.FAILED, str(failure)
        finally:
            thread.end(self._is_working)

    def result(self) -> Result:
        self._steps.close()
        status = Status.CONVERGED if self._history[-1] <= self._limits.tol else self._status
        x, residuals = QuaternionMatrix.from_parts(self._x), np.array(self._history)
        return Result(x, status, residuals[-1], residuals, self._clock(), 0, None, "own", "", products=self.products)
