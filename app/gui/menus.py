"""The menu bar. Every command has a place here, so that all of them can be reached by keys."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QMainWindow, QMenu, QTabWidget

from ...imaging.experiments.reports.layouts import WIDTHS
from ...imaging.files.metadata.ratings import MOST_STARS
from ..messages import plain
from ..models.photo import edits
from ..models.shoot import culling
from .compare.workspace import CompareWorkspace
from .photo.workspace import PhotoWorkspace
from .widgets import dialogs
from .widgets.picture_view import ZOOM_STEP
from .widgets.theme import THEMES

Key = QKeySequence.StandardKey
Keys = str | QKeySequence.StandardKey

GUIDE = """Photo: open a photo and press Deblur. If the blur that is found does not suit it, click another candidate, \
move the sliders, trace a streak, pick a point of light, or estimate from a part that you choose. If a subject was \
missed, brush over it. Press O to paint an artefact back to the original.

A shoot: open a folder and press Deblur all. Step through with Page Down and Page Up, keep with K or reject with X, \
give stars with 1 to 5, and press Export. G shows a grid. Merge makes one sharp photo of a burst.

Compare: choose a lesson, or a picture and a blur, and press Run.

Scroll to zoom and drag to pan, or use + − and the arrow keys on a picture. Hold B to see the original, or \
press Y to set it beside the result. [ and ] size the brush, or move the wipe."""
ABOUT = """quatdeblur {version}

Deblurs colour pictures with the global quaternion Krylov methods Gl-QFOM and Gl-QGMRES of \
T. Li, Q.-W. Wang and X.-F. Zhang."""


def _after_typing(run: Callable[[], object]) -> None:
    """Take any number that is still being typed, and then run a command. A shortcut leaves the focus where it is."""
    if isinstance(box := QApplication.focusWidget(), QAbstractSpinBox):
        box.interpretText()
    run()


class Commands(NamedTuple):
    """What the menus ask for that belongs to neither workspace."""

    open: Callable[[Path], object]
    ask_to_open: Callable[[], object]
    ask_for_folder: Callable[[], object]
    paste: Callable[[], object]
    recent: Callable[[], list[str]]
    last_shoot: Callable[[], Path | None]
    set_theme: Callable[[str], object]


class Menus:
    def __init__(
        self,
        window: QMainWindow,
        tabs: QTabWidget,
        photo: PhotoWorkspace,
        compare: CompareWorkspace,
        commands: Commands,
        first_theme: str,
    ) -> None:
        self._tabs, self._photo, self._compare, self._commands = tabs, photo, compare, commands
        self._conditions: dict[QAction, Callable[[], object]] = {}
        self.actions: dict[str, QAction] = {}
        bar = window.menuBar()
        self._fill_file(bar.addMenu("&File"), window)
        self._fill_edit(bar.addMenu("&Edit"))
        self._fill_view(bar.addMenu("&View"), first_theme)
        self._fill_shoot(bar.addMenu("&Shoot"))
        self._fill_run(bar.addMenu("&Run"))
        menu = bar.addMenu("&Help")
        self._add(menu, "&How to Use It", partial(dialogs.tell, window, GUIDE, False), Key.HelpContents)
        self._add(
            menu, "&About", lambda: dialogs.tell(window, ABOUT.format(version=metadata.version("quatdeblur")), False)
        )

    def _in_photo(self) -> bool:
        return self._current is self._photo

    def _in_compare(self) -> bool:
        return self._current is self._compare

    def _has_photo(self) -> bool:
        return self._in_photo() and self._photo.model.photo is not None and not self._is_merging()

    def _is_merging(self) -> bool:
        return self._in_photo() and bool(self._photo.merge.frames)

    def _has_shoot(self) -> bool:
        return self._in_photo() and len(self._photo.shoot.entries) > 1 and not self._is_merging()

    def _has_stage(self) -> bool:
        return self._in_compare() and self._compare.model.stage is not None

    def _has_runs(self) -> bool:
        return self._in_compare() and bool(self._compare.model.runs)

    def _fill_file(self, menu: QMenu, window: QMainWindow) -> None:
        add, commands, photo, files = partial(self._add, menu), self._commands, self._photo, self._photo.files
        add("&Open…", commands.ask_to_open, Key.Open)
        add("Open a Fol&der…", commands.ask_for_folder, "Ctrl+Shift+O")
        self.recent = menu.addMenu("Open &Recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self._save = add(
            "&Save As…",
            lambda: self._current.save(),
            Key.Save,
            when=lambda: self._has_photo() or self._has_stage() or (self._is_merging() and photo.merge.outcome),
        )
        add("&Export…", photo.pane.export, "Ctrl+Shift+E", when=lambda: self._has_photo() and not photo.runs.run)
        compared = self._compare.files
        add("Export the &Plots…", partial(compared.export_figure, []), when=self._has_stage)
        self._add_widths(menu.addMenu("Figure &Width"))
        add("Export the Ta&ble…", compared.export_table, when=self._has_runs)
        add("Export &Histories…", compared.export_histories, when=self._has_runs)
        add("Save as a Lesso&n…", compared.save_lesson, when=self._has_stage)
        menu.addSeparator()
        add("&Load Settings…", files.load_settings, when=self._in_photo)
        add("Save Se&ttings…", files.save_settings, when=self._in_photo)
        add("Load &Mask…", files.load_mask, when=self._has_photo)
        add("Save Mas&k…", files.save_mask, when=lambda: self._in_photo() and photo.model.settings.mask)
        menu.addSeparator()
        add("&Quit", window.close, "Ctrl+Q")

    def _add_widths(self, menu: QMenu) -> None:
        widths, files = QActionGroup(menu), self._compare.files
        for width, inches in WIDTHS.items():
            text, choose = f"A &{width.capitalize()}, {inches:g} Inches", partial(setattr, files, "figure_width", width)
            action = widths.addAction(self._add(menu, text, choose, when=self._in_compare))
            action.setCheckable(True)
            action.setChecked(width == files.figure_width)

    def _fill_edit(self, menu: QMenu) -> None:
        add, shoot, in_photo = partial(self._add, menu), self._photo.shoot, self._in_photo
        add(
            "&Undo",
            partial(culling.travel, shoot, -1),
            Key.Undo,
            when=lambda: in_photo() and not self._is_merging() and culling.can_travel(shoot, -1),
        )
        keys = Key.Redo, "Ctrl+Shift+Z"
        add(
            "&Redo",
            partial(culling.travel, shoot, 1),
            *keys,
            when=lambda: in_photo() and not self._is_merging() and culling.can_travel(shoot, 1),
        )
        menu.addSeparator()
        add("Paint the &Original Back", partial(self._photo.use_tool, "original"), "O", when=self._has_photo)
        add("Paint the Result &In", partial(self._photo.use_tool, "result"), "R", when=self._has_photo)
        menu.addSeparator()
        add("&Paste Picture", self._commands.paste, Key.Paste)
        add("&Copy as Command", self._photo.files.copy_command, "Ctrl+Shift+C", when=in_photo)

    def _fill_view(self, menu: QMenu, first_theme: str) -> None:
        add, photo = partial(self._add, menu), self._photo
        add("&Photo", partial(self._tabs.setCurrentWidget, photo), "Alt+1")
        add("&Compare", partial(self._tabs.setCurrentWidget, self._compare), "Alt+2")
        menu.addSeparator()
        add("Zoom &In", partial(self._zoom, ZOOM_STEP), Key.ZoomIn, "Ctrl+=")
        add("Zoom &Out", partial(self._zoom, 1 / ZOOM_STEP), Key.ZoomOut)
        add("&Fit", lambda: self._current.main_view.viewport.fit(), "Ctrl+0")
        add("&Actual Pixels", lambda: self._current.main_view.zoom_to(1), "Ctrl+1")
        add("&Before and After", photo.viewer.wipe.click, "Ctrl+B", when=self._has_photo)
        add("&Two Panes", photo.viewer.panes.click, "Y", when=self._has_photo)
        add("&Grid", photo.pane.grid_button.click, "G", when=self._has_shoot)
        add("Show or &Hide the Strip", photo.pane.toggle_strip, "F6", when=self._has_shoot)
        add("Full Scree&n", lambda: photo.show_full_screen(photo.panel.isVisible()), "F", "F11", when=self._in_photo)
        add("O&utlines", photo.viewer.outlines.click, "M", when=self._has_photo)
        add("&Error Maps", self._compare.errors.click, "Ctrl+E", when=self._in_compare)
        add("P&resent", self._compare.present.click, "F5", when=self._in_compare)
        menu.addSeparator()
        themes = QActionGroup(menu)
        for theme in THEMES:
            action = themes.addAction(add(f"&{theme.capitalize()} Theme", partial(self._commands.set_theme, theme)))
            action.setCheckable(True)
            action.setChecked(theme == first_theme)

    def _fill_shoot(self, menu: QMenu) -> None:
        photo, shoot, pane, has_shoot = self._photo, self._photo.shoot, self._photo.pane, self._has_shoot
        add, runs = partial(self._add, menu, when=has_shoot), photo.runs
        add("&Next Photo", partial(shoot.step, 1), "PgDown")
        add("&Previous Photo", partial(shoot.step, -1), "PgUp")
        add("Select &All", lambda: shoot.select(shoot.shown), Key.SelectAll)
        add("Deblur A&ll", pane.deblur_all.click, "Ctrl+Shift+Return")
        menu.addSeparator()
        first = len(menu.actions())
        add("&Keep", pane.keep.click, "K")
        add("Re&ject", pane.reject.click, "X")
        add("Take the &Mark Off", partial(culling.mark, shoot, ""), "U")
        stars = menu.addMenu("S&tars")
        for count in range(MOST_STARS + 1):
            self._add(stars, "★" * count or "No Stars", partial(culling.rate, shoot, count), str(count), when=has_shoot)
        add("Side &by Side", pane.side_by_side.click, "S")
        add("Mer&ge", pane.merge, "Ctrl+M", when=lambda: self._has_photo() and photo.merge.offered)
        add("&Deblur Selected", runs.deblur_selection, "Ctrl+D", when=lambda: has_shoot() and not runs.run)
        add("&Copy Settings to the Selection", shoot.copy_settings, when=lambda: has_shoot() and shoot.selection[1:])
        add("Remo&ve from the Shoot", partial(culling.remove, shoot), Key.Delete, "Backspace")
        for view in (pane.strip, pane.grid):  # their context menu
            view.addActions([*menu.actions()[first:], self.actions["Export"]])
        menu.addSeparator()
        add("&Write Ratings to Sidecars", photo.ratings.write)
        add("Read Ratings &from Sidecars", photo.ratings.read)
        menu.addSeparator()
        add("&Save the Shoot As…", pane.save_shoot, when=self._has_photo)
        add("&Resume the Last Shoot", self._resume, when=self._commands.last_shoot)
        add("Cl&ose All", photo.close_all, Key.Close, when=lambda: self._in_photo() and shoot.entries)

    def _fill_run(self, menu: QMenu) -> None:
        add, photo, compare = partial(self._add, menu), self._photo, self._compare

        def is_running() -> object:
            return photo.runs.run if self._in_photo() else compare.model.running

        keys = "Ctrl+Return", "Ctrl+Enter"
        self._start = add(
            "&Run",
            lambda: self._current.start(),
            *keys,
            when=lambda: self._has_photo() or self._is_merging() or self._in_compare(),
        )
        add("&Cancel", lambda: self._current.cancel(), "Esc")
        for text, by, key in (("&Next Candidate", 1, "Ctrl+]"), ("P&revious Candidate", -1, "Ctrl+[")):
            add(
                text,
                partial(edits.step_candidate, photo.model, by),
                key,
                when=lambda: self._in_photo() and photo.model.found,
            )
        add("&Pause or Resume", self._toggle_pause, "Ctrl+P", when=is_running)
        add("&Add Your Own Solver…", compare.files.add_solver, when=self._in_compare)
        add("Single &Step", compare.model.step, "Ctrl+.", when=self._in_compare)

    def _toggle_pause(self) -> None:
        (self._photo.pane if self._in_photo() else self._compare).toggle_pause()

    def _resume(self) -> None:
        if file := self._commands.last_shoot():
            self._commands.open(file)

    @property
    def _current(self) -> PhotoWorkspace | CompareWorkspace:
        return self._compare if self._tabs.currentWidget() is self._compare else self._photo

    def _add(
        self, menu: QMenu, text: str, run: Callable[[], object], *keys: Keys, when: Callable[[], object] = lambda: True
    ) -> QAction:
        action = menu.addAction(text)
        bound = (QKeySequence.keyBindings(key) if isinstance(key, Key) else [QKeySequence(key)] for key in keys)
        action.setShortcuts(list({sequence.toString(): sequence for group in bound for sequence in group}.values()))
        action.triggered.connect(lambda: _after_typing(run))
        self._conditions[action] = when
        self.actions[text.replace("&", "").removesuffix("…")] = action
        return action

    def _zoom(self, factor: float) -> None:
        view = self._current.main_view
        view.zoom_to(view.zoom * factor)

    def _list_recent(self) -> None:
        self.recent.clear()
        for name in self._commands.recent():
            self.recent.addAction(plain(name).replace("&", "&&"), partial(self._commands.open, Path(name)))

    def refresh(self) -> None:
        in_photo = self._in_photo()
        self._save.setText("&Save As…" if in_photo else "Export the &Figure…")
        self._start.setText("&Deblur" if in_photo else "&Run")
        if self._is_merging():
            self._start.setText("&Merge These Frames")
        self.recent.setEnabled(bool(self._commands.recent()))
        for action, condition in self._conditions.items():
            action.setEnabled(bool(condition()))
