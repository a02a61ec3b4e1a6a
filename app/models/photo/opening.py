"""Reading a photo to show it, and the next one ahead of time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ....imaging.files.original import Original
from ...shoot.entries import Entry, Recognise, Recognition
from ...shoot.results import Results
from ..worker import Ticket, Worker
from .shown import Photo


class Opening:
    def __init__(self, results: Results) -> None:
        self.worker, self._results = Worker("open"), results
        self._next: tuple[Entry, Photo] | None = None
        self.recognise: Recognise = lambda stored, identity: Recognition(stored.origin._replace(identity=identity))

    def prepare(self, entry: Entry, worker: Worker) -> None:
        """Read the photo that is likely to come next, and find its blur."""
        origin, settings = entry.origin, entry.settings

        def work(ticket: Ticket) -> None:
            photo = Photo.opened(origin.read_same())
            ticket.post(partial(setattr, self, "_next", (entry, photo)))
            if settings.is_automatic:
                self._results.estimate(photo.loaded, settings, settings.candidate or 0, None, ticket.stopping)

        worker.submit(work, lambda _: None, lambda _: None)

    def open(
        self, entry: Entry, opened: Callable[[Photo, Recognition], object], failed: Callable[[str], object]
    ) -> None:
        stored, ready = entry.stored, self._next[1] if self._next and self._next[0] is entry else None

        def load(ticket: Ticket) -> tuple[Photo, Recognition]:
            is_ready = ready and (not ready.path or Original.at(ready.path) == ready.loaded.original)
            photo = ready if ready and is_ready else Photo.opened(stored.origin.read())
            return photo, self.recognise(stored, photo.loaded.identity)

        def done(outcome: tuple[Photo, Recognition]) -> None:
            self._next = None
            opened(*outcome)

        self.worker.submit(load, done, failed)

    def stop(self) -> None:
        self.worker.discard()
        self._next = None
