"""The photos that are open, and which of them is shown."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from time import monotonic, time_ns
from typing import TypeVar

from ...imaging import Picture
from ..folders import Listing
from ..history import History
from ..messages import EXPECTED, describe
from ..settings import Settings
from ..shoot.entries import DEBLURRED, KEPT, REJECTED, Entry, Origin
from ..shoot.results import Results
from ..shoot.shoot_file import SUFFIX, Shoot, ShootFile, Stored, earlier_work, read_shoot
from .photo import PhotoModel
from .survey import Survey
from .worker import Model, Worker

T = TypeVar("T")
AUTOSAVE_PAUSE = 1.0  # seconds, from a change to its writing
VERDICT_ORDER = {"blurred": 0, "doubtful": 1, "sharp": 2}
ORDERS: dict[str, Callable[[Entry], float]] = {
    "As opened": lambda entry: 0,
    "Time taken": lambda entry: entry.taken or float("inf"),
    "Softest first": lambda entry: entry.check.sharpness if entry.check else float("inf"),
    "Sharpest first": lambda entry: -entry.check.sharpness if entry.check else float("inf"),
    "Verdict": lambda entry: VERDICT_ORDER.get(entry.check.verdict, 3) if entry.check else 3,
}
FILTERS: dict[str, Callable[[Entry, Entry | None], object]] = {
    "All photos": lambda entry, shown: True,
    "Blurred or doubtful": lambda entry, shown: entry.check and entry.check.verdict != "sharp",
    "Sharp": lambda entry, shown: entry.check and entry.check.verdict == "sharp",
    "Softer than this one": lambda entry, shown: (
        entry.check and shown and shown.check and entry.check.sharpness <= shown.check.sharpness
    ),
    "Within an hour of this one": lambda entry, shown: shown and abs(entry.taken - shown.taken) <= 3600,
    "Best of each burst": lambda entry, shown: entry.is_best,
    "To review": lambda entry, shown: entry.review == DEBLURRED and not entry.left_alone,
    "Kept": lambda entry, shown: entry.review == KEPT,
    "Rejected": lambda entry, shown: entry.review == REJECTED,
    "Unreadable": lambda entry, shown: entry.problem,
}
"""Each is also given the photo that was shown when it was chosen."""


def _names(listing: Listing) -> str:
    names = [path.name for path in listing.passed_over]
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


class ShootModel(Model):
    def __init__(self, photo: PhotoModel, home: Path, results: Results) -> None:
        """`home` is the folder in which shoots are kept without being asked for."""
        self._lister, glancer, checker, self._writer, self._preparer = workers = [
            Worker(name) for name in ("list", "thumbnails", "check", "shoot", "prepare")
        ]
        super().__init__(*workers)
        self.photo, self._home, self._results = photo, home, results
        self._survey = Survey(glancer, checker, self._identify)
        self._earlier: dict[str, Entry] | None = None
        self.is_in_demand: Callable[[], bool] = lambda: False
        """Whether other work needs the cores."""
        self.opened: Callable[[Path], object] = lambda path: None
        """It is told of a file or a folder that was named alone."""
        photo.identified, photo.entry_changed = self._identify, self.changed
        photo.originals = lambda: [entry.origin.path for entry in self.entries if entry.origin.path]
        self._begin(Shoot([], 0))

    def _begin(self, shoot: Shoot, file: Path | None = None) -> None:
        self.entries, self.current = shoot.entries, None
        self.selection: list[Entry] = []
        self.in_view: Sequence[Entry] = ()
        self.order, self.filter, self._anchor = "As opened", "All photos", None
        is_own = file and file.parent == self._home
        self._own_file = file if file and is_own else self._home / f"{time_ns()}{SUFFIX}"
        self._file_at = cache(ShootFile)
        self.file = None if is_own else file
        """Where the user has asked for it to be kept too."""
        self._is_dirty, self._dirty_since, self._prepared = False, 0.0, None
        self._survey.start_again()
        self.touch()

    @property
    def busy(self) -> bool:
        return super().busy or self._is_dirty

    def passing(self) -> Iterator[Entry]:
        """Those in the strip, as they were opened. The current photo always is."""
        passes, current, anchor = FILTERS[self.filter], self.current, self._anchor
        return (entry for entry in self.entries if entry is current or passes(entry, anchor))

    @property
    def shown(self) -> list[Entry]:
        """In the strip's order."""
        return sorted(self.passing(), key=ORDERS[self.order])

    @property
    def burst(self) -> list[Entry]:
        """The selection, or else the current photo's group; with the sharpest first."""
        group = self.current.group if self.current else 0
        frames = self.selection if len(self.selection) > 1 else [e for e in self.entries if group and e.group == group]
        return sorted((entry for entry in frames if not entry.problem), key=ORDERS["Sharpest first"])

    @property
    def counts(self) -> str:
        verdicts = Counter(entry.check.verdict for entry in self.entries if entry.check and not entry.problem)
        parts = [f"{verdicts[verdict]} {verdict}" for verdict in VERDICT_ORDER if verdicts[verdict]]
        if unreadable := sum(1 for entry in self.entries if entry.problem):
            parts.append(f"{unreadable} unreadable")
        return ", ".join([f"{len(self.entries)} photos", *parts])

    def changed(self) -> None:
        if not self._is_dirty:
            self._is_dirty, self._dirty_since = bool(self.entries), monotonic()
        self._survey.wake()
        self.touch()

    def poll(self) -> bool:
        has_changed = super().poll()
        if len(self.entries) > 1:
            self._survey.advance(self.entries, self.in_view, may_check=not self.photo.restoration)
            self._prepare_next()
        if self._is_dirty and not self._writer.busy and monotonic() - self._dirty_since > AUTOSAVE_PAUSE:
            self._write()
        return has_changed

    def close(self) -> None:
        self._write_now()
        super().close()
        self._is_dirty = False

    def _write(self) -> None:
        with_files = [entry for entry in self.entries if entry.origin.path]
        entries = list(map(Stored.of, with_files))
        current = with_files.index(self.current) if self.current in with_files else 0
        is_worth_keeping = len(entries) > 1 or any(entry.has_work for entry in with_files)
        files = [self._file_at(file) for file in (self._own_file, self.file) if file and is_worth_keeping]

        def failed(message: str) -> None:
            self.say(f"The shoot is not being kept. {message}")

        self._is_dirty = False
        self._writer.submit(lambda _: [file.write(entries, current) for file in files], len, failed, keep=True)

    def _write_now(self) -> None:
        if self.entries:
            self._write()

    def save_as(self, path: Path) -> None:
        try:
            ShootFile(path).write(list(map(Stored.of, self.entries)), 0)
        except EXPECTED as error:
            return self.fail(describe(error))
        self.file = path
        self.changed()
        self.say(f"Saved {path.name}. It follows all further changes.")

    def clear(self) -> None:
        """The shoot stays among the recent ones."""
        self._write_now()
        self._earlier = (self._earlier or {}) | {entry.origin.fingerprint: entry for entry in self.entries}
        self._begin(Shoot([], 0))
        self.photo.put_away()

    def _with_earlier_work(self, work: Callable[[], T], done: Callable[[T], object]) -> None:
        needs_earlier = self._earlier is None

        def both(_: object) -> tuple[dict[str, Entry], T]:
            return earlier_work(self._home) if needs_earlier else {}, work()

        def take(outcome: tuple[dict[str, Entry], T]) -> None:
            self._earlier = outcome[0] | (self._earlier or {})
            done(outcome[1])

        self._lister.submit(both, take, self.fail, keep=True)
        if needs_earlier:
            self._writer.submit(lambda _: self._results.prune(), lambda _: None, self.say, keep=True)

    def resume(self, file: Path) -> None:
        def take(shoot: Shoot) -> None:
            self.clear()
            self._begin(shoot, file)
            if shoot.entries:
                self.show(shoot.entries[shoot.current])

        self._with_earlier_work(partial(read_shoot, file), take)

    @property
    def own_file(self) -> Path:
        """In which it is kept without being asked for."""
        return self._own_file

    def add(self, sources: Sequence[Path]) -> None:
        """Files, and folders with their sub-folders. The first is shown."""
        defaults = self.photo.defaults

        def listed() -> tuple[Listing, dict[Path, Entry]]:
            listing = Listing.of([Path(os.path.abspath(path)) for path in sources], recursive=True)
            listing.require_pictures()
            return listing, {path: Entry(Origin(path), History(defaults)) for path, _ in listing.pictures}

        def take(outcome: tuple[Listing, dict[Path, Entry]]) -> None:
            listing, named = outcome
            known = {entry.origin.path: entry for entry in self.entries}
            path = next(iter(named))
            if len(sources) == 1 and sources[0].exists():
                self.opened(sources[0])
            if len(named) == 1 and path not in known:
                return self._add_if_readable(named[path])
            self.entries = [*self.entries, *(entry for each, entry in named.items() if each not in known)]
            self.show(known.get(path) or named[path])
            self.say(f"Passed over {_names(listing)}." if listing.passed_over else "")

        self._with_earlier_work(listed, take)

    def paste(self, picture: Picture) -> None:
        self._add_if_readable(Entry(Origin.of_pasted(picture), History(self.photo.defaults)))

    def _add_if_readable(self, entry: Entry) -> None:
        def shown() -> None:
            if entry not in self.entries:
                self.entries = [*self.entries, entry]
            self.current, self.selection = entry, [entry]
            self.changed()

        self.photo.show(entry, shown, self.photo.fail)

    def _identify(self, entry: Entry, fingerprint: str) -> None:
        """A photo that was worked on before, under this or another name, takes that work up."""
        is_new = not entry.origin.fingerprint
        entry.take_version(fingerprint)
        if is_new and not entry.has_work and (earlier := (self._earlier or {}).get(fingerprint)):
            entry.review, entry.left_alone, entry.check = earlier.review, earlier.left_alone, earlier.check
            if entry.settings == Settings():  # or else the user has asked for others
                entry.history = History(earlier.settings)
        if is_new:  # it may be one that had vanished
            self.entries = [each for each in self.entries if not each.problem or each.origin.fingerprint != fingerprint]
        self.changed()

    def select(self, entries: list[Entry]) -> None:
        """A single one is shown. With several, the photo stays, so that its settings can be copied to them."""
        if len(entries) == 1 and entries[0] is not self.current:
            self.show(entries[0])
        self.selection = entries
        self.touch()

    def show(self, entry: Entry) -> None:
        def failed(message: str) -> None:
            entry.problem = message
            self.photo.put_away(entry)
            self.touch()

        self.current, self.selection = entry, [entry]
        self._preparer.discard()
        self.photo.show(entry, self.touch, failed)
        self.changed()

    def _neighbour(self, by: int) -> Entry | None:
        shown = self.shown
        index = shown.index(self.current) + by if self.current in shown else -1
        return shown[index] if 0 <= index < len(shown) else None

    def step(self, by: int) -> None:
        if entry := self._neighbour(by):
            self.show(entry)

    def _prepare_next(self) -> None:
        if self._prepared is self.current or self.photo.busy or self.is_in_demand():
            return
        self._prepared = self.current
        if (entry := self._neighbour(1)) and not entry.problem:
            self.photo.opening.prepare(entry, self._preparer)

    def arrange(self, order: str, filter: str) -> None:
        self._anchor = self._anchor if filter == self.filter else self.current
        self.order, self.filter, self._prepared = order, filter, None
        shown = set(self.passing())
        self.selection = [entry for entry in self.selection if entry in shown]
        self.touch()

    def review(self, review: str) -> None:
        """Of the selection. After a single photo, the next is shown."""
        following = self._neighbour(1)
        for entry in self.selection:
            entry.review = review
        self.changed()
        if following and len(self.selection) == 1:
            self.show(following)

    def copy_settings(self) -> None:
        """From the current photo to the rest of the selection. A mask, a region and a candidate suit only one photo."""
        others = [entry for entry in self.selection if entry is not self.current]
        for entry in others:
            own = entry.settings
            settings = replace(self.photo.settings.for_any_photo(), mask=own.mask, region=own.region)
            if settings.unfinished() != own.unfinished():
                entry.review = entry.left_alone = ""
            entry.history.push(settings)
        self.changed()
        self.say(f"Copied the settings to {len(others)} more.")

    def look_for_changes(self) -> None:
        if len(self.entries) > 1:
            self._survey.look_for_changes(self.entries)
