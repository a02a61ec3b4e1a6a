"""The plots: residuals, PSNR, singular values and eigenvalues."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPalette, QPen
from PySide6.QtWidgets import QApplication, QWidget

from ...imaging.experiments.figures import STROKES
from ...solvers.methods import METHODS
from ...solvers.scalars import Array
from .controls import column, named

MARKERS = 12
POINTS = {"spectrum": (4, None, "#8a8f97"), "ritz": (9, "#d55e00", None)}
"""Each kind's size, outline and filling."""


class _Decades(pg.AxisItem):
    """An axis of base-10 logarithms that ticks whole powers only."""

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = int(np.ceil(minVal)), int(np.floor(maxVal))
        every = max(1, int(np.ceil((high - low + 1) * 24 / max(size, 24))))
        return [(every, [float(power) for power in range(low, high + 1) if power % every == 0])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return ["1" if value == 0 else f"1e{value:.0f}".replace("-", "−") for value in values]


class Plot(QWidget):
    """Curves by name, in the palette's colours, with a step cursor that can be dragged."""

    scrubbed = Signal(int)

    def __init__(self, name: str, left: str, bottom: str, log: bool = False, legend: bool = False) -> None:
        super().__init__()
        named(self, name, name)
        self._log, self._titles = log, {"left": left, "bottom": bottom}
        self._widget: Any = pg.PlotWidget(axisItems={"left": _Decades("left")} if log else None, enableMenu=False)
        self._widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.item: Any = self._widget.getPlotItem()
        self.item.setMouseEnabled(False, False)
        self.item.hideButtons()
        self.item.setContentsMargins(0, 8, 10, 0)
        self.item.showGrid(y=True, alpha=0.18)
        self.item.getAxis("left").setWidth(62)
        for side in self._titles:
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.getAxis(side).setStyle(maxTickLevel=0, maxTextLevel=0)
            self.item.getAxis(side).setTickDensity(1.5)
        self._legend: Any = self.item.addLegend(offset=(-4, 2), colCount=2, verticalSpacing=-6) if legend else None
        self.curves: dict[str, Any] = {}
        self._markers: dict[str, Any] = {}
        self.marks: dict[str, Any] = {}
        self.points: dict[str, Any] = {}
        self._labels: list[Any] = []
        self.cursor_line: Any = pg.InfiniteLine(movable=True)
        self.cursor_line.sigDragged.connect(lambda line: self.scrubbed.emit(round(line.value())))
        self.item.addItem(self.cursor_line, ignoreBounds=True)
        self.cursor_line.hide()
        self._widget.scene().sigMouseClicked.connect(self._clicked)
        self.setLayout(column(self._widget))
        self.setMinimumHeight(110)
        self.recolour()

    def _pen(self, colour: QColor | str, width: float) -> QPen:
        return pg.mkPen(colour, width=width * self.devicePixelRatioF())  # pyqtgraph counts in device pixels

    def _clicked(self, event: Any) -> None:
        if self.cursor_line.isVisible():
            self.scrubbed.emit(round(self.item.vb.mapSceneToView(event.scenePos()).x()))

    def recolour(self) -> None:
        palette = QApplication.palette()
        self._ink = palette.color(QPalette.ColorRole.Text)
        self._widget.setBackground(palette.color(QPalette.ColorRole.Base))
        for side, title in self._titles.items():
            axis = self.item.getAxis(side)
            axis.setPen(palette.color(QPalette.ColorRole.PlaceholderText))
            axis.setTextPen(self._ink)
            axis.setLabel(title, color=self._ink.name())
        self.cursor_line.setPen(self._pen(palette.color(QPalette.ColorRole.PlaceholderText), 2))
        background = palette.color(QPalette.ColorRole.Base)
        background.setAlpha(215)
        if self._legend is not None:
            self._legend.setBrush(background)
            self._legend.setLabelTextColor(self._ink)
            for _, text in self._legend.items:
                text.setText(text.text, color=self._ink)
        for text in self._labels:
            text.fill = pg.mkBrush(background)
            text.setColor(self._ink)

    def set_bottom(self, title: str) -> None:
        if title != self._titles["bottom"]:
            self._titles["bottom"] = title
            self.recolour()

    def _scaled(self, y: Array) -> Array:
        return np.log10(np.where(np.isfinite(y), np.maximum(y, 1e-17), np.nan)) if self._log else y

    def show_curves(self, data: dict[str, tuple[Sequence[float] | Array, Sequence[float] | Array]]) -> None:
        """Draw exactly these curves. A baseline is dashed, with hollow markers that stay visible on its twin."""
        for name in self.curves.keys() - data.keys():
            for item in (self.curves.pop(name), self._markers.pop(name)):
                self.item.removeItem(item)
        for name, (x, y) in data.items():
            if name not in self.curves:
                self._add(name)
            x, y = np.array(x, float), self._scaled(np.array(y, float))
            self.curves[name].setData(x, y, connect="finite")
            marked = np.flatnonzero(np.isfinite(y))
            marked = (
                marked[:: max(len(marked) // MARKERS, 1)]
                if STROKES[name].dashes or len(marked) < MARKERS
                else marked[:0]
            )
            self._markers[name].setData(x[marked], y[marked])

    def _add(self, name: str) -> None:
        stroke = STROKES[name]
        pen = self._pen(stroke.colour, 1 if stroke.dashes else stroke.width + 0.3)
        pen.setStyle(Qt.PenStyle.DashLine if stroke.dashes else Qt.PenStyle.SolidLine)
        symbols: dict[str, Any] = {"symbol": stroke.marker, "symbolSize": 10 if stroke.dashes else 5}
        symbols |= {"symbolPen": self._pen(stroke.colour, 2), "symbolBrush": None}
        self.curves[name] = curve = pg.PlotCurveItem(pen=pen, antialias=True)
        curve.setSegmentedLineMode("on" if pen.widthF() > 1 else "off")  # thick paths are slow to draw whole
        curve.setZValue(1 if stroke.dashes else 2)
        self.item.addItem(curve)
        self._markers[name] = markers = self.item.plot(pen=pen, name=METHODS[name].title, antialias=True, **symbols)
        markers.curve.setOpacity(0)  # its line is for the legend alone
        markers.setZValue(3)

    def show_points(self, kind: str, x: Array, y: Array) -> None:
        if kind not in self.points:
            size, outline, filling = POINTS[kind]
            pen = self._pen(outline, 1.2) if outline else None
            self.points[kind] = pg.ScatterPlotItem(size=size, pen=pen, brush=filling)
            self.item.addItem(self.points[kind])
        self.points[kind].setData(x, self._scaled(y))

    def show_mark(self, text: str, at: float | tuple[float, float] | None, horizontal: bool = False) -> None:
        """A labelled line, or a star at a point. None takes it away."""
        if text not in self.marks and at is not None:
            grey = QColor("#8a8f97")
            if isinstance(at, tuple):
                options = {"color": self._ink, "offset": (8, 10)}
                mark = pg.TargetItem(
                    size=15, symbol="star", pen=grey, brush="#f5c518", movable=False, label=text, labelOpts=options
                )
                self._labels.append(mark.label())
            else:
                options = {
                    "color": self._ink,
                    "position": 0.75 if horizontal else 0.08,
                    "anchors": [(0.5, 1)] * 2 if horizontal else [(0, 0.5)] * 2,
                }
                pen = self._pen(grey, 2)
                pen.setStyle(Qt.PenStyle.DotLine)
                mark = pg.InfiniteLine(angle=0 if horizontal else 90, pen=pen, label=text, labelOpts=options)
                self._labels.append(mark.label)
            mark.setZValue(4)
            self.item.addItem(mark, ignoreBounds=not horizontal)
            self.marks[text] = mark
            self.recolour()
        if text in self.marks:
            self.marks[text].setVisible(at is not None)
            if at is not None:
                self.marks[text].setPos(float(self._scaled(np.array(at))) if horizontal else at)

    def show_range(self, low: float, high: float) -> None:
        self.item.setYRange(low, high, padding=0)

    def show_cursor(self, step: int | None) -> None:
        self.cursor_line.setVisible(step is not None)
        if step is not None and not self.cursor_line.moving:
            self.cursor_line.setValue(step)
