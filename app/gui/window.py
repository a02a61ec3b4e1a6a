"""The main window: two workspaces, the ways a picture comes in, and what is remembered between runs."""

from __future__ import annotations

from functools import partial
from importlib import resources
from pathlib import Path

from PySide6.QtCore import QByteArray, QMimeData, QSettings, QSize
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QImage
from PySide6.QtWidgets import QApplication, QMainWindow, QTabWidget

from ... import assets
from ...imaging import Picture
from ..messages import plain
from . import dialogs
from .clipboard import picture_from
from .compare_workspace import CompareWorkspace
from .menus import Commands, Menus
from .photo_workspace import PhotoWorkspace
from .plots import Plot
from .theme import apply_theme
from .waiting import after_saves

MOST_RECENT = 10


class Window(QMainWindow):
    def __init__(self, memory: QSettings) -> None:
        super().__init__()
        self._memory = memory
        self._closing = False
        self.theme = str(memory.value("theme", "system"))
        apply_theme(self.theme)
        self.setWindowIcon(QIcon(str(resources.files(assets) / "icon.svg")))
        self.setAcceptDrops(True)
        self.photo, self.compare = PhotoWorkspace(self.ask_to_open), CompareWorkspace(self.ask_to_open)
        self._workspaces = {"Photo": self.photo, "Compare": self.compare}
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.setAccessibleName("Workspaces")
        self.tabs.tabBar().setExpanding(False)
        self.setCentralWidget(self.tabs)
        commands = Commands(self.open, self.ask_to_open, self.paste, lambda: self.recent, self.set_theme)
        self.menus = Menus(self, self.tabs, self.photo, self.compare, commands, self.theme)
        for name, workspace in self._workspaces.items():
            self.tabs.addTab(workspace, name)
            workspace.refreshed.connect(self._refresh)
            workspace.model.opened = self._remember
            workspace.solver_fold.setChecked(bool(memory.value(f"{name}/unfolded", False, bool)))
            if isinstance(state := memory.value(f"{name}/splitter"), QByteArray):
                workspace.splitter.restoreState(state)
        self.tabs.setTabToolTip(0, "Deblur a photograph (Alt+1)")
        self.tabs.setTabToolTip(1, "Blur a sharp picture and race the solvers (Alt+2)")
        self.tabs.currentChanged.connect(self._switched)
        self.resize(self.screen().availableSize().boundedTo(QSize(1280, 800)))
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

    def _remember(self, path: Path) -> None:
        self._memory.setValue("recent", list(dict.fromkeys([str(path.absolute()), *self.recent]))[:MOST_RECENT])

    def _switched(self) -> None:
        if self.current is self.compare and not self.compare.model.busy:
            self.compare.model.change()  # shows the sample, the first time
        self._refresh()

    def _refresh(self) -> None:
        self.menus.refresh()
        photo = self.photo.model.photo if self.current is self.photo else None
        name = photo and (plain(photo.path.name) if photo.path else "Pasted picture")
        self.setWindowTitle(f"{name}{' •' * self.photo.model.unsaved} – quatdeblur" if name else "quatdeblur")

    def set_theme(self, theme: str) -> None:
        self.theme = theme
        self._memory.setValue("theme", theme)
        apply_theme(theme)
        for plot in self.findChildren(Plot):
            plot.recolour()

    def _follow_system(self) -> None:
        self.set_theme(self.theme)

    def open(self, source: Path | Picture) -> None:
        if isinstance(source, Path) and source.suffix.lower() == ".json" and self.current is self.photo:
            self.photo.load_settings(source)
        else:
            self.current.open(source)

    def open_photo(self, path: Path) -> None:
        self.compare.cancel()
        self.tabs.setCurrentWidget(self.photo)
        self.photo.open(path)

    def ask_to_open(self) -> None:
        folder = Path(self.recent[0]).parent if self.recent else None
        if path := dialogs.file_to_open(self, "Open a picture", dialogs.PICTURES, folder):
            self.open(path)

    def _take(self, data: QMimeData | None) -> None:
        if data and (files := [url.toLocalFile() for url in data.urls() if url.isLocalFile()]):
            self.open(Path(files[0]))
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
        elif self.photo.may_stop_folder():
            self.photo.after_asking(partial(after_saves, self, [self.photo.model, self.compare.model], self.shut_down))
            event.setAccepted(self._closing)

    def shut_down(self) -> None:
        """Close without asking. The saves that were confirmed are finished first."""
        if self._closing:
            return
        self._closing = True
        self._memory.setValue("geometry", self.saveGeometry())
        for name, workspace in self._workspaces.items():
            self._memory.setValue(f"{name}/splitter", workspace.splitter.saveState())
            self._memory.setValue(f"{name}/unfolded", workspace.solver_fold.isChecked())
            workspace.shut_down()
        self._memory.sync()
        self.close()
