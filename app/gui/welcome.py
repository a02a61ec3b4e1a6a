"""The two lines that the first start shows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QGridLayout, QWidget

from .widgets.controls import label, main_button

PURPOSES = {
    "Photo": "Sharpens your own blurry photos, one or a whole shoot, and helps you to choose the best.",
    "Compare": "Blurs a sharp picture and races the solvers that undo it, for teaching and research.",
}


class Welcome(QWidget):
    """It says what each workspace is for, and goes once the user has chosen one."""

    def __init__(self, choose: Callable[[str], object]) -> None:
        super().__init__()
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.AlternateBase)
        self.buttons = {name: main_button(name, text, partial(choose, name), 3) for name, text in PURPOSES.items()}
        grid = QGridLayout(self)
        for index, (name, text) in enumerate(PURPOSES.items()):
            grid.addWidget(self.buttons[name], index, 0)
            grid.addWidget(label(text), index, 1)
        grid.setColumnStretch(1, 1)
