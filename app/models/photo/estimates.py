"""What `auto` has found in the open photo, and the search that goes on in the background."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import wait
from functools import partial
from typing import NamedTuple

from ....imaging import Estimate, Progress
from ....imaging.estimation import MOST_CANDIDATES
from ....imaging.runtime.progress import Report
from ...settings import Settings
from ...shoot.origin import Loaded
from ...shoot.results import Results, suffices
from ..worker import Ticket, Worker


def awaited(search: Ticket, waiter: Ticket) -> Estimate | None:
    """Wait for a search, and give its result, or None if it has failed or was cancelled."""
    while not wait([search.outcome], 0.05).done:
        waiter.rest(0)
    waiter.rest(0)  # one cancel stops both
    return None if search.outcome.exception() else search.outcome.result()


def _ignore(outcome: object) -> None:
    pass


class _Search(NamedTuple):
    question: Settings
    candidates: int
    ticket: Ticket


class Estimates:
    def __init__(self, results: Results, advanced: Report, changed: Callable[[], object]) -> None:
        self.worker, self._results, self._advanced, self._changed = Worker("search"), results, advanced, changed
        self.clear()

    def clear(self) -> None:
        self.worker.discard()
        self._found: dict[Settings, Estimate] = {}
        self._exhausted: set[Settings] = set()
        self._search: _Search | None = None

    def of(self, settings: Settings) -> Estimate | None:
        return self._found.get(settings.question()) if settings.is_automatic else None

    def keep(self, settings: Settings, estimate: Estimate) -> None:
        """Keep an estimate, unless as much is known already.

        A longer search only adds candidates to a shorter one's.
        """
        known = self._found.get(settings.question())
        if not known or len(known.alternatives) < len(estimate.alternatives):
            self._found[settings.question()] = estimate
            self._changed()

    def search_for(self, settings: Settings) -> Ticket | None:
        """The search that gives what these settings need, whether or not it has ended."""
        search = self._search
        if not (search and settings.is_automatic and search.question == settings.question()):
            return None
        return search.ticket if search.candidates >= (settings.candidate or 0) else None

    def _work(self, photo: Loaded, settings: Settings, candidates: int, advanced: Report, ticket: Ticket) -> Estimate:
        def report(progress: Progress) -> None:
            ticket.post(partial(advanced, progress))

        return self._results.estimate(photo, settings, candidates, report, ticket.stopping)

    def finder(self, photo: Loaded, settings: Settings) -> Callable[[Ticket], Estimate]:
        """Work for another thread that gives the estimate. It searches only if no other search will do."""
        known, search = self.of(settings), self.search_for(settings)

        def find(ticket: Ticket) -> Estimate:
            if known and suffices(known, settings):
                return known
            found = search and awaited(search, ticket)
            return found or self._work(photo, settings, settings.candidate or 0, _ignore, ticket)

        return find

    def stop(self) -> None:
        self.worker.discard()
        self._search = None

    def seek(self, photo: Loaded, settings: Settings, shows: bool = False) -> None:
        """Start a search, unless that is done or under way.

        It outlives any change of the settings that does not bear on it.

        Unless it `shows`, nothing is seen of it until a click. That repeats a search that has failed, and tells why.
        """
        if self.search_for(settings):
            return
        self.stop()
        if settings.is_automatic and not suffices(self.of(settings), settings):
            work = partial(self._work, photo, settings, candidates := settings.candidate or 0, self._advanced)
            done = partial(self.keep, settings) if shows else _ignore
            self._search = _Search(settings.question(), candidates, self.worker.submit(work, done, _ignore))

    def seek_more(self, photo: Loaded, settings: Settings) -> None:
        """Start a search for further candidates, beyond those that one click finds."""

        def done(estimate: Estimate) -> None:
            self._exhausted.add(settings.question())
            self.keep(settings, estimate)

        if settings.question() not in self._exhausted:
            self.worker.submit(partial(self._work, photo, settings, MOST_CANDIDATES, _ignore), done, _ignore)
