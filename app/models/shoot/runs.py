"""Work on many photos, one after another, that can be paused."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from time import monotonic
from typing import Generic, NamedTuple, TypeVar

from ....imaging import Progress
from ....imaging.files.storage import is_disk_full
from ....imaging.runtime.progress import Cancel, Report
from ...shoot.entries import Entry
from ...time_left import in_words
from ..worker import Ticket, Worker

T = TypeVar("T")
Work = Callable[[Report, Cancel], T]


class Job(NamedTuple, Generic[T]):
    verb: str
    work_for: Callable[[Entry], Work[T]]
    """Gives the work for a photo as its turn comes. That work runs on another thread."""
    done: Callable[[Entry, T], object]
    failed: Callable[[Entry, str], object]
    ended: Callable[[int], object]
    """Called at the end with the count of photos that were left, if the run was stopped."""


class Run(Generic[T]):
    def __init__(self, worker: Worker, job: Job[T], entries: Iterable[Entry], gives_way: Callable[[], bool]) -> None:
        """While `gives_way` returns True, the run waits as if it were paused.

        It also waits for each photo's earlier work.
        """
        self._worker, self._job, self._waiting, self._gives_way = worker, job, deque(entries), gives_way
        self._total, self._share = len(self._waiting), 0.0
        self._free, self._seconds, self._last = threading.Event(), 0.0, monotonic()
        self.paused = self.has_ended = self._stopped = False
        self.trouble = ""
        """The reason why the run has paused by itself, or nothing."""

    @property
    def fraction(self) -> float:
        return (self._total - len(self._waiting) + self._share) / max(self._total, 1)

    @property
    def words(self) -> str:
        done = self._total - len(self._waiting)
        doing = f"{self._job.verb} {min(done + 1, self._total)} of {self._total}"
        if self.paused:
            return f"{doing}: paused. {self.trouble}".strip()
        return f"{doing}, {in_words(self._seconds * (1 / self.fraction - 1))}" if done else doing

    def pause(self, paused: bool) -> None:
        self.paused, self.trouble = paused, ""
        self.advance()

    def stop(self) -> None:
        """Stop the run. A photo that is being written is finished, and counted."""
        self.paused, self._stopped = False, True
        self._worker.stop()
        self.advance()

    def advance(self) -> None:
        """Start the next photo if the last is done. Call it often, on the thread that polls."""
        now = monotonic()
        if self._free.is_set():
            self._seconds += now - self._last
        self._last = now
        if self.paused or self._gives_way():
            self._free.clear()
        else:
            self._free.set()
        if self._worker.busy or self.has_ended:
            return
        if self._stopped or not self._waiting:
            self.has_ended = True
            self._job.ended(len(self._waiting))
        elif self._free.is_set() and (self._waiting[0].is_identified or self._waiting[0].problem):
            self._start(self._waiting[0])

    def _start(self, entry: Entry) -> None:
        its_work = self._job.work_for(entry)

        def work(ticket: Ticket) -> T:
            def cancel() -> bool:
                while not (ticket.stopping() or self._free.wait(0.05)):
                    pass
                return ticket.stopping()

            def report(progress: Progress) -> None:
                share = (progress.fraction + 1) / 2 if progress.stage == "restoring" else progress.fraction / 2
                ticket.post(partial(setattr, self, "_share", share))

            return its_work(report, cancel)

        def done(outcome: T) -> None:
            self._share = 0.0
            self._job.done(self._waiting.popleft(), outcome)

        def failed(message: str) -> None:
            self._share = 0.0
            if is_disk_full(ticket.outcome.exception()):
                self.paused, self.trouble = True, f"{message} Make room, then press Resume."
            else:
                self._job.failed(self._waiting.popleft(), message)

        ticket = self._worker.submit(work, done, failed)
