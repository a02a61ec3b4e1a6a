"""The Photo workspace's state."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...imaging import Estimate, Picture, Progress, read_picture
from ...imaging.blurs.kernels import require_inside
from ...imaging.blurs.masks import checked_mask
from ...imaging.blurs.turning import Turning
from ...imaging.files.formats import format_for
from ...imaging.files.original import Original
from ...imaging.files.storage import require_apart, require_writable
from ...imaging.pixels import Region
from ...solvers.scalars import Array
from ..batch import Plan, plan_batch, restore_batch, tally
from ..jobs import FileReport, Orders, restore_picture, save_result
from ..masks import Mask, Stroke, painted
from ..messages import EXPECTED, describe, plain
from ..settings import Settings
from .candidates import crops
from .history import History
from .preview import Preview, Request, blur_in_use
from .viewport import pyramid
from .worker import Model, Ticket, Worker

MOST_RESIDUALS, MOST_LINES = 400, 10
REFINE_AFTER = 0.15  # seconds without a newer request; while a slider moves, the cores belong to its sketches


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


Search = tuple[Region | None, Mask | None, bool | None, str]


def _search(settings: Settings) -> Search:
    """All that `auto`'s candidates depend on."""
    return settings.region, settings.mask, settings.linear, settings.quality


def _some(lines: list[str]) -> list[str]:
    return lines if len(lines) <= MOST_LINES else [*lines[:MOST_LINES], f"And {len(lines) - MOST_LINES} more."]


class PhotoModel(Model):
    def __init__(self) -> None:
        # A sketch has a thread of its own, so that it never waits for an older refinement to stop.
        workers = [Worker(name) for name in ("open", "restore", "sketch", "refine", "crop", "save")]
        self._loader, self._solver, self._sketcher, self._refiner, self._cropper, self._saver = workers
        super().__init__(*workers)
        self.history = History(Settings())
        self.photo: Photo | None = None
        self.strip_metadata = False
        self.opened: Callable[[Path], object] = lambda path: None
        self.after_saving: Callable[[], object] = lambda: None
        """What waits for the save under way to succeed."""
        self._view: tuple[Region, float] | None = None
        self._forget()

    def _forget(self) -> None:
        self._result: tuple[Settings, Photo] | None = None
        self._estimates: dict[Search, Estimate] = {}
        self._crops: dict[Estimate, list[Array]] = {}
        self._so_far: Estimate | None = None
        self._batch = False
        self.unsaved = False
        self.preview: Preview | None = None
        self.progress: Progress | None = None
        self.kernel: Array | Turning | None = None
        self.residuals: list[float] = []

    @property
    def settings(self) -> Settings:
        return self.history.current

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.photo.picture.pixels.shape if self.photo else (1, 1)

    @property
    def found(self) -> Estimate | None:
        """What `auto` made of the photo, before any choice among its candidates."""
        return self._estimates.get(_search(self.settings)) if self.settings.blur == "auto" else None

    @property
    def estimate(self) -> Estimate | None:
        found, number = self.found, self.settings.candidate
        if not (found and number):
            return found
        return found.candidate(number) if number <= len(found.alternatives) else None

    @property
    def crops(self) -> list[Array]:
        """One for each candidate, once they are made."""
        return self._crops.get(self.found, []) if self.found else []

    @property
    def chosen(self) -> int:
        """The number of the candidate in use, or 0."""
        return self.settings.candidate or (
            1 if self.found and (self.found.turning or self.found.kernel.size > 1) else 0
        )

    @property
    def result(self) -> Photo | None:
        """The whole restored photo, if it was made with the settings as they are now."""
        return self._result[1] if self._result and self._result[0] == self.settings else None

    @property
    def running(self) -> bool:
        return self._solver.busy

    @property
    def refining(self) -> bool:
        return self._sketcher.busy or self._refiner.busy

    @property
    def saving(self) -> bool:
        return self._saver.busy

    def open(self, source: Path | Picture) -> None:
        """A file that cannot be read leaves the work as it was."""

        def load(ticket: Ticket) -> Photo:
            return Photo.read(source) if isinstance(source, Path) else Photo.of(source)

        self._loader.submit(load, self._take, self.fail)
        self.say("Opening…")

    def _take(self, photo: Photo) -> None:
        self._solver.discard()
        self._cropper.discard()
        self._forget()
        self.photo, self._view = photo, None
        self.history = History(replace(self.settings, region=None, mask=None, candidate=None))
        self._settings_changed()
        self.say(" ".join([*photo.picture.notes, "Press Deblur."]))
        if photo.path:
            self.opened(photo.path)

    def change(self, gesture: str = "", **changes: Any) -> None:
        try:
            settings = replace(self.settings, **changes)
            settings = settings if settings.blur == "kernel" else replace(settings, kernel=None)
            if _search(settings) != _search(self.settings):  # the number would stand for another blur
                settings = replace(settings, candidate=changes.get("candidate"))
            kernel = blur_in_use(settings, None, self._shape)
            if kernel is not None and self.photo and not gesture:
                require_inside(kernel, self._shape)
            if settings.mask and self.photo and "mask" in changes:
                checked_mask(settings.mask.values(), self._shape)
        except EXPECTED as error:
            return self.fail(describe(error))
        if settings != self.settings:
            self.history.push(settings, gesture)
            self._settings_changed()

    def paint(self, stroke: Stroke) -> None:
        self.change(mask=painted(self.settings.mask, self._shape, stroke), region=None)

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
        if not self._batch:
            self._solver.discard()
            self.progress = self._so_far = None
        try:
            self.kernel = blur_in_use(self.settings, self.estimate, self._shape)
        except EXPECTED as error:  # a kernel's file has gone
            self.kernel = None
            self.fail(describe(error))
        self.say("" if self.result or not self.photo else "Press Deblur to restore the whole picture.")
        self._request_preview()

    def look_at(self, region: Region, zoom: float) -> None:
        if (region, zoom) != self._view:
            self._view = region, zoom
            self._request_preview()

    def _request_preview(self) -> None:
        self._sketcher.discard()
        self._refiner.discard()
        self.touch()
        photo, view, settings, estimate = self.photo, self._view, self.settings, self.estimate or self._so_far
        if not (photo and view) or self.result or (settings.blur == "auto" and not estimate):
            self.preview = None
            return

        request = Request(photo.picture, photo.levels, settings, estimate, *view)

        def refine(ticket: Ticket) -> Preview:
            ticket.rest(REFINE_AFTER)
            return request.refined(ticket.stopping)

        def sketched(preview: Preview | None) -> None:
            self.preview = preview
            if not self.running or self._batch:  # else the whole picture is on its way
                self._refiner.submit(refine, partial(setattr, self, "preview"), failed)

        def failed(message: str) -> None:
            self.preview = None
            self.say(message)

        self._sketcher.submit(lambda ticket: request.sketch(), sketched, failed)

    def _advance(self, progress: Progress) -> None:
        self.progress = progress
        if progress.kernel is not None and not self._batch:
            self.kernel = progress.kernel
            if progress.usable:
                self._so_far = Estimate(progress.kernel, None, "blurred", "")
                self._request_preview()
        if progress.residual is not None:
            self.residuals = [*self.residuals[-MOST_RESIDUALS:], progress.residual]

    def _start(self, work: Callable[[Ticket], Any], done: Callable[[Any], object], batch: bool = False) -> None:
        def ended(call: Callable[..., object], *arguments: object) -> None:
            self._batch, self.progress, self._so_far = False, None, None
            if self.settings.blur == "auto":
                self.kernel = blur_in_use(self.settings, self.estimate, self._shape)
            call(*arguments)

        def halted(tell: Callable[[str], object], message: str) -> None:
            ended(tell, message)
            self._request_preview()

        self._refiner.discard()
        self._batch, self.residuals = batch, []
        self._solver.submit(
            work, partial(ended, done), partial(halted, self.fail), partial(halted, self.say, "Cancelled.")
        )
        self.say("Starting…")

    def restore(self, then: Callable[[], object] = lambda: None) -> None:
        """Restore the whole photo, estimating its blur first where that is needed."""
        photo, settings, known = self.photo, self.settings, self.estimate
        if not photo or self._batch:
            return

        def found(estimate: Estimate) -> None:
            self._estimates[_search(settings)] = estimate
            self.kernel = blur_in_use(self.settings, self.estimate, self._shape)
            self._request_preview()
            if estimate.alternatives:
                keep = partial(self._crops.__setitem__, estimate)
                self._cropper.submit(
                    lambda ticket: crops(photo.levels, estimate, settings, ticket.stopping), keep, self.say
                )

        def work(ticket: Ticket) -> tuple[Photo, str]:
            def report(progress: Progress) -> None:
                ticket.post(partial(self._advance, progress))

            def announce(estimate: Estimate) -> None:
                ticket.post(partial(found, estimate))

            picture, summary = restore_picture(photo.picture, settings, known, report, ticket.stopping, announce)
            told = [summary.estimate.message] if summary.estimate else []
            if summary.noise is None:
                return photo, " ".join(told) or "There is nothing to undo."
            return Photo.of(picture), " ".join([*told, f"Restored in {summary.seconds:.1f} s."])

        def done(outcome: tuple[Photo, str]) -> None:
            self._result, self.unsaved = (settings, outcome[0]), outcome[0] is not photo
            self._request_preview()
            self.say(outcome[1])
            then()

        self._start(work, done)

    def cancel(self) -> None:
        self._solver.stop()

    def save(self, path: Path, then: Callable[[], object] = lambda: None) -> None:
        """Save the result of the present settings, restoring first if there is none. The user has agreed to replace."""
        if not self.photo:
            return
        try:
            format_for(path, self.photo.picture.pixels.shape)
            require_apart([path], [self.photo.path, *self.settings.files])
            require_writable(path, force=True)
        except EXPECTED as error:
            return self.fail(describe(error))
        if self._batch or self.saving:
            return self.fail("Another save is under way; try again when it has ended.")
        if not (result := self.result):
            return self.restore(partial(self.save, path, then))
        write = partial(save_result, result.picture, path, True, self.strip_metadata, result.original)

        def done(losses: list[str]) -> None:
            if self._result and self._result[1] is result:
                self.unsaved = False
            self.say(" ".join([f"Saved {path.name}.", *losses]))
            self.after_saving()

        self.after_saving = then
        self._saver.submit(lambda ticket: write(), done, self.fail)
        self.say(f"Saving {path.name}…")

    def apply_to_folder(self, source: Path, target: Path, recursive: bool = False) -> None:
        """Restore every picture of a folder with the present settings. Outputs that exist are kept."""
        orders = Orders(
            replace(self.settings, region=None, mask=None, candidate=None), strip_metadata=self.strip_metadata
        )

        def work(ticket: Ticket) -> tuple[Plan, list[FileReport]]:
            plan = plan_batch([source], target, recursive, orders.settings.files)
            tasks = plan.tasks

            def report(index: int, progress: Progress) -> None:
                share = progress.fraction / 2 + (0.5 if progress.stage == "restoring" else 0)
                stage = f"{tasks[index].source.name}, {index + 1} of {len(tasks)}"
                ticket.post(partial(self._advance, Progress(stage, (index + share) / len(tasks), progress.residual)))

            return plan, list(restore_batch(tasks, orders, report, ticket.stopping))

        def done(outcome: tuple[Plan, list[FileReport]]) -> None:
            plan, reports = outcome
            failures = [report.messages[0] for report in reports if report.status == "failed"]
            losses = [f"{report.task.source.name}: {loss}" for report in reports for loss in report.losses]
            passed = [f"Passed over {path.name}: it is {reason}." for path, reason in plan.passed_over.items()]
            if lines := _some(failures) + _some(losses) + _some(passed):
                self.fail("\n".join(map(plain, lines)))
            self.say(f"{tally(reports)}, in {target.name}.")

        self._start(work, done, batch=True)
