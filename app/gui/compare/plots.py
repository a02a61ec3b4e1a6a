"""The plots: residuals, PSNR, singular values and eigenvalues."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPalette, QPen
from PySide6.QtWidgets import QApplication, QWidget

from ....imaging.experiments.charts import GREY, POINTS, STAR, Chart, Mark, Stroke, strokes_for
from ....imaging.experiments.experiment import title_of
from ....solvers.algebra.scalars import Array
from ..widgets.controls import column, named

MARKERS = 12


class _Decades(pg.AxisItem):
    """An axis of base-10 logarithms. It ticks whole powers, and with few of those also twice and five times each."""

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = int(np.ceil(minVal)), int(np.floor(maxVal))
        if high - low < 2:
            ticks = (power + float(np.log10(factor)) for power in range(low - 1, high + 1) for factor in (1, 2, 5))
            return [(1, [tick for tick in ticks if minVal <= tick <= maxVal])]
        every = max(1, int(np.ceil((high - low + 1) * 24 / max(size, 24))))
        return [(every, [float(power) for power in range(low, high + 1) if power % every == 0])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        texts = (f"{10**value:.3g}" if -2 <= value <= 3 else f"{10**value:.0e}" for value in values)
        return [text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−") for text in texts]


def _logarithms(values: Array) -> Array:
    return np.log10(np.where(np.isfinite(values), np.maximum(values, 1e-17), np.nan))


class Plot(QWidget):
    """Curves by name, in the palette's colours, with a step cursor that can be dragged."""

    scrubbed = Signal(int)

    def __init__(self, name: str, chart: Chart) -> None:
        """It keeps `chart` equal to what it shows."""
        super().__init__()
        named(self, name, name)
        self._chart = chart
        axes = {side: _Decades(side) for side, is_log in (("left", chart.log), ("bottom", chart.log_x)) if is_log}
        self._widget: Any = pg.PlotWidget(axisItems=axes or None, enableMenu=False)
        self._widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.item: Any = self._widget.getPlotItem()
        self.item.setMouseEnabled(False, False)
        self.item.hideButtons()
        self.item.setContentsMargins(0, 8, 10, 0)
        self.item.showGrid(y=True, alpha=0.18)
        self.item.getAxis("left").setWidth(62)
        for side in ("left", "bottom"):
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.getAxis(side).setStyle(maxTickLevel=0, maxTextLevel=0)
            self.item.getAxis(side).setTickDensity(1.5)
        self._legend: Any = (
            self.item.addLegend(offset=(-4, 2), colCount=2, verticalSpacing=-6) if chart.legend else None
        )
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
        for side, title in (("left", self._chart.left), ("bottom", self._chart.bottom)):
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

    def snapshot(self) -> Chart:
        return deepcopy(self._chart)

    def set_bottom(self, title: str) -> None:
        if title != self._chart.bottom:
            self._chart.bottom = title
            self.recolour()

    def _across(self, x: Any) -> Array:
        return _logarithms(np.asarray(x)) if self._chart.log_x else np.asarray(x)

    def _up(self, y: Any) -> Array:
        return _logarithms(np.asarray(y)) if self._chart.log else np.asarray(y)

    def show_curves(self, data: Mapping[str, tuple[Sequence[float] | Array, Sequence[float] | Array]]) -> None:
        """Draw exactly these curves. A baseline is dashed, with hollow markers that stay visible on its twin."""
        self._chart.curves = {name: (np.array(x, float), np.array(y, float)) for name, (x, y) in data.items()}
        for name in self.curves.keys() - data.keys():
            for item in (self.curves.pop(name), self._markers.pop(name)):
                self.item.removeItem(item)
        for name, stroke in strokes_for(data).items():
            if name not in self.curves:
                self._add(name, stroke)
            x, y = self._across(self._chart.curves[name][0]), self._up(self._chart.curves[name][1])
            self.curves[name].setData(x, y, connect="finite")
            marked = np.flatnonzero(np.isfinite(y))
            has_markers = stroke.dashes or len(marked) < MARKERS
            marked = marked[:: max(len(marked) // MARKERS, 1)] if has_markers else marked[:0]
            self._markers[name].setData(x[marked], y[marked])

    def _add(self, name: str, stroke: Stroke) -> None:
        pen = self._pen(stroke.colour, 1 if stroke.dashes else stroke.width + 0.3)
        pen.setStyle(Qt.PenStyle.DashLine if stroke.dashes else Qt.PenStyle.SolidLine)
        symbols: dict[str, Any] = {"symbol": stroke.marker, "symbolSize": 10 if stroke.dashes else 5}
        symbols |= {"symbolPen": self._pen(stroke.colour, 2), "symbolBrush": None}
        self.curves[name] = curve = pg.PlotCurveItem(pen=pen, antialias=True)
        curve.setSegmentedLineMode("on" if pen.widthF() > 1 else "off")  # thick paths are slow to draw whole
        curve.setZValue(1 if stroke.dashes else 2)
        self.item.addItem(curve)
        self._markers[name] = markers = self.item.plot(pen=pen, name=title_of(name), antialias=True, **symbols)
        markers.curve.setOpacity(0)  # its line is for the legend alone
        markers.setZValue(3)

    def show_points(self, kind: str, x: Array, y: Array) -> None:
        if kind not in self.points:
            size, outline, filling = POINTS[kind]
            pen = self._pen(outline, 1.2) if outline else None
            self.points[kind] = pg.ScatterPlotItem(size=size, pen=pen, brush=filling)
            self.item.addItem(self.points[kind])
        self._chart.points[kind] = x, y
        self.points[kind].setData(self._across(x), self._up(y))

    def _new_mark(self, text: str, mark: Mark) -> Any:
        if mark.x is not None and mark.y is not None:
            is_star = mark.symbol == "star"
            look = {"symbol": "star", "pen": GREY, "brush": STAR}
            if not is_star:
                look = {"symbol": "o", "pen": self._pen(GREY, 2), "brush": (0, 0, 0, 0)}
            options = {"color": self._ink, "offset": (8, 10 if is_star else -14)}
            item: Any = pg.TargetItem(size=15, movable=False, label=text, labelOpts=options, **look)  # pyright: ignore[reportArgumentType]
            self._labels.append(item.label())
            return item
        is_level, pen = mark.x is None, self._pen(GREY, 2)
        pen.setStyle(Qt.PenStyle.DotLine)
        position, anchor = (0.75, (0.5, 1)) if is_level else (0.08, (0, 0.5))
        options = {"color": self._ink, "position": position, "anchors": [anchor] * 2}
        item = pg.InfiniteLine(angle=0 if is_level else 90, pen=pen, label=text, labelOpts=options)
        self._labels.append(item.label)
        return item

    def show_marks(self, marks: dict[str, Mark]) -> None:
        """Exactly these, each with its label."""
        self._chart.marks = marks
        for text, mark in marks.items():
            if text not in self.marks:
                self.marks[text] = item = self._new_mark(text, mark)
                item.setZValue(4)
                self.item.addItem(item, ignoreBounds=mark.x is not None)
                self.recolour()
            x = 0.0 if mark.x is None else float(self._across(mark.x))
            self.marks[text].setPos((x, 0.0 if mark.y is None else float(self._up(mark.y))))
        for text, item in self.marks.items():
            item.setVisible(text in marks)

    def show_range(self, low: float, high: float) -> None:
        self._chart.y_range = low, high
        self.item.setYRange(*self._up([low, high]), padding=0)

    def show_width(self, low: float, high: float) -> None:
        self._chart.x_range = low, high
        self.item.setXRange(*self._across([low, high]), padding=0)

    def show_cursor(self, step: int | None) -> None:
        self._chart.cursor = step
        self.cursor_line.setVisible(step is not None)
        if step is not None and not self.cursor_line.moving:
            self.cursor_line.setValue(step)
