"""The state of the photo that is shown."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ....imaging import Estimate, Progress
from ....imaging.blurs.masks import checked_mask
from ....imaging.blurs.models.model import BlurModel
from ....imaging.picture.geometry import Region
from ....imaging.picture.retouching import Touch
from ....solvers.algebra.scalars import Array
from ...history import History
from ...messages import EXPECTED
from ...output import Output
from ...settings import Settings
from ...shoot.entries import Entry, Recognition
from ...shoot.results import Results
from ..saves import SavingModel
from ..wording import describe_in_window
from ..worker import Ticket
from .candidates import Crops
from .estimates import Estimates
from .figures import Figures, FigureSearch
from .opening import Opening
from .photo_saves import require_saveable, save_of
from .preview import Preview, Previews, Request
from .restorations import Restorations, Restored
from .shown import Photo, Shown
from .shown_blur import ShownBlur, blur_for

MOST_IN_VIEW = 0.8  # of the photo, for the user to be looking at a place in it


class PhotoModel(SavingModel):
    """Holds the open photo and its settings, and keeps the parts that work in the background in step with them."""

    def __init__(self, results: Results) -> None:
        self.opening, self._restorations = Opening(results), Restorations(results)
        self._estimates = Estimates(results, self._advance, self._estimate_changed)
        self._previews, self._crops, self._figures = Previews(self.say), Crops(self.say), FigureSearch()
        singles = self._crops.worker, self._estimates.worker, self._figures.worker
        super().__init__(self.opening.worker, *self._restorations.workers, *singles, *self._previews.workers)
        self._shown = ShownBlur()
        self._defaults = History(Settings())
        self.entry: Entry | None = None
        self.photo: Photo | None = None
        self.strip_metadata = False
        self.recognised: Callable[[Entry, Recognition], object] = Entry.recognise
        self.entry_changed: Callable[[], object] = lambda: None
        self.originals: Callable[[], list[Path]] = list
        """Gives the paths of all open photos, none of which a save may replace."""
        self._view: tuple[Region, float] | None = None

    def _forget(self) -> None:
        for part in (self._restorations, self._estimates, self._crops, self._figures, self._previews):
            part.clear()
        self._shown = ShownBlur()

    @property
    def history(self) -> History[Settings]:
        return self.entry.history if self.entry else self._defaults

    @property
    def settings(self) -> Settings:
        return self.history.current

    @property
    def defaults(self) -> Settings:
        """The settings that each photo opens with: those that were chosen while none was open."""
        return self._defaults.current.for_any_photo()

    @property
    def frame(self) -> tuple[int, int]:
        return self.photo.picture.pixels.shape[:2] if self.photo else (1, 1)

    @property
    def blur(self) -> BlurModel | None:
        return self._shown.model

    @property
    def residuals(self) -> list[float]:
        return self._shown.residuals

    @property
    def figures(self) -> Figures | None:
        """The figures to click on. None until they have been asked for and found."""
        return self._figures.found

    @property
    def found(self) -> Estimate | None:
        """What `auto` made of the photo, before any choice among its candidates."""
        return self._estimates.of(self.settings)

    @property
    def estimate(self) -> Estimate | None:
        found, number = self.found, self.settings.candidate
        if not (found and number):
            return found
        return found.candidate(number) if number <= len(found.alternatives) else None

    @property
    def kernel(self) -> Array | None:
        return self.blur.picture if self.blur else None

    @property
    def crops(self) -> Sequence[Array]:
        return self._crops.of(self.found)

    @property
    def preview(self) -> Preview | None:
        return self._previews.shown

    @property
    def chosen(self) -> int:
        """The number of the candidate in use, or 0."""
        if self.settings.candidate:
            return self.settings.candidate
        return 1 if self.found and not self.found.blur.is_identity else 0

    @property
    def result(self) -> Shown | None:
        """The whole restored photo, if it was made with the settings as they are now."""
        return self._restorations.result(self.settings)

    @property
    def last_result(self) -> Shown | None:
        """The photo's newest whole restoration, under whichever settings."""
        return self._restorations.last and self._restorations.last.result

    @property
    def restoration(self) -> Ticket | None:
        """The restoration of the whole photo with the present settings, while it is under way."""
        return self._restorations.under_way(self.settings)

    @property
    def progress(self) -> Progress | None:
        return self._shown.progress if self.restoration else None

    @property
    def refining(self) -> bool:
        return self._previews.busy

    @property
    def unsaved(self) -> bool:
        return bool(self.entry and self.entry.unsaved)

    @property
    def needs_saving(self) -> bool:
        """Whether there is a result that neither a file nor a save holds."""
        last = self._restorations.last
        if not (self.unsaved and last):
            return False
        return all(save.content != (self.photo, last.settings) for save in self.saves)

    def show(self, entry: Entry, shown: Callable[[], object], failed: Callable[[str], object]) -> None:
        """Open an entry's photo in the background. A file that cannot be read leaves the work as it was."""

        def take(photo: Photo, found: Recognition) -> None:
            self._forget()
            self.entry, self.photo, self._view = entry, photo, None
            self.recognised(entry, found)
            self.take_settings()
            if not entry.is_shown_restored:
                self._estimates.seek(photo.loaded, self.settings)
            self.say(" ".join([*photo.picture.notes, "Press Deblur."]))
            shown()

        self.opening.open(entry, take, failed)
        self.say("Opening…")

    def put_away(self, unreadable: Entry | None = None) -> None:
        self.opening.stop()
        self._forget()
        self.entry, self.photo = unreadable, None
        self.say(unreadable.problem if unreadable else "")

    def take_settings(self) -> None:
        """Show the entry's settings, which were changed elsewhere, with their result if the photo is deblurred."""
        self._settings_changed(or_restore=bool(self.entry and self.entry.is_shown_restored))

    def seek_stored(self, or_restore: bool = False) -> None:
        """Show the result that these settings have given before. If there is none, it can be made."""
        photo, settings = self.photo, self.settings

        def take(restored: Restored | None) -> None:
            if restored:
                self._take(restored)
            elif or_restore:
                self.restore()
            elif photo and self.entry and self.entry.is_shown_restored:  # the preview shows what an export would write
                self._estimates.seek(photo.loaded, settings, shows=True)

        if photo:
            self._restorations.recall(photo, settings, take, self.say)

    def _take(self, restored: Restored) -> None:
        if not (self.photo and self.entry):
            return
        self._restorations.last, self.entry.is_deblurred = restored, True
        self.entry.left_alone = restored.message if restored.result is self.photo else ""
        if restored.estimate:
            self._estimates.keep(restored.settings, restored.estimate)
        self._restorations.finish(self.photo, self.settings, self.fail)
        self._end_restoring(restored.message)
        self.entry_changed()

    def change(self, gesture: str = "", **changes: Any) -> None:
        try:
            settings = replace(self.settings, **changes)
            settings = settings if settings.spec is None else replace(settings, kernel=None)
            if settings.question() != self.settings.question():  # the number would stand for another blur
                settings = replace(settings, candidate=changes.get("candidate"))
            blur = blur_for(settings, None, self.frame)
            if blur and self.photo and not gesture:
                blur.fitted(self.frame)
            if settings.mask and self.photo and "mask" in changes:
                checked_mask(settings.mask.values(), self.frame)
        except EXPECTED as error:
            return self.fail(describe_in_window(error))
        if settings == self.settings:
            return
        # A slider that is moved while the photo is being deblurred does not take that click back.
        goes_on = self.restoration and gesture and settings.question() == self.settings.question()
        self.history.push(settings, gesture)
        self._settings_changed()
        if goes_on:
            self.restore()

    def retouch(self, touch: Touch) -> None:
        """Add a stroke. A restoration that is under way goes on, since none depends on the strokes."""
        self.history.push(replace(self.settings, touches=(*self.settings.touches, touch)))
        if self.entry and self.result and self.result is not self.photo:
            self.entry.unsaved = True
        self.entry_changed()
        self.touch()

    def seek_figures(self) -> None:
        if self.photo:
            self._figures.seek(self.photo.loaded.picture, self.fail)

    def travel(self, by: int) -> None:
        """Undo with −1, and redo with 1."""
        self.history.move(by)
        self._settings_changed()

    def _settings_changed(self, or_restore: bool = False) -> None:
        self._restorations.stop_all_but(self.settings)
        if not self._estimates.search_for(self.settings):
            self._estimates.stop()
            self._shown.end_work()
        self._show_blur()
        restored = self._restorations.unfinished(self.settings)
        if self.photo and not self.restoration:
            self.say(restored.message if restored else "Press Deblur to restore the whole picture.")
        if self.photo:
            self._restorations.finish(self.photo, self.settings, self.fail)
        self.seek_stored(or_restore)
        self.entry_changed()
        self._request_preview()

    def _show_blur(self) -> None:
        try:
            self._shown.follow(self.settings, self.estimate, self.frame)
        except EXPECTED as error:
            self.fail(describe_in_window(error))
        self._request_crops()

    def _request_crops(self) -> None:
        if self.photo:
            self._crops.request(self.photo.levels, self.found, self.settings, self._place)

    @property
    def _place(self) -> Region | None:
        """The part that is in view, or None while most of the photo is."""
        if not self._view:
            return None
        region = self._view[0]
        return region if math.prod(region[2:]) < MOST_IN_VIEW * math.prod(self.frame) else None

    def look_at(self, region: Region, zoom: float) -> None:
        if (region, zoom) != self._view:
            self._view = region, zoom
            self._request_crops()
            self._request_preview()

    def _request_preview(self) -> None:
        self.touch()
        photo, settings, blur = self.photo, self.settings, self._shown.for_preview
        restored = self._restorations.unfinished(settings)
        if not (photo and self._view and (blur or restored)) or self.result:
            return self._previews.clear()
        earlier = self._restorations.at_other_strength(settings)
        request = Request(photo, settings.unfinished(), blur, restored and restored.result, *self._view, earlier)
        self._previews.request(request, settings.finish, wants_refining=lambda: not self.restoration)

    def _advance(self, progress: Progress) -> None:
        if self.restoration and self._shown.advance(progress):  # a search ahead of any click shows nothing
            self._request_preview()

    def _estimate_changed(self) -> None:
        self._shown.end_search()
        self._show_blur()
        self._request_preview()

    def restore(self) -> None:
        """Restore the whole photo, estimating its blur first where that is needed."""
        if self.photo and self.entry:
            self._restoring(self.photo, self.entry)

    def _restoring(self, photo: Photo, entry: Entry) -> Ticket:
        """The restoration with the present settings, which is started unless it is under way."""
        if self.restoration and not self.restoration.stopping():
            return self.restoration
        settings, estimates = self.settings, self._estimates
        estimates.seek(photo.loaded, settings)

        def if_shown(call: Callable[..., object], *arguments: object) -> None:
            if photo is self.photo and settings.unfinished() == self.settings.unfinished():
                call(*arguments)

        def found(estimate: Estimate) -> None:
            if photo is self.photo:
                estimates.keep(settings, estimate)

        def done(restored: Restored) -> None:
            entry.unsaved = restored.result is not photo
            self._take(restored)
            if self.found and self.found.alternatives:
                estimates.seek_more(photo.loaded, settings)

        def failed(message: str) -> None:
            self._end_restoring(message)
            if not started.kept:  # else its save tells of it
                self.fail(message)

        self._previews.stop_refining()
        self._shown.residuals, report = [], partial(if_shown, self._advance)
        ends = partial(if_shown, done), partial(if_shown, failed), partial(if_shown, self._end_restoring, "Cancelled.")
        started = self._restorations.start(
            photo, settings, estimates.finder(photo.loaded, settings), report, found, ends
        )
        self.say("Starting…")
        return started

    def _end_restoring(self, message: str) -> None:
        self._shown.end_work()
        self._request_preview()
        self.say(message)

    def cancel(self) -> None:
        """Stop this photo's restoration, with any save that waits for it."""
        if self.restoration:
            self.restoration.stop_asked.set()
            self._estimates.stop()

    def save(self, path: Path) -> bool:
        """Queue a save of the present settings' result, unless `path` is refused. The user has agreed to replace."""
        photo, entry, settings = self.photo, self.entry, self.settings
        if not (photo and entry):
            return False
        try:
            require_saveable(path, photo, settings, self.originals)
        except EXPECTED as error:
            self.fail(describe_in_window(error))
            return False
        outcome: Future[Restored] = Future()
        if restored := self._restorations.unfinished(settings):
            outcome.set_result(restored)
        else:
            restoration = self._restoring(photo, entry)
            restoration.kept, outcome = True, restoration.outcome
        self._queue(save_of(path, photo, entry, outcome, Output(self.strip_metadata)))
        return True
