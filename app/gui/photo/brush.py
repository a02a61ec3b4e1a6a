"""How a mask, and the stroke under the pointer, are drawn over the photo."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from ...masks import Mask, Stroke
from ...outlines import outline_of
from ..widgets.picture_view import PictureView

TINT, RUBBED = QColor(255, 64, 96, 100), QColor(255, 255, 255, 150)
OVERLAY_SIDE = 2000


class Brush:
    def __init__(self, view: PictureView) -> None:
        self._view = view
        self.width = 40.0
        """The brush's width, in the photo's pixels."""
        self.points: list[tuple[float, float]] = []
        self.pointer: QPointF | None = None
        self._mask: Mask | None = None
        self._overlay = QImage()
        self.outline = outline_of(None)

    def show_mask(self, mask: Mask | None) -> None:
        if mask and mask is not self._mask:
            step = 1 + max(mask.shape) // OVERLAY_SIDE
            self.outline = outline_of(values := mask.values(step), step)
            cells = np.ascontiguousarray(values, np.uint8)
            image = QImage(cells.data, cells.shape[1], len(cells), cells.shape[1], QImage.Format.Format_Indexed8)
            image.setColorTable([0, TINT.rgba()])
            self._overlay = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
        elif not mask:
            self.outline = outline_of(None)
        self._mask = mask

    def move(self, point: QPointF, pressed: bool) -> None:
        self.pointer = point
        if pressed:
            self.points.append(self._view.to_picture(point))

    def lift(self, tool: str) -> Stroke:
        stroke, self.points = Stroke(tool, self.points, self.width), []
        return stroke

    def draw(self, painter: QPainter, tool: str) -> None:
        """Draw the mask, and the tool's pointer if there is a tool."""
        height, width = self._view.levels[0].shape[:2]
        frame = self._view.to_widget((0, 0, width, height))
        scale = frame.width() / width
        if self._mask:
            painter.drawImage(frame, self._overlay)
        points = [frame.topLeft() + scale * QPointF(*point) for point in self.points]
        if points and tool == "box":
            painter.fillRect(QRectF(points[0], points[-1]).normalized(), TINT)
        elif points and tool:
            ends = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
            painter.setPen(QPen(RUBBED if tool == "eraser" else TINT, scale * self.width, *ends))
            painter.drawPolyline(QPolygonF([points[0] + QPointF(0.01, 0), *points]))
        if self.pointer is not None and tool in ("brush", "eraser"):
            for pen in (QPen(QColor(0, 0, 0, 140), 3), QPen(QColor("white"), 1)):
                painter.setPen(pen)
                painter.drawEllipse(self.pointer, scale * self.width / 2, scale * self.width / 2)
