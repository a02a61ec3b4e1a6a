"""Figures and tables of a comparison, as files."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...solvers.methods import METHODS
from ...solvers.scalars import Array
from ..files.storage import replacing
from ..pixels import to_rgb
from .comparison import Comparison, Run
from .metrics import psnr

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Stroke(NamedTuple):
    colour: str
    width: float
    dashes: tuple[float, ...]
    marker: str


# Global and stacked curves coincide, so a baseline is wide, pale and dashed, under a thin solid global curve.
# The colours are Okabe and Ito's, which colour-blind readers can tell apart.
STROKES = {
    "gl-qfom": Stroke("#d55e00", 1.3, (), "t"),
    "gl-qgmres": Stroke("#0072b2", 2.2, (), "s"),
    "qfom": Stroke("#f0b840", 3.6, (1.0, 1.0), "d"),
    "qgmres": Stroke("#7cc7f0", 6.0, (2.0, 1.0), "o"),
    "gl-fom": Stroke("#cc79a7", 1.6, (5.0, 2.0, 1.0, 2.0), "x"),
    "gl-gmres": Stroke("#009e73", 2.2, (6.0, 2.0), "p"),
}
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def _figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure  # slow to import, and most commands draw nothing

    return Figure(figsize=(width, height), layout="constrained")


def _curve(axes: Axes, solver: str, x: Array, residuals: Array) -> None:
    stroke = STROKES[solver]
    shown = np.where(np.isfinite(residuals), np.maximum(residuals, 1e-17), np.nan)
    style = (0, stroke.dashes) if stroke.dashes else "-"
    label = METHODS[solver].title
    axes.semilogy(x, shown, color=stroke.colour, lw=stroke.width, ls=style, label=label, zorder=10 - stroke.width)
    axes.set_ylabel("Relative residual")
    axes.grid(True, alpha=0.3)


def _save(figure: Figure, path: str | os.PathLike[str], force: bool) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FIGURE_SUFFIXES:
        raise ValueError(f"A figure is saved as {', '.join(FIGURE_SUFFIXES)}, not as {Path(path).name}.")
    with replacing(path, force) as file:
        figure.savefig(file, format=suffix[1:], dpi=130)


def write_comparison_figure(
    path: str | os.PathLike[str], comparison: Comparison, runs: Sequence[Run], *, force: bool = False
) -> None:
    """The pictures in a row, over the residuals against steps and against seconds."""
    blurred = psnr(comparison.original, comparison.observation.without_mixing())
    panels = [
        ("Original", to_rgb(comparison.original)),
        (f"Blurred\n{blurred:.2f} dB", comparison.observation.to_rgb()),
    ]
    for run in runs:
        scores = f"{run.scores.psnr:.2f} dB, SSIM {run.scores.ssim:.3f}"
        cost = f"{run.result.iterations} steps, {run.result.seconds:.3f} s"
        panels.append((f"{METHODS[run.solver].title}\n{scores}\n{cost}", to_rgb(run.result.x)))
    figure = _figure(max(10, 2.2 * len(panels)), 7)
    figure.suptitle(str(comparison.experiment.blur), parse_math=False)
    rows = figure.add_gridspec(2, 1)
    cells = rows[0].subgridspec(1, len(panels))
    for index, (title, pixels) in enumerate(panels):
        axes = figure.add_subplot(cells[index])
        axes.imshow(np.clip(pixels, 0, 1))
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    halves = rows[1].subgridspec(1, 2)
    by_steps, by_seconds = figure.add_subplot(halves[0]), figure.add_subplot(halves[1])
    for run in runs:
        _curve(by_steps, run.solver, np.arange(len(run.times)), run.result.residuals)
        _curve(by_seconds, run.solver, run.times, run.result.residuals)
    by_steps.set_xlabel("Steps")
    by_seconds.set_xlabel("Seconds")
    by_seconds.legend(handlelength=4)
    _save(figure, path, force)


def write_convergence_figure(
    path: str | os.PathLike[str], title: str, histories: Mapping[str, Array], *, force: bool = False
) -> None:
    figure = _figure(7, 4.5)
    axes = figure.add_subplot()
    for solver, residuals in histories.items():
        _curve(axes, solver, np.arange(len(residuals)), residuals)
    axes.set(title=title, xlabel="Steps")
    axes.legend(handlelength=4)
    _save(figure, path, force)


def write_histories(
    path: str | os.PathLike[str],
    runs: Sequence[Run],
    psnrs: Mapping[str, Mapping[int, float]] | None = None,
    *,
    force: bool = False,
) -> None:
    """One CSV row for each step of each solver. It holds no text but the solvers' names."""
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["solver", "step", "seconds", "residual", "psnr"])
    for run in runs:
        known = {**(psnrs or {}).get(run.solver, {}), run.result.iterations: run.scores.psnr}
        for step, (seconds, residual) in enumerate(zip(run.times, run.result.residuals, strict=True)):
            table.writerow([run.solver, step, f"{seconds:.6f}", f"{residual:.6e}", known.get(step, "")])
    with replacing(path, force) as file:
        file.write(text.getvalue().encode())
