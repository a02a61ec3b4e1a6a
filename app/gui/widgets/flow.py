"""Short texts that flow onto further lines, and so are never cut off."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QLabel, QSizePolicy

SEPARATOR = " · "


def flowed(widths: Sequence[int], room: int, gap: int) -> list[tuple[int, int]]:
    """The left edge and the row of each item, when items of these widths fill one row after another."""
    places, left, row = [], 0, 0
    for width in widths:
        if left and left + width > room:
            left, row = 0, row + 1
        places.append((left, row))
        left += width + gap
    return places


class Caption(QLabel):
    """Phrases that are parted by `SEPARATOR`, and break only there. One that is wider than the label is elided."""

    def __init__(self, faint: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setForegroundRole(QPalette.ColorRole.PlaceholderText if faint else QPalette.ColorRole.WindowText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def lines_of(self, text: str) -> list[str]:
        phrases, measure = text.split(SEPARATOR), self.fontMetrics().horizontalAdvance
        places = flowed(list(map(measure, phrases)), self.width(), measure(SEPARATOR))
        rows = (
            [each for each, (_, at) in zip(phrases, places, strict=True) if at == row]
            for row in range(places[-1][1] + 1)
        )
        return list(map(SEPARATOR.join, rows))

    def set_line_count(self, count: int) -> None:
        self.setFixedHeight(count * self.fontMetrics().lineSpacing())

    def paintEvent(self, event: QPaintEvent) -> None:
        metrics = self.fontMetrics()
        with QPainter(self) as painter:
            for row, line in enumerate(self.lines_of(self.text())):
                place = QRect(0, row * metrics.lineSpacing(), self.width(), metrics.lineSpacing())
                painter.drawText(place, 0, metrics.elidedText(line, Qt.TextElideMode.ElideMiddle, self.width()))
