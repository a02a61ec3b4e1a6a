"""A picture that can be zoomed and panned, by mouse or keys."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ....imaging.picture.geometry import Region
from ....solvers.algebra.scalars import Array
from ...models.viewport import Size, Viewport, level_for
from .controls import named

ZOOM_STEP = 1.25
_ARROWS = {Qt.Key.Key_Left: (1, 0), Qt.Key.Key_Right: (-1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}


def as_image(pixels: Array) -> QImage:
    """A view of contiguous 8-bit pixels, which must outlive it."""
    height, width, channels = pixels.shape
    form = {1: QImage.Format.Format_Grayscale8, 3: QImage.Format.Format_RGB888, 4: QImage.Format.Format_RGBA8888}
    return QImage(pixels.data, width, height, width * channels, form[channels])


def as_grey(values: Array) -> Array:
    """Weights on a grey scale whose white is the largest. The root keeps a faint trace visible."""
    return np.ascontiguousarray(255 * (values.clip(0) / (values.max() or 1)) ** 0.7, np.uint8)[..., None]


def kernel_picture(kernel: Array) -> Array:
    """A kernel in grey, on a square background."""
    spare = max(*kernel.shape, 7) + 2 - np.array(kernel.shape)
    return as_grey(np.pad(kernel, np.transpose([spare // 2, spare - spare // 2])))


class PictureView(QWidget):
    def __init__(self, name: str, viewport: Viewport | None = None, placeholder: str = "") -> None:
        super().__init__()
        named(self, name, "Scroll or press + and − to zoom; drag or use the arrow keys to pan; double-click to fit")
        self.viewport = viewport or Viewport()
        self.viewport.listeners.append(self.update)
        self.levels: list[Array] = []
        self.placeholder = placeholder
        self._grip: QPointF | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(60, 60)

    def show_levels(self, levels: list[Array]) -> None:
        self.levels = levels
        if levels:
            self.viewport.show(levels[0].shape[1], levels[0].shape[0])
        self.update()

    def show_pixels(self, pixels: Array | None) -> None:
        self.show_levels([] if pixels is None else [np.ascontiguousarray(pixels)])

    @property
    def screen_size(self) -> Size:
        return self._device(QPointF(self.width(), self.height()))

    @property
    def zoom(self) -> float:
        return self.viewport.zoom(self.screen_size)

    def zoom_to(self, zoom: float) -> None:
        self.viewport.zoom_to(zoom, self.screen_size)

    def _device(self, point: QPointF) -> Size:
        return point.x() * self.devicePixelRatioF(), point.y() * self.devicePixelRatioF()

    def to_picture(self, point: QPointF) -> Size:
        return self.viewport.to_picture(self._device(point), self.screen_size)

    def to_widget(self, region: Region) -> QRectF:
        (x, y), zoom, ratio = self.to_picture(QPointF()), self.zoom, self.devicePixelRatioF()
        left, top = (round((region[0] - x) * zoom), round((region[1] - y) * zoom))  # on whole pixels, to stay sharp
        return QRectF(left / ratio, top / ratio, region[2] * zoom / ratio, region[3] * zoom / ratio)

    def draw(self, painter: QPainter, pixels: Array, region: Region) -> None:
        """Draw the visible part of pixels that cover `region` of the picture."""
        target = self.to_widget(region)
        shown = target.intersected(QRectF(self.rect()))
        across, down = pixels.shape[1] / target.width(), pixels.shape[0] / target.height()
        offset = shown.topLeft() - target.topLeft()
        source = QRectF(offset.x() * across, offset.y() * down, shown.width() * across, shown.height() * down)
        if pixels.shape[2] == 4:
            painter.fillRect(shown, Qt.GlobalColor.white)
            painter.fillRect(shown, QBrush(Qt.GlobalColor.lightGray, Qt.BrushStyle.Dense4Pattern))
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, self.zoom < 2.5 and self.zoom != 1)
        image = as_image(pixels)
        part = source.toAlignedRect().adjusted(-1, -1, 1, 1) & image.rect()
        if not part.isEmpty():  # Qt scales this format two to five times as fast
            image = image.copy(part).convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
            painter.drawImage(shown, image, source.translated(-part.topLeft()))

    def draw_levels(self, painter: QPainter, levels: list[Array]) -> None:
        self.draw(painter, levels[level_for(self.zoom, len(levels))], (0, 0, levels[0].shape[1], levels[0].shape[0]))

    def draw_picture(self, painter: QPainter) -> None:
        self.draw_levels(painter, self.levels)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().dark())
            if self.levels:
                self.draw_picture(painter)
            else:
                painter.setPen(self.palette().placeholderText().color())
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.placeholder)
            if self.hasFocus() and self.window().testAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange):
                painter.setPen(QPen(self.palette().highlight(), 3))
                painter.drawRect(self.rect())

    def wheelEvent(self, event: QWheelEvent) -> None:
        zoom = self.zoom * ZOOM_STEP ** (event.angleDelta().y() / 120)
        self.viewport.zoom_to(zoom, self.screen_size, self._device(event.position()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None:
            self.viewport.pan(self._device(event.position() - self._grip), self.screen_size)
            self._grip = event.position()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.viewport.fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _ARROWS:
            self.viewport.pan(self._device(QPointF(*_ARROWS[key]) * 60), self.screen_size)
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.zoom_to(self.zoom * ZOOM_STEP ** (-1 if key == Qt.Key.Key_Minus else 1))
        else:
            super().keyPressEvent(event)
