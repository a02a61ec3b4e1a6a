"""What `auto` has found in the open photo, and the search that goes on in the background."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import wait
from functools import partial

from ...imaging import Estimate, Picture, estimate_blur
from ...imaging.estimation import MOST_CANDIDATES
from ...imaging.pixels import Region
from ...imaging.progress import Report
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
        waiter.rest(0)
    waiter.rest(0)  # one cancel stops both
    return None if search.outcome.exception() else search.outcome.result()


def _ignore(outcome: object) -> None:
    pass


def _search(picture: Picture, settings: Settings, candidates: int, advanced: Report, ticket: Ticket) -> Estimate:
    return estimate_blur(
        picture,
        region=settings.region,
        mask=settings.mask and settings.mask.values(),
        linear=settings.linear,
        quality=settings.quality,
        candidates=candidates,
        progress=lambda progress: ticket.post(partial(advanced, progress)),
        cancel=ticket.stopping,
    )


class Estimates:
    def __init__(self, worker: Worker, advanced: Report, changed: Callable[[], object]) -> None:
        self._worker, self._advanced, self._changed = worker, advanced, changed
        self._found: dict[Question, Estimate] = {}
        self._exhausted: set[Question] = set()
        self._ahead: tuple[Question, Ticket] | None = None

    def of(self, settings: Settings) -> Estimate | None:
        return self._found.get(question(settings)) if settings.is_automatic else None

    def keep(self, settings: Settings, estimate: Estimate) -> None:
        """Unless as much is known already. A longer search only adds candidates to a shorter one's."""
        known = self._found.get(question(settings))
        if not known or len(known.alternatives) < len(estimate.alternatives):
            self._found[question(settings)] = estimate
            self._changed()

    def search_for(self, settings: Settings) -> Ticket | None:
        """The one that runs ahead of a click, whether or not it has ended."""
        if self._ahead and settings.is_automatic and self._ahead[0] == question(settings):
            return self._ahead[1]
        return None

    def finder(self, picture: Picture, settings: Settings) -> Callable[[Ticket], Estimate]:
        """Work for another thread that gives the estimate. It searches only if no other search will do."""
        known, search = self.of(settings), self.search_for(settings)

        def find(ticket: Ticket) -> Estimate:
            return known or (search and awaited(search, ticket)) or _search(picture, settings, 0, _ignore, ticket)

        return find

    def stop(self) -> None:
        self._worker.discard()

    def seek_ahead(self, picture: Picture, settings: Settings) -> None:
        """Nothing shows of it until a click. That repeats a search that has failed, and tells of the failure."""
        if settings.is_automatic:
            work = partial(_search, picture, settings, 0, self._advanced)
            self._ahead = question(settings), self._worker.submit(work, _ignore, _ignore)

    def seek_more(self, picture: Picture, settings: Settings) -> None:
        """Candidates beyond those of one click."""

        def done(estimate: Estimate) -> None:
            self._exhausted.add(question(settings))
            self.keep(settings, estimate)

        if question(settings) not in self._exhausted:
            self._worker.submit(partial(_search, picture, settings, MOST_CANDIDATES, _ignore), done, _ignore)
