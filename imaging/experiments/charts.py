"""What a plot shows, as plain data that both the window and a saved figure draw."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...solvers.algebra.scalars import Array

GREY, STAR = "#8a8f97", "#f5c518"
POINTS = {"spectrum": (4, None, GREY), "ritz": (9, "#d55e00", None)}
"""Each kind's size, outline and filling."""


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
    "gl-qlsqr": Stroke("#009e73", 1.8, (), "h"),
}
OTHER_COLOURS = ("#9a5fd0", "#a67c52", "#17a2b8", "#e0457b")


def strokes_for(names: Iterable[str]) -> dict[str, Stroke]:
    """A user's solvers and other curves take the other colours in turn."""
    colours = itertools.cycle(OTHER_COLOURS)
    return {name: STROKES.get(name) or Stroke(next(colours), 1.8, (), "o") for name in names}


class Mark(NamedTuple):
    """A mark on a chart: a point if it has both coordinates, and else a line."""

    x: float | None = None
    y: float | None = None
    symbol: str = "star"


@dataclass
class Chart:
    left: str
    bottom: str
    log: bool = False
    log_x: bool = False
    legend: bool = False
    curves: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    points: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    marks: dict[str, Mark] = field(default_factory=dict)
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    cursor: int | None = None
    """The step that is shown."""
