"""A solver as a generator of steps, with a clock that runs only while it works."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager
from time import perf_counter

from ..algebra.matrix import QuaternionMatrix
from ..algebra.scalars import Array
from .outcome import Result, Status, Step
from .system import Limits

STRIDE = 16  # steps between two choices of BLAS threads


class Stepping(ABC):
    """Iterate over it for its steps, and ask for `result()` at any time to end it."""

    def __init__(self, limits: Limits, first_residual: float, began: float) -> None:
        self._limits, self._history, self._status = limits, [first_residual], Status.CANCELLED
        self._steps = self._run()
        self._resumed = perf_counter()
        self._seconds = self._resumed - began

    @abstractmethod
    def _run(self) -> Generator[float, None, None]:
        """Take the steps, adding each one's relative residual to the history and yielding it.

        It ends by setting the status.
        """

    @abstractmethod
    def _newest_iterate(self) -> Array: ...

    @abstractmethod
    def _threads(self) -> AbstractContextManager[None]: ...

    @property
    @abstractmethod
    def products(self) -> int:
        """The count of products with A or its adjoint so far."""

    @property
    def restarts(self) -> int:
        return 0

    @abstractmethod
    def result(self) -> Result:
        """The outcome. A solve that has not ended is cancelled."""

    def __iter__(self) -> Iterator[Step]:
        return self

    def __next__(self) -> Step:
        self._resumed = perf_counter()
        try:
            with self._threads():
                estimate = next(self._steps)
        finally:
            self._seconds = self._clock()
        return Step(len(self._history) - 1, estimate, self._seconds, self._iterate_at)

    def finish(self) -> Result:
        """Take all the steps that are left. With nobody to report to, they cost a little less."""
        self._resumed, running = perf_counter(), True
        while running:
            with (threads := self._threads()):
                running = self._stride()
                while running and self._threads() is threads:  # setting them anew costs as much as a small step
                    running = self._stride()
        self._seconds = self._clock()
        return self.result()

    def _stride(self) -> bool:
        """Take some steps, and say whether there may be more."""
        return len(list(itertools.islice(self._steps, STRIDE))) == STRIDE

    def _iterate_at(self, iteration: int) -> QuaternionMatrix:
        if iteration != len(self._history) - 1:
            raise ValueError(f"The iterate of step {iteration} is gone; ask for it before the next step.")
        with self._threads():
            return QuaternionMatrix.from_parts(self._newest_iterate())

    def _limit_reached(self) -> Status | None:
        if len(self._history) > self._limits.steps:
            return Status.STEP_LIMIT
        if self._limits.time_limit is not None and self._clock() >= self._limits.time_limit:
            return Status.TIME_LIMIT
        return None

    def _clock(self) -> float:
        return self._seconds + perf_counter() - self._resumed
