"""Progress and cancelling, for work that may be spread over threads."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ...solvers.algebra.scalars import Array


class Cancelled(Exception):
    """The caller asked for the work to stop."""


@dataclass(frozen=True, eq=False)
class Progress:
    stage: str
    """Either "estimating" or "restoring".

    A merge also has "reading", "aligning", "comparing", "matching" and "merging".
    """
    fraction: float
    """How much of this stage is done."""
    residual: float | None = None
    """The relative residual of a solver step that has just been taken."""
    kernel: Array | None = None
    """The estimate of the blur so far."""
    usable: bool = False
    """Whether that kernel has been tried, and would improve the picture."""


Report = Callable[[Progress], object]
Cancel = Callable[[], bool]


class Monitor:
    """Passes one stage's progress to a caller, one report at a time, and raises `Cancelled` when asked to."""

    def __init__(
        self, stage: str, report: Report | None = None, cancel: Cancel | None = None, total: float = 1
    ) -> None:
        self._stage, self._report, self._cancel, self._total = stage, report, cancel, total
        self._lock = threading.Lock()
        self._done = 0.0
        self.steps = 0
        self.abandoned = False

    @property
    def left(self) -> float:
        """How much of the work is left."""
        return self._total - self._done

    def is_cancelled(self) -> bool:
        return self.abandoned or bool(self._cancel and self._cancel())

    def check(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def advance(self, work: float, kernel: Array | None = None) -> None:
        self._send(work, None, kernel)

    def residual(self, residual: float) -> None:
        self._send(0, residual, None)

    def offer(self, kernel: Array) -> None:
        self._send(0, None, kernel, True)

    @contextmanager
    def part(self, work: float, shows_kernel: bool) -> Iterator[Monitor]:
        """A monitor for so much of the work, all of which counts as done when the block ends."""
        passed_on = 0.0

        def report(progress: Progress) -> None:
            nonlocal passed_on
            self.advance(work * (progress.fraction - passed_on), progress.kernel if shows_kernel else None)
            passed_on = progress.fraction

        yield Monitor(self._stage, report, self.is_cancelled)
        self.advance(work * (1 - passed_on))

    def _send(self, work: float, residual: float | None, kernel: Array | None, usable: bool = False) -> None:
        self.check()
        with self._lock:
            self._done += work
            self.steps += residual is not None
            if self._report:
                self._report(
                    Progress(self._stage, min(round(self._done / self._total, 6), 1.0), residual, kernel, usable)
                )
