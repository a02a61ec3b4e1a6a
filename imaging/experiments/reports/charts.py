"""What a plot shows, as plain data that both the window and a saved figure draw; and the charts of convergence."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....solvers import Status
from ....solvers.algebra.scalars import Array
from ..comparison import BestLambda, Comparison
from ..history import COSTS, History, best_point, curve
from ..running import Run

GREY, STAR = "#8a8f97", "#f5c518"
POINTS = {"spectrum": (4, None, GREY), "ritz": (9, "#d55e00", None)}
"""Each kind of scattered points, with its size, outline and filling."""
MEASURES = {
    "residual": "Residual",
    "normal_residual": "Normal equations",
    "psnr": "PSNR, dB",
    "relative_error": "Relative error",
}
"""The fields of a `Point` that can be plotted, each with its axis's title."""
COUNTS = ("Steps", "Products")
"""The titles of the axes whose ticks are whole numbers."""
MARKERS = 7  # on one curve
WORST_ERROR = 3.0  # a diverging run would flatten all other curves, so the axis ends here


class Stroke(NamedTuple):
    colour: str
    dashes: tuple[float, ...]
    marker: str
    """Matplotlib's name for the marker's shape."""
    is_hollow: bool = False


# No two have both dashes and marker alike, so they differ in grey. A baseline's curve lies on its global twin's, and
# its hollow markers show. The first colours are Okabe and Ito's, which colour-blind readers can tell apart.
STROKES = {
    "gl-qfom": Stroke("#d55e00", (), "v"),
    "gl-qgmres": Stroke("#0072b2", (), "s"),
    "qfom": Stroke("#e69f00", (1, 2), "D", True),
    "qgmres": Stroke("#56b4e9", (4, 3), "o", True),
    "gl-fom": Stroke("#cc79a7", (5, 2, 1, 2), "^", True),
    "gl-gmres": Stroke("#7a8b1c", (8, 2), "p", True),
    "gl-qlsqr": Stroke("#009e73", (3, 1.5), "o"),
}
OTHER_STROKES = (
    Stroke("#9a5fd0", (), "x"),
    Stroke("#a67c52", (6, 2), "+"),
    Stroke("#17a2b8", (1, 1.5), ">"),
    Stroke("#e0457b", (5, 2, 1, 2), "<"),
)


def strokes_for(names: Iterable[str]) -> dict[str, Stroke]:
    """A stroke for each curve. A user's solvers and other curves take the other strokes in turn."""
    others = itertools.cycle(OTHER_STROKES)
    return {name: STROKES.get(name) or next(others) for name in names}


class Mark(NamedTuple):
    """A mark on a chart: a point if it has both coordinates, and else a line."""

    x: float | None = None
    y: float | None = None
    symbol: str = "star"
    """A point's shape: "star" or "ring"."""
    curve: str | None = None
    """The curve whose colour it takes."""


@dataclass
class Chart:
    left: str
    bottom: str
    log: bool = False
    log_x: bool = False
    names_curves: bool = True
    """Whether the curves have markers, and their names in the legend."""
    curves: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    points: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    marks: dict[str, list[Mark]] = field(default_factory=dict)
    """The marks under each entry of the legend."""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None

    def marked(self, name: str) -> Array:
        """The indices of a curve's points that get markers.

        They are evenly spread along the axis, and shifted from curve to curve, so that those of equal curves alternate.
        """
        (x, y), shift = self.curves[name], (list(self.curves).index(name) + 0.5) / len(self.curves)
        drawn = np.flatnonzero(np.isfinite(y))
        if not self.names_curves or not len(drawn):
            return drawn[:0]
        places = x[drawn[0]] + (np.arange(MARKERS) + shift) / MARKERS * (x[drawn[-1]] - x[drawn[0]])
        return drawn[np.unique(np.searchsorted(x[drawn], places).clip(max=len(drawn) - 1))]


class Course(NamedTuple):
    """A solver's history, and the step at which a rule has stopped it."""

    history: History
    stop: int | None = None

    @staticmethod
    def of(run: Run) -> Course:
        return Course(run.history, run.iterations if run.status in (Status.DISCREPANCY, Status.TIKHONOV) else None)


def _step_marks(
    comparison: Comparison, courses: Mapping[str, Course], measure: str, against: str
) -> dict[str, list[Mark]]:
    """Each solver's best step and its stop. Without a rule, that is where the discrepancy principle would stop it."""
    rule, stars, rings = comparison.experiment.stop, [], []
    for name, (history, stop) in courses.items():
        if rule == "tolerance":
            stop = next((point.step for point in history[1:] if point.residual <= comparison.threshold), None)
        if best := best_point(history):
            stars.append(Mark(getattr(best, COSTS[against]), getattr(best, measure), "star", name))
        if best and stop:
            value = float(np.interp(stop, *curve(history, "steps", measure)))
            rings.append(Mark(getattr(history[stop], COSTS[against]), value, "ring", name))
    marks = {"best step": stars, "nearest to Tikhonov" if rule == "tikhonov" else "discrepancy stop": rings}
    return {title: each for title, each in marks.items() if each}


def _score_range(chart: Chart) -> tuple[float, float] | None:
    values = [*(y for _, each in chart.curves.values() for y in each)]
    values += [mark.y for marks in chart.marks.values() for mark in marks if mark.y is not None]
    if not values:
        return None
    if chart.log:
        low = max(min(values), 1e-17)
        high = max(min(max(values), WORST_ERROR), low)
        room = 1.02 * (high / low) ** 0.08
        return low / room**2, high * room
    low, high = max(min(values), 0), max(*values, 0)
    room = 0.08 * (high - low) + 0.2
    return low - room, high + 2 * room


def threshold_title(comparison: Comparison) -> str:
    tau = comparison.experiment.tau
    return "noise level" if tau == 1 else f"{tau:g} × noise level"


def convergence_chart(
    comparison: Comparison, courses: Mapping[str, Course], measure: str, against: str, best: BestLambda | None = None
) -> Chart:
    """One of the `MEASURES` against one of the `COSTS`, for each solver. Another cost raises `ValueError`."""
    if against not in COSTS:
        raise ValueError(f"There is no plot against {against!r}; choose from {', '.join(COSTS)}.")
    curves = {name: curve(course.history, against, measure) for name, course in courses.items()}
    chart = Chart(MEASURES[measure], against.capitalize(), log=measure != "psnr", curves=curves)
    if furthest := max((getattr(course.history[-1], COSTS[against]) for course in courses.values()), default=0):
        chart.x_range = -0.02 * furthest, 1.04 * furthest
    if measure == "residual" and comparison.noise:
        chart.marks[threshold_title(comparison)] = [Mark(y=comparison.threshold)]
    if measure in ("psnr", "relative_error"):
        if comparison.noise and (comparison.experiment.stop != "tolerance" or not comparison.regularisation):
            chart.marks |= _step_marks(comparison, courses, measure, against)
        if best and measure == "psnr":
            chart.marks[f"with the best λ, {best.value:.2g}"] = [Mark(y=best.psnr)]
        chart.y_range = _score_range(chart)
    return chart
