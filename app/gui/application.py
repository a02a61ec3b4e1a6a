"""Starting the window."""

from __future__ import annotations

import signal
from pathlib import Path

from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication

from ...imaging.blurs.specs import Blur
from .window import Window


def show_window(image: Path | None, blur: Blur | None) -> int:
    """Open a photo, or else a sample with a comparison running."""
    application = QApplication.instance() or QApplication(["quatdeblur"])
    application.setApplicationName("quatdeblur")
    window = Window(QSettings("quatdeblur", "quatdeblur"))
    if blur and (image or not blur.is_paper):
        window.photo.model.change(blur=str(blur))
    if image:
        window.photo.open(image)
    elif not blur or blur.kind != "auto":
        window.compare.model.change(run=True, **({"blur": blur} if blur else {}))
        window.tabs.setCurrentWidget(window.compare)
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
