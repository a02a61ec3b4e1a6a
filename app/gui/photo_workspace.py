"""The Photo workspace: open a blurry photo, get a sharp one, save it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QSplitter, QStackedWidget

from ...imaging import Picture
from ...imaging.blurs.marks import point_kernel, streak_blur
from ...imaging.files.original import output_name
from ...imaging.files.storage import require_apart
from ..batch import tally
from ..masks import Mask
from ..messages import EXPECTED, describe, plain
from ..models.photo import PhotoModel
from ..models.viewport import Size
from ..settings import read_settings, write_settings
from . import dialogs
from .controls import STRETCH, button, column, holder, label, main_button, row, tick
from .dialogs import Button
from .mask_controls import MASK_TOOLS
from .photo_panel import PhotoPanel
from .photo_view import PhotoView
from .waiting import after_saves
from .workspace import Workspace

SETTINGS_FILES = {"Settings": (".json",)}
MASK_FILES = {"PNG": (".png",)}
SAVE_OR_NOT = Button.Save | Button.Discard | Button.Cancel
FIRST_BRUSH = 0.12  # of the photo's shorter side
HOLD_KEY = Qt.Key.Key_B
SETTLE_MILLISECONDS = 60  # a pan asks for a preview once it has rested this long


class PhotoWorkspace(Workspace):
    def __init__(self, ask_to_open: Callable[[], object]) -> None:
        self.model = model = PhotoModel()
        super().__init__(model)
        self.view = view = PhotoView()
        self.panel = PhotoPanel(model, self.save, self.stop, self.use_tool)
        self.solver_fold = self.panel.fold
        view.marked.connect(self._take_mark)
        view.painted.connect(model.paint)
        view.picked.connect(model.toggle_figure)
        self.panel.masks.size_number.edited.connect(self._resize_brush)
        self._settled = QTimer(self, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._settled.timeout.connect(self._look)
        view.moved.connect(self._moved)

        opener = main_button("Open a photo…", "Open a photo (Ctrl+O)", ask_to_open, 9)
        lines = (
            label("Drop a blurry photo here, or paste one", bold=True),
            opener,
            label("JPEG, HEIC, camera RAW, PNG, TIFF, WebP, AVIF, JPEG XL or BMP", faint=True),
        )
        empty = holder(column(STRETCH, *(row(STRETCH, line, STRETCH) for line in lines), STRETCH, spacing=14))
        empty.setAutoFillBackground(True)
        empty.setBackgroundRole(self.palette().ColorRole.Dark)
        self._zoom_label = label()
        self.wipe = tick(
            "Before | after", "Show the original left of a line that you drag, or move with [ and ]", self.show_wipe
        )
        fit = button("Fit", "Show the whole photo (Ctrl+0)", view.viewport.fit)
        actual = button("100 %", "One pixel of the photo on each of the screen's (Ctrl+1)", partial(view.zoom_to, 1))
        strip = row(
            fit,
            actual,
            self._zoom_label,
            STRETCH,
            label("Hold B to see the original", faint=True),
            self.wipe,
            spacing=12,
            margin=6,
        )
        self._pages = QStackedWidget()
        self._pages.addWidget(empty)
        self._pages.addWidget(holder(column(view, strip, spacing=0)))
        self.splitter = QSplitter(childrenCollapsible=False)
        self.splitter.addWidget(self._pages)
        self.splitter.addWidget(self.panel)
        self.splitter.setStretchFactor(0, 1)
        self.splitter.setSizes([980, 300])
        self.setLayout(column(self.splitter))
        for child in self.findChildren(QObject):
            if child.isWidgetType():  # the keys work wherever the focus is
                child.installEventFilter(self)

    @property
    def main_view(self) -> PhotoView:
        return self.view

    def shut_down(self) -> None:
        self._settled.stop()
        super().shut_down()

    def refresh(self) -> None:
        model, view = self.model, self.view
        self._pages.setCurrentIndex(bool(model.photo))
        if model.photo and view.levels is not model.photo.levels:
            view.tool, view.brush.width = "", max(round(FIRST_BRUSH * min(model.photo.levels[0].shape[:2])), 1)
            view.show_levels(model.photo.levels)
            view.viewport.fit()
            self.panel.deblur.setEnabled(True)
            self.panel.deblur.setFocus()
        view.after, view.preview = model.result.levels if model.result else [], model.preview
        view.after_title = self._after_title()
        view.figures = model.figures.outlines if model.figures else []
        view.brush.show_mask(model.settings.mask)
        if model.restoration and view.tool in MASK_TOOLS:
            view.tool = ""
        view.outline = model.settings.region if model.settings.is_automatic else None
        view.update()
        self.panel.refresh(view.tool, view.brush.width)

    def _after_title(self) -> str:
        model = self.model
        if model.result:
            return "Unchanged" if model.result is model.photo else "Restored"
        if model.preview and model.preview.exact and not model.refining:
            return "Preview"
        return (
            "Preview, refining…"
            if model.refining or model.restoration
            else "Reduced preview; zoom in for the real pixels"
        )

    def _resize_brush(self, width: float) -> None:
        self.view.brush.width = width
        self.model.touch()

    def _moved(self) -> None:
        width, height = self.view.viewport.picture
        self._zoom_label.setText(f"{width} × {height} at {100 * self.view.zoom:.0f} %")
        self._settled.start()

    def _look(self) -> None:
        if self.model.photo and self.view.levels is self.model.photo.levels:
            self.model.look_at(self.view.viewport.visible(self.view.screen_size), self.view.zoom)

    def show_wipe(self, on: bool) -> None:
        self.wipe.setChecked(on)
        self.view.wipe = 0.5 if on else None
        self.view.update()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.WindowDeactivate and self.view.original_held:
            self.view.original_held = False  # the key's release would never arrive
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.ShortcutOverride:
            return False
        pressed = event.type() == QEvent.Type.KeyPress
        if event.key() == HOLD_KEY and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            if not event.isAutoRepeat():
                self.view.original_held = pressed
                self.view.update()
            return True
        if pressed and event.text() in ("[", "]") and self.view.wipe is not None:
            self.view.move_wipe(self.view.wipe + (0.04 if event.text() == "]" else -0.04))
            return True
        return False

    def use_tool(self, tool: str) -> None:
        self.view.tool = "" if tool == self.view.tool else tool
        if self.view.tool == "figure":
            self.model.seek_figures()
        self.model.touch()

    def _take_mark(self, tool: str, first: Size, second: Size) -> None:
        model, region = self.model, self.view.viewport.region(first, second)
        self.use_tool("")
        try:
            if tool == "streak":
                model.change(blur=str(streak_blur(second[0] - first[0], second[1] - first[1])))
            elif tool == "point" and model.photo:
                kernel = point_kernel(model.photo.picture, region, model.settings.linear).round(8)
                model.change(blur="kernel", kernel=tuple(map(tuple, kernel.tolist())))
            else:
                model.change(blur="auto", region=region)
                model.restore()
        except EXPECTED as error:
            model.fail(describe(error))

    def _may_drop_mask(self) -> bool:
        mask = self.model.settings.mask
        if not mask or mask.is_saved():
            return True
        answer = dialogs.ask(self, "The painted mask has not been saved. Save it first?", SAVE_OR_NOT)
        return self.save_mask() if answer == Button.Save else answer == Button.Discard

    def after_asking(self, action: Callable[[], object]) -> None:
        """Do something that loses the painted mask and the result, once the user has saved them or let them go."""
        if not self._may_drop_mask():
            return
        if not self.model.needs_saving:
            action()
            return
        answer = dialogs.ask(self, "The restored picture has not been saved. Save it first?", SAVE_OR_NOT)
        if answer == Button.Discard:
            action()
        elif answer == Button.Save and self.save():
            after_saves(self, [self.model], action)

    def may_stop_folder(self) -> bool:
        if not self.model.folder.running:
            return True
        question = f"A folder is being restored: so far {tally(self.model.folder.reports)}. Discard the rest?"
        return dialogs.ask(self, question, Button.Discard | Button.Cancel) == Button.Discard

    def open(self, source: Path | Picture) -> None:
        self.after_asking(partial(self.model.open, source))

    def start(self) -> None:
        self.model.restore()

    def cancel(self) -> None:
        """Leave the tool, or else stop the work."""
        if self.view.tool:
            self.use_tool("")
        else:
            self.stop()

    def stop(self) -> None:
        restoration = self.model.restoration
        if restoration and restoration.kept:
            question = "This restoration is about to be saved. Discard it?"
            if dialogs.ask(self, question, Button.Discard | Button.Cancel) == Button.Discard:
                restoration.stop_asked.set()
        else:
            self.model.cancel()

    @property
    def _source(self) -> Path:
        return (self.model.photo and self.model.photo.path) or Path("photo.png")

    @property
    def _target(self) -> Path:
        target = self._source.with_name(output_name(self._source))
        return target.with_stem(f"{target.stem}-sharp")

    def save(self) -> bool:
        """Whether the user has confirmed a file, and its save is queued."""
        if not self.model.photo:
            return False
        path = dialogs.file_to_save(self, "Save the restored picture", dialogs.PICTURE_FORMATS, self._target)
        return path is not None and self.model.save(path)

    def save_mask(self) -> bool:
        mask, target = self.model.settings.mask, self._source.with_suffix(".mask.png")
        if not (mask and (path := dialogs.file_to_save(self, "Save the mask", MASK_FILES, target))):
            return False
        try:
            require_apart([path], [self._source, self.model.settings.blur_file])
            mask.save(path)
        except EXPECTED as error:
            self.model.fail(describe(error))
            return False
        self.model.say(f"Saved {path.name}.")
        return True

    def load_mask(self) -> None:
        try:
            if path := dialogs.file_to_open(self, "Load a mask", dialogs.PICTURES, self._source.parent):
                self.model.change(mask=Mask.read(path), region=None)
        except EXPECTED as error:
            self.model.fail(describe(error))

    def _mask_has_a_file(self) -> bool:
        """Settings and commands refer to a mask by its file, so one that has none is saved first."""
        mask = self.model.settings.mask
        return not mask or mask.is_saved() or self.save_mask()

    def save_settings(self) -> Path | None:
        if not self._mask_has_a_file():
            return None
        path = dialogs.file_to_save(self, "Save the settings", SETTINGS_FILES, self._source.with_suffix(".json"))
        try:
            if path:
                require_apart([path], [self._source, *self.model.settings.files])
                write_settings(path, self.model.settings, force=True)
                self.model.say(f"Saved {path.name}.")
        except EXPECTED as error:
            return self.model.fail(describe(error))
        return path

    def load_settings(self, path: Path | None = None) -> None:
        try:
            if path := path or dialogs.file_to_open(self, "Load settings", SETTINGS_FILES, self._source.parent):
                self.model.change(**vars(read_settings(path)))
        except EXPECTED as error:
            self.model.fail(describe(error))

    def copy_command(self) -> None:
        if not self._mask_has_a_file():
            return
        settings = self.model.settings
        stored = self.save_settings() if settings.spec is None else ""  # no option can spell out a kernel
        if stored is not None:
            command = settings.command(str(self._source), str(self._target), str(stored), self.model.strip_metadata)
            QApplication.clipboard().setText(command)
            self.model.say("Copied the command.")

    def apply_to_folder(self, recursive: bool = False) -> None:
        source = dialogs.folder(self, "Choose the folder of blurry photos", self._source.parent)
        if source and (
            target := dialogs.folder(self, f"Choose where to save the photos of {plain(source.name)}", source)
        ):
            self.model.apply_to_folder(source, target, recursive)
