"""Work in a background thread, whose results come back on the thread that polls."""

from __future__ import annotations

import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, Generic, TypeVar

from ...imaging import Cancelled
from .wording import describe_in_window

T = TypeVar("T")
NICENESS = 5


class Ticket:
    """What one piece of work knows of its worker."""

    def __init__(self, inbox: queue.SimpleQueue[tuple[Ticket, Callable[[], object]]], kept: bool) -> None:
        self._inbox = inbox
        self.kept = kept
        """Whether the work runs to its end, even if newer work comes or its worker closes."""
        self.stop_asked = threading.Event()
        self.outcome: Future[Any] = Future()
        """The work's result, for work on another thread that needs it."""

    def stopping(self) -> bool:
        return self.stop_asked.is_set()

    def rest(self, seconds: float) -> None:
        if self.stop_asked.wait(seconds):
            raise Cancelled

    def post(self, call: Callable[[], object]) -> None:
        """Have this called at the next poll, unless the work has been replaced by then."""
        self._inbox.put((self, call))


def _yield_to_the_window() -> None:
    """Lower this thread's priority. On Linux that holds for the calling thread alone, and for those that it starts."""
    if sys.platform == "linux":
        os.nice(NICENESS)


class Worker:
    """Runs one piece of work at a time. Newer work replaces what is not kept, which is never heard of again."""

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, f"quatdeblur-{name}", initializer=_yield_to_the_window)
        self._inbox: queue.SimpleQueue[tuple[Ticket, Callable[[], object]]] = queue.SimpleQueue()
        self.tickets: list[Ticket] = []
        """The tickets of the work whose end has yet to be delivered."""

    @property
    def busy(self) -> bool:
        return bool(self.tickets)

    def submit(
        self,
        work: Callable[[Ticket], T],
        done: Callable[[T], object],
        failed: Callable[[str], object],
        cancelled: Callable[[], object] = lambda: None,
        keep: bool = False,
    ) -> Ticket:
        self.discard()
        ticket = Ticket(self._inbox, keep)
        self.tickets.append(ticket)

        def deliver() -> None:
            self.tickets.remove(ticket)
            error = ticket.outcome.exception()
            if error is None:
                done(ticket.outcome.result())
            elif isinstance(error, Cancelled):
                cancelled()
            else:
                failed(describe_in_window(error))

        def run() -> None:
            try:
                ticket.rest(0)
                ticket.outcome.set_result(work(ticket))
            except Exception as error:  # the window must outlive any failure, and tell of it
                traceback.clear_frames(error.__traceback__)  # they hold the work's arrays
                ticket.outcome.set_exception(error)
            ticket.post(deliver)

        self._thread.submit(run)
        return ticket

    def stop(self) -> None:
        """Ask the work that is not kept to end soon. What it has made is still delivered."""
        for ticket in self.tickets:
            if not ticket.kept:
                ticket.stop_asked.set()

    def stop_kept(self) -> None:
        for ticket in self.tickets:
            if ticket.kept:
                ticket.stop_asked.set()

    def discard(self) -> None:
        self.stop()
        self.tickets = [ticket for ticket in self.tickets if ticket.kept]

    def poll(self) -> bool:
        """Make the calls that are waiting, and say whether there were any."""
        called = False
        for _ in range(self._inbox.qsize()):
            ticket, call = self._inbox.get()
            if ticket in self.tickets:
                call()
                called = True
        return called

    def close(self) -> None:
        """Cancel the work that is not kept, wait for the rest, and end the thread."""
        self.discard()
        self._thread.shutdown()
        self.tickets = []


class Later(Generic[T]):
    """A value that is worked out in the background when it is first asked for, and kept while its key stays."""

    def __init__(self, name: str) -> None:
        self.worker = Worker(name)
        self._key: object = None
        self._value: T | None = None

    def known(self, key: object) -> T | None:
        return self._value if key == self._key else None

    def of(self, key: object, work: Callable[[Ticket], T], failed: Callable[[str], object]) -> T | None:
        """The value for this key, or None until it has been worked out."""
        if key != self._key:
            self._key, self._value = key, None
            self.worker.submit(work, partial(setattr, self, "_value"), failed)
        return self._value

    def stop(self) -> None:
        """Give up the work that is under way. The next `of` starts it again."""
        if self.worker.busy:
            self.worker.discard()
            self._key = None


class Model:
    """State that a view redraws whenever `poll` says that it has changed."""

    def __init__(self, *workers: Worker) -> None:
        self._workers = workers
        self._changed = True
        self.status = ""
        self.errors: list[str] = []
        """Sentences that the view has yet to show."""

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self._workers)

    def touch(self) -> None:
        self._changed = True

    def say(self, status: str) -> None:
        self.status = status
        self.touch()

    def fail(self, message: str) -> None:
        self.errors.append(message)
        self.say(message)

    def poll(self) -> bool:
        delivered = [worker.poll() for worker in self._workers]
        changed, self._changed = self._changed or any(delivered), False
        return changed

    def close(self) -> None:
        for worker in self._workers:
            worker.discard()
        for worker in self._workers:
            worker.close()
