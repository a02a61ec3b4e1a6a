"""The frames of a burst, as they are set side by side."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from ....solvers.algebra.scalars import Array
from ...shoot.entries import Entry
from ..viewport import pyramid
from ..worker import Model, Ticket, Worker

AT_ONCE = 4


class BurstModel(Model):
    def __init__(self) -> None:
        self._loader = Worker("burst")
        super().__init__(self._loader)
        self.frames: list[Entry] = []
        self.first = 0
        self.levels: dict[Entry, list[Array]] = {}

    @property
    def shown(self) -> list[Entry]:
        return self.frames[self.first : self.first + AT_ONCE]

    def show(self, frames: Sequence[Entry], first: int = 0) -> None:
        """Load these frames to be shown. With no frames, it lets their pixels go."""
        self.frames, self.first, self.levels = list(frames), first, {}
        origins, levels = {entry: entry.origin for entry in self.shown}, self.levels

        def work(ticket: Ticket) -> None:
            for entry, origin in origins.items():
                ticket.rest(0)
                ticket.post(partial(levels.__setitem__, entry, pyramid(origin.read().picture.for_screen())))

        self._loader.submit(work, lambda _: None, self.fail)
        self.touch()

    def show_further(self) -> None:
        self.show(self.frames, self.first + AT_ONCE if self.first + AT_ONCE < len(self.frames) else 0)
