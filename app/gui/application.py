"""Starting the window."""

from __future__ import annotations

import signal
import sys
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings, QTimer, Signal
from PySide6.QtGui import QColorSpace, QFileOpenEvent, QSurfaceFormat
from PySide6.QtWidgets import QApplication

from ...imaging.blurs.specs import Blur
from .window import Window

INTERRUPTIONS = signal.SIGINT, signal.SIGTERM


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
    if blur and (image or blur.model_type.suits_photos):
        window.photo.model.change(blur=str(blur))
    if image:
        window.photo.open(image)
    elif not blur or blur.model_type.can_be_applied:
        window.compare.model.change(run=True, **({"blur": blur} if blur else {}))
        window.tabs.setCurrentWidget(window.compare)
    if isinstance(application, Application):
        application.file_opened.connect(window.open_photo)
    window.show()

    def leave() -> None:
        for interruption in INTERRUPTIONS:  # a second one does not wait for the saves
            signal.signal(interruption, signal.SIG_DFL)
        window.shut_down()
        for error in (*window.photo.model.errors, *window.compare.model.errors):
            print(f"quatdeblur: {error}", file=sys.stderr)
        application.exit(130)

    for interruption in INTERRUPTIONS:
        signal.signal(interruption, lambda *_: QTimer.singleShot(0, leave))
    try:
        return application.exec()
    finally:
        window.shut_down()
