"""Figures for a paper, drawn by Matplotlib at the size at which they are printed."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ....solvers.algebra.scalars import Array
from ...files.storage import StrPath, replacing
from ...picture.pixels import to_float
from ..experiment import title_of
from .charts import COUNTS, GREY, POINTS, STAR, Chart, Mark, Stroke, strokes_for
from .layouts import WIDTHS, Captioned, figure_format

# TrueType is type 42. Publishers refuse Matplotlib's usual type 3.
STYLE: Any = {"font.size": 7.5, "axes.titlesize": 7, "legend.fontsize": 7, "figure.titlesize": 8.5}
STYLE |= {"axes.linewidth": 0.6, "pdf.fonttype": 42, "ps.fonttype": 42, "savefig.dpi": 300}
# All in inches.
SMALLEST_PICTURE, LARGEST_PICTURE, CHART_HEIGHT, LINE_HEIGHT = 0.8, 1.6, 1.6, 0.135
LETTER_WIDTH, LEGEND_ENTRY = 0.068, 1.45
CURVE_WIDTH, MARKER_SIZE, MARK_SIZES = 0.9, 3.8, {"star": 10, "ring": 9}  # points


class PaperFigure(Figure):
    """A figure that keeps its style whenever it is saved, and that a notebook shows without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(STYLE):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=130)
        return png.getvalue()


def _line_style(stroke: Stroke) -> dict[str, Any]:
    style = {"color": stroke.colour, "lw": CURVE_WIDTH, "ls": (0, stroke.dashes) if stroke.dashes else "-"}
    filling = "white" if stroke.is_hollow else stroke.colour
    return style | {"marker": stroke.marker, "ms": MARKER_SIZE, "mew": 0.8, "mfc": filling}


def _mark_style(mark: Mark, colour: str | None) -> dict[str, Any]:
    if mark.x is None or mark.y is None:
        return {"color": "black", "lw": 0.7, "ls": ":" if mark.x is None else "--"}
    style = {"ls": "", "ms": MARK_SIZES[mark.symbol], "zorder": 4}
    if mark.symbol == "star":
        return style | {"marker": "*", "mfc": colour or STAR, "mec": "black", "mew": 0.5}
    return style | {"marker": "o", "mfc": "none", "mec": colour or "black", "mew": 1.2}


def _draw_mark(axes: Axes, mark: Mark, colour: str | None) -> None:
    style = _mark_style(mark, colour)
    if mark.x is not None and mark.y is not None:
        axes.plot(mark.x, mark.y, **style)
    elif mark.x is not None:
        axes.axvline(mark.x, **style)
    elif mark.y is not None:
        axes.axhline(mark.y, **style)


def _set_ticks(axes: Axes, chart: Chart) -> None:
    if not chart.log_x:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=chart.bottom in COUNTS))
    for axis, is_log in ((axes.xaxis, chart.log_x), (axes.yaxis, chart.log)):
        low, high = axis.get_view_interval()
        if is_log and high / low < 100:  # whole powers of ten would be too few
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high / low > 5 else MaxNLocator(5))
            axis.set_major_formatter("{x:.3g}")
            axis.set_minor_formatter(NullFormatter())


def _draw_chart(axes: Axes, chart: Chart) -> None:
    axes.set(xlabel=chart.bottom, ylabel=chart.left)
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log else "linear")
    axes.grid(True, color=GREY, lw=0.3, alpha=0.4)
    strokes = strokes_for(chart.curves)
    for name, (x, y) in chart.curves.items():
        y = np.where(np.isfinite(y), np.maximum(y, 1e-17) if chart.log else y, np.nan)
        axes.plot(x, y, markevery=chart.marked(name).tolist(), **_line_style(strokes[name]))
    for kind, (x, y) in chart.points.items():
        size, outline, filling = POINTS[kind]
        axes.plot(x, y, "o", ms=size / 2, mew=0.7, mec=outline or "none", mfc=filling or "none")
    for mark in (mark for marks in chart.marks.values() for mark in marks):
        _draw_mark(axes, mark, mark.curve and strokes[mark.curve].colour)
    axes.set(xlim=chart.x_range, ylim=chart.y_range)
    _set_ticks(axes, chart)


def _legend_entries(charts: Sequence[Chart]) -> list[tuple[str, Line2D]]:
    strokes = {
        name: stroke for each in charts if each.names_curves for name, stroke in strokes_for(each.curves).items()
    }
    marks = {title: its_marks[0] for chart in charts for title, its_marks in chart.marks.items()}
    entries = [(title_of(name), Line2D([], [], **_line_style(stroke))) for name, stroke in strokes.items()]
    return entries + [(title, Line2D([], [], **_mark_style(mark, None))) for title, mark in marks.items()]


def _grid(count: int, most_across: int) -> tuple[int, int]:
    """The rows and columns of a grid for so many items, whose last row is as full as it can be."""
    rows = math.ceil(count / most_across)
    return rows, math.ceil(count / rows)


def _draw_pictures(part: Any, pictures: Sequence[Captioned], grid: tuple[int, int]) -> None:
    for number, (caption, pixels) in enumerate(pictures, 1):
        axes, values = part.add_subplot(*grid, number), to_float(pixels).clip(0, 1)
        axes.imshow(np.broadcast_to(values, (*values.shape[:2], 3)), interpolation="none")
        axes.set_title(caption, parse_math=False, pad=3)
        axes.set_axis_off()


def _draw_charts(part: Any, charts: Sequence[Chart], grid: tuple[int, int]) -> None:
    for number, chart in enumerate(charts, 1):
        _draw_chart(part.add_subplot(*grid, number), chart)


def _picture_height(pictures: Sequence[Captioned], side: float) -> float:
    shape: Array = np.array([pixels.shape[0] / pixels.shape[1] for _, pixels in pictures])
    lines = max(caption.count("\n") + 1 for caption, _ in pictures)
    return min(side * shape.max(), LARGEST_PICTURE) + lines * LINE_HEIGHT


def paper_figure(
    title: str, pictures: Sequence[Captioned], charts: Sequence[Chart], width: str, charts_across: int | None = None
) -> Figure:
    """A figure with the pictures over the charts, and one legend under all. `width` is one of the `WIDTHS`."""
    if width not in WIDTHS:
        raise ValueError(f"A figure is as wide as a {' or a '.join(WIDTHS)}, not {width!r}.")
    inches, parts = WIDTHS[width], []
    if pictures:
        grid = _grid(len(pictures), int(inches / SMALLEST_PICTURE))
        parts.append((_draw_pictures, pictures, grid, grid[0] * _picture_height(pictures, inches / grid[1])))
    if charts:
        grid = _grid(len(charts), charts_across or (3 if width == "page" else 1))
        parts.append((_draw_charts, charts, grid, grid[0] * CHART_HEIGHT))
    title_lines, entries = textwrap.wrap(title, int(inches / LETTER_WIDTH)), _legend_entries(charts)
    legend_rows, legend_columns = _grid(len(entries), int(inches / LEGEND_ENTRY) + 1) if entries else (0, 0)
    heights = [height for *_, height in parts]
    with matplotlib.rc_context(STYLE):
        height = sum(heights) + (len(title_lines) + legend_rows + 2) * LINE_HEIGHT
        figure = PaperFigure(figsize=(inches, height), layout="constrained")
        figure.suptitle("\n".join(title_lines), parse_math=False)
        cells = figure.add_gridspec(max(len(parts), 1), 1, height_ratios=heights or None)
        for index, (draw, items, grid, _) in enumerate(parts):
            draw(figure.add_subfigure(cells[index]), items, grid)
        if entries:
            titles, lines = zip(*entries, strict=True)
            options = {"ncols": legend_columns, "frameon": False, "handlelength": 2.8, "columnspacing": 1.0}
            figure.legend(lines, titles, loc="outside lower center", **options)
    return figure


def write_figure(path: StrPath, figure: Figure, *, force: bool = False) -> None:
    """Save a figure as PNG, SVG or PDF, whole or not at all."""
    form = figure_format(Path(path))
    with replacing(path, force) as file:
        figure.savefig(file, format=form)
