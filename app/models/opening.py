"""Reading a photo to show it, and the next one ahead of time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...imaging.files.original import Original
from ..shoot.entries import Entry
from ..shoot.results import Results
from .shown import Photo
from .worker import Ticket, Worker


class Opening:
    def __init__(self, worker: Worker, results: Results) -> None:
        self._worker, self._results = worker, results
        self._next: tuple[Entry, Photo] | None = None

    def prepare(self, entry: Entry, worker: Worker) -> None:
        """Read the photo that is likely to come next, and find its blur."""
        origin, settings = entry.origin, entry.settings

        def work(ticket: Ticket) -> None:
            photo = Photo.opened(origin.read_same())
            ticket.post(partial(setattr, self, "_next", (entry, photo)))
            if settings.is_automatic:
                self._results.estimate(photo.loaded, settings, settings.candidate or 0, None, ticket.stopping)

        worker.submit(work, lambda _: None, lambda _: None)

    def open(self, entry: Entry, opened: Callable[[Photo], object], failed: Callable[[str], object]) -> None:
        origin, ready = entry.origin, self._next[1] if self._next and self._next[0] is entry else None

        def load(ticket: Ticket) -> Photo:
            if ready and (not ready.path or Original.at(ready.path) == ready.loaded.original):
                return ready
            return Photo.opened(origin.read())

        def done(photo: Photo) -> None:
            self._next = None
            opened(photo)

        self._worker.submit(load, done, failed)

    def stop(self) -> None:
        self._worker.discard()
        self._next = None
