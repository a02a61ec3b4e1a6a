"""A widget that draws a `Chart`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFont, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from ....imaging.experiments.experiment import title_of
from ....imaging.experiments.reports.charts import COUNTS, POINTS, Chart, Stroke, strokes_for
from ....solvers.algebra.scalars import Array
from ..widgets.controls import column, named
from .legend import Entry, Legend
from .pens import Pens

TICK_LINES, DIGITS_ACROSS = 1.6, 7  # the room of one tick: upwards in lines of text, and across in digits


class _Axis(pg.AxisItem):
    """An axis whose labels never touch. Its values may be base-10 logarithms."""

    is_log = is_count = False

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, list[float]]]:
        metrics = self.getViewWidget().fontMetrics()  # pyright: ignore[reportOptionalMemberAccess]
        is_upright = self.orientation == "left"
        room = TICK_LINES * metrics.height() if is_upright else DIGITS_ACROSS * metrics.horizontalAdvance("0")
        most, span = max(size / room, 2), maxVal - minVal
        if not (np.isfinite(span) and span > 0):
            return []
        if not self.is_log:
            return [(1, _round_numbers(minVal, maxVal, min(most, span) if self.is_count else most))]
        if span < 0.7:
            return [(1, np.log10(_round_numbers(10**minVal, 10**maxVal, most - 1)).tolist())]
        factors = next((each for each in ((1, 2, 5), (1, 3)) if 1.1 * len(each) * span <= most), (1,))
        every = int(np.ceil(span / most))
        powers = (power for power in range(int(minVal) - 1, int(maxVal) + 1) if power % every == 0)
        ticks = (power + float(np.log10(factor)) for power in powers for factor in factors)
        return [(1, [tick for tick in ticks if minVal <= tick <= maxVal])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.is_log:
            texts = (f"{10**value:.3g}" if -2.5 <= value < 3 else f"{10**value:.0e}" for value in values)
        else:
            texts = (f"{value:.6g}" for value in values)
        return [text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−") for text in texts]


def _round_numbers(low: float, high: float, most: float) -> list[float]:
    """The multiples in a range of 1, 2 or 5 times a power of ten, of which there are about `most` or fewer."""
    least = (high - low) / most
    power = 10 ** np.floor(np.log10(least))
    spacing = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    return (spacing * np.arange(np.ceil(low / spacing), np.floor(high / spacing) + 1) + 0.0).tolist()


def _on_axis(values: Any, is_log: bool) -> Array:
    values = np.asarray(values, float)
    return np.log10(np.where(np.isfinite(values), np.maximum(values, 1e-17), np.nan)) if is_log else values


class Plot(QWidget):
    """A chart under its legend, with a step cursor that can be dragged. It is built when it first has a chart."""

    scrubbed = Signal(int)

    def __init__(self, name: str, has_bottom_title: bool = True, names_curves: bool = True) -> None:
        """Of two stacked plots, the upper needs no bottom title, and the lower no names of curves in its legend."""
        super().__init__()
        self._has_bottom_title, self._names_curves = has_bottom_title, names_curves
        named(self, name, name)
        self.chart: Chart | None = None
        self.legend, self._widget = Legend(), None
        self.curves: dict[str, Any] = {}
        self._markers: dict[str, Any] = {}
        self._others: list[Any] = []
        self.setLayout(column(self.legend, spacing=0))
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self.setMinimumHeight(110)

    def _build(self) -> None:
        widget: Any = pg.PlotWidget(axisItems={side: _Axis(side) for side in ("left", "bottom")}, enableMenu=False)
        widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._widget, self.item = widget, widget.getPlotItem()
        self.item.setMouseEnabled(False, False)
        self.item.hideButtons()
        self.item.showGrid(y=True, alpha=0.18)
        for side in ("left", "bottom"):
            self.item.getAxis(side).enableAutoSIPrefix(False)
        self.cursor_line: Any = pg.InfiniteLine(movable=True)
        self.cursor_line.sigDragged.connect(lambda line: self.scrubbed.emit(round(line.value())))
        self.item.addItem(self.cursor_line, ignoreBounds=True)
        self.cursor_line.hide()
        widget.scene().sigMouseClicked.connect(self._clicked)
        self.layout().addWidget(widget)  # pyright: ignore[reportOptionalMemberAccess]

    def _clicked(self, event: Any) -> None:
        if self.cursor_line.isVisible():
            self.scrubbed.emit(round(self.item.vb.mapSceneToView(event.scenePos()).x()))

    def _pens(self) -> Pens:
        palette, scale = QApplication.palette(), self.fontInfo().pixelSize() / self.window().fontInfo().pixelSize()
        return Pens(palette.text().color(), palette.base().color(), scale, self.devicePixelRatioF())

    def restyle(self) -> None:
        """Draw the chart anew, after a change of the palette or the font."""
        if chart := self.chart:
            self.chart = None
            self.show_chart(chart)

    def _style_axes(self, chart: Chart, pens: Pens) -> None:
        metrics, faint = self.fontMetrics(), QApplication.palette().placeholderText().color()
        self._widget.setBackground(pens.paper)  # pyright: ignore[reportOptionalMemberAccess]
        self.item.setContentsMargins(0, metrics.height() // 2, metrics.height(), 2)
        for side, title, is_log in (("left", chart.left, chart.log), ("bottom", chart.bottom, chart.log_x)):
            axis = self.item.getAxis(side)
            axis.is_log, axis.is_count = is_log, title in COUNTS
            axis.setPen(faint)
            axis.setTextPen(pens.ink)
            axis.setTickFont(QFont(self.font()))
            axis.label.setFont(self.font())
            axis.setLabel(title, color=pens.ink.name())
        self.item.getAxis("left").setWidth(metrics.horizontalAdvance("−0.005") + 1.6 * metrics.height())
        self.item.getAxis("bottom").showLabel(self._has_bottom_title)
        self.item.getAxis("bottom").setHeight((2.4 if self._has_bottom_title else 1.4) * metrics.height())
        self.cursor_line.setPen(pens.pen(faint, 2))

    def show_chart(self, chart: Chart) -> None:
        """Draw exactly this chart."""
        if not self._widget:
            self._build()
        before, self.chart, pens, strokes = self.chart, chart, self._pens(), strokes_for(chart.curves)
        if not before or (before.left, before.bottom) != (chart.left, chart.bottom):
            self._style_axes(chart, pens)
        if not before or list(before.curves) != list(chart.curves):
            self._renew_curves(strokes, pens)
        for name, (x, y) in chart.curves.items():
            x, y, marked = _on_axis(x, chart.log_x), _on_axis(y, chart.log), chart.marked(name)
            self.curves[name].setData(x, y, connect="finite")
            self._markers[name].setData(x[marked], y[marked])
        self._renew_points(chart, strokes, pens)
        self._show_ranges(chart)
        self.legend.show_entries(_entries(chart, pens, self._names_curves))

    def _renew_curves(self, strokes: dict[str, Stroke], pens: Pens) -> None:
        for item in (*self.curves.values(), *self._markers.values()):
            self.item.removeItem(item)
        self.curves, self._markers = {}, {}
        for name, stroke in strokes.items():
            self.curves[name] = curve = pg.PlotCurveItem(pen=pens.curve(stroke), antialias=True)
            curve.setSegmentedLineMode("off" if stroke.dashes else "on")  # thick paths are slow to draw whole
            self._markers[name] = markers = pg.ScatterPlotItem(**pens.marker(stroke))
            markers.setZValue(1)
            self.item.addItem(curve)
            self.item.addItem(markers)

    def _renew_points(self, chart: Chart, strokes: dict[str, Stroke], pens: Pens) -> None:
        """Replace the scattered points and the marks."""
        for item in self._others:
            self.item.removeItem(item)
        self._others = []
        for kind, (x, y) in chart.points.items():
            size, outline, filling = POINTS[kind]
            style = {"size": size * pens.scale, "pen": outline and pens.pen(outline, 1.2), "brush": filling}
            self._add(pg.ScatterPlotItem(_on_axis(x, chart.log_x), _on_axis(y, chart.log), **style))
        for mark in (mark for marks in chart.marks.values() for mark in marks):
            x, y = _on_axis([mark.x], chart.log_x), _on_axis([mark.y], chart.log)
            if mark.x is None:
                self._add(pg.InfiniteLine(y[0], 0, pens.line(mark)))
            elif mark.y is None:
                self._add(pg.InfiniteLine(x[0], 90, pens.line(mark)))
            else:
                self._add(pg.ScatterPlotItem(x, y, **pens.point(mark, mark.curve and strokes[mark.curve].colour)))

    def _add(self, item: Any) -> None:
        item.setZValue(2)
        self.item.addItem(item)
        self._others.append(item)

    def _show_ranges(self, chart: Chart) -> None:
        self.item.enableAutoRange(x=chart.x_range is None, y=chart.y_range is None)
        if chart.x_range:
            self.item.setXRange(*_on_axis(chart.x_range, chart.log_x), padding=0)
        if chart.y_range:
            self.item.setYRange(*_on_axis(chart.y_range, chart.log), padding=0)

    def show_cursor(self, step: int | None) -> None:
        self.cursor_line.setVisible(step is not None)
        if step is not None and not self.cursor_line.moving:
            self.cursor_line.setValue(step)


def _entries(chart: Chart, pens: Pens, names_curves: bool) -> list[Entry]:
    strokes = strokes_for(chart.curves) if names_curves and chart.names_curves else {}
    entries = [Entry(title_of(name), pens.curve(stroke), pens.marker(stroke)) for name, stroke in strokes.items()]
    for title, (mark, *_) in chart.marks.items():
        is_line = mark.x is None or mark.y is None
        entries.append(Entry(title, pens.line(mark)) if is_line else Entry(title, symbol=pens.point(mark)))
    return entries
