"""Starting the window."""

from __future__ import annotations

import signal
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings, QTimer, Signal
from PySide6.QtGui import QColorSpace, QFileOpenEvent, QSurfaceFormat
from PySide6.QtWidgets import QApplication

from ...imaging.blurs.specs import Blur
from .window import Window


def declare_srgb() -> None:
    """All that we draw is sRGB. Unless macOS is told so, it shows our values as its wide-gamut screen's own."""
    surface = QSurfaceFormat.defaultFormat()
    surface.setColorSpace(QColorSpace(QColorSpace.NamedColorSpace.SRgb))
    QSurfaceFormat.setDefaultFormat(surface)


class Application(QApplication):
    """macOS hands over the file of "Open with" as an event, and not as an argument."""

    file_opened = Signal(Path)

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return super().event(event)
        self.file_opened.emit(Path(event.file()))
        return True


def show_window(image: Path | None, blur: Blur | None) -> int:
    """Open a photo, or else a sample with a comparison running."""
    declare_srgb()
    application = QApplication.instance() or Application(["quatdeblur"])
    application.setApplicationName("quatdeblur")
    window = Window(QSettings("quatdeblur", "quatdeblur"))
    if blur and (image or not blur.is_paper):
        window.photo.model.change(blur=str(blur))
    if image:
        window.photo.open(image)
    elif not blur or blur.kind not in ("auto", "local"):
        window.compare.model.change(run=True, **({"blur": blur} if blur else {}))
        window.tabs.setCurrentWidget(window.compare)
    if isinstance(application, Application):
        application.file_opened.connect(window.open_photo)
    window.show()

    def leave() -> None:
        window.shut_down()
        application.exit(130)

    for interruption in (signal.SIGINT, signal.SIGTERM):
        signal.signal(interruption, lambda *_: QTimer.singleShot(0, leave))
    try:
        return application.exec()
    finally:
        window.shut_down()
