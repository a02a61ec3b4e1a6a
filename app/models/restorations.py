"""The open photo's whole restorations: the one that is shown, those under way, and the finish that is laid on it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ...imaging import Estimate
from ...imaging.progress import Report
from ..settings import Settings
from ..shoot.results import Outcome, Results, finished
from .preview import REFINE_AFTER
from .shown import Photo, Shown
from .worker import Ticket, Worker


class Restored(NamedTuple):
    settings: Settings
    """Without their finish."""
    result: Shown
    """The photo itself, if it was left as it was."""
    message: str
    estimate: Estimate | None = None
    """Of a result that was stored."""

    @staticmethod
    def of(photo: Photo, settings: Settings, outcome: Outcome) -> Restored:
        return Restored(settings.unfinished(), Shown.of(outcome.picture) if outcome.picture else photo, outcome.message)


def stored_for(photo: Photo, settings: Settings, results: Results) -> Restored | None:
    if not (outcome := results.stored(photo.loaded, settings)):
        return None
    estimate = results.stored_estimate(photo.loaded, settings) if settings.is_automatic else None
    return Restored.of(photo, settings, outcome)._replace(estimate=estimate)


class Restorations:
    def __init__(self, solver: Worker, finisher: Worker, results: Results) -> None:
        self._solver, self._finisher, self._results = solver, finisher, results
        self._under_way: dict[Settings, Ticket] = {}
        """A save keeps its own going, whatever the settings."""
        self.last: Restored | None = None
        self._finished: tuple[Settings, Shown] | None = None

    def unfinished(self, settings: Settings) -> Restored | None:
        return self.last if self.last and self.last.settings == settings.unfinished() else None

    def result(self, settings: Settings) -> Shown | None:
        restored = self.unfinished(settings)
        if restored and (settings == restored.settings or isinstance(restored.result, Photo)):
            return restored.result
        return self._finished[1] if self._finished and self._finished[0] == settings else None

    def finish(self, photo: Photo, settings: Settings, failed: Callable[[str], object]) -> None:
        """Of the whole result, once a slider has come to rest."""
        self._finisher.discard()
        if not (restored := self.unfinished(settings)) or self.result(settings):
            return

        def work(ticket: Ticket) -> tuple[Settings, Shown]:
            ticket.rest(2 * REFINE_AFTER)
            return settings, Shown.of(finished(photo.picture, restored.result.picture, settings))

        self._finisher.submit(work, partial(setattr, self, "_finished"), failed)

    def under_way(self, settings: Settings) -> Ticket | None:
        ticket = self._under_way.get(settings.unfinished())
        return ticket if ticket in self._solver.tickets else None

    def start(
        self,
        photo: Photo,
        settings: Settings,
        find: Callable[[Ticket], Estimate],
        report: Report,
        found: Callable[[Estimate], object],
        ends: tuple[Callable[[Restored], object], Callable[[str], object], Callable[[], object]],
    ) -> Ticket:
        """`ends` are called if it is done, has failed, or was cancelled."""

        def work(ticket: Ticket) -> Restored:
            def estimate() -> Estimate:
                ticket.post(partial(found, its := find(ticket)))
                return its

            if stored := stored_for(photo, settings, self._results):
                return stored
            outcome = self._results.outcome(
                photo.loaded, settings, lambda each: ticket.post(partial(report, each)), ticket.stopping, estimate
            )
            with suppress(OSError):  # it only saves time later
                self._results.keep(photo.loaded, settings, outcome)
            return Restored.of(photo, settings, outcome)

        self._under_way = {key: each for key, each in self._under_way.items() if each in self._solver.tickets}
        self._under_way[settings.unfinished()] = started = self._solver.submit(work, *ends)
        return started
