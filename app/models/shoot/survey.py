"""Filling a shoot in, in the background: thumbnails first, then verdicts and groups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice

from ....imaging import Check, check_photo
from ....imaging.estimation.bursts import Groups, best_of_groups, numbered
from ....imaging.files.original import Original
from ...shoot.entries import Entry, Recognise, Recognition
from ...shoot.origin import CHANGED, Origin
from ...shoot.thumbnails import Glance, glance_at
from ..wording import describe_in_window
from ..worker import Ticket, Worker

GLANCES, GROUPED = 6, 25  # photos in one piece of work
VANISHED = "{} is no longer there."


def _first(entries: Iterable[Entry], count: int) -> list[Entry]:
    return list(islice(dict.fromkeys(entries), count))


class Survey:
    def __init__(
        self, glancer: Worker, checker: Worker, recognise: Recognise, recognised: Callable[[Entry, Recognition], object]
    ) -> None:
        """`recognised` is told of each file that has been read, and is still its entry's photo."""
        self._glancer, self._checker, self._recognise, self._recognised = glancer, checker, recognise, recognised
        self._is_complete = False
        self.start_again()

    def start_again(self) -> None:
        self._glancer.discard()
        self._checker.discard()
        self._groups, self._grouped = Groups(), dict[Entry, Check]()
        self.problems: list[str] = []
        """Sentences on sidecars that could not be read, which have yet to be told."""
        self.wake()

    def wake(self) -> None:
        """Note that there may be new work."""
        self._is_complete = False

    def advance(self, entries: Sequence[Entry], in_view: Sequence[Entry], may_check: bool) -> None:
        """Start the next thumbnails and checks. Those in view come first."""
        if self._is_complete or (self._glancer.busy and (self._checker.busy or not may_check)):
            return
        usable = [entry for entry in (*in_view, *entries) if not entry.problem]
        unseen = _first((entry for entry in usable if entry.thumbnail is None), GLANCES)
        unchecked = _first((entry for entry in usable if entry.thumbnail and not entry.check), 1)
        ungrouped = _first((each for each in entries if each.check and each not in self._grouped), GROUPED)
        if unseen and not self._glancer.busy:
            self._glance(unseen)
        if ungrouped and not self._checker.busy:
            self._group(ungrouped)
        elif unchecked and may_check and not self._checker.busy:
            self._check(unchecked[0])
        self._is_complete = not (unseen or unchecked or ungrouped)

    def _glance(self, entries: list[Entry]) -> None:
        records = [entry.stored for entry in entries]

        def work(ticket: Ticket) -> None:
            for entry, stored in zip(entries, records, strict=True):
                ticket.rest(0)
                try:
                    glance = glance_at(stored.origin)
                    ticket.post(partial(self._take_glance, entry, glance, self._recognise(stored, glance.identity)))
                except Exception as error:  # whatever is wrong with one file, the rest go on
                    ticket.post(partial(setattr, entry, "problem", describe_in_window(error)))

        self._glancer.submit(work, lambda _: None, lambda _: None)

    def _take_glance(self, entry: Entry, glance: Glance, found: Recognition) -> None:
        entry.thumbnail, entry.taken, entry.stamp = glance.thumbnail, glance.taken, glance.identity.stamp
        if entry.origin.identity != glance.identity:  # else it has been opened meanwhile, or nothing has changed
            if not found.is_same:
                entry.problem = CHANGED.format(entry.name)
                return
            self._recognised(entry, found)
        entry.follow(glance.sidecars, glance.rating)
        self.problems += glance.sidecars.problems

    def _check(self, entry: Entry) -> None:
        origin = entry.origin
        self._checker.submit(
            lambda ticket: check_photo(origin.path or origin.read().picture, threads=1),
            partial(setattr, entry, "check"),
            partial(setattr, entry, "problem"),
        )

    def _group(self, entries: list[Entry]) -> None:
        groups, checks = self._groups, {entry: entry.check for entry in entries if entry.check}

        def work(ticket: Ticket) -> list[int]:
            for check in checks.values():
                groups.add(check.signature)
            return numbered(groups.firsts)

        def done(numbers: list[int]) -> None:
            self._grouped |= checks
            sizes, bests = (
                Counter(numbers),
                best_of_groups(numbers, [each.sharpness for each in self._grouped.values()]),
            )
            for entry, number, is_best in zip(self._grouped, numbers, bests, strict=True):
                entry.group, entry.group_size, entry.is_best = number, sizes[number], is_best

        self._checker.submit(work, done, lambda _: None)

    def look_for_changes(self, entries: Sequence[Entry]) -> None:
        """Have each file read again whose size or time is new, or that has come back."""
        known: list[tuple[Entry, Origin]] = [(each, each.origin) for each in entries if each.stamp or each.problem]

        def work(ticket: Ticket) -> list[tuple[Entry, tuple[int, int] | None]]:
            return [(entry, Original.at(origin.path).stamp) for entry, origin in known if origin.path]

        def done(stamps: list[tuple[Entry, tuple[int, int] | None]]) -> None:
            for entry, stamp in stamps:
                if stamp is None:
                    entry.problem, entry.stamp = VANISHED.format(entry.name), None
                elif stamp != entry.stamp:
                    entry.problem, entry.thumbnail, entry.stamp = "", None, stamp
            self.wake()

        self._glancer.submit(work, done, lambda _: None)
