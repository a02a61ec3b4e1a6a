"""The photos that are open, and which of them is shown."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from time import monotonic

from ....imaging import Picture
from ....imaging.files.storage import require_apart
from ...folders import Listing
from ...history import History
from ...messages import EXPECTED
from ...settings import Settings
from ...shoot.entries import Entry, Recognition
from ...shoot.origin import Origin
from ...shoot.results import Results
from ...shoot.shoot_file import Shoot
from ...shoot.stored import Stored
from ..photo.model import PhotoModel
from ..wording import describe_in_window
from ..worker import Model, Worker
from .actions import Actions
from .arrangement import FILTERS, ORDERS, VERDICT_ORDER
from .shoot_store import ShootStore
from .survey import Survey

AUTOSAVE_PAUSE = 1.0  # seconds, from a change to its writing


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
        self.photo, self._results, self._is_pruned = photo, results, False
        self.store = ShootStore(self._writer, home, self.say)
        self._survey = Survey(glancer, checker, self.store.recognise, self._take_glance)
        self.is_in_demand: Callable[[], bool] = lambda: False
        """Whether other work needs the cores."""
        self.opened: Callable[[Path], object] = lambda path: None
        """Called with a file or a folder that was opened by itself."""
        photo.opening.recognise, photo.recognised = self.store.recognise, self._recognised
        photo.entry_changed = self.changed
        photo.originals = lambda: [*filter(None, (entry.origin.path for entry in self.entries)), *self.store.removed]
        self._begin(Shoot([]))

    def _begin(self, shoot: Shoot, file: Path | None = None) -> None:
        self.entries, self.current = list(map(Entry.of, shoot.photos)), None
        self.selection: list[Entry] = []
        self.in_view: Sequence[Entry] = ()
        self.order, self.filter, self._anchor = "As opened", "All photos", None
        self.store.begin(shoot, file)
        self.actions = Actions()
        self._is_dirty, self._dirty_since, self._prepared = False, 0.0, None
        self._survey.start_again()
        self.touch()

    @property
    def busy(self) -> bool:
        return super().busy or self._is_dirty

    def passing(self) -> Iterator[Entry]:
        """The entries that pass the strip's filter, as they were opened. The current photo always does."""
        passes, current, anchor = FILTERS[self.filter], self.current, self._anchor
        return (entry for entry in self.entries if entry is current or passes(entry, anchor))

    @property
    def shown(self) -> list[Entry]:
        """The entries in the strip, in its order."""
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
        if problems := self._survey.problems:
            self.say(problems[0] + (f" So were {len(problems) - 1} more sidecars." if problems[1:] else ""))
            problems.clear()
        if self._is_dirty and not self._writer.busy and monotonic() - self._dirty_since > AUTOSAVE_PAUSE:
            self._write()
        return has_changed

    def close(self) -> None:
        self._write()
        super().close()
        self._is_dirty = False

    def _write(self) -> None:
        self._is_dirty = False
        self.store.write(self.entries, self.current, self._take_later_choices)

    def _take_later_choices(self, entry: Entry, later: Stored) -> None:
        settings = entry.settings
        if entry in self.entries and entry.origin.identity.is_same_photo(later.origin.identity):
            entry.take_later_choices(later)
        if entry is self.photo.entry and entry.settings != settings:
            self.photo.take_settings()
        self.touch()

    def save_as(self, path: Path) -> None:
        try:
            require_apart([path], self.photo.originals())
            self.store.save_as(path, self.entries, self.current)
        except EXPECTED as error:
            return self.fail(describe_in_window(error))
        self.changed()

    def clear(self) -> None:
        """Close the shoot. Its files stay on the disk."""
        self._write()
        self._begin(Shoot([]))
        self.photo.put_away()

    def _prune_once(self) -> None:
        if not self._is_pruned:
            self._is_pruned = True
            self._writer.submit(lambda _: self._results.prune(), lambda _: None, self.say, keep=True)

    def resume(self, file: Path) -> None:
        def take(shoot: Shoot) -> None:
            self.clear()
            self._begin(shoot, file)
            self.store.seek_later_choices(self.entries, self._take_later_choices)
            if self.entries:
                self.show(self.entries[shoot.current])
            self._prune_once()

        self._write()
        self.store.read(file, take, self.fail)

    def add(self, sources: Sequence[Path]) -> None:
        """Add files, and folders with their sub-folders, to the shoot. The first is shown."""
        defaults = self.photo.defaults

        def listed(_: object) -> tuple[Listing, dict[Path, Entry]]:
            listing = Listing.of([Path(os.path.abspath(path)) for path in sources], recursive=True)
            listing.require_pictures()
            return listing, {path: Entry(Origin(path), History(defaults)) for path, _ in listing.pictures}

        def take(outcome: tuple[Listing, dict[Path, Entry]]) -> None:
            listing, named = outcome
            self._prune_once()
            known = {entry.origin.path: entry for entry in self.entries}
            path = next(iter(named))
            if len(sources) == 1 and sources[0].exists():
                self.opened(sources[0])
            if len(named) == 1 and path not in known:
                return self._add_if_readable(named[path])
            self.entries = [*self.entries, *(entry for each, entry in named.items() if each not in known)]
            self.show(known.get(path) or named[path])
            self.say(f"Passed over {_names(listing)}." if listing.passed_over else "")

        self._write()
        self.store.read_earlier_work(then=lambda: self._lister.submit(listed, take, self.fail, keep=True))

    def paste(self, picture: Picture) -> None:
        self._add_if_readable(Entry(Origin.of_pasted(picture), History(self.photo.defaults)))

    def _add_if_readable(self, entry: Entry) -> None:
        """Add an entry once its photo has opened.

        Settings that were chosen for it go before its earlier ones, which Undo brings back.
        """
        asked = entry.settings

        def shown() -> None:
            if asked not in (Settings(), entry.settings.for_any_photo()):
                self.photo.change(**vars(asked.with_places_of(entry.settings)))
            if entry not in self.entries:
                self.entries = [*self.entries, entry]
            self.current, self.selection = entry, [entry]
            self.changed()

        self.photo.show(entry, shown, self.photo.fail)

    def _recognised(self, entry: Entry, found: Recognition) -> None:
        """Give an entry the work that was done on its photo before, here or at a place that the photo has left."""
        if not found.is_same:
            self.store.replaced += (entry.stored,)
        entry.recognise(found)
        if found.earlier:  # it may be one of this shoot that had vanished
            self.entries = [each for each in self.entries if each.key != entry.key or each.stamp or not each.problem]
        self.changed()

    def _take_glance(self, entry: Entry, found: Recognition) -> None:
        shown = self.photo.photo if entry is self.photo.entry else None
        if shown and shown.loaded.identity.file != found.origin.identity.file:
            self._open(entry)
        else:
            self._recognised(entry, found)

    def select(self, entries: list[Entry]) -> None:
        """Select these entries.

        A single one is shown. With several, the photo stays, so that its settings can be copied to them.
        """
        if len(entries) == 1 and entries[0] is not self.current:
            self.show(entries[0])
        self.selection = entries
        self.touch()

    def _open(self, entry: Entry) -> None:
        def failed(message: str) -> None:
            entry.problem = message
            self.photo.put_away(entry)
            self.touch()

        self.photo.show(entry, self.touch, failed)

    def show(self, entry: Entry) -> None:
        self.current, self.selection = entry, [entry]
        self._preparer.discard()
        self._open(entry)
        self.changed()

    def neighbour(self, by: int) -> Entry | None:
        shown = self.shown
        index = shown.index(self.current) + by if self.current in shown else -1
        return shown[index] if 0 <= index < len(shown) else None

    def step(self, by: int) -> None:
        if entry := self.neighbour(by):
            self.show(entry)

    def _prepare_next(self) -> None:
        if self._prepared is self.current or self.photo.busy or self.is_in_demand():
            return
        self._prepared = self.current
        if (entry := self.neighbour(1)) and not entry.problem:
            self.photo.opening.prepare(entry, self._preparer)

    def arrange(self, order: str, filter: str) -> None:
        self._anchor = self._anchor if filter == self.filter else self.current
        self.order, self.filter, self._prepared = order, filter, None
        shown = set(self.passing())
        self.selection = [entry for entry in self.selection if entry in shown]
        self.touch()

    def take_out(self, gone: set[Entry]) -> None:
        shown = self.shown
        at = shown.index(self.current) if self.current in shown else 0
        following = next((each for each in (*shown[at:], *shown[at::-1], *self.entries) if each not in gone), None)
        self.entries = [entry for entry in self.entries if entry not in gone]
        self.store.replaced += tuple(entry.stored for entry in gone if entry.origin.path)
        self.store.removed |= {entry.origin.path for entry in gone if entry.origin.path}
        self._survey.start_again()  # the bursts have changed
        if following:
            self.show(following)
        self.say(f"Took {len(gone)} out of the shoot. No file was touched.")

    def copy_settings(self) -> None:
        """Copy the current photo's settings to the rest of the selection.

        A mask, a region, strokes and a candidate suit only one photo.
        """
        others = [entry for entry in self.selection if entry is not self.current]
        for entry in others:
            own = entry.settings
            settings = self.photo.settings.for_any_photo().with_places_of(own)
            if settings.unfinished() != own.unfinished():
                entry.is_deblurred, entry.left_alone = False, ""
            entry.history.push(settings)
        self.changed()
        self.say(f"Copied the settings to {len(others)} more.")

    def look_for_changes(self) -> None:
        """Look for changes in the photos' files, and in what other windows have decided about them."""
        if len(self.entries) > 1:
            self._survey.look_for_changes(self.entries)
        if self.store.named_file:
            self._write()
        elif self.entries:
            self.store.seek_later_choices(self.entries, self._take_later_choices)
