"""Bars, a print's border and a scanner's lid: one plain colour that ends in a straight, sharp line along a side.

A sky or a page is plain too, but its edge has the scene's blur, or does not run the whole way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ..geometry import Box
from ..pixels import to_float

PROBES, DEEPEST, NESTED = 96, 0.7, 3  # lines across a side; a share of the picture; borders inside one another
MOST_GRAIN, LEAST_CONTRAST, OVER_GRAIN = 0.02, 0.03, 4.5  # of full scale twice; deviations
STEEPEST = 0.09  # a print may lie askew by about five degrees
STRIPES = 3  # with so many edges of one colour, the picture is a chart
THINNEST = 5  # pixels. Many scans end in a thinner line, which does little harm.
BEFORE, BEHIND = 3, 7  # pixels, of the edge's profile
PLAIN_SHARE = 0.7  # of a bar, which may hold subtitles
# Of the probes that must meet the edge: usually; where the scene is mostly of the bar's colour, as a page is; and
# opposite a bar of the same colour and width.
COVERAGE, PAGE_COVERAGE, TWIN_COVERAGE = 0.5, 0.88, 0.1
# The share of the contrast that the edge gains in one pixel. A Gaussian of 1 pixel leaves 0.38, and a scanner's
# softness is allowed where two sides agree.
ABRUPT, ABRUPT_IN_PAIRS = 0.35, 0.24
SOFT_FROM = 1500  # pixels. A larger picture's edges may be softer in proportion.
TOP, BOTTOM, LEFT, RIGHT = SIDES = range(4)
OPPOSITE = (BOTTOM, TOP, RIGHT, LEFT)


def _from_side(values: Array, side: int) -> Array:
    """A view that has this side at its top."""
    values = values if side in (TOP, BOTTOM) else values.swapaxes(0, 1)
    return values if side in (TOP, LEFT) else values[::-1]


def _neighbours(side: int) -> tuple[int, int]:
    """The two sides at the start and the end of the rows, in the view from this side."""
    return (LEFT, RIGHT) if side in (TOP, BOTTOM) else (TOP, BOTTOM)


class Line(NamedTuple):
    """Where the scene begins, in the view from a side."""

    depth: float = 0.0
    slope: float = 0.0

    def at(self, places: Array) -> Array:
        return np.rint(self.depth + self.slope * places).astype(int).clip(0)

    def ends(self, length: int) -> Array:
        return self.at(np.array([0, length - 1]))


class _Edge(NamedTuple):
    line: Line
    colour: Array
    abruptness: float
    met: Array
    """For each probe, whether it meets this edge."""
    empty: Array
    """For each probe, whether it holds nothing but the border's colour."""
    is_page: bool

    def coverage(self, has_neighbours: tuple[bool, ...]) -> float:
        """The share of the probes that meet the edge. Those that run through a neighbouring bar do not count."""
        used = np.flatnonzero(~self.empty)
        first, last = used[0] if has_neighbours[0] else 0, used[-1] + 1 if has_neighbours[1] else PROBES
        return float(self.met[first:last].mean())

    def has_colour_of(self, other: _Edge) -> bool:
        return bool(np.abs(self.colour - other.colour).max() < LEAST_CONTRAST)


def _best_line(places: Array, depths: Array, probes: Array, step: int) -> tuple[Line, Array]:
    """The line through most of these points, by Hough's transform; and which probes have a point on it."""
    count = math.ceil(STEEPEST * max(np.ptp(places), 1) / (2 * step))
    slopes = np.array(sorted(np.linspace(-STEEPEST, STEEPEST, 2 * count + 1), key=abs))
    offsets = np.rint((depths - slopes[:, None] * places) / step).astype(int)
    least, width = offsets.min(), np.ptp(offsets) + 1
    cells = offsets - least + width * np.arange(len(slopes))[:, None]
    votes = np.bincount(cells.ravel(), minlength=width * len(slopes)).reshape(-1, width)
    slope, offset = np.unravel_index(ndimage.convolve1d(votes, [1, 2, 1], mode="constant").argmax(), votes.shape)
    near = np.abs(offsets[slope] - least - offset) <= 1
    gradient = np.polyfit(places[near], depths[near], 1)[0] if slope and np.ptp(places[near]) else 0.0
    line = Line(float(np.median(depths[near] - gradient * places[near])), float(gradient))
    return line, np.isin(np.arange(PROBES), probes[near])


def _edge(view: Array, outer: Line, span: tuple[int, int], step: int) -> _Edge | None:
    """The inner edge of a plain band that begins at `outer`. Only every `step`th pixel of a probe is looked at."""
    places, count = np.linspace(span[0], span[1] - 1, PROBES).astype(int), len(view) // step

    def probed(depths: Array) -> Array:
        return to_float(view[depths.clip(0, len(view) - 1), places])

    starts = outer.at(places)
    rim = probed(starts + step)
    colour = np.median(rim, axis=0)
    grain = float(np.quantile(np.abs(rim - colour).max(axis=1), 0.8)) / 1.6
    if not grain <= MOST_GRAIN:
        return None
    tolerance = max(LEAST_CONTRAST, OVER_GRAIN * grain)
    contrast = np.abs(probed(starts + step * np.arange(count)[:, None]) - colour).max(axis=2)
    differs = contrast > tolerance
    begins = ~(differs[:-4] | differs[1:-3]) & differs[2:-2] & differs[3:-1] & differs[4:]
    rows, probes = np.nonzero(begins[: int(DEEPEST * count) - BEHIND])
    if len(rows) < TWIN_COVERAGE * PROBES or np.sum(begins.mean(axis=1) > PAGE_COVERAGE) >= STRIPES:
        return None
    line, met = _best_line(places[probes], starts[probes] + step * (rows + 2), probes, step)
    in_band = starts + step * np.arange(count)[:, None] < line.at(places)
    if in_band.sum() < THINNEST * PROBES or differs[in_band].mean() > 1 - PLAIN_SHARE:
        return None

    profiles = np.abs(probed(line.at(places) + step * np.arange(-BEFORE, BEHIND)[:, None]) - colour).max(axis=2)
    behind = np.median(profiles[-3:], axis=0)
    if not (met := met & (behind > tolerance)).any():  # a joint in a wall
        return None
    profile = np.median(profiles[:, met] / behind[met], axis=1)
    rises = np.diff(profile)
    settled = next((at for at in range(int(rises.argmax()) + 1, len(rises)) if rises[at] < 0.1), len(rises))
    line = line._replace(depth=line.depth + step * (settled - BEFORE) + math.ceil(abs(line.slope)))
    empty = ~differs[: int(DEEPEST * count)].any(axis=0)
    return _Edge(line, colour, float(rises.max()), met, empty, bool(differs[~in_band].mean() < 0.5))


def _is_bar(side: int, edges: dict[int, _Edge]) -> bool:
    edge, opposite = edges[side], edges.get(OPPOSITE[side])
    has_partner = any(edge.has_colour_of(other) for other in edges.values() if other is not edge)
    if edge.abruptness < (ABRUPT_IN_PAIRS if has_partner else ABRUPT):
        return False
    if edge.line.slope and not has_partner:  # a print that lies askew shows the lid on several sides
        return False
    neighbours = tuple(each in edges for each in _neighbours(side))
    coverage = edge.coverage(neighbours)
    if opposite and edge.has_colour_of(opposite) and abs(edge.line.depth - opposite.line.depth) <= 2:
        is_level = not edge.line.slope and not opposite.line.slope and edge.abruptness >= 2 * ABRUPT
        if is_level and max(coverage, opposite.coverage(neighbours)) >= COVERAGE:
            return coverage >= TWIN_COVERAGE
    return coverage >= (PAGE_COVERAGE if edge.is_page else COVERAGE)


class Borders(NamedTuple):
    lines: tuple[Line, ...]
    """One line for each side."""
    frame: tuple[int, int]

    def _ends(self, side: int) -> Array:
        return self.lines[side].ends(self.frame[1] if side in (TOP, BOTTOM) else self.frame[0])

    def _box(self, depths: list[int]) -> Box:
        (height, width), (top, bottom, left, right) = self.frame, depths
        return slice(top, max(height - bottom, top)), slice(left, max(width - right, left))

    @property
    def inner_box(self) -> Box:
        """The largest upright box that holds nothing of any border."""
        return self._box([int(self._ends(side).max()) for side in SIDES])

    def mask(self) -> Array:
        covered = np.zeros(self.frame, bool)
        for side, line in enumerate(self.lines):
            view = _from_side(covered, side)[: self._ends(side).max()]
            view |= np.arange(len(view))[:, None] < line.at(np.arange(view.shape[1]))
        return covered


def _further_in(pixels: Array, borders: Borders) -> Borders:
    step, (rows, columns), edges = math.ceil(max(borders.frame) / SOFT_FROM), borders.inner_box, {}
    if min(rows.stop - rows.start, columns.stop - columns.start) < 4 * BEHIND * step:
        return borders
    for side in SIDES:
        span = columns if side in (TOP, BOTTOM) else rows
        if edge := _edge(_from_side(pixels, side), borders.lines[side], (span.start, span.stop), step):
            edges[side] = edge
    while doubtful := [side for side in edges if not _is_bar(side, edges)]:
        edges = {side: edge for side, edge in edges.items() if side not in doubtful}
    return borders._replace(lines=tuple(edges[side].line if side in edges else borders.lines[side] for side in SIDES))


def borders_of(pixels: Array) -> Borders | None:
    bare = borders = Borders((Line(),) * 4, (pixels.shape[0], pixels.shape[1]))
    for _ in range(NESTED):
        borders, before = _further_in(pixels, borders), borders
        if borders == before:
            break
    return None if borders == bare else borders
