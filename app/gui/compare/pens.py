"""How the window draws a chart's strokes and marks."""

from __future__ import annotations

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPen

from ....imaging.experiments.reports.charts import GREY, STAR, Mark, Stroke

SYMBOLS = {"v": "t", "^": "t1", ">": "t2", "<": "t3", "D": "d"}
"""pyqtgraph's names for those markers whose name differs from Matplotlib's."""


class Pens:
    def __init__(self, ink: QColor, paper: QColor, scale: float, pixel_ratio: float) -> None:
        """`scale` enlarges all widths and sizes. pyqtgraph counts widths in device pixels, hence `pixel_ratio`."""
        self.ink, self.paper, self.scale, self._pixel_ratio = ink, paper, scale, pixel_ratio

    def pen(self, colour: QColor | str, width: float) -> QPen:
        return pg.mkPen(colour, width=width * self.scale * self._pixel_ratio)

    def curve(self, stroke: Stroke) -> QPen:
        """A dashed curve is thin, since it is drawn as one path, which is slow if that is thick."""
        if not stroke.dashes:
            return self.pen(stroke.colour, 1.8)
        pen = self.pen(stroke.colour, 1)
        pen.setDashPattern([2 * each for each in stroke.dashes])
        return pen

    def marker(self, stroke: Stroke) -> dict[str, Any]:
        style = {"symbol": SYMBOLS.get(stroke.marker, stroke.marker), "size": 8 * self.scale}
        filling = self.paper if stroke.is_hollow else stroke.colour
        return style | {"pen": self.pen(stroke.colour, 1.8 if stroke.is_hollow else 0.5), "brush": pg.mkBrush(filling)}

    def point(self, mark: Mark, colour: str | None = None) -> dict[str, Any]:
        if mark.symbol == "star":
            style = {"symbol": "star", "pen": self.pen(self.ink, 0.8), "brush": pg.mkBrush(colour or STAR)}
        else:
            style = {"symbol": "o", "pen": self.pen(colour or self.ink, 2), "brush": pg.mkBrush(None)}
        return style | {"size": 16 * self.scale}

    def line(self, mark: Mark) -> QPen:
        """A level is dotted, and an upright line dashed."""
        pen = self.pen(GREY, 2)
        pen.setStyle(Qt.PenStyle.DotLine if mark.x is None else Qt.PenStyle.DashLine)
        return pen
