"""A merge in the window: its frames, its reference, its progress and its result."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from ....imaging import Merged, Picture, Progress
from ....imaging.burst.frames.inputs import video_beside
from ....imaging.files.formats import format_for
from ....imaging.files.storage import require_apart, require_writable
from ....solvers.algebra.scalars import Array
from ...merging import STAGES, account_of, merged_name, merged_with
from ...messages import EXPECTED
from ...output import Output
from ...shoot.entries import Entry
from ...shoot.origin import Origin
from ...shoot.stored import REJECTED
from ..saves import Save, SavingModel
from ..viewport import pyramid
from ..wording import describe_in_window
from ..worker import Ticket, Worker
from .model import ShootModel


class Outcome(NamedTuple):
    merged: Merged
    reference: Entry
    left_out: dict[Entry, str]
    """The reason for each photo that was not used."""
    before: list[Array]
    after: list[Array]
    """`before` and `after` are pyramids for the screen, of the reference and of the result."""


def _frame(origin: Origin) -> Path | Picture:
    return origin.path or origin.read().picture


class MergeModel(SavingModel):
    def __init__(self, shoot: ShootModel) -> None:
        self._worker = Worker("merge")
        super().__init__(self._worker)
        self._shoot = shoot
        self._has_video = lru_cache(1)(video_beside)  # it is asked at each redraw
        self.put_away()

    def put_away(self) -> None:
        self._worker.discard()
        self.frames: list[Entry] = []
        self.dropped: set[Entry] = set()
        self.reference: Entry | None = None
        """The frame that the user has chosen. With None, the sharpest is taken."""
        self.outcome: Outcome | None = None
        self.is_current = False
        """Whether the outcome is that of the present choices."""
        self.fraction, self.residuals = 0.0, list[float]()
        self.say("")

    @property
    def offered(self) -> list[Entry]:
        """What a merge would take now: the selection, the photo's group, or else a motion photo."""
        shoot, photo = self._shoot, self._shoot.photo.photo
        if len(burst := shoot.burst) > 1:
            return sorted(burst, key=shoot.entries.index)
        if photo and shoot.current and (photo.picture.video or (photo.path and self._has_video(photo.path))):
            return [shoot.current]
        return []

    @property
    def is_running(self) -> bool:
        return self._worker.busy

    @property
    def is_unsaved(self) -> bool:
        return bool(self.outcome and self.outcome.merged.is_changed and not self.saves)

    @property
    def taken(self) -> list[Entry]:
        return [entry for entry in self.frames if entry not in self.dropped]

    @property
    def can_start(self) -> bool:
        return not self.is_running and len(self.taken) >= min(len(self.frames), 2) > 0

    def begin(self, frames: Sequence[Entry]) -> None:
        """Take these frames, and merge them. Rejected ones are dropped, if two others remain."""
        self.put_away()
        self.frames = list(frames)
        rejected = {entry for entry in frames if entry.mark == REJECTED}
        self.dropped = rejected if len(frames) - len(rejected) > 1 else set()
        self.start()

    def _chosen(self) -> None:
        self._worker.discard()
        self.is_current = False
        self.say("Press Merge to take these choices." if self.can_start else "A merge needs at least two frames.")

    def take(self, entry: Entry, is_taken: bool) -> None:
        self.dropped = self.dropped - {entry} if is_taken else self.dropped | {entry}
        if self.reference in self.dropped:
            self.reference = None
        self._chosen()

    def set_reference(self, entry: Entry | None) -> None:
        self.reference, self.dropped = entry, self.dropped - {entry}
        self._chosen()

    def start(self) -> None:
        if not self.can_start:
            return
        entries, settings = self.taken, self._shoot.photo.settings
        origins = [entry.origin for entry in entries]
        index = entries.index(self.reference) if self.reference else None

        def work(ticket: Ticket) -> Outcome:
            def report(progress: Progress) -> None:
                ticket.post(partial(self._take_progress, progress))

            merged = merged_with(list(map(_frame, origins)), index, settings, report, ticket.stopping)
            uses = dict(zip(entries, merged.frames, strict=False))
            place = next((place for place, use in enumerate(uses.values()) if use == merged.reference), 0)
            left_out = {entry: use.detail or f"{use.reason}" for entry, use in uses.items() if use.reason}
            before, after = (pyramid(each.for_screen()) for each in (origins[place].read().picture, merged.picture))
            return Outcome(merged, entries[place], left_out, before, after)

        self.fraction, self.residuals = 0.0, []
        self._worker.submit(work, self._take_outcome, self.fail)
        self.say(f"{STAGES['reading']}…")

    def _take_progress(self, progress: Progress) -> None:
        self.fraction = progress.fraction
        if progress.stage == "merging" and progress.residual is not None:
            self.residuals.append(progress.residual)
        self.say(f"{STAGES[progress.stage]}…")

    def _take_outcome(self, outcome: Outcome) -> None:
        self.outcome, self.is_current = outcome, True
        self.say(" ".join([account_of(outcome.merged), *(outcome.merged.messages if len(self.frames) == 1 else ())]))

    def cancel(self) -> None:
        self._worker.discard()
        self.say("Cancelled.")

    @property
    def suggested_path(self) -> Path:
        """Where the outcome would be saved: beside its reference."""
        assert self.outcome
        source = self.outcome.reference.origin.path or Path("photo.png")
        return source.with_name(merged_name(source, self.outcome.merged.picture))

    def save(self, path: Path) -> bool:
        """Save the outcome, which then joins the shoot. Returns whether the save was queued."""
        if not (outcome := self.outcome):
            return False
        picture, output = outcome.merged.picture, Output(self._shoot.photo.strip_metadata)
        try:
            format_for(path, picture.pixels.shape)
            require_apart([path], self._shoot.photo.originals())
            require_writable(path, force=True)
        except EXPECTED as error:
            self.fail(describe_in_window(error))
            return False

        def written() -> None:
            self._shoot.add([path])
            if self.outcome is outcome:
                self.put_away()

        self._queue(Save(path, lambda _: output.save(picture, path, force=True), written=written))
        return True
