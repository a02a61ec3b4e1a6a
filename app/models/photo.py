"""The Photo workspace's state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ...imaging import Estimate, Picture, Progress, read_picture
from ...imaging.blurs.estimate import USUAL_MISFIT
from ...imaging.blurs.given import known_blur
from ...imaging.blurs.known import KnownBlur
from ...imaging.blurs.masks import checked_mask
from ...imaging.blurs.model import BlurModel
from ...imaging.blurs.uniform import Uniform
from ...imaging.files.formats import format_for
from ...imaging.files.original import Original
from ...imaging.files.storage import require_apart, require_writable
from ...imaging.pixels import Region
from ...solvers.scalars import Array
from ..jobs import Orders, blur_of, restore_picture, save_result
from ..masks import Stroke, painted
from ..messages import EXPECTED, describe
from ..settings import Settings
from .candidates import Crops
from .estimates import Estimates, awaited, question
from .figures import Figures
from .folder import FolderRun
from .history import History
from .preview import Preview, Previews, Request
from .saves import Save, SavingModel
from .viewport import pyramid
from .worker import Ticket, Worker

MOST_RESIDUALS = 400


@dataclass(frozen=True, eq=False)
class Photo:
    picture: Picture
    levels: list[Array]
    original: Original | None = None

    @staticmethod
    def of(picture: Picture, original: Original | None = None) -> Photo:
        return Photo(picture, pyramid(picture.for_screen()), original)

    @staticmethod
    def read(path: Path) -> Photo:
        original = Original.at(path)
        return Photo.of(read_picture(path), original)

    @property
    def path(self) -> Path | None:
        return self.original and self.original.path


class Restored(NamedTuple):
    photo: Photo
    message: str


class PhotoModel(SavingModel):
    def __init__(self) -> None:
        names = "open", "restore", "crop", "search", "figures", "sketch", "refine", "folder"
        workers = [Worker(name) for name in names]
        self._loader, self._solver, self._cropper, self._seeker, self._outliner, sketcher, refiner, batcher = workers
        super().__init__(*workers)
        self._previews = Previews(sketcher, refiner, self.say)
        self.folder = FolderRun(self, batcher)
        self.history = History(Settings())
        self.photo: Photo | None = None
        self.strip_metadata = False
        self.opened: Callable[[Path], object] = lambda path: None
        self._view: tuple[Region, float] | None = None
        self._forget()

    def _forget(self) -> None:
        self._result: tuple[Settings, Photo] | None = None
        self._restorations: dict[Settings, Ticket] = {}
        """Those of this photo that may still be under way. A save keeps its own going, whatever the settings."""
        self._seeker.discard()
        self._estimates = Estimates(self._seeker, self._advance, self._estimate_changed)
        self._crops = Crops(self._cropper, self.say)
        self._outliner.discard()
        self.figures: Figures | None = None
        """None until they have been asked for and found."""
        self._known: KnownBlur | None = None
        self._so_far: KnownBlur | None = None
        """The best blur of a search that is under way."""
        self._progress: Progress | None = None
        self.unsaved = False
        self._previews.clear()
        self.blur: BlurModel | None = None
        """What the panel shows."""
        self.residuals: list[float] = []

    @property
    def settings(self) -> Settings:
        return self.history.current

    @property
    def _frame(self) -> tuple[int, int]:
        return self.photo.picture.pixels.shape[:2] if self.photo else (1, 1)

    def _known_blur(self, settings: Settings, estimate: Estimate | None) -> KnownBlur | None:
        """None before `auto` has looked."""
        if settings.is_automatic and not estimate:
            return None
        return known_blur(blur_of(settings, estimate), self._frame)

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
        return self._crops.of(self.found, self.settings)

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
    def result(self) -> Photo | None:
        """The whole restored photo, if it was made with the settings as they are now."""
        return self._result[1] if self._result and self._result[0] == self.settings else None

    @property
    def restoration(self) -> Ticket | None:
        """That of the whole photo with the settings as they are now, while it is under way."""
        ticket = self._restorations.get(self.settings)
        return ticket if ticket in self._solver.tickets else None

    @property
    def running(self) -> bool:
        return bool(self.restoration) or self.folder.running

    @property
    def progress(self) -> Progress | None:
        return self._progress if self.restoration else self.folder.progress

    @property
    def refining(self) -> bool:
        return self._previews.busy

    @property
    def needs_saving(self) -> bool:
        """Whether there is a result that neither a file nor a save holds."""
        if not (self.unsaved and self._result):
            return False
        return all(save.content != (self.photo, self._result[0]) for save in self.saves)

    def open(self, source: Path | Picture) -> None:
        """A file that cannot be read leaves the work as it was."""

        def load(ticket: Ticket) -> Photo:
            return Photo.read(source) if isinstance(source, Path) else Photo.of(source)

        self._loader.submit(load, self._take, self.fail)
        self.say("Opening…")

    def _take(self, photo: Photo) -> None:
        self._solver.discard()
        self._forget()
        self.photo, self._view = photo, None
        self.history = History(replace(self.settings, region=None, mask=None, candidate=None))
        self._settings_changed()
        self._estimates.seek_ahead(photo.picture, self.settings)
        self.say(" ".join([*photo.picture.notes, "Press Deblur."]))
        if photo.path:
            self.opened(photo.path)

    def change(self, gesture: str = "", **changes: Any) -> None:
        try:
            settings = replace(self.settings, **changes)
            settings = settings if settings.spec is None else replace(settings, kernel=None)
            if question(settings) != question(self.settings):  # the number would stand for another blur
                settings = replace(settings, candidate=changes.get("candidate"))
            blur = self._known_blur(settings, None)
            if blur and self.photo and not gesture:
                blur.fitted(self._frame)
            if settings.mask and self.photo and "mask" in changes:
                checked_mask(settings.mask.values(), self._frame)
        except EXPECTED as error:
            return self.fail(describe(error))
        if settings != self.settings:
            self.history.push(settings, gesture)
            self._settings_changed()

    def paint(self, stroke: Stroke) -> None:
        self.change(mask=painted(self.settings.mask, self._frame, stroke), region=None)

    def seek_figures(self) -> None:
        if self.photo and not self.figures and not self._outliner.busy:
            whole = Settings(quality=self.settings.quality, linear=self.settings.linear)
            found = self._estimates.finder(self.photo.picture, whole)
            self._outliner.submit(lambda t: Figures(found(t).blur), partial(setattr, self, "figures"), self.fail)

    def toggle_figure(self, across: float, down: float) -> None:
        mask = self.settings.mask
        if self.figures and (toggled := self.figures.toggled(mask, across, down)) is not mask:
            self.change(mask=toggled, region=None)

    def choose(self, number: int) -> None:
        """Take that candidate. In a photo that was left alone as sharp, they are sought first."""
        self.change(candidate=number)
        if not self.estimate:
            self.restore()

    def step_candidate(self, by: int) -> None:
        if self.found and (count := len(self.found.alternatives)):
            self.choose((self.chosen + by - 1) % count + 1)

    def travel(self, by: int) -> None:
        """Undo with −1, and redo with 1."""
        self.history.move(by)
        self._settings_changed()

    def _settings_changed(self) -> None:
        self._solver.discard()
        if not self._estimates.search_for(self.settings):
            self._estimates.stop()
        self._progress = self._so_far = None
        self._show_blur()
        self.say("" if self.result or not self.photo else "Press Deblur to restore the whole picture.")
        self._request_preview()

    def _show_blur(self) -> None:
        try:
            self._known = self._known_blur(self.settings, self.estimate)
        except EXPECTED as error:  # a kernel's file has gone
            self._known = None
            self.fail(describe(error))
        self.blur = self._known and self._known.model
        if self.photo:
            self._crops.request(self.photo.levels, self.found, self.settings)

    def look_at(self, region: Region, zoom: float) -> None:
        if (region, zoom) != self._view:
            self._view = region, zoom
            self._request_preview()

    def _request_preview(self) -> None:
        self.touch()
        photo, view, blur = self.photo, self._view, self._known or self._so_far
        if not (photo and view and blur) or self.result:
            return self._previews.clear()
        request = Request(photo.picture, photo.levels, self.settings, blur, *view)
        self._previews.request(request, wants_refining=lambda: not self.restoration)

    def _advance(self, progress: Progress) -> None:
        if not self.restoration:  # of a search ahead of any click
            return
        self._progress = progress
        if progress.kernel is not None:
            self.blur = Uniform(progress.kernel)
            if progress.usable:
                self._so_far = KnownBlur("auto", self.blur, USUAL_MISFIT)
                self._request_preview()
        if progress.residual is not None:
            self.residuals = [*self.residuals[-MOST_RESIDUALS:], progress.residual]

    def _estimate_changed(self) -> None:
        self._so_far = None
        self._show_blur()
        self._request_preview()

    def _take_estimate(self, photo: Photo, settings: Settings, estimate: Estimate) -> None:
        if photo is self.photo:
            self._estimates.keep(settings, estimate)

    def restore(self) -> None:
        """Restore the whole photo, estimating its blur first where that is needed."""
        if self.photo:
            self._restoring(self.photo)

    def _restoring(self, photo: Photo) -> Ticket:
        """The restoration with the present settings, which is started unless it is under way."""
        if self.restoration and not self.restoration.stopping():
            return self.restoration
        settings, known = self.settings, self.estimate
        search = None if self.found or settings.candidate else self._estimates.search_for(settings)
        if not search:
            self._estimates.stop()  # the cores are needed

        def if_shown(call: Callable[..., object], *arguments: object) -> None:
            if photo is self.photo and settings == self.settings:
                call(*arguments)

        def work(ticket: Ticket) -> Restored:
            def report(progress: Progress) -> None:
                ticket.post(partial(if_shown, self._advance, progress))

            def announce(estimate: Estimate) -> None:
                ticket.post(partial(self._take_estimate, photo, settings, estimate))

            estimate = known
            if search and (estimate := awaited(search, ticket)):
                announce(estimate)
            picture, summary = restore_picture(photo.picture, settings, estimate, report, ticket.stopping, announce)
            told = [summary.estimate.message] if summary.estimate else []
            if summary.noise is None:
                return Restored(photo, " ".join(told) or "There is nothing to undo.")
            return Restored(Photo.of(picture), " ".join([*told, f"Restored in {summary.seconds:.1f} s."]))

        def done(restored: Restored) -> None:
            self._result, self.unsaved = (settings, restored.photo), restored.photo is not photo
            self._end_restoring(restored.message)
            if self.found and self.found.alternatives:
                self._estimates.seek_more(photo.picture, settings)

        def failed(message: str) -> None:
            self._end_restoring(message)
            if not started.kept:  # else its save tells of it
                self.fail(message)

        self._previews.stop_refining()
        self._progress, self.residuals = None, []
        cancelled = partial(if_shown, self._end_restoring, "Cancelled.")
        started = self._solver.submit(work, partial(if_shown, done), partial(if_shown, failed), cancelled)
        self._restorations = {key: each for key, each in self._restorations.items() if each in self._solver.tickets}
        self._restorations[settings] = started
        self.say("Starting…")
        return started

    def _end_restoring(self, message: str) -> None:
        self._progress = self._so_far = None
        self.blur = self._known and self._known.model
        self._request_preview()
        self.say(message)

    def cancel(self) -> None:
        """Stop this photo's restoration, with any save that waits for it; or else the folder."""
        if self.restoration:
            self.restoration.stop_asked.set()
            self._estimates.stop()
        else:
            self.folder.stop()

    def save(self, path: Path) -> bool:
        """Queue a save of the present settings' result, unless `path` is refused. The user has agreed to replace."""
        photo, settings, strip_metadata = self.photo, self.settings, self.strip_metadata
        if not photo:
            return False
        try:
            format_for(path, photo.picture.pixels.shape)
            require_apart([path], [photo.path, *settings.files])
            require_writable(path, force=True)
        except EXPECTED as error:
            self.fail(describe(error))
            return False
        outcome: Future[Restored] = Future()
        if self.result:
            outcome.set_result(Restored(self.result, ""))
        else:
            restoration = self._restoring(photo)
            restoration.kept, outcome = True, restoration.outcome

        def write(ticket: Ticket) -> list[str]:
            result = outcome.result().photo
            return save_result(result.picture, path, True, strip_metadata, result.original)

        def written() -> None:
            if photo is self.photo and self._result and self._result[0] == settings:
                self.unsaved = False

        self._queue(Save(path, write, (photo, settings), written))
        return True

    def apply_to_folder(self, source: Path, target: Path, recursive: bool = False) -> None:
        """Restore every picture of a folder with the present settings."""
        settings = replace(self.settings, region=None, mask=None, candidate=None)
        self.folder.start(source, target, Orders(settings, strip_metadata=self.strip_metadata), recursive)
