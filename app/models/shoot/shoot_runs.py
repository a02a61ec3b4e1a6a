"""Deblurring and exporting many photos of a shoot, while the user goes on working."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ....imaging.files.storage import is_disk_full
from ....imaging.runtime.progress import Cancel, Report
from ...history import now_after
from ...messages import plain
from ...shoot.entries import Entry
from ...shoot.export import Choices, Export, Exported
from ...shoot.results import Results
from ...shoot.stored import KEPT, REJECTED
from ..worker import Model, Worker
from .model import ShootModel
from .runs import Job, Run, Work

MOST_NAMES = 6


class Tally(NamedTuple):
    """The report on an export."""

    text: str
    folder: Path


def _by_reason(heading: str, reasons: dict[Entry, str]) -> list[str]:
    names: dict[str, list[str]] = {}
    for entry, reason in reasons.items():
        names.setdefault(reason, []).append(entry.name)
    lines = [f"\n{heading}:"] if names else []
    for reason, its in list(names.items())[:MOST_NAMES]:
        more = f" and {len(its) - MOST_NAMES} more" if len(its) > MOST_NAMES else ""
        lines.append(plain(f"{', '.join(its[:MOST_NAMES])}{more}: {reason}"))
    return lines + ([f"And {len(names) - MOST_NAMES} more."] if len(names) > MOST_NAMES else [])


def _stopped(left: int) -> str:
    return f" Stopped, with {left} to go." if left else ""


def _is_undone(entry: Entry) -> bool:
    """Whether a photo is readable, and has been neither deblurred nor rejected."""
    return not (entry.is_deblurred or entry.mark == REJECTED or entry.problem)


class ShootRuns(Model):
    def __init__(self, shoot: ShootModel, results: Results) -> None:
        self._worker = Worker("run")
        super().__init__(self._worker)
        self._shoot, self._results = shoot, results
        self.run: Run[Any] | None = None
        self.tallies: list[Tally] = []
        """The reports of finished runs that the view has yet to show."""
        shoot.is_in_demand = lambda: self.run is not None

    @property
    def busy(self) -> bool:
        return self.run is not None and not self.run.paused

    def poll(self) -> bool:
        has_changed = super().poll()
        if self.run:
            self.run.advance()
            if self.run.has_ended:
                self.run, has_changed = None, True
        return has_changed

    def _start(self, job: Job[Any], entries: Sequence[Entry]) -> None:
        photo = self._shoot.photo
        self.run = Run(self._worker, job, entries, gives_way=lambda: bool(photo.restoration))
        self.say("")

    def pause(self, paused: bool) -> None:
        if self.run:
            self.run.pause(paused)
            self.touch()

    def stop(self) -> None:
        if self.run:
            self.run.stop()

    @property
    def has_undone(self) -> bool:
        return any(map(_is_undone, self._shoot.passing()))

    def _take_result(self, entry: Entry, left_alone: str) -> None:
        entry.is_deblurred, entry.left_alone = True, left_alone
        self._shoot.changed()
        if entry is self._shoot.photo.entry:
            self._shoot.photo.seek_stored(or_restore=True)

    def deblur_all(self) -> None:
        self._deblur(list(filter(_is_undone, self._shoot.shown)))

    def deblur_selection(self) -> None:
        self._deblur([entry for entry in self._shoot.selection if not entry.problem])

    def _deblur(self, entries: Sequence[Entry]) -> None:
        shoot, results, finished, failures = self._shoot, self._results, list[Entry](), list[Entry]()

        def work_for(entry: Entry) -> Work[str]:
            origin, settings = entry.origin, entry.settings

            def work(progress: Report, cancel: Cancel) -> str:
                photo = origin.read_same()
                outcome = results.outcome(photo, settings, progress, cancel)
                try:
                    results.keep(photo, settings, outcome)
                except OSError as error:  # the result is made again when it is shown
                    if is_disk_full(error):
                        raise
                return "" if outcome.picture else outcome.message

            return work

        def done(entry: Entry, left_alone: str) -> None:
            finished.append(entry)
            self._take_result(entry, left_alone)

        def failed(entry: Entry, message: str) -> None:
            entry.problem = message
            failures.append(entry)
            shoot.changed()

        def ended(left: int) -> None:
            alone = sum(bool(entry.left_alone) for entry in finished)
            counts = f"{len(finished) - alone} deblurred, {alone} left as they were, {len(failures)} failed."
            self.say(f"{counts}{_stopped(left)} Step through them, and keep or reject each.")

        self._start(Job("Deblurring", work_for, done, failed, ended), entries)

    @property
    def kept(self) -> list[Entry]:
        return [entry for entry in self._shoot.entries if entry.review == KEPT]

    def export(self, entries: Sequence[Entry], choices: Choices) -> None:
        shoot = self._shoot
        export = Export(choices, shoot.photo.originals(), self._results)
        written: dict[Entry, Exported] = {}
        not_written: dict[Entry, str] = {}
        times: dict[Entry, float] = {}

        def work_for(entry: Entry) -> Work[Exported]:
            stored, times[entry] = entry.stored, now_after(entry.history.changed_at)

            def work(progress: Report, cancel: Cancel) -> Exported:
                if stored.mark == REJECTED:
                    raise ValueError("It was rejected.")
                return export.write(stored.origin, stored.settings, progress, cancel)

            return work

        def done(entry: Entry, exported: Exported) -> None:
            written[entry], entry.unsaved, entry.exported_at = exported, False, times[entry]
            self._take_result(entry, exported.left_alone)

        def failed(entry: Entry, message: str) -> None:
            not_written[entry] = message
            if entry.mark != REJECTED:
                shoot.look_for_changes()

        def ended(left: int) -> None:
            alone = {entry: each.left_alone for entry, each in written.items() if each.left_alone}
            losses = {entry: " ".join(each.losses) for entry, each in written.items() if each.losses}
            counts = f"{len(written) - len(alone)} deblurred, {len(alone)} as they were"
            head = plain(f"Exported {len(written)} of {len(entries)} to {choices.folder}: {counts}.{_stopped(left)}")
            parts = ("Exported as they were", alone), ("Not exported", not_written), ("Exported with a loss", losses)
            text = "\n".join([head, *(line for part in parts for line in _by_reason(*part))])
            self.tallies.append(Tally(text, choices.folder))
            self.say(head)

        self._start(Job("Exporting", work_for, done, failed, ended), entries)
