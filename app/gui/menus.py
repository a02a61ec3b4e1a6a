"""The menu bar. Every command has a place here, so that all of them can be reached by keys."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QMainWindow, QMenu, QTabWidget

from ..messages import plain
from . import dialogs
from .compare_workspace import CompareWorkspace
from .photo_workspace import PhotoWorkspace
from .picture_view import ZOOM_STEP
from .theme import THEMES

Key = QKeySequence.StandardKey
Keys = str | QKeySequence.StandardKey

GUIDE = """Photo: open a blurry photo and press Deblur. If the blur that is found does not suit it, click another \
candidate, move the sliders, trace a streak, pick a point of light, or estimate from a part that you choose. \
If only the subject moved, brush over it first.

Compare: choose a lesson, or a picture and a blur, and press Run.

Scroll to zoom and drag to pan, or use + − and the arrow keys on a picture. Hold B to see the original, and \
move the wipe with [ and ]."""
ABOUT = """quatdeblur {version}

Deblurs colour pictures with the global quaternion Krylov methods Gl-QFOM and Gl-QGMRES of \
T. Li, Q.-W. Wang and X.-F. Zhang."""


def _after_typing(run: Callable[[], object]) -> None:
    """A shortcut leaves the focus where it is, so a number that is still being typed must be taken first."""
    if isinstance(box := QApplication.focusWidget(), QAbstractSpinBox):
        box.interpretText()
    run()


class Commands(NamedTuple):
    """What the menus ask for that belongs to neither workspace."""

    open: Callable[[Path], object]
    ask_to_open: Callable[[], object]
    paste: Callable[[], object]
    recent: Callable[[], list[str]]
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
        bar, add = window.menuBar(), self._add

        def in_photo() -> bool:
            return self._current is photo

        def has_photo() -> bool:
            return in_photo() and photo.model.photo is not None

        def has_runs() -> bool:
            return not in_photo() and bool(compare.model.runs)

        menu = bar.addMenu("&File")
        add(menu, "&Open…", commands.ask_to_open, Key.Open)
        self.recent = menu.addMenu("Open &Recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self._save = add(
            menu, "&Save As…", lambda: self._current.save(), Key.Save, when=lambda: has_photo() or has_runs()
        )
        add(menu, "Export &Histories…", compare.export_histories, when=has_runs)
        menu.addSeparator()
        add(menu, "&Load Settings…", photo.load_settings, when=in_photo)
        add(menu, "Save Se&ttings…", photo.save_settings, when=in_photo)
        add(menu, "Load &Mask…", photo.load_mask, when=has_photo)
        add(menu, "Save Mas&k…", photo.save_mask, when=lambda: in_photo() and photo.model.settings.mask)
        for text, recursive in (("Apply to a &Folder…", False), ("Apply to a Folder and Its S&ub-folders…", True)):
            add(
                menu,
                text,
                partial(photo.apply_to_folder, recursive),
                when=lambda: in_photo() and not photo.model.running,
            )
        menu.addSeparator()
        add(menu, "&Quit", window.close, "Ctrl+Q")

        menu = bar.addMenu("&Edit")
        add(
            menu,
            "&Undo",
            partial(photo.model.travel, -1),
            Key.Undo,
            when=lambda: in_photo() and photo.model.history.can_move(-1),
        )
        add(
            menu,
            "&Redo",
            partial(photo.model.travel, 1),
            Key.Redo,
            "Ctrl+Shift+Z",
            when=lambda: in_photo() and photo.model.history.can_move(1),
        )
        menu.addSeparator()
        add(menu, "&Paste Picture", commands.paste, Key.Paste)
        add(menu, "&Copy as Command", photo.copy_command, "Ctrl+Shift+C", when=in_photo)

        menu = bar.addMenu("&View")
        add(menu, "&Photo", partial(tabs.setCurrentWidget, photo), "Alt+1")
        add(menu, "&Compare", partial(tabs.setCurrentWidget, compare), "Alt+2")
        menu.addSeparator()
        add(menu, "Zoom &In", partial(self._zoom, ZOOM_STEP), Key.ZoomIn, "Ctrl+=")
        add(menu, "Zoom &Out", partial(self._zoom, 1 / ZOOM_STEP), Key.ZoomOut)
        add(menu, "&Fit", lambda: self._current.main_view.viewport.fit(), "Ctrl+0")
        add(menu, "&Actual Pixels", lambda: self._current.main_view.zoom_to(1), "Ctrl+1")
        add(menu, "&Before and After", photo.wipe.click, "Ctrl+B", when=has_photo)
        add(menu, "&Error Maps", compare.errors.click, "Ctrl+E", when=lambda: not in_photo())
        menu.addSeparator()
        themes = QActionGroup(window)
        for theme in THEMES:
            action = themes.addAction(add(menu, f"&{theme.capitalize()} Theme", partial(commands.set_theme, theme)))
            action.setCheckable(True)
            action.setChecked(theme == first_theme)

        menu = bar.addMenu("&Run")
        self._start = add(
            menu,
            "&Run",
            lambda: self._current.start(),
            "Ctrl+Return",
            "Ctrl+Enter",
            when=lambda: has_photo() or not in_photo(),
        )
        add(menu, "&Cancel", lambda: self._current.cancel(), "Esc")
        for text, by, key in (("&Next Candidate", 1, "Ctrl+]"), ("P&revious Candidate", -1, "Ctrl+[")):
            add(menu, text, partial(photo.model.step_candidate, by), key, when=lambda: in_photo() and photo.model.found)
        add(
            menu,
            "&Pause or Resume",
            compare.toggle_pause,
            "Ctrl+P",
            when=lambda: not in_photo() and compare.model.running,
        )
        add(menu, "Single &Step", compare.model.step, "Ctrl+.", when=lambda: not in_photo())

        menu = bar.addMenu("&Help")
        add(menu, "&How to Use It", partial(dialogs.tell, window, GUIDE, False), Key.HelpContents)
        add(menu, "&About", lambda: dialogs.tell(window, ABOUT.format(version=metadata.version("quatdeblur")), False))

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
        in_photo = self._current is self._photo
        self._save.setText("&Save As…" if in_photo else "Export the &Figure…")
        self._start.setText("&Deblur" if in_photo else "&Run")
        self.recent.setEnabled(bool(self._commands.recent()))
        for action, condition in self._conditions.items():
            action.setEnabled(bool(condition()))
