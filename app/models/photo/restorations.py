"""The open photo's whole restorations: the one that is shown, those under way, and the finish that is laid on it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ....imaging import Estimate
from ....imaging.runtime.progress import Report
from ...settings import Settings
from ...shoot.results import Outcome, Results, finished
from ..worker import Ticket, Worker
from .preview import REFINE_AFTER
from .shown import Photo, Shown


class Restored(NamedTuple):
    settings: Settings
    """The settings that gave the result, without their amount and grain."""
    result: Shown
    """The restored photo, or the photo itself if it was left as it was."""
    message: str
    estimate: Estimate | None = None
    """The estimate that came with a result from the store."""

    @staticmethod
    def of(photo: Photo, settings: Settings, outcome: Outcome) -> Restored:
        return Restored(settings.unfinished(), Shown.of(outcome.picture) if outcome.picture else photo, outcome.message)


def stored_for(photo: Photo, settings: Settings, results: Results) -> Restored | None:
    if not (outcome := results.stored(photo.loaded, settings)):
        return None
    estimate = results.stored_estimate(photo.loaded, settings) if settings.is_automatic else None
    return Restored.of(photo, settings, outcome)._replace(estimate=estimate)


class Restorations:
    """Makes, recalls and finishes the open photo's whole restorations, each kind on a thread of its own."""

    def __init__(self, results: Results) -> None:
        self._solver, self._recaller, self._finisher = self.workers = (
            Worker("restore"),
            Worker("recall"),
            Worker("finish"),
        )
        self._results = results
        self.clear()

    def clear(self) -> None:
        for worker in self.workers:
            worker.discard()
        self._under_way: dict[Settings, Ticket] = {}
        """The running restorations, by their settings. One that a save waits for goes on when the settings change."""
        self.last: Restored | None = None
        self._finished: tuple[Settings, Shown] | None = None

    def unfinished(self, settings: Settings) -> Restored | None:
        return self.last if self.last and self.last.settings == settings.unfinished() else None

    def at_other_strength(self, settings: Settings) -> tuple[float, Shown] | None:
        """The last result with its strength, if that is all in which its settings may differ from these."""
        if last := self.last and self.unfinished(replace(settings, strength=self.last.settings.strength)):
            return last.settings.strength, last.result
        return None

    def result(self, settings: Settings) -> Shown | None:
        """The result with its amount and grain. The view lays the strokes over it."""
        restored, settings = self.unfinished(settings), settings.untouched()
        if restored and (settings == restored.settings or isinstance(restored.result, Photo)):
            return restored.result
        return self._finished[1] if self._finished and self._finished[0] == settings else None

    def finish(self, photo: Photo, settings: Settings, failed: Callable[[str], object]) -> None:
        """Apply the amount and the grain to the whole result, once a slider has come to rest."""
        self._finisher.discard()
        if not (restored := self.unfinished(settings)) or self.result(settings):
            return

        def work(ticket: Ticket) -> tuple[Settings, Shown]:
            ticket.rest(2 * REFINE_AFTER)
            return (plain := settings.untouched()), Shown.of(finished(photo.picture, restored.result.picture, plain))

        self._finisher.submit(work, partial(setattr, self, "_finished"), failed)

    def recall(
        self,
        photo: Photo,
        settings: Settings,
        done: Callable[[Restored | None], object],
        failed: Callable[[str], object],
    ) -> None:
        """Seek the result that these settings have given before, unless it is shown already."""
        self._recaller.discard()
        if not self.unfinished(settings):
            self._recaller.submit(lambda _: stored_for(photo, settings, self._results), done, failed)

    def stop_all_but(self, settings: Settings) -> None:
        """Stop the restoration with other settings, unless a save waits for it."""
        if not self.under_way(settings):
            self._solver.discard()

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
        """Start restoring the whole photo. `ends` are called if it is done, has failed, or was cancelled."""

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
