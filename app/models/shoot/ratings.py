"""Exchanging a shoot's stars and rejections with the sidecars of its photos."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...messages import plain
from ...shoot.entries import Entry
from ...shoot.sidecars import Sidecars, read_sidecars, write_sidecars
from ..worker import Model, Worker
from . import culling
from .model import ShootModel

MOST_PROBLEMS = 8  # that a report spells out

Found = dict[Entry, Sidecars]


class Ratings(Model):
    def __init__(self, shoot: ShootModel) -> None:
        self._shoot, self._worker = shoot, Worker("sidecars")
        super().__init__(self._worker)

    def _start(self, works: dict[Entry, Callable[[], Sidecars]], ended: Callable[[Found], str]) -> None:
        """Do each photo's work in the background. `ended` takes the results, and gives a sentence on them."""

        def done(found: Found) -> None:
            for entry, sidecars in found.items():
                entry.remember(sidecars)
            self._shoot.changed()
            self._shoot.say(report := ended(found))
            if problems := [plain(each) for sidecars in found.values() for each in sidecars.problems]:
                more = [f"And {len(problems) - MOST_PROBLEMS} more."] if problems[MOST_PROBLEMS:] else []
                self.errors.append("\n".join([report, "", *problems[:MOST_PROBLEMS], *more]))

        self._worker.submit(lambda _: {entry: work() for entry, work in works.items()}, done, self.fail, keep=True)

    def _paths(self) -> dict[Entry, Path]:
        return {each: each.origin.path for each in self._shoot.entries if each.origin.path and not each.problem}

    def read(self) -> None:
        """Take each photo's rating from its sidecars, whatever was chosen here. That can be undone."""

        def ended(found: Found) -> str:
            ratings = {entry: each.rating for entry, each in found.items() if each.rating is not None}
            culling.take_ratings(self._shoot, ratings)
            return f"Read {len(ratings)} ratings from sidecars."

        self._start({entry: partial(read_sidecars, path) for entry, path in self._paths().items()}, ended)

    def write(self) -> None:
        """Write the ratings of the photos that were rated or marked here."""

        def ended(found: Found) -> str:
            return (
                f"Wrote {sum(bool(each.files and not each.problems) for each in found.values())} ratings to sidecars."
            )

        chosen = ((entry, path) for entry, path in self._paths().items() if entry.rated_at or entry.marked_at)
        self._start(
            {entry: partial(write_sidecars, path, entry.rating, entry.sidecars) for entry, path in chosen}, ended
        )
