"""A small restored crop for each blur that `auto` found, to choose by."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np
from PIL import Image
from scipy import ndimage

from ....imaging import Estimate, Picture, restore
from ....imaging.blurs.known import KnownBlur
from ....imaging.picture.geometry import Region
from ....imaging.restoration import Recipe
from ....imaging.runtime.progress import Cancel
from ....solvers.algebra.scalars import Array
from ...masks import Mask
from ...settings import Settings
from ..worker import Ticket, Worker
from .preview import REFINE_AFTER

SIDE, MARGIN = 96, 16  # of a crop, and beyond the kernel's reach round it
WIDEST_KERNEL = 24  # a wider blur is shown on a reduced copy, so that the crop holds more than one streak
SURVEY_SIDE = 128
# How far from the middle a crop is sought, as a share of the sides: of the whole photo, and of a part that is in view.
IN_FRAME, IN_VIEW = 0.4, 0.15
SKIN_HUE, HUE_SPREAD = np.radians([123, 14])  # a vectorscope's skin line, in the plane of Cb and Cr
SKIN_CHROMA, SKIN_WEIGHT = (6, 14, 40, 60), 6  # skin's chroma lies between the middle two, and never beyond the others
BRIGHT = 225  # of 255. Lamps and gaps of sky have strong corners, and are no subject.
KEPT_SETS = 8


def _skin(colours: Array) -> Array:
    """How like skin each YCbCr colour is, from 0 to 1. Light and dark skin have much the same hue."""
    chroma = (colours[..., 1] - 128) + 1j * (colours[..., 2] - 128)
    by_hue = np.exp(-0.5 * ((np.angle(chroma) - SKIN_HUE) / HUE_SPREAD) ** 2)
    return by_hue * np.interp(abs(chroma), SKIN_CHROMA, (0, 1, 1, 0))


def _on_subject(pixels: Array, mask: Array | None, spread: float) -> tuple[int, int]:
    """The middle of the crop that has most detail in every direction, within the mask, or else on skin or centrally.

    A single line or outline has detail only across itself, and shows little of a blur.
    """
    step = 1 + min(pixels.shape[:2]) // SURVEY_SIDE
    colours = np.asarray(Image.fromarray(pixels).convert("YCbCr").reduce(step), np.float32)
    if mask is None:
        places = (np.linspace(-0.5, 0.5, size) / spread for size in colours.shape[:2])
        weights = np.outer(*(np.exp(-0.5 * each**2) for each in places)) * (1 + SKIN_WEIGHT * _skin(colours))
    else:
        weights = mask[::step, ::step]
    weights = weights * ndimage.minimum_filter(colours[..., 0] < BRIGHT, 5)
    corners = np.maximum(_corner_strength(colours[..., 0]), 0) ** 0.35
    detail = ndimage.gaussian_filter(corners * weights, SIDE / step / 4, mode="constant")
    row, column = np.unravel_index(detail.argmax(), detail.shape)
    return step * int(row), step * int(column)


def _corner_strength(grey: Array) -> Array:
    """The structure tensor's smaller eigenvalue, as in Shi and Tomasi's corners."""
    down, across = np.gradient(ndimage.gaussian_filter(grey, 1))
    a, b, c = (ndimage.gaussian_filter(each, 2) for each in (down**2, down * across, across**2))
    return (a + c) / 2 - np.hypot((a - c) / 2, b)


def crops(
    levels: list[Array], found: Estimate, settings: Settings, place: Region | None, cancel: Cancel
) -> list[Array]:
    """The subject of the place in view, or else of the photo, under each candidate, as 8-bit pixels for the screen."""
    level = min(int(np.log2(max(2 * max(found.alternatives[0].kernel.shape) / WIDEST_KERNEL, 1))), len(levels) - 1)
    pixels, mask, results = levels[level], settings.mask and settings.mask.values(2**level), []
    if place:
        left, top, width, height = (each >> level for each in place)
        row, column = _on_subject(pixels[top : top + height + 1, left : left + width + 1], None, IN_VIEW)
        middle = top + row, left + column
    else:
        subject = found.alternatives[0].blur.subject_mask()
        middle = _on_subject(pixels, mask if subject is None else Mask(subject).values(2**level), IN_FRAME)
    corner = [max(min(at - SIDE // 2, size - SIDE), 0) for at, size in zip(middle, pixels.shape, strict=False)]
    for candidate in found.alternatives:
        reach = candidate.blur.scaled(2**level).shape
        margin = max(reach) + MARGIN
        box = rows, columns = tuple(
            slice(max(at - margin, 0), min(at + SIDE + margin, size))
            for at, size in zip(corner, pixels.shape, strict=False)
        )
        part, its_mask = Picture.of(pixels[box]), None if mask is None else mask[box]
        restored = part.pixels
        if np.all(np.less_equal(reach, restored.shape[:2])) and (its_mask is None or its_mask.any()):
            restored = restore(
                part,
                KnownBlur.of_estimate(candidate).scaled(2**level).cropped((rows, columns)),
                **asdict(replace(settings.recipe, quality="fast")),
                mask=its_mask,
                set_aside=False,
                cancel=cancel,
            )
        results.append(
            np.ascontiguousarray(restored[corner[0] - rows.start :, corner[1] - columns.start :][:SIDE, :SIDE])
        )
    return results


class Crops:
    """The open photo's restored crops. Those of the latest searches, recipes and places are kept."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self.worker, self._say = Worker("crop"), say
        self.clear()

    def clear(self) -> None:
        self.worker.discard()
        self._made: dict[tuple[Estimate, Recipe, Region | None], list[Array]] = {}
        self._asked: object = None

    def of(self, found: Estimate | None) -> Sequence[Array]:
        """A restored crop for each candidate. Until the ones that were asked for last are made, the earlier stand."""
        return next((made for key, made in reversed(self._made.items()) if key[0] is found), ())

    def _keep(self, key: tuple[Estimate, Recipe, Region | None], made: list[Array]) -> None:
        self._made = dict([*(each for each in self._made.items() if each[0] != key), (key, made)][-KEPT_SETS:])

    def request(self, levels: list[Array], found: Estimate | None, settings: Settings, place: Region | None) -> None:
        if (found, settings.recipe, place) == self._asked:
            return
        self.worker.discard()
        self._asked = found, settings.recipe, place
        if not (found and found.alternatives):
            return
        if (key := (found, settings.recipe, place)) in self._made:
            return self._keep(key, self._made[key])

        def work(ticket: Ticket) -> list[Array]:
            ticket.rest(REFINE_AFTER)
            return crops(levels, found, settings, place, ticket.stopping)

        self.worker.submit(work, partial(self._keep, key), self._say)
