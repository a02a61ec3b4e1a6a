"""The Photo workspace: open blurry photos, get sharp ones, save them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QSettings, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from ....imaging.blurs.marks import point_kernel, streak_blur
from ...messages import EXPECTED
from ...models.photo.model import PhotoModel
from ...models.shoot.burst import BurstModel
from ...models.shoot.model import ShootModel
from ...models.shoot.shoot_runs import ShootRuns
from ...models.viewport import Size
from ...models.wording import describe_in_window
from ...outlines import outline_of
from ...shoot.entries import Entry
from ...shoot.results import Results
from ...shoot.shoot_file import SUFFIX
from ..shoot.burst_view import BurstView
from ..shoot.pane import ShootPane
from ..widgets import dialogs
from ..widgets.controls import STRETCH, button, column, holder, label, main_button, one_line, row, tick
from ..widgets.dialogs import Button
from ..widgets.picture_view import PictureView
from ..widgets.workspace import Workspace
from .files import PhotoFiles
from .mask_controls import MASK_TOOLS
from .panel import PhotoPanel
from .view import PhotoView

FIRST_BRUSH = 0.12  # of the photo's shorter side
HOLD_KEY = Qt.Key.Key_B
SETTLE_MILLISECONDS = 60  # a pan asks for a preview once it has rested this long


class Folders(NamedTuple):
    """The folders in which shoots and results are kept automatically."""

    shoots: Path
    results: Path


class PhotoWorkspace(Workspace):
    def __init__(
        self,
        ask_to_open: Callable[[], object],
        ask_for_folder: Callable[[], object],
        folders: Folders,
        memory: QSettings,
    ) -> None:
        results = Results(folders.results)
        self.model = model = PhotoModel(results)
        self.shoot, self.burst = ShootModel(model, folders.shoots, results), BurstModel()
        self.runs = ShootRuns(self.shoot, results)
        super().__init__(self.runs, self.burst, model, self.shoot)
        self.view = view = PhotoView()
        self.files = PhotoFiles(self, model)
        self.panel = PhotoPanel(model, self.save, self.stop, self.use_tool)
        self.pane = ShootPane(self.shoot, self.runs, self.burst, memory)
        self.burst_view = BurstView(self.burst, self._take_frame)
        self.solver_fold = self.panel.fold
        view.marked.connect(self._take_mark)
        view.painted.connect(model.paint)
        view.picked.connect(model.toggle_figure)
        self.panel.masks.size_number.edited.connect(self._resize_brush)
        self._settled = QTimer(self, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._settled.timeout.connect(self._look)
        view.moved.connect(self._moved)

        self._problem = label(wrap=True)
        self._problem.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty, self._photo_page = self._empty_page(ask_to_open, ask_for_folder), self._view_page()
        self._pages = QStackedWidget()
        for page in (self._empty, self._problem, self._photo_page, self.burst_view):
            self._pages.addWidget(page)
        left = column(self._pages, self.pane, spacing=0)
        left.setStretch(0, 1)
        self.splitter = QSplitter(childrenCollapsible=False)
        self.splitter.addWidget(holder(left))
        self.splitter.addWidget(self.panel)
        self.splitter.setStretchFactor(0, 1)
        self.splitter.setSizes([980, 300])
        self.setLayout(column(self.splitter))
        for child in self.findChildren(QObject):
            if child.isWidgetType():  # the keys work wherever the focus is
                child.installEventFilter(self)

    def _empty_page(self, ask_to_open: Callable[[], object], ask_for_folder: Callable[[], object]) -> QWidget:
        lines = (
            label("Drop photos or a folder here, or paste a picture", bold=True),
            main_button("Open photos…", "Open one photo or many (Ctrl+O)", ask_to_open, 9),
            button(
                "Open a folder…", "Open all its photos, with those of its sub-folders (Ctrl+Shift+O)", ask_for_folder
            ),
            label("JPEG, HEIC, camera RAW, PNG, TIFF, WebP, AVIF, JPEG XL or BMP", faint=True),
        )
        page = holder(column(STRETCH, *(row(STRETCH, line, STRETCH) for line in lines), STRETCH, spacing=14))
        page.setAutoFillBackground(True)
        page.setBackgroundRole(self.palette().ColorRole.Dark)
        return page

    def _view_page(self) -> QWidget:
        view, self._zoom_label = self.view, one_line()
        tip = "Show the original left of a line that you drag, or move with [ and ]"
        self.wipe = tick("Before | after", tip, self.show_wipe)
        tip = "Draw a red line round the mask, and a yellow one round what was set aside (M)"
        self.outlines = tick("Outlines", tip, self.show_outlines)
        self.outlines.setChecked(view.shows_outlines)
        self.fit = button("Fit", "Show the whole photo (Ctrl+0)", view.viewport.fit)
        self.actual = button("100 %", "One pixel on each of the screen's (Ctrl+1)", partial(view.zoom_to, 1))
        hint = label("Hold B to see the original", faint=True)
        bar = row(self.fit, self.actual, self._zoom_label, hint, self.outlines, self.wipe, spacing=12, margin=6)
        bar.setStretch(2, 1)
        return holder(column(view, bar, spacing=0))

    @property
    def main_view(self) -> PictureView:
        return self.burst_view.views[0] if self.burst.frames else self.view

    def shut_down(self) -> None:
        self._settled.stop()
        super().shut_down()

    def _page(self) -> QWidget:
        if self.burst.frames:
            return self.burst_view
        if self.model.photo:
            return self._photo_page
        return self._problem if self.model.entry else self._empty

    def _take_frame(self, entry: Entry) -> None:
        self.burst.show([])
        self.shoot.show(entry)

    def refresh(self) -> None:
        self._pages.setCurrentWidget(self._page())
        self._problem.setText(self.model.entry.problem if self.model.entry else "")
        self.pane.refresh()
        self.burst_view.refresh()
        self._refresh_view()
        self.panel.refresh(self.view.tool, self.view.brush.width)

    def _refresh_view(self) -> None:
        model, view = self.model, self.view
        if model.photo and view.levels is not model.photo.levels:
            view.tool, view.brush.width = "", max(round(FIRST_BRUSH * min(model.photo.levels[0].shape[:2])), 1)
            view.show_levels(model.photo.levels)  # after one of its size, it keeps the zoom
            self._moved()
            self.burst.show([])
            if not self.pane.strip.hasFocus():
                self.panel.deblur.setEnabled(True)
                self.panel.deblur.setFocus()
        elif not model.photo:
            view.levels = []
        view.set_aside = model.photo.outline if model.photo and model.settings.set_aside else outline_of(None)
        view.after, view.preview = model.result.levels if model.result else [], model.preview
        view.after_title = self._after_title()
        view.figures = model.figures.outlines if model.figures else []
        view.brush.show_mask(model.settings.mask)
        if model.restoration and view.tool in MASK_TOOLS:
            view.tool = ""
        view.outline = model.settings.region if model.settings.is_automatic else None
        self.outlines.setVisible(bool(model.settings.mask) or bool(len(view.set_aside)))
        view.update()

    def _after_title(self) -> str:
        model = self.model
        if model.result:
            return "Unchanged" if model.result is model.photo else "Restored"
        if model.preview and model.preview.exact and not model.refining:
            return "Preview"
        if model.refining or model.restoration:
            return "Preview, refining…"
        return "Reduced preview; zoom in for the real pixels"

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

    def show_outlines(self, on: bool) -> None:
        self.outlines.setChecked(on)
        self.view.shows_outlines = on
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
            model.fail(describe_in_window(error))

    def after_asking(self, action: Callable[[], object]) -> None:
        """Close the photos, and then act.

        A shoot can be resumed, so only a lone photo and pasted ones are asked about.
        """
        entries, shown = self.shoot.entries, self.model.entry
        if not self.pane.may_stop():
            return
        if any(entry.origin.pasted and entry.has_work and entry is not shown for entry in entries):
            question = "The work on a pasted picture cannot be resumed. Discard it?"
            if dialogs.ask(self, question, Button.Discard | Button.Cancel) != Button.Discard:
                return
        if len(entries) == 1 or (shown and shown.origin.pasted):
            self.files.after_asking(action)
        else:
            action()

    def _after_stopping(self, action: Callable[[], object]) -> None:
        def stop_and_act() -> None:
            self.runs.stop()
            self.burst.show([])
            action()

        self.after_asking(stop_and_act)

    def close_all(self) -> None:
        self._after_stopping(self.shoot.clear)

    def resume(self, file: Path) -> None:
        self._after_stopping(partial(self.shoot.resume, file))

    def open(self, paths: Sequence[Path]) -> None:
        """Photos and folders join the shoot. A saved shoot takes its place, and settings are loaded."""
        ending = paths[0].suffix.lower() if len(paths) == 1 and not paths[0].is_dir() else ""
        if ending == SUFFIX:
            self.resume(paths[0].absolute())
        elif ending == ".json":
            self.files.load_settings(paths[0])
        else:
            self.shoot.add(paths)

    def start(self) -> None:
        self.model.restore()

    def cancel(self) -> None:
        """Leave the tool or the burst, or else stop the work on this photo."""
        if self.view.tool:
            self.use_tool("")
        elif self.burst.frames:
            self.burst.show([])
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

    def save(self) -> bool:
        return self.files.save()
