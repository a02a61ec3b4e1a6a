"""The photo, before and after, with the wipe and the marks that a user drags on it."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QPolygonF, QResizeEvent

from ....imaging.picture.geometry import Box, Region, shared_box
from ....imaging.picture.retouching import Touch
from ....solvers.algebra.scalars import Array
from ...masks import TOOLS
from ...models.outlines import outline_of
from ...models.photo.painted_view import PaintedView
from ...models.photo.preview import Preview
from ...models.viewport import Viewport, level_for
from ..widgets.picture_view import PictureView
from .brush import PAINTS, Brush

GRIP = 12  # how near the wipe a press must land to take it
MASK_LINE, SET_ASIDE_LINE = QColor(255, 64, 96), QColor(255, 200, 40)
SHADOW = QColor(0, 0, 0, 170)
ON_THE_BLUR = ("streak", "point", "region")  # the tools that are used on the original


def draw_badge(view: PictureView, painter: QPainter, text: str, right: bool) -> None:
    """Draw a title in an upper corner of a view."""
    width, height = view.fontMetrics().horizontalAdvance(text) + 18, view.fontMetrics().height() + 8
    box = QRectF(view.width() - width - 10 if right else 10, 10, width, height)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(SHADOW)
    painter.drawRoundedRect(box, 5, 5)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(QColor("white"))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


class PhotoView(PictureView):
    marked = Signal(str, tuple, tuple)
    """Emitted after a drag, with the tool and the picture's points where it began and ended."""
    painted = Signal(object)
    """Emitted with each finished `Stroke`."""
    touched = Signal(object)
    """Emitted with each finished `Touch`."""
    picked = Signal(float, float)
    """Emitted when the tool for figures is clicked, with the place across and down the picture."""
    moved = Signal()

    def __init__(self) -> None:
        super().__init__("Photo", Viewport(keeps_zoom=True))
        self.viewport.listeners.append(self.moved.emit)
        self.after: list[Array] = []
        self.preview: Preview | None = None
        self.after_title = ""
        self.touches: tuple[Touch, ...] = ()
        self._painted = PaintedView()
        self.outline: Region | None = None
        self.figures: list[Array] = []
        """The outlines of the figures that can be clicked, in the picture's pixels."""
        self.set_aside = outline_of(None)
        self.shows_outlines = True
        """Whether the outlines of the mask and of what was set aside are drawn."""
        self.wipe: float | None = None
        """The share of the width that shows the original, or None for no wipe."""
        self.original_held = False
        self.tool = ""
        self._mark: tuple[QPointF, QPointF] | None = None
        self._wiping = False
        self.brush = Brush(self)
        self.setMouseTracking(True)

    @property
    def _has_after(self) -> bool:
        return bool(self.after or self.preview) and not self.original_held and self.tool not in ON_THE_BLUR

    def move_wipe(self, share: float) -> None:
        self.wipe = min(max(share, 0.02), 0.98)
        self.update()

    def _on_wipe(self, point: QPointF) -> bool:
        return self._has_after and self.wipe is not None and abs(point.x() - self.wipe * self.width()) < GRIP

    def _result_in_view(self) -> tuple[Array, Box, int]:
        """The result or its preview, the box that it covers at its level of the pyramid, and that level."""
        if self.after or not self.preview:
            pixels = self.after[level := level_for(self.zoom, len(self.after))]
            return pixels, (slice(0, len(pixels)), slice(0, pixels.shape[1])), level
        pixels, (left, top, width, _) = self.preview.pixels, self.preview.region
        level = (width // pixels.shape[1]).bit_length() - 1
        left, top = left >> level, top >> level
        return pixels, (slice(top, top + len(pixels)), slice(left, left + pixels.shape[1])), level

    def _draw_result(self, painter: QPainter) -> None:
        touches = (*self.touches, *filter(None, [self.brush.touch(self.tool)]))
        if self.after and not touches:
            return self.draw_levels(painter, self.after)
        pixels, place, level = self._result_in_view()
        left, top, width, height = self.viewport.visible(self.screen_size)
        visible = slice(top >> level, (top + height >> level) + 1), slice(left >> level, (left + width >> level) + 1)
        if wanted := shared_box(visible, place):
            shown = self._painted.pixels(self.levels[level], pixels, place, wanted, level, touches)
            rows, columns = wanted
            corner, size = (columns.start << level, rows.start << level), (shown.shape[1] << level, len(shown) << level)
            self.draw(painter, shown, (*corner, *size))

    def draw_picture(self, painter: QPainter) -> None:
        split = (self.wipe or 0) * self.width()
        if split or not (self._has_after and self.after):
            super().draw_picture(painter)
        if self._has_after:
            painter.setClipRect(QRectF(split, 0, self.width(), self.height()))
            self._draw_result(painter)
            painter.setClipping(False)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        is_masking = self.tool in TOOLS or self.tool == "figure"
        if not self.original_held and (is_masking or not self._has_after):
            self.brush.draw_mask(painter, self.tool)
        if self.shows_outlines and not self.original_held:
            self._draw_lines(painter, self.set_aside, SET_ASIDE_LINE)
            self._draw_lines(painter, self.brush.outline, MASK_LINE)
        self.brush.draw_pointer(painter, self.tool)
        if self._has_after:
            draw_badge(self, painter, self.after_title, right=True)
        if not self._has_after or self.wipe is not None:
            draw_badge(self, painter, "Original", right=False)
        for pen in (QPen(QColor(0, 0, 0, 140), 4), QPen(QColor("white"), 1.6)):  # visible on any picture
            painter.setPen(pen)
            if self._has_after and self.wipe is not None:
                painter.drawLine(QPointF(split, 0), QPointF(split, self.height()))
                painter.drawEllipse(QPointF(split, self.height() / 2), GRIP, GRIP)
            if self.tool == "figure":
                self._draw_figures(painter)
            if self._mark and self.tool == "streak":
                painter.drawLine(*self._mark)
            elif self._mark:
                painter.drawRect(QRectF(*self._mark).normalized())
            elif self.outline:
                painter.drawRect(self.to_widget(self.outline))

    def _draw_lines(self, painter: QPainter, lines: Array, colour: QColor) -> None:
        pixel = self.to_widget((0, 0, 1, 1))
        on_screen = lines * pixel.width() + [pixel.left(), pixel.top()] * 2
        drawn = [QLineF(*line) for line in on_screen.tolist()]
        for offset, its_colour in ((1, SHADOW), (0, colour)):  # the dark one shows where the picture has the colour
            painter.setPen(QPen(its_colour, 1))
            painter.translate(offset, offset)
            painter.drawLines(drawn)
            painter.translate(-offset, -offset)

    def _draw_figures(self, painter: QPainter) -> None:
        pixel = self.to_widget((0, 0, 1, 1))
        for path in self.figures:
            painter.drawPolygon(QPolygonF([pixel.topLeft() + QPointF(*point) * pixel.width() for point in path]))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.viewport.pan((0, 0), self.screen_size)  # which keeps the view on the photo, and emits `moved`

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            super().mousePressEvent(event)  # it moves the view, whatever the tool
        elif self.tool in TOOLS or self.tool in PAINTS:
            self.brush.move(event.position(), self.tool in TOOLS or self._has_after, self.tool)
            self.update()
        elif self.tool == "figure":
            self.picked.emit(*self.to_picture(event.position()))
        elif self.tool:
            self._mark = (event.position(), event.position())
        elif self._on_wipe(event.position()):
            self._wiping = True
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at_rest = Qt.CursorShape.SplitHCursor if self._on_wipe(event.position()) else Qt.CursorShape.OpenHandCursor
        self.setCursor(Qt.CursorShape.CrossCursor if self.tool else at_rest)
        if self.tool in TOOLS or self.tool in PAINTS:
            self.brush.move(event.position(), bool(self.brush.points), self.tool)
            self.update()
        if self._mark:
            self._mark = (self._mark[0], event.position())
            self.update()
        elif self._wiping:
            self.move_wipe(event.position().x() / self.width())
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        mark, self._mark, self._wiping = self._mark, None, False
        if touch := self.brush.touch(self.tool):
            self.touches += (touch,)
            self.touched.emit(touch)
        if (stroke := self.brush.lift(self.tool)).points and self.tool in TOOLS:
            self.painted.emit(stroke)
        if mark and self.tool and (event.position() - mark[0]).manhattanLength() > 2:
            self.marked.emit(self.tool, self.to_picture(mark[0]), self.to_picture(event.position()))
        self.update()
        super().mouseReleaseEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.tool:  # two quick dabs must not move the photo
            self.mousePressEvent(event)
        else:
            super().mouseDoubleClickEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.brush.pointer = None
        self.update()
