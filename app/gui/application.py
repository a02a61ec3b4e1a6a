"""Starting the window."""

from __future__ import annotations

import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings, QStandardPaths, QTimer, Signal
from PySide6.QtGui import QColorSpace, QFileOpenEvent, QSurfaceFormat
from PySide6.QtWidgets import QApplication

from ...imaging.blurs.specs import Blur
from ..signals import interruptions
from .display import failing_plainly
from .photo.workspace import Folders
from .window import Window

HAND_OVER_PAUSE = 200  # milliseconds without a further file, after which those that came are opened


def declare_srgb() -> None:
    """Tell the system that all that we draw is sRGB.

    Otherwise macOS shows our values as its wide-gamut screen's own.
    """
    surface = QSurfaceFormat.defaultFormat()
    surface.setColorSpace(QColorSpace(QColorSpace.NamedColorSpace.SRgb))
    QSurfaceFormat.setDefaultFormat(surface)


class Application(QApplication):
    """The Qt application. macOS hands over the files of "Open with" as one event each, and not as arguments."""

    files_opened = Signal(list)

    def __init__(self, arguments: list[str]) -> None:
        super().__init__(arguments)
        self._handed_over: list[Path] = []
        self._pause = QTimer(self, singleShot=True, interval=HAND_OVER_PAUSE)
        self._pause.timeout.connect(self._open_together)

    def _open_together(self) -> None:
        paths, self._handed_over = self._handed_over, []
        self.files_opened.emit(paths)

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return super().event(event)
        self._handed_over.append(Path(event.file()))
        self._pause.start()
        return True


def _folders() -> Folders:
    places = QStandardPaths.StandardLocation
    data, cache = (
        Path(QStandardPaths.writableLocation(each)) for each in (places.AppDataLocation, places.CacheLocation)
    )
    return Folders(data / "shoots", cache / "results")


def show_window(paths: Sequence[Path], blur: Blur | None) -> int:
    """Open photos, or a comparison under that blur, or else whatever was left open."""
    declare_srgb()
    with failing_plainly():
        application = QApplication.instance() or Application(["quatdeblur"])
    application.setApplicationName("quatdeblur")
    QApplication.setDesktopFileName("quatdeblur")  # Wayland finds the icon by it
    window = Window(QSettings("quatdeblur", "quatdeblur"), _folders())
    if blur and (paths or blur.model_type.suits_photos):
        window.photo.model.change(blur=str(blur))
    window.show()
    if paths:
        window.open_photos(paths)
    elif not blur:
        window.start_where_left()
    elif blur.model_type.can_be_applied:
        window.compare.model.change(run=True, blur=blur)
        window.tabs.setCurrentWidget(window.compare)

    def open_handed_over(handed_over: list[Path]) -> None:
        if new := [path for path in handed_over if path.absolute() not in repeated]:
            window.open_photos(new)
        repeated.difference_update(path.absolute() for path in handed_over)

    repeated = {path.absolute() for path in paths}  # macOS sends each argument again, as an event
    if isinstance(application, Application):
        application.files_opened.connect(open_handed_over)

    def leave() -> None:
        for interruption in (signal.SIGINT, signal.SIGTERM):  # a second one does not wait for the saves
            signal.signal(interruption, signal.SIG_DFL)
        window.shut_down()
        for error in (*window.photo.model.errors, *window.compare.model.errors):
            print(f"quatdeblur: {error}", file=sys.stderr)
        application.exit(130)

    for interruption in interruptions():
        signal.signal(interruption, lambda *_: QTimer.singleShot(0, leave))
    try:
        return application.exec()
    finally:
        window.shut_down()
