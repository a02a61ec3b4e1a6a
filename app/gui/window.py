"""The main window: two workspaces, the ways a picture comes in, and what is remembered between runs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from importlib import resources
from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QMimeData, QSettings, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QImage
from PySide6.QtWidgets import QApplication, QMainWindow, QTabWidget

from ... import assets
from ...imaging import Picture
from ..messages import plain
from .compare.files import LESSON_FILES
from .compare.plots import Plot
from .compare.workspace import CompareWorkspace
from .menus import Commands, Menus
from .photo.workspace import Folders, PhotoWorkspace
from .responsive import stay_responsive
from .shoot.pane import SHOOT_FILES
from .welcome import Welcome
from .widgets import dialogs
from .widgets.clipboard import picture_from
from .widgets.controls import column, holder
from .widgets.theme import apply_theme
from .widgets.waiting import after_saves

MOST_RECENT = 10
OPENED = dialogs.PICTURES, SHOOT_FILES, LESSON_FILES
FIRST_SIZE, TITLE_BAR = QSize(1360, 860), QSize(16, 72)  # the latter leaves room for a frame and a panel that hides


class Window(QMainWindow):
    def __init__(self, memory: QSettings, folders: Folders | None = None) -> None:
        """`memory` holds the window's settings. Without `folders`, shoots and results are kept beside its file."""
        super().__init__()
        stay_responsive()
        beside = Path(memory.fileName()).absolute().parent
        folders = folders or Folders(beside / ".shoots", beside / ".results")
        self._memory = memory
        self._closing = False
        self._was_left_in_a_shoot = bool(memory.value("shoot/is_open", False, bool))
        self._shoot_state: tuple[bool, str] | None = None
        self.theme = str(memory.value("theme", "system"))
        apply_theme(self.theme)
        self.setWindowIcon(QIcon(str(resources.files(assets) / "icon.svg")))
        self.setAcceptDrops(True)
        self.photo = PhotoWorkspace(self.ask_to_open, self.ask_for_folder, folders, memory)
        self.compare = CompareWorkspace(self.ask_to_open)
        self._workspaces = {"Photo": self.photo, "Compare": self.compare}
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setAccessibleName("Workspaces")
        self.tabs.tabBar().setExpanding(False)
        self.welcome = Welcome(self.show_workspace)
        self.welcome.hide()
        self.setCentralWidget(holder(column(self.welcome, self.tabs, spacing=0)))
        commands = Commands(
            self.open,
            self.ask_to_open,
            self.ask_for_folder,
            self.paste,
            lambda: self.recent,
            lambda: self.last_shoot,
            self.set_theme,
        )
        self.menus = Menus(self, self.tabs, self.photo, self.compare, commands, self.theme)
        for name, workspace in self._workspaces.items():
            self.tabs.addTab(workspace, name)
            workspace.refreshed.connect(self._refresh)
            workspace.solver_fold.setChecked(bool(memory.value(f"{name}/unfolded", False, bool)))
            if isinstance(state := memory.value(f"{name}/splitter"), QByteArray):
                workspace.splitter.restoreState(state)
        self.compare.model.opened = self.photo.shoot.opened = self._remember
        self.tabs.setTabToolTip(0, "Deblur photographs (Alt+1)")
        self.tabs.setTabToolTip(1, "Blur a sharp picture and race the solvers (Alt+2)")
        self.tabs.currentChanged.connect(self._switched)
        for signal in (self.compare.presenting, self.photo.full_screen):
            signal.connect(self._fill_screen)
        self._recall_lessons()
        self.resize((self.screen().availableSize() - TITLE_BAR).boundedTo(FIRST_SIZE))
        if isinstance(geometry := memory.value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        QApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self._refresh()

    @property
    def current(self) -> PhotoWorkspace | CompareWorkspace:
        return self.compare if self.tabs.currentWidget() is self.compare else self.photo

    @property
    def recent(self) -> list[str]:
        stored = self._memory.value("recent") or []
        return [str(name) for name in (stored if isinstance(stored, list) else [stored])]

    @property
    def last_shoot(self) -> Path | None:
        """The file of the newest shoot that had several photos, unless that shoot is open."""
        path = Path(str(self._memory.value("shoot/file", "")))
        return path if path.is_file() and path != self.photo.shoot.store.own_file else None

    def _remember_shoot(self) -> None:
        shoot = self.photo.shoot
        state = len(shoot.entries) > 1, str(shoot.store.own_file)
        if state != self._shoot_state and (shoot.entries or self._shoot_state):
            self._shoot_state = state
            self._memory.setValue("shoot/is_open", state[0])
            self._remember_place()  # so that a start after a crash finds it too
            if state[0]:
                self._memory.setValue("shoot/file", state[1])

    def _remember(self, path: Path) -> None:
        self._memory.setValue("recent", list(dict.fromkeys([str(path.absolute()), *self.recent]))[:MOST_RECENT])

    def _recall_lessons(self) -> None:
        for index in range(self._memory.beginReadArray("lessons")):
            self._memory.setArrayIndex(index)
            if os.path.isfile(path := str(self._memory.value("path"))):
                self.compare.model.own_lessons[Path(path)] = str(self._memory.value("title"))
        self._memory.endArray()

    def _remember_lessons(self) -> None:
        lessons = self.compare.model.own_lessons
        self._memory.beginWriteArray("lessons", len(lessons))
        for index, (path, title) in enumerate(lessons.items()):
            self._memory.setArrayIndex(index)
            self._memory.setValue("path", str(path))
            self._memory.setValue("title", title)
        self._memory.endArray()

    def _fill_screen(self, is_on: bool) -> None:
        state, full = self.windowState(), Qt.WindowState.WindowFullScreen
        self.setWindowState(state | full if is_on else state & ~full)
        self.tabs.tabBar().setVisible(not is_on)

    def show_workspace(self, name: str) -> None:
        self.welcome.hide()
        if name == "Photo":
            self.compare.cancel()
        self.tabs.setCurrentWidget(self._workspaces[name])

    def start_where_left(self) -> None:
        """Open the photos and the workspace that were left open. The first start asks, while a comparison runs."""
        workspace, lone = self._memory.value("workspace"), str(self._memory.value("photo/file", ""))
        if self._was_left_in_a_shoot and self.last_shoot:
            self.photo.open([self.last_shoot])
            workspace = workspace or "Photo"
        elif os.path.isfile(lone):
            self.photo.open([Path(lone)])
        if workspace != "Photo":
            self.compare.model.change(run=True)
            self.tabs.setCurrentWidget(self.compare)
        self.welcome.setVisible(workspace is None)

    def _remember_place(self) -> None:
        entries = self.photo.shoot.entries
        self._memory.setValue("photo/file", str(entries[0].origin.path or "") if len(entries) == 1 else "")
        if self.welcome.isHidden():  # else the user has yet to choose
            self._memory.setValue("workspace", self.tabs.tabText(self.tabs.currentIndex()))

    def _switched(self) -> None:
        self.welcome.hide()
        if self.current is not self.photo and self.photo.panel.isHidden():
            self.photo.show_full_screen(False)
        if self.current is not self.compare and self.compare.present.isChecked():
            self.compare.present.click()
        if self.current is self.compare and not self.compare.model.busy:
            self.compare.model.change()  # shows the sample, the first time
        self._refresh()

    def _refresh(self) -> None:
        self.menus.refresh()
        self._remember_shoot()
        entry = self.photo.model.entry if self.current is self.photo else None
        if entry:
            self.setWindowTitle(f"{plain(entry.name)}{' •' if entry.unsaved else ''} – quatdeblur")
        else:
            self.setWindowTitle("quatdeblur")

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow() and not self._closing:
            self.photo.shoot.look_for_changes()
        super().changeEvent(event)

    def set_theme(self, theme: str) -> None:
        self.theme = theme
        self._memory.setValue("theme", theme)
        apply_theme(theme)
        for plot in self.findChildren(Plot):
            plot.restyle()

    def _follow_system(self) -> None:
        self.set_theme(self.theme)

    def open(self, source: Path | Picture) -> None:
        is_for_photo = isinstance(source, Path) and (source.is_dir() or source.suffix in SHOOT_FILES["Shoots"])
        if self.current is self.compare and not is_for_photo:
            self.compare.open(source)
        elif isinstance(source, Path):
            self.open_photos([source])
        else:
            self.photo.shoot.paste(source)

    def open_photos(self, paths: Sequence[Path]) -> None:
        """Open these photos, or a lesson."""
        if len(paths) == 1 and paths[0].suffix.lower() in LESSON_FILES["Lessons"]:
            self.tabs.setCurrentWidget(self.compare)
            self.compare.open(paths[0])
        else:
            self.compare.cancel()
            self.tabs.setCurrentWidget(self.photo)
            self.photo.open(paths)

    def _open_all(self, paths: Sequence[Path]) -> None:
        if len(paths) > 1:
            self.open_photos(paths)
        elif paths:
            self.open(paths[0])

    @property
    def _last_folder(self) -> Path | None:
        return Path(self.recent[0]).parent if self.recent else None

    def ask_to_open(self) -> None:
        kinds = {"Pictures, shoots and lessons": [end for each in OPENED for ends in each.values() for end in ends]}
        self._open_all(dialogs.files_to_open(self, "Open", kinds, self._last_folder))

    def ask_for_folder(self) -> None:
        if folder := dialogs.folder(self, "Open a folder of photos", self._last_folder):
            self.open_photos([folder])

    def _take(self, data: QMimeData | None) -> None:
        if data and (paths := [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]):
            self._open_all(paths)
        elif data and data.hasImage() and not (image := QImage(data.imageData())).isNull():
            self.open(picture_from(image))
        else:
            dialogs.tell(self, "That holds neither a picture nor a file of this computer.")

    def paste(self) -> None:
        self._take(QApplication.clipboard().mimeData())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.mimeData().hasUrls() or event.mimeData().hasImage():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        self._take(event.mimeData())

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()
        if self._closing:
            event.accept()
        else:
            self.photo.after_asking(partial(after_saves, self, [self.photo.model, self.compare.model], self.shut_down))
            event.setAccepted(self._closing)

    def shut_down(self) -> None:
        """Close without asking. The saves that were confirmed are finished first."""
        if self._closing:
            return
        self._closing = True
        self._fill_screen(False)
        self._memory.setValue("geometry", self.saveGeometry())
        self._remember_lessons()
        self._remember_place()
        for name, workspace in self._workspaces.items():
            self._memory.setValue(f"{name}/splitter", workspace.splitter.saveState())
            self._memory.setValue(f"{name}/unfolded", workspace.solver_fold.isChecked())
            workspace.shut_down()
        self._memory.sync()
        self.close()
