"""Subtitles, time stamps and watermarks: lettering with hard edges, over a scene that has few.

Lettering in the scene is as blurred as what lies round it, or else stands on a board whose outline is sharp too.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ..geometry import Box, bounds, grown
from ..pixels import to_float
from ..resampling import smoothly_filled
from .glyphs import BODY, WITH_ASCENDERS, TextLine, light_lines_in

LUMA = np.array([0.3, 0.59, 0.11], np.float32)
SURVEYED_LINES, CELL_LINES = 300, 4  # across the shorter side, and in a cell
# A hard edge: its least second difference, in full scale, and that as a share of the range within three pixels.
LEAST_BEND, HARDNESS = 0.11, 0.42
OVER_GRAIN = 9  # times the median second difference
FAINT = 0.4  # of that least one, for the edges that hang together with a hard edge
LEAST_CELLS, MOST_SHARP = 6, 0.15  # with hard edges: a count, and the share that a blurred picture may have
WORKING_SIDE, MARGIN = 760, 4  # pixels of the shorter side, on which lines are sought; heights of a line
LEAST_HARD = 0.5  # hard edge pixels for each pixel of a line's length. A reduction makes any edge look hard.
MOST_LINES, LEAST_EXPLAINED = 8, 0.12  # a count; a share of the cells with hard edges
LEAST_INK, LEAST_SCENE = 0.03, 0.04  # contrasts, in full scale
BOARD_CONTRAST, CAPTION_TONE = 0.045, 0.12  # of full scale
MOST_OFF_BOARD = 0.15  # of the pixels along its rim
STAMP_ZONE, DARK_ZONE = 0.28, 0.16  # of the height, at the top and the bottom. Dark lettering elsewhere is print.


class Overlay(NamedTuple):
    box: Box
    ink: Array
    """The overlay's pixels within its box."""


def _grey(pixels: Array) -> Array:
    """Luma, which a JPEG keeps sharp."""
    values = to_float(pixels)
    return values @ LUMA if values.shape[2] == 3 else values.mean(axis=2)


def _bends(grey: Array) -> Array:
    """The size of the second difference along each row."""
    bends = np.zeros_like(grey)
    bends[:, 1:-1] = np.abs(grey[:, 2:] + grey[:, :-2] - 2 * grey[:, 1:-1])
    return bends


def _hard(grey: Array, bends: Array, least: float) -> Array:
    rows, columns = np.nonzero(bends > least)
    near = grey[rows, (columns + np.arange(-3, 4)[:, None]).clip(0, grey.shape[1] - 1)]
    hard = np.zeros(grey.shape, bool)
    hard[rows, columns] = bends[rows, columns] > HARDNESS * np.ptp(near, axis=0)
    return hard


def _hard_either_way(grey: Array, least: float) -> Array:
    return _hard(grey, _bends(grey), least) | _hard(grey.T, _bends(grey.T), least).T


class _Survey(NamedTuple):
    sharp: Array
    """Cells with hard edges both ways."""
    side: int
    least: float

    @staticmethod
    def of(pixels: Array) -> _Survey:
        step = math.ceil(min(pixels.shape[:2]) / SURVEYED_LINES)
        side = CELL_LINES * max(step, 2)
        rows, columns = (size // side for size in pixels.shape[:2])
        whole = pixels[: rows * side, : columns * side]
        lines = _grey(whole[::step]), _grey(whole[:, ::step]).T
        bends = [_bends(each) for each in lines]
        least = max(LEAST_BEND, OVER_GRAIN * float(np.median(bends[0][::4, ::4])))
        across, down = (
            _hard(grey, its, least).reshape(count, side // step, -1, side).any(axis=(1, 3))
            for grey, its, count in zip(lines, bends, (rows, columns), strict=True)
        )
        return _Survey(np.asarray(across & down.T), side, least)


def _board(values: Array, box: Box) -> tuple[Box, Array] | None:
    """The plain thing that the box lies on, and its colour, if it has a hard outline above and below."""
    (rows, columns), reaches = box, []
    profile = np.median(values[:, columns], axis=1)
    colour = profile[min(rows.stop + 1, len(profile) - 1)]
    for part in (profile[: max(rows.start - 1, 0)][::-1], profile[rows.stop + 1 :]):
        contrast = np.abs(np.vstack([colour, part]) - colour).max(axis=1)
        end = int(np.argmax(contrast > BOARD_CONTRAST))
        if not (end and _hard(contrast[None], _bends(contrast[None]), BOARD_CONTRAST / 2)[0, end - 1 : end + 2].any()):
            return None
        reaches.append(end)
    rows = slice(rows.start - reaches[0], rows.stop + reaches[1])
    is_off = np.abs(values[[rows.start + 1, rows.stop - 2]] - colour).max(axis=2) > 2 * BOARD_CONTRAST
    if is_off[:, columns].mean(axis=1).max() > MOST_OFF_BOARD:  # it is the lettering's own outline
        return None
    is_off = is_off.all(axis=0)
    before, after = np.flatnonzero(is_off[: columns.start]), columns.stop + np.flatnonzero(is_off[columns.stop :])
    return (rows, slice(int(before.max(initial=-1)) + 1, int(after.min(initial=len(is_off))))), colour


def _ink(values: Array, edges: Array) -> Array:
    """What lies at and between the edges, and differs from the scene round it."""
    zone = np.asarray(ndimage.binary_fill_holes(ndimage.maximum_filter(edges, 3)))
    planes, ink = values.transpose(2, 0, 1), zone
    for _ in range(2):  # the scene between the strokes improves the guess at what lies under them
        ink = zone & (np.abs(planes - smoothly_filled(planes, ~ink)).max(axis=0) > LEAST_INK)
    return ink


def _shifted(inner: Box, outer: Box) -> Box:
    rows, columns = (slice(at.start + part.start, at.start + part.stop) for part, at in zip(inner, outer, strict=True))
    return rows, columns


def _reach(line: TextLine, hard: Array) -> Array:
    """The line's band, as far as hard edges go on along it: not every glyph stands on the baseline."""
    band, own = line.band(hard.shape, WITH_ASCENDERS, is_endless=True), line.band(hard.shape, WITH_ASCENDERS)
    near = np.logical_and(band, ndimage.maximum_filter(hard & band, 2 * round(line.height) + 1))
    labels = np.zeros(hard.shape, np.int32)
    ndimage.label(near | own, output=labels)
    return labels == labels[own][0]


def _is_on_plain(values: Array, box: Box) -> bool:
    rows = np.clip([box[0].start - 3, box[0].stop + 2], 0, len(values) - 1)
    beside = values[rows, box[1]].reshape(-1, values.shape[2])
    return bool(np.quantile(np.abs(beside - np.median(beside, axis=0)).max(axis=1), 0.7) < BOARD_CONTRAST)


def _overlay(pixels: Array, found: TextLine, scale: int, least: float) -> Overlay | None:
    """The line was found on pixels so many times as wide."""
    down = np.imag(found.placed(scale, 0).corners(MARGIN))
    around = grown(np.s_[int(down.min()) : int(down.max()), 0 : pixels.shape[1]], 0, pixels.shape)
    line, grey = found.placed(scale, 1j * around[0].start), _grey(pixels[around])
    hard = _hard_either_way(grey, least)
    band = _reach(line, hard)
    if np.sum(hard & band) < LEAST_HARD * (line.end - line.start):
        return None
    values, body = to_float(pixels[around]), bounds(line.band(grey.shape, BODY))
    middle = (around[0].start + (body[0].start + body[0].stop) / 2) / len(pixels)
    if STAMP_ZONE < middle < 1 - STAMP_ZONE:  # a watermark lies across the scene, and a sign on one colour
        if _is_on_plain(values, body):
            return None
    elif board := _board(values, body):
        box, is_caption = grown(_shifted(board[0], around), 1, pixels.shape), board[1].max() < CAPTION_TONE
        return Overlay(box, np.ones(pixels[box].shape[:2], bool)) if is_caption else None
    box = grown(bounds(band), 4, grey.shape)
    faint = _hard_either_way(grey[box], FAINT * least) & band[box]
    edges = np.asarray(ndimage.binary_propagation((hard & band)[box], np.ones((3, 3)), faint))
    ink = _ink(values[box], edges)
    return Overlay(_shifted(box, around), ink) if ink.any() else None


def _lines(grey: Array) -> list[TextLine]:
    if lines := light_lines_in(grey, min(grey.shape)):
        return lines
    height = round(DARK_ZONE * len(grey))
    for top in (0, len(grey) - height):
        lines += [line.placed(1, -1j * top) for line in light_lines_in(-grey[top : top + height], min(grey.shape))]
    return lines


def _has_a_scene(pixels: Array, covered: Array, side: int) -> bool:
    """Whether there is any detail beside the covered cells. Lettering on bare paper is the scene."""
    grey = ndimage.median_filter(_grey(pixels[::side, ::side])[: len(covered), : covered.shape[1]], 3)
    detail = np.abs(grey - ndimage.uniform_filter(grey, 9))[ndimage.minimum_filter(~covered, 9)]
    return bool(detail.size and np.quantile(detail, 0.98) > LEAST_SCENE)


def overlays_of(pixels: Array) -> list[Overlay]:
    if min(pixels.shape[:2]) < 16 * CELL_LINES:
        return []
    survey = _Survey.of(pixels)
    total, explained = survey.sharp.sum(), np.zeros_like(survey.sharp)
    if not LEAST_CELLS <= total < MOST_SHARP * survey.sharp.size:
        return []
    scale = math.ceil(min(pixels.shape[:2]) / WORKING_SIDE)
    lines = _lines(_grey(pixels[::scale, ::scale]))[:MOST_LINES]
    overlays = [overlay for line in lines if (overlay := _overlay(pixels, line, scale, survey.least))]
    for (rows, columns), ink in overlays:
        down, across = (np.argwhere(ink) + np.array([rows.start, columns.start])).T // survey.side
        explained[down.clip(max=len(explained) - 1), across.clip(max=explained.shape[1] - 1)] = True
    is_alone = np.sum(explained & survey.sharp) > LEAST_EXPLAINED * total
    return overlays if is_alone and _has_a_scene(pixels, explained, survey.side) else []
