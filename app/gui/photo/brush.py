"""The stroke under the pointer, and how it and a mask are drawn over the photo."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from ....imaging.picture.retouching import HARD_SHARE, Touch
from ...masks import Mask, Stroke
from ...models.outlines import outline_of
from ..widgets.picture_view import PictureView

PAINTS = {"original": False, "result": True}
"""The tools that paint on the result, each with whether it paints the result in."""
ROUND_TOOLS = ("brush", "eraser", *PAINTS)
# A mask has stripes of two colours, so that one of them shows on any picture.
TINT, STRIPE, RUBBED = QColor(255, 64, 96, 80), QColor(0, 230, 255, 80), QColor(255, 255, 255, 150)
OVERLAY_SIDE, STRIPES = 2000, 120  # pixels, and stripes along the photo's longer side
SPACING = 0.1  # of the brush's width, between the points that a stroke on the result keeps
WIDTH_STEP, MOST_WIDTH = 1.2, 4000


def _overlay(values: np.ndarray) -> QImage:
    rows, columns = np.ogrid[: len(values), : values.shape[1]]
    stripe = max(max(values.shape) // STRIPES, 2)
    is_striped = (rows.astype(np.int16) + columns.astype(np.int16)) // stripe % 2 == 1
    cells = values.astype(np.uint8)  # indices into the table of colours
    cells[values & is_striped] = 2
    image = QImage(cells.data, cells.shape[1], len(cells), cells.shape[1], QImage.Format.Format_Indexed8)
    image.setColorTable([0, TINT.rgba(), STRIPE.rgba()])
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


class Brush:
    def __init__(self, view: PictureView) -> None:
        self._view = view
        self.width, self.opacity = 40.0, 1.0
        """The brush's width in the photo's pixels, and how much of the result one stroke changes."""
        self.points: list[tuple[float, float]] = []
        self.pointer: QPointF | None = None
        self._mask: Mask | None = None
        self._overlay = QImage()
        self.outline = outline_of(None)

    def show_mask(self, mask: Mask | None) -> None:
        if mask and mask is not self._mask:
            step = 1 + max(mask.shape) // OVERLAY_SIDE
            self.outline, self._overlay = outline_of(values := mask.values(step), step), _overlay(values)
        elif not mask:
            self.outline = outline_of(None)
        self._mask = mask

    def resize(self, steps: int) -> None:
        width = self.width * WIDTH_STEP**steps
        self.width = min(max(math.ceil(width) if steps > 0 else math.floor(width), 1), MOST_WIDTH)

    def move(self, point: QPointF, pressed: bool, tool: str) -> None:
        self.pointer, (x, y) = point, self._view.to_picture(point)
        is_near = tool in PAINTS and self.points and math.dist(self.points[-1], (x, y)) < SPACING * self.width
        if pressed and not is_near:
            self.points.append((round(x, 1), round(y, 1)))

    def touch(self, tool: str) -> Touch | None:
        """The stroke on the result that is under way."""
        is_under_way = tool in PAINTS and self.points
        return Touch(tuple(self.points), self.width, self.opacity, PAINTS[tool]) if is_under_way else None

    def lift(self, tool: str) -> Stroke:
        stroke, self.points = Stroke(tool, self.points, self.width), []
        return stroke

    def draw_mask(self, painter: QPainter, tool: str) -> None:
        """Draw the mask, with the stroke that the tool is adding to it."""
        height, width = self._view.levels[0].shape[:2]
        frame = self._view.to_widget((0, 0, width, height))
        scale = frame.width() / width
        if self._mask:
            painter.drawImage(frame, self._overlay)
        points = [frame.topLeft() + scale * QPointF(*point) for point in self.points]
        if points and tool == "box":
            painter.fillRect(QRectF(points[0], points[-1]).normalized(), TINT)
        elif points and tool in ("brush", "eraser"):
            ends = Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
            painter.setPen(QPen(RUBBED if tool == "eraser" else TINT, scale * self.width, *ends))
            painter.drawPolyline(QPolygonF([points[0] + QPointF(0.01, 0), *points]))

    def draw_pointer(self, painter: QPainter, tool: str) -> None:
        """Draw the brush's rim. A soft brush has an inner one too, within which it paints fully."""
        if self.pointer is None or tool not in ROUND_TOOLS:
            return
        radius = self._view.to_widget((0, 0, 1, 1)).width() * self.width / 2
        for pen in (QPen(QColor(0, 0, 0, 140), 3), QPen(QColor("white"), 1)):
            painter.setPen(pen)
            for each in (radius, HARD_SHARE * radius) if tool in PAINTS else (radius,):
                painter.drawEllipse(self.pointer, each, each)
