"""What the window asks of each workspace."""

from __future__ import annotations

import gc
import sys

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QSplitter, QToolButton, QWidget

from ...models.worker import Model
from . import dialogs
from .picture_view import PictureView

POLL_MILLISECONDS = 15


class Workspace(QWidget):
    """A view of some models, redrawn whenever one has changed."""

    refreshed = Signal()
    splitter: QSplitter
    solver_fold: QToolButton
    _modules = 0

    def __init__(self, *models: Model) -> None:
        super().__init__()
        self.models = models
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MILLISECONDS)

    def _poll(self) -> None:
        if len(sys.modules) != Workspace._modules:
            # A full garbage collection over all that the libraries define would stall the window for 0.1 s.
            Workspace._modules = len(sys.modules)
            gc.freeze()
        changes = [model.poll() for model in self.models]
        if any(changes):
            self.refresh()
            self.refreshed.emit()
        for model in self.models:
            while model.errors:
                dialogs.tell(self, model.errors.pop(0))

    @property
    def busy(self) -> bool:
        return any(model.busy for model in self.models)

    def shut_down(self) -> None:
        """Cancel the work and wait for its threads."""
        self._timer.stop()
        for model in self.models:
            model.close()

    @property
    def main_view(self) -> PictureView:
        raise NotImplementedError

    def refresh(self) -> None:
        raise NotImplementedError

    def start(self) -> None:
        raise NotImplementedError

    def cancel(self) -> None:
        raise NotImplementedError

    def save(self) -> object:
        raise NotImplementedError
