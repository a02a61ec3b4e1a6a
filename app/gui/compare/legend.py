"""A chart's legend. It stands above its plot, where it hides no curve."""

from __future__ import annotations

from typing import Any, NamedTuple

from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ..widgets.flow import flowed


class Entry(NamedTuple):
    title: str
    line: QPen | None = None
    symbol: dict[str, Any] | None = None
    """pyqtgraph's `symbol`, `size`, `pen` and `brush`."""


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_entries(self, entries: list[Entry]) -> None:
        self.entries = entries
        self.setAccessibleName(", ".join(entry.title for entry in entries))
        self._fit()
        self.update()

    @property
    def _line(self) -> int:
        return self.fontMetrics().height() + 3

    def _places(self) -> list[tuple[int, int]]:
        widths = [self.fontMetrics().horizontalAdvance(entry.title) + 2 * self._line for entry in self.entries]
        return flowed(widths, self.width(), self._line // 2)

    def _fit(self) -> None:
        self.setFixedHeight(self._line * max((row + 1 for _, row in self._places()), default=0))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        line = self._line
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for entry, (left, row) in zip(self.entries, self._places(), strict=True):
                painter.save()
                painter.translate(left + line, (row + 0.5) * line)
                painter.drawText(
                    QRectF(line, -line / 2, self.width(), line), Qt.AlignmentFlag.AlignVCenter, entry.title
                )
                if entry.line:
                    painter.setPen(entry.line)
                    painter.drawLine(QPointF(-0.8 * line, 0), QPointF(0.8 * line, 0))
                if entry.symbol:
                    drawSymbol(painter, **entry.symbol)
                painter.restore()
