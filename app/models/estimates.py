"""What `auto` has found in the open photo, and the search that goes on in the background."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import wait
from functools import partial

from ...imaging import Cancelled, Estimate, Picture, Progress, estimate_blur
from ...imaging.pixels import Region
from ..masks import Mask
from ..settings import Settings
from .worker import Ticket, Worker

Question = tuple[Region | None, Mask | None, bool | None, str]


def question(settings: Settings) -> Question:
    """All that `auto`'s candidates depend on."""
    return settings.region, settings.mask, settings.linear, settings.quality


def awaited(search: Ticket, waiter: Ticket) -> Estimate | None:
    """Its result, or None if it has failed or was cancelled."""
    while not wait([search.outcome], 0.05).done:
        if waiter.stopping():
            raise Cancelled
    return None if search.outcome.exception() else search.outcome.result()


class Estimates:
    def __init__(self, worker: Worker, advanced: Callable[[Progress], object], changed: Callable[[], object]) -> None:
        self._worker, self._advanced, self._changed = worker, advanced, changed
        self._found: dict[Question, Estimate] = {}
        self._sought: dict[Question, int] = {}
        """The candidates that were asked for, in the searches that have ended."""
        self._last: tuple[Question, Ticket] | None = None

    def of(self, settings: Settings) -> Estimate | None:
        return self._found.get(question(settings)) if settings.is_automatic else None

    def keep(self, settings: Settings, estimate: Estimate) -> None:
        """Unless as much is known already. A longer search only adds candidates to a shorter one's."""
        known = self._found.get(question(settings))
        if not known or len(known.alternatives) < len(estimate.alternatives):
            self._found[question(settings)] = estimate
            self._changed()

    def search_for(self, settings: Settings) -> Ticket | None:
        """The one that is under way."""
        if self._last and settings.is_automatic and self._last[0] == question(settings):
            return self._last[1] if self._last[1] in self._worker.tickets else None
        return None

    def stop(self) -> None:
        self._worker.discard()

    def seek(self, picture: Picture, settings: Settings, candidates: int) -> None:
        """A failure is passed over, since a click repeats the search and tells of it."""
        asked = question(settings)
        if not settings.is_automatic or self._sought.get(asked, -1) >= candidates:
            return

        def work(ticket: Ticket) -> Estimate:
            def report(progress: Progress) -> None:
                if not candidates:  # else the result is on show already
                    ticket.post(partial(self._advanced, progress))

            return estimate_blur(
                picture,
                region=settings.region,
                mask=settings.mask and settings.mask.values(),
                linear=settings.linear,
                quality=settings.quality,
                candidates=candidates,
                progress=report,
                cancel=ticket.stopping,
            )

        def done(estimate: Estimate) -> None:
            self._sought[asked] = candidates
            self.keep(settings, estimate)

        self._last = asked, self._worker.submit(work, done, lambda message: None)
