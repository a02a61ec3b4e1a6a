"""The Photo workspace: open blurry photos, get sharp ones, save them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from ....imaging.blurs.marks import point_kernel, streak_blur
from ...messages import EXPECTED
from ...models.photo import edits
from ...models.photo.model import PhotoModel
from ...models.shoot import culling
from ...models.shoot.burst import BurstModel
from ...models.shoot.merge import MergeModel
from ...models.shoot.model import ShootModel
from ...models.shoot.ratings import Ratings
from ...models.shoot.shoot_runs import ShootRuns
from ...models.viewport import Size
from ...models.wording import describe_in_window
from ...shoot.entries import Entry
from ...shoot.results import Results
from ...shoot.shoot_file import SUFFIX
from ..shoot.burst_view import BurstView
from ..shoot.merge_view import MergeView
from ..shoot.pane import ShootPane
from ..widgets import dialogs
from ..widgets.controls import STRETCH, NumberBox, button, column, holder, label, main_button, row
from ..widgets.dialogs import Button
from ..widgets.picture_view import PictureView
from ..widgets.workspace import Workspace
from .brush import ROUND_TOOLS
from .files import PhotoFiles
from .panel import PhotoPanel
from .viewer import Viewer

BRACKETS, WIPE_STEP = {"[": -1, "]": 1}, 0.04
HOLD_KEY = Qt.Key.Key_B
SETTLE_MILLISECONDS = 60  # a pan asks for a preview once it has rested this long


class Folders(NamedTuple):
    """The folders in which shoots and results are kept automatically."""

    shoots: Path
    results: Path


class PhotoWorkspace(Workspace):
    full_screen = Signal(bool)
    """Emitted when the photo is to fill the screen, or no longer."""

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
        self.runs, self.ratings = ShootRuns(self.shoot, results), Ratings(self.shoot)
        self.merge = MergeModel(self.shoot)
        super().__init__(self.runs, self.ratings, self.burst, self.merge, model, self.shoot)
        self.viewer = Viewer(model)
        self.view = view = self.viewer.view
        self.files = PhotoFiles(self, model)
        self.panel = PhotoPanel(model, view.brush, self.save, self.stop, self.use_tool)
        self.pane = ShootPane(self.shoot, self.runs, self.burst, self.merge, memory)
        self.burst_view = BurstView(self.burst, self._take_frame)
        self.merge_view = MergeView(self.merge)
        self.solver_fold = self.panel.fold
        view.marked.connect(self._take_mark)
        view.painted.connect(partial(edits.paint, model))
        view.picked.connect(partial(edits.toggle_figure, model))
        view.touched.connect(model.retouch)
        self._settled = QTimer(self, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._settled.timeout.connect(self._look)
        view.moved.connect(self._settled.start)

        self._problem = label(wrap=True)
        self._problem.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._empty = self._empty_page(ask_to_open, ask_for_folder)
        self._pages = QStackedWidget()
        for page in (self._empty, self._problem, self.viewer, self.burst_view, self.pane.grid):
            self._pages.addWidget(page)
        left = column(row(self.pane.strip, self._pages, spacing=0), self.pane, spacing=0)
        left.setStretch(0, 1)
        self.splitter = QSplitter(childrenCollapsible=False)
        self.splitter.addWidget(holder(left))
        self.splitter.addWidget(self.panel)
        self.splitter.setStretchFactor(0, 1)
        self.splitter.setSizes([950, 330])
        self.merge_view.hide()
        self.setLayout(column(self.splitter, self.merge_view, spacing=0))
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

    @property
    def main_view(self) -> PictureView:
        if self.merge.frames:
            return self.merge_view.after
        return self.burst_view.views[0] if self.burst.frames else self.view

    def shut_down(self) -> None:
        self._settled.stop()
        super().shut_down()

    def _page(self) -> QWidget:
        if self.burst.frames:
            return self.burst_view
        if self.pane.shows_grid:
            return self.pane.grid
        if self.model.photo:
            return self.viewer
        return self._problem if self.model.entry else self._empty

    def _take_frame(self, entry: Entry) -> None:
        culling.take_frame(self.shoot, entry, self.burst.frames)
        self.burst.show([])

    def show_full_screen(self, is_on: bool) -> None:
        """Fill the screen, without the panel; or go back."""
        self.panel.setVisible(not is_on)
        self.full_screen.emit(is_on)

    def _focus_page(self) -> None:
        """Give the keys to what the page is for."""
        page = self._pages.currentWidget()
        if self.merge.frames:
            self.merge_view.frames.setFocus()
        elif page is self.pane.grid:
            self.pane.grid.setFocus()
        elif page is self.burst_view:
            self.burst_view.takers[0].setFocus()
        elif page is self.viewer and not self.pane.strip.hasFocus():
            self.panel.deblur.setEnabled(True)
            (self.panel.deblur if self.panel.isVisible() else self.view).setFocus()

    def refresh(self) -> None:
        if is_new_photo := self.viewer.refresh():
            self._settled.start()
            self.burst.show([])
        is_new_page = self._pages.currentWidget() is not self._page()
        self._pages.setCurrentWidget(self._page())
        self._problem.setText(self.model.entry.problem if self.model.entry else "")
        self.pane.refresh()
        self.burst_view.refresh()
        self.panel.refresh(self.view.tool)
        if self._show_merge() or is_new_page or is_new_photo:
            self._focus_page()

    def _show_merge(self) -> bool:
        """Show a merge in the place of all else, while there is one. Returns whether it has come or gone."""
        is_merging, was_merging = bool(self.merge.frames), self.splitter.isHidden()
        self.splitter.setHidden(is_merging)
        self.merge_view.setVisible(is_merging)
        self.merge_view.refresh()
        return is_merging != was_merging

    def _look(self) -> None:
        if self.model.photo and self.view.levels is self.model.photo.levels:
            self.model.look_at(self.view.viewport.visible(self.view.screen_size), self.view.zoom)

    def _leave_box(self, box: NumberBox) -> None:
        box.interpretText()
        self.view.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.WindowDeactivate and self.view.original_held:
            self.view.original_held = False  # the key's release would never arrive
        if not isinstance(event, QKeyEvent):
            return False
        if event.type() == QEvent.Type.ShortcutOverride:
            if not (isinstance(watched, NumberBox) and event.text().isalpha()):
                return False
            self._leave_box(watched)  # a letter is no part of a number
            event.ignore()
            return True
        pressed = event.type() == QEvent.Type.KeyPress
        if pressed and isinstance(watched, NumberBox) and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._leave_box(watched)
            return True
        if event.key() == HOLD_KEY and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            if not event.isAutoRepeat():
                self.view.original_held = pressed
                self.view.update()
            return True
        return pressed and event.text() in BRACKETS and self._take_bracket(BRACKETS[event.text()])

    def _take_bracket(self, step: int) -> bool:
        """Resize the brush, or else move the wipe. Returns whether there is either."""
        if self.view.tool in ROUND_TOOLS:
            self.view.brush.resize(step)
            self.model.touch()
        elif self.view.wipe is not None:
            self.view.move_wipe(self.view.wipe + step * WIPE_STEP)
        return self.view.tool in ROUND_TOOLS or self.view.wipe is not None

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

        A shoot can be resumed, so only a merge, a lone photo and pasted ones are asked about.
        """
        self.merge_view.after_asking(partial(self._after_asking_of_photos, action))

    def _after_asking_of_photos(self, action: Callable[[], object]) -> None:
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
            self.merge.put_away()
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
            self.merge_view.after_asking(partial(self._add, paths))

    def _add(self, paths: Sequence[Path]) -> None:
        self.merge.put_away()
        self.shoot.add(paths)

    def start(self) -> None:
        if self.merge.frames:
            self.merge.start()
        else:
            self.model.restore()

    def cancel(self) -> None:
        """Stop or leave the merge; leave the tool, the burst or the full screen; or else stop this photo's work."""
        if self.merge.is_running:
            self.merge.cancel()
        elif self.merge.frames:
            self.merge_view.closer.click()
        elif self.view.tool:
            self.use_tool("")
        elif self.burst.frames:
            self.burst.show([])
        elif self.panel.isHidden() and not self.model.restoration:
            self.show_full_screen(False)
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
        return self.merge_view.save() if self.merge.frames else self.files.save()
