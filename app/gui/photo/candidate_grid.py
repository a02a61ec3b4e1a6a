"""The blurs that `auto` found, each as a restored crop with its kernel in a corner."""

from __future__ import annotations

import math
from functools import partial

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QGridLayout, QToolButton, QWidget

from ....imaging.estimation import MOST_CANDIDATES
from ....solvers.algebra.scalars import Array
from ...models.photo import edits
from ...models.photo.candidates import SIDE
from ...models.photo.model import PhotoModel
from ..widgets.controls import named
from ..widgets.picture_view import as_image, kernel_picture
from ..widgets.theme import ACCENT

COLUMNS, INSET, BORDER = 3, 28, 2
EMPTY = "The blurs that Automatic finds appear here, each on the place that you look at."


def _icon(number: int, crop: Array | None, kernel: Array) -> QIcon:
    picture, grey = QPixmap(SIDE, SIDE), kernel_picture(kernel)
    picture.fill(Qt.GlobalColor.darkGray)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        if crop is not None:
            painter.drawImage(0, 0, as_image(crop))
        painter.drawImage(QRect(SIDE - INSET, SIDE - INSET, INSET, INSET), as_image(grey))
        corner = QRect(0, 0, painter.fontMetrics().height(), painter.fontMetrics().height())
        painter.fillRect(corner, Qt.GlobalColor.black)
        painter.setPen(Qt.GlobalColor.white)
        painter.drawText(corner, Qt.AlignmentFlag.AlignCenter, str(number))
    return QIcon(picture)


class CandidateGrid(QWidget):
    def __init__(self, model: PhotoModel) -> None:
        super().__init__()
        self._model, self._shown = model, (None, None)
        self.buttons: list[QToolButton] = []
        self.setStyleSheet(
            f"QToolButton {{ border: {BORDER}px solid transparent; padding: 0; }}"
            "QToolButton:focus { border-color: #9cc7f7; }"
            f"QToolButton:checked {{ border-color: {ACCENT}; }}"
        )
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignLeft)
        self.setFixedHeight(math.ceil(MOST_CANDIDATES / COLUMNS) * (SIDE + 2 * BORDER))
        for index in range(MOST_CANDIDATES):
            button = named(QToolButton(), f"Candidate {index + 1}", "A blur that was found")
            button.setCheckable(True)
            button.setIconSize(QSize(SIDE, SIDE))
            button.setFixedSize(SIDE + 2 * BORDER, SIDE + 2 * BORDER)
            button.clicked.connect(partial(self._choose, index + 1))
            grid.addWidget(button, *divmod(index, COLUMNS))
            self.buttons.append(button)

    def paintEvent(self, event: QPaintEvent) -> None:
        """The room is always kept, so that no control moves when the candidates come. Until then it says what for."""
        if self.buttons[0].isHidden():
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), self.palette().dark())
                painter.setPen(self.palette().placeholderText().color())
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(16, 0, -16, 0), flags, EMPTY)

    def _choose(self, number: int) -> None:
        edits.choose(self._model, number)
        self._model.touch()  # a second click must not leave it unticked

    def refresh(self) -> None:
        found, crops = self._model.found, self._model.crops
        candidates = found.alternatives if found else ()
        for number, button in enumerate(self.buttons, 1):
            button.setVisible(number <= len(candidates))
            button.setChecked(number == self._model.chosen)
        if found is not self._shown[0] or crops is not self._shown[1]:
            self._shown = found, crops
            self.update()
            for index, (button, candidate) in enumerate(zip(self.buttons, candidates, strict=False)):
                button.setIcon(_icon(index + 1, crops[index] if crops else None, candidate.kernel))
                score = "" if candidate.score is None else f" Expected gain: {candidate.score:.1f} dB."
                button.setToolTip(f"{candidate.message}{score} Ctrl+] and Ctrl+[ step through the candidates.")
