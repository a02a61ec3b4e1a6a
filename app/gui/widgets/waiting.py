"""Waiting for confirmed saves to be written, before the window closes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from ...messages import plain
from ...models.saves import SavingModel
from . import dialogs
from .dialogs import Button
from .workspace import POLL_MILLISECONDS


def names_of_saves(models: Sequence[SavingModel]) -> str:
    return ", ".join(plain(save.path.name) for model in models for save in model.saves)


def after_saves(parent: QWidget, models: Sequence[SavingModel], action: Callable[[], object]) -> None:
    """Act once all saves are written, or the user has given them up. If one fails, the work stays as it is."""
    if not (names := names_of_saves(models)):
        action()
        return
    failed_before = [model.failed_saves for model in models]
    text = f"Saving {names}…\n\nWait, and quatdeblur goes on by itself. Discard gives the saving up."
    box = dialogs.offer(parent, text, Button.Discard | Button.Cancel)
    timer = QTimer(box)

    def check() -> None:
        has_failed = [model.failed_saves for model in models] != failed_before
        if has_failed or not names_of_saves(models):
            box.reject()
            if not has_failed:
                action()

    def answered(button: int) -> None:
        timer.stop()
        if button == Button.Discard:
            for model in models:
                model.drop_saves()
            action()

    box.finished.connect(answered)
    timer.timeout.connect(check)
    timer.start(POLL_MILLISECONDS)
