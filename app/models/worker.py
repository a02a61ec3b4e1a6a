"""Work in a background thread, whose results come back on the thread that polls."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ...imaging import Cancelled
from ..messages import describe

T = TypeVar("T")


class Ticket:
    """What one piece of work knows of its worker."""

    def __init__(self, inbox: queue.SimpleQueue[tuple[Ticket, Callable[[], object]]]) -> None:
        self._inbox = inbox
        self.stop_asked = threading.Event()

    def stopping(self) -> bool:
        return self.stop_asked.is_set()

    def rest(self, seconds: float) -> None:
        if self.stop_asked.wait(seconds):
            raise Cancelled

    def post(self, call: Callable[[], object]) -> None:
        """Have this called at the next poll, unless the work has been replaced by then."""
        self._inbox.put((self, call))


class Worker:
    """Runs one piece of work at a time. A newer one replaces an older one, which is never heard of again."""

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, f"quatdeblur-{name}")
        self._inbox: queue.SimpleQueue[tuple[Ticket, Callable[[], object]]] = queue.SimpleQueue()
        self._current: Ticket | None = None

    @property
    def busy(self) -> bool:
        return self._current is not None

    def submit(
        self,
        work: Callable[[Ticket], T],
        done: Callable[[T], object],
        failed: Callable[[str], object],
        cancelled: Callable[[], object] = lambda: None,
    ) -> None:
        self.discard()
        self._current = ticket = Ticket(self._inbox)

        def end(call: Callable[..., object], *arguments: object) -> None:
            def deliver() -> None:
                self._current = None
                call(*arguments)

            ticket.post(deliver)

        def run() -> None:
            try:
                ticket.rest(0)
                end(done, work(ticket))
            except Cancelled:
                end(cancelled)
            except Exception as error:  # the window must outlive any failure, and tell of it
                end(failed, describe(error))

        self._thread.submit(run)

    def stop(self) -> None:
        """Ask the work to end soon. What it has made is still delivered."""
        if self._current:
            self._current.stop_asked.set()

    def discard(self) -> None:
        self.stop()
        self._current = None

    def poll(self) -> bool:
        """Make the calls that are waiting, and say whether there were any."""
        called = False
        for _ in range(self._inbox.qsize()):
            ticket, call = self._inbox.get()
            if ticket is self._current:
                call()
                called = True
        return called

    def close(self) -> None:
        self.discard()
        self._thread.shutdown(cancel_futures=True)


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
