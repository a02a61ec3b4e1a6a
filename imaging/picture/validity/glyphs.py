"""Lines of lettering: thin strokes with hard outlines, of about one height, that stand side by side on a baseline."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array

WIDEST_STROKE = 0.02  # of the picture's shorter side
LEAST_HEIGHT, LEAST_CONTRAST = 6, 0.1  # pixels; of full scale
HARD_GLYPH, HARD_LINE = 0.6, 0.7  # the least hardness of each, and of a line's usual one
THICKEST = 0.3  # a stroke's width beside the glyph's height. A disc has a half.
MOST_GLYPHS, FEWEST = 300, 5  # that are looked at, and on a baseline
BASELINE_TOLERANCE, HEIGHTS, WIDEST_GAP, USUAL_GAP = 0.07, 1.6, 2.2, 0.6  # beside a glyph's height
OF_BAND = 0.5  # of the ink between its top and its baseline, that a line's own glyphs must hold
LEAST_VARIETY = 0.08  # of the glyphs' areas. The trails of lamps are all alike.
# Only a large watermark is not level: its angles in degrees, and its glyphs' side beside the picture's.
ASKEW, ASKEW_SIDE = range(-60, 61, 3), 0.02
BODY, WITH_ASCENDERS = (0.0, 1.0), (-0.6, 1.7)


class TextLine(NamedTuple):
    turn: complex
    """The factor that turns a place, as across + i · down, so that the line runs across."""
    baseline: float
    height: float
    start: float
    end: float

    def placed(self, scale: int, corner: complex) -> TextLine:
        """The same line on pixels that are so much finer, and counted from that corner."""
        (baseline, height, start, end), shift = (scale * each for each in self[1:]), corner * self.turn
        return TextLine(self.turn, baseline - shift.imag, height, start - shift.real, end - shift.real)

    def corners(self, margin: float) -> Array:
        """The corners of a rectangle round the line, with a margin of so many heights."""
        reach = margin * self.height
        along = np.array([self.start - reach, self.end + reach])
        return (along + 1j * np.array([[self.baseline - self.height - reach], [self.baseline + reach]])) / self.turn

    def band(self, shape: tuple[int, ...], rises: tuple[float, float], is_endless: bool = False) -> Array:
        """The mask between these heights over the baseline, which are shares of the line's own height."""
        down, across = np.ogrid[: shape[0], : shape[1]]
        places = ((across + 1j * down) * self.turn).astype(np.complex64)
        rise, along = (self.baseline - np.imag(places)) / self.height, np.real(places)
        band = (rise >= rises[0]) & (rise < rises[1])
        return band if is_endless else band & (along >= self.start) & (along <= self.end)


class _Blobs(NamedTuple):
    rims: Array
    """The places of their outlines' pixels, blob after blob."""
    counts: Array
    areas: Array
    hardness: Array
    """The share of its contrast that is lost over two pixels, down or across, whichever is less."""

    @staticmethod
    def of(relief: Array) -> _Blobs:
        """The blobs that stand out by half as much as the most nearby. The relief must be zero on its frame."""
        inside = relief > np.maximum(ndimage.maximum_filter(relief, 7), LEAST_CONTRAST) / 2
        labels, flat, width = np.zeros(relief.shape, np.int32), relief.ravel(), relief.shape[1]
        ndimage.label(inside, np.ones((3, 3)), labels)
        chosen = np.flatnonzero(inside)
        chosen = chosen[np.argsort(labels.flat[chosen], kind="stable")]
        own = labels.flat[chosen] - 1
        areas = np.bincount(own)
        peaks = np.array([flat[chosen + step] for step in (0, -1, 1, -width, width)]).max(axis=0)
        hardness, on_rim = 1.0 * (np.bincount(own, peaks) > LEAST_CONTRAST * areas), np.zeros(len(chosen), bool)
        for step in (1, width):
            is_rim = ~(inside.flat[chosen - step] & inside.flat[chosen + step])
            at, on_rim = chosen[is_rim], on_rim | is_rim
            near = flat.take(at + step * np.arange(-3, 4)[:, None], mode="clip")
            drops, contrasts = (np.bincount(own[is_rim], np.ptp(each, axis=0)) for each in (near[2:5], near))
            hardness = np.minimum(hardness, drops / (contrasts + 1e-9))
        down, across = np.divmod(chosen[on_rim], width)
        return _Blobs(across + 1j * down, np.bincount(own[on_rim]), areas, hardness)

    def only(self, kept: Array) -> _Blobs:
        return _Blobs(self.rims[kept.repeat(self.counts)], self.counts[kept], self.areas[kept], self.hardness[kept])

    def extents(self, turn: complex) -> Array:
        """Each blob's left, right, top and bottom, after that turn."""
        turned, starts = self.rims * turn, self.counts.cumsum() - self.counts
        parts = np.real(turned), np.imag(turned)
        return np.array([end.reduceat(part, starts) for part in parts for end in (np.minimum, np.maximum)])


def _rows(extents: Array) -> Iterator[Array]:
    """Chains of neighbours on one baseline, from left to right."""
    left, right, top, bottom = extents
    heights, order = bottom - top + 1, np.argsort(left)
    gaps, ratios = (left - right[:, None]) / heights[:, None], heights / heights[:, None]
    follows = np.abs(bottom - bottom[:, None]) <= np.maximum(BASELINE_TOLERANCE * heights[:, None], 1)
    follows &= (
        (gaps > -0.2) & (gaps < WIDEST_GAP) & (ratios < HEIGHTS) & (ratios > 1 / HEIGHTS) & (left > left[:, None])
    )
    following = np.where(follows.any(axis=1), np.where(follows, gaps, np.inf).argmin(axis=1), -1).tolist()
    taken: set[int] = set()
    for glyph in order.tolist():
        row = []
        while glyph >= 0 and glyph not in taken:
            taken.add(glyph)
            row, glyph = [*row, glyph], following[glyph]
        if len(row) >= FEWEST:
            yield np.array(row)


def _lines_along(glyphs: _Blobs, others: _Blobs, degrees: float) -> Iterator[tuple[int, TextLine]]:
    """Lines of text at that angle, each with the count of its glyphs.

    The others are all blobs that may lie among them.
    """
    turn = cmath.exp(1j * math.radians(degrees))
    extents = glyphs.extents(turn)
    for row in _rows(extents):
        (left, right, top, bottom), areas = extents[:, row], glyphs.areas[row]
        height = float(np.median(bottom - top + 1))
        slope, baseline = np.polyfit((left + right) / 2, bottom, 1) if degrees else (0.0, np.median(bottom))
        strays = np.abs(bottom - baseline - slope * (left + right) / 2) > max(BASELINE_TOLERANCE * height, 1)
        if len(row) - strays.sum() < FEWEST or areas.std() < LEAST_VARIETY * areas.mean():
            continue
        if np.quantile(left[1:] - right[:-1], 0.4) > USUAL_GAP * height or np.median(glyphs.hardness[row]) < HARD_LINE:
            continue
        line = TextLine(turn * cmath.exp(-1j * math.atan(slope)), 0, height, 0, 0)
        left, right, _, bottom = glyphs.extents(line.turn)[:, row]
        line = line._replace(baseline=float(np.median(bottom)), start=float(left[0]), end=float(right[-1]))
        left, right, top, bottom = others.extents(line.turn)
        in_band = (bottom > line.baseline - height) & (top < line.baseline) & (right > line.start) & (left < line.end)
        if areas.sum() > OF_BAND * np.minimum(others.areas[in_band], areas.max()).sum():
            yield len(row), line


def _lines(blobs: _Blobs, side: int) -> list[TextLine]:
    left, right, top, bottom = blobs.extents(1)
    heights, sizes = bottom - top + 1, np.maximum(bottom - top, right - left) + 1
    is_glyph = (
        (blobs.hardness > HARD_GLYPH)
        & (heights >= LEAST_HEIGHT)
        & (2 * blobs.areas / blobs.counts < THICKEST * heights + 1.5)
    )
    is_glyph[np.argsort(-blobs.areas * is_glyph)[MOST_GLYPHS:]] = False
    if is_glyph.sum() < FEWEST:
        return []
    others, large = blobs.only(sizes >= LEAST_HEIGHT), blobs.only(is_glyph & (sizes > ASKEW_SIDE * side))
    lines = list(_lines_along(blobs.only(is_glyph), others, 0))
    if not lines and FEWEST <= len(large.areas) < MOST_GLYPHS / 4:
        askew = (found for degrees in ASKEW if degrees for found in _lines_along(large, others, degrees))
        lines = sorted(askew, key=lambda found: -found[0])[:1]
    return [line for _, line in lines]


def light_lines_in(grey: Array, side: int) -> list[TextLine]:
    """The lines of light lettering in a part of a picture whose shorter side is given."""
    window = 2 * round(WIDEST_STROKE * side / 2) + 5
    relief = grey - ndimage.maximum_filter(ndimage.minimum_filter(grey, window), window)
    relief[[0, -1]] = relief[:, [0, -1]] = 0
    return _lines(_Blobs.of(relief), side) if relief.max() > LEAST_CONTRAST else []
