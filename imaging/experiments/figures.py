"""Figures and histories of a comparison, as files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...solvers.algebra.scalars import Array
from ..files.storage import StrPath, replacing
from ..picture.pixels import to_rgb
from .charts import GREY, POINTS, STAR, Chart, Mark, strokes_for
from .comparison import Comparison, Run
from .experiment import title_of
from .tables import csv_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
SYMBOLS = {"star": ("*", 14, STAR), "ring": ("o", 11, "none")}
PICTURE_INCHES, CHART_INCHES = (2.3, 3.0), (5.5, 3.8)

Captioned = tuple[str, Array]


def _draw_mark(axes: Axes, text: str, mark: Mark) -> None:
    if mark.x is not None and mark.y is not None:
        symbol, size, filling = SYMBOLS[mark.symbol]
        axes.plot(mark.x, mark.y, symbol, ms=size, mfc=filling, mec="#444444", zorder=11)
        offset = (7, 7) if mark.symbol == "star" else (7, -15)
        axes.annotate(text, (mark.x, mark.y), offset, textcoords="offset points", zorder=12, parse_math=False)
    elif mark.x is not None:
        axes.axvline(mark.x, color=GREY, ls=":")
        axes.text(mark.x, 0.04, f" {text}", transform=axes.get_xaxis_transform())
    elif mark.y is not None:
        axes.axhline(mark.y, color=GREY, ls=":")
        axes.text(0.75, mark.y, text, transform=axes.get_yaxis_transform(), ha="center", va="bottom")


def _draw_chart(axes: Axes, chart: Chart) -> None:
    axes.set(xlabel=chart.bottom, ylabel=chart.left)
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log else "linear")
    axes.grid(True, alpha=0.3)
    for (x, y), stroke in zip(chart.curves.values(), strokes_for(chart.curves).values(), strict=True):
        y = np.where(np.isfinite(y), np.maximum(y, 1e-17) if chart.log else y, np.nan)
        style = {"ls": (0, stroke.dashes) if stroke.dashes else "-", "marker": "o" if len(y) == 1 else ""}
        axes.plot(x, y, color=stroke.colour, lw=stroke.width, zorder=10 - stroke.width, **style)
    if chart.legend and chart.curves:
        axes.legend(axes.get_lines(), list(map(title_of, chart.curves)), handlelength=4)
    for kind, (x, y) in chart.points.items():
        size, outline, filling = POINTS[kind]
        axes.plot(x, y, "o", ms=0.75 * size, mec=outline or "none", mfc=filling or "none")
    for text, mark in chart.marks.items():
        _draw_mark(axes, text, mark)
    if chart.cursor is not None:
        axes.axvline(chart.cursor, color=GREY)
    axes.set(xlim=chart.x_range, ylim=chart.y_range)


def write_figure(
    path: StrPath, title: str, pictures: Sequence[Captioned], charts: Sequence[Chart], *, force: bool = False
) -> None:
    """Save a figure that has the pictures in a row, over the charts."""
    from matplotlib.figure import Figure  # slow to import, and most commands draw nothing

    if (suffix := Path(path).suffix.lower()) not in FIGURE_SUFFIXES:
        raise ValueError(f"A figure is saved as {', '.join(FIGURE_SUFFIXES)}, not as {Path(path).name}.")
    rows = [(items, inches) for items, inches in ((pictures, PICTURE_INCHES), (charts, CHART_INCHES)) if items]
    heights = [inches[1] for _, inches in rows]
    width = max(CHART_INCHES[0], *(len(items) * inches[0] for items, inches in rows))
    figure = Figure(figsize=(width, sum(heights) + 0.3), layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = figure.add_gridspec(len(rows), 1, height_ratios=heights)
    for cell, (caption, pixels) in zip(grid[0].subgridspec(1, max(len(pictures), 1)), pictures, strict=False):  # pyright: ignore[reportArgumentType]
        axes = figure.add_subplot(cell)
        axes.imshow(np.broadcast_to(pixels, (*pixels.shape[:2], 3)))
        axes.set_title(caption, fontsize=9, parse_math=False)
        axes.set_axis_off()
    for cell, chart in zip(grid[-1].subgridspec(1, max(len(charts), 1)), charts, strict=False):  # pyright: ignore[reportArgumentType]
        _draw_chart(figure.add_subplot(cell), chart)
    with replacing(path, force) as file:
        figure.savefig(file, format=suffix[1:], dpi=130)


def write_comparison_figure(path: StrPath, comparison: Comparison, runs: Sequence[Run], *, force: bool = False) -> None:
    """Save a comparison's pictures, with the residuals against steps and against seconds."""
    pictures = [
        ("Original", to_rgb(comparison.original)),
        (f"Blurred\n{comparison.blurred_scores.psnr:.2f} dB", comparison.observation.to_rgb()),
    ]
    by_steps, by_seconds = (Chart("Relative residual", each, log=True) for each in ("Steps", "Seconds"))
    by_seconds.legend = True
    for run in runs:
        scores = f"{run.scores.psnr:.2f} dB, SSIM {run.scores.ssim:.3f}"
        cost = f"{run.result.iterations} steps, {run.result.seconds:.3f} s"
        pictures.append((f"{title_of(run.solver)}\n{scores}\n{cost}", to_rgb(run.result.x)))
        by_steps.curves[run.solver] = np.arange(len(run.times)), run.result.residuals
        by_seconds.curves[run.solver] = run.times, run.result.residuals
    pictures = [(caption, np.clip(values, 0, 1)) for caption, values in pictures]
    write_figure(path, str(comparison.experiment.blur), pictures, [by_steps, by_seconds], force=force)


def write_convergence_figure(path: StrPath, title: str, histories: Mapping[str, Array], *, force: bool = False) -> None:
    curves = {solver: (np.arange(len(residuals)), residuals) for solver, residuals in histories.items()}
    write_figure(path, title, [], [Chart("Relative residual", "Steps", True, legend=True, curves=curves)], force=force)


def write_histories(
    path: StrPath, runs: Sequence[Run], psnrs: Mapping[str, Mapping[int, float]] | None = None, *, force: bool = False
) -> None:
    """Save one CSV row for each step of each solver."""
    rows: list[list[object]] = [["solver", "step", "seconds", "residual", "psnr"]]
    for run in runs:
        known = {**(psnrs or {}).get(run.solver, {}), run.result.iterations: run.scores.psnr}
        for step, (seconds, residual) in enumerate(zip(run.times, run.result.residuals, strict=True)):
            rows.append([run.solver, step, f"{seconds:.6f}", f"{residual:.6e}", known.get(step, "")])
    with replacing(path, force) as file:
        file.write(csv_text(rows).encode())
