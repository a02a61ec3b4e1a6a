"""Progress and cancelling, for work that may be spread over threads."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass

from ..solvers.scalars import Array


class Cancelled(Exception):
    """The caller asked for the work to stop."""


@dataclass(frozen=True, eq=False)
class Progress:
    stage: str
    """Either "estimating" or "restoring"."""
    fraction: float
    """How much of this stage is done."""
    residual: float | None = None
    """The relative residual of a solver step that has just been taken."""
    kernel: Array | None = None
    """The estimate of the blur so far."""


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

    def is_cancelled(self) -> bool:
        return self.abandoned or bool(self._cancel and self._cancel())

    def check(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def advance(self, work: float, kernel: Array | None = None) -> None:
        self._send(work, None, kernel)

    def residual(self, residual: float) -> None:
        self._send(0, residual, None)

    def _send(self, work: float, residual: float | None, kernel: Array | None) -> None:
        self.check()
        with self._lock:
            self._done += work
            self.steps += residual is not None
            if self._report:
                self._report(Progress(self._stage, min(round(self._done / self._total, 6), 1.0), residual, kernel))
