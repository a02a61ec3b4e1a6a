"""Whether what lies outside a mask is sharp.

A mask says where to restore. If the rest of the photo has the same blur, that is all it says. If the rest is sharp,
the mask holds a subject that moved before it. Sharp detail shows in the blur's stop band, where it passes nothing.
"""

from __future__ import annotations

from enum import Enum, auto

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import fast_shape, made_periodic
from ..blurs.masks import inner_box
from ..blurs.models.model import OpticalBlur
from ..picture.geometry import Box, box_round
from ..picture.source import STORED, Source
from .kernel_error import KernelError
from .patches import PATCH, spread_boxes

STOP_PENALTY = 0.01  # chooses the frequencies that count as the stop band
DETAIL_SIGMA, SURROUNDINGS = 1.5, 2.5  # pixels
OVER_GRAIN, OF_DETAIL = 2.5, 0.2  # the stop band's energy in a sharp part, beside the grain's and its detail's
OUTLINE_PATCHES, SURVEY_SIDE = 8, 256
# Strong edges look sharp by chance, and the inside shows how often, though a loose mask adds background to that.
# These three part moving subjects from shake over the whole frame, on simulated photos of the training pictures.
MOST_BY_CHANCE, OVER_CHANCE, LEAST_SHARE = 0.15, 1.3, 0.08
LEAST_CORE, LEAST_OUTSIDE = 25, 500  # pixels


class Background(Enum):
    BLURRED = auto()
    SHARP_FURTHER_OFF = auto()
    SHARP_AT_OUTLINE = auto()


class PaddedBlur:
    """A blur of planes of one size, whose edges are taken to go on past the frame."""

    def __init__(self, blur: OpticalBlur, frame: tuple[int, ...]) -> None:
        (height, width), (down, across) = frame, blur.shape
        self._margins = (0, 0), (down, down), (across, across)
        self._grid = fast_shape(height + 2 * down, width + 2 * across)
        self._inside = np.s_[:, down : down + height, across : across + width]
        self._operator = blur.cropped(np.s_[-down : height + down, -across : width + across]).on(self._grid)

    def _padded(self, planes: Array) -> Array:
        return made_periodic(np.pad(planes, self._margins, "edge"), self._grid)

    def forward(self, planes: Array) -> Array:
        return self._operator.forward(self._padded(planes))[self._inside]

    def adjoint(self, planes: Array) -> Array:
        return self._operator.adjoint(self._padded(planes))[self._inside]

    def stop_band(self, planes: Array) -> Array:
        """What this blur cannot have made."""

        def pass_band(transfer: Array, laplacian: Array) -> Array:
            power = np.abs(transfer) ** 2
            return power / (power + STOP_PENALTY * laplacian)

        picture = self._operator.data(self._padded(planes))
        return planes - self._operator.filtered_picture(picture, pass_band)[self._inside]

    def energies(self, luma: Array) -> Array:
        """Round each pixel: the stop band's, and that of all the fine detail."""
        parts = self.stop_band(luma[None])[0], luma - ndimage.gaussian_filter(luma, DETAIL_SIGMA)
        return np.array([ndimage.gaussian_filter(part**2, SURROUNDINGS) for part in parts])


def looks_sharp(energies: Array, grain: float) -> Array:
    """`grain` is the stop band's usual energy where the blur did act."""
    stopped, detail = energies
    return stopped > OVER_GRAIN * grain + OF_DETAIL * detail


def _along_outline(mask: Array, side: int) -> list[Box]:
    """Boxes on the mask's outline, each as far as can be from those before it."""
    step = 1 + min(mask.shape) // SURVEY_SIDE
    cells = mask[::step, ::step]
    places = step * np.argwhere(~cells & np.asarray(ndimage.binary_dilation(cells)))
    boxes, distances = [], np.full(len(places), np.inf)
    while len(boxes) < OUTLINE_PATCHES and distances.max(initial=0) > side / 2:
        centre = places[distances.argmax()]
        boxes.append(box_round(centre, side, mask.shape))
        distances = np.minimum(distances, np.abs(places - centre).max(axis=1))
    return boxes


def _energies(source: Source, blur: OpticalBlur, box: Box, chosen: Array) -> tuple[Array, Array]:
    """At the chosen pixels of a box, and at the others."""
    luma, blur = source.planes(box).mean(axis=0), blur.cropped(box)
    down, across = (side // 2 + 1 for side in blur.shape)
    inner = np.s_[..., down:-down, across:-across]  # the padding was never blurred
    energies = PaddedBlur(blur, luma.shape).energies(luma)[inner]
    return energies[:, chosen[inner]], energies[:, ~chosen[inner]]


def _core(mask: Array, side: int) -> tuple[Box, Array]:
    """A box round the middle of the mask, and the pixels of it that lie deep inside. Those surely have the blur."""
    rows, columns = inner_box(mask)
    row, column, reach = (
        (rows.start + rows.stop) // 2,
        (columns.start + columns.stop) // 2,
        (rows.stop - rows.start) // 4,
    )
    box = box_round(np.array([row, column]), side, mask.shape)
    down, across = np.ogrid[box]
    return box, np.maximum(abs(down - row), abs(across - column)) <= reach


def background_of(source: Source, blur: OpticalBlur, error: KernelError, mask: Array) -> Background:
    source, side = source.under(STORED), max(PATCH, 4 * max(blur.shape))
    if mask.all():
        return Background.BLURRED
    core = _energies(source, blur, *_core(mask, side))[0]
    if error.is_doubtful or core.shape[1] < LEAST_CORE:  # nothing sure to compare with, and layers change the least
        return Background.SHARP_AT_OUTLINE
    grain = float(np.median(core[0]))

    def is_sharp(boxes: list[Box]) -> bool:
        if not boxes:
            return False
        pairs = (_energies(source, blur, box, mask[box]) for box in boxes)
        inside, outside = (looks_sharp(np.hstack(each), grain) for each in zip(*pairs, strict=True))
        by_chance = min(inside.sum() / max(len(inside), 1), MOST_BY_CHANCE)
        return len(outside) >= LEAST_OUTSIDE and outside.mean() > OVER_CHANCE * by_chance + LEAST_SHARE

    if is_sharp(_along_outline(mask, side)):
        return Background.SHARP_AT_OUTLINE
    return Background.SHARP_FURTHER_OFF if is_sharp(spread_boxes(source.frame, side)) else Background.BLURRED
