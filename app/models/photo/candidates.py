"""A small restored crop for each blur that `auto` found, to choose by."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np
from scipy import ndimage

from ....imaging import Estimate, Picture, restore
from ....imaging.blurs.known import KnownBlur
from ....imaging.restoration import Recipe
from ....imaging.runtime.progress import Cancel
from ....solvers.algebra.scalars import Array
from ...masks import Mask
from ...settings import Settings
from ..worker import Ticket, Worker
from .preview import REFINE_AFTER

SIDE, MARGIN = 120, 16  # of a crop, and beyond the kernel's reach round it
WIDEST_KERNEL = 48  # a wider blur is shown on a reduced copy, so that the crop holds more than one streak
SURVEY_SIDE = 128


def _busiest(pixels: Array, mask: Array | None) -> tuple[int, int]:
    """The middle of the crop with most edges, away from the frame."""
    step = 1 + min(pixels.shape[:2]) // SURVEY_SIDE
    gradients = ndimage.gaussian_gradient_magnitude(pixels[::step, ::step].mean(axis=2), 1)
    gradients = gradients if mask is None else gradients * mask[::step, ::step]
    busy = ndimage.gaussian_filter(np.sqrt(gradients), SIDE / step / 2, mode="constant")
    row, column = np.unravel_index(busy.argmax(), busy.shape)
    return step * int(row), step * int(column)


def crops(levels: list[Array], found: Estimate, settings: Settings, cancel: Cancel) -> list[Array]:
    """The same part of the photo under each candidate, as 8-bit pixels for the screen."""
    level = min(int(np.log2(max(2 * max(found.alternatives[0].kernel.shape) / WIDEST_KERNEL, 1))), len(levels) - 1)
    pixels, mask, results = levels[level], settings.mask and settings.mask.values(2**level), []
    subject = found.alternatives[0].blur.subject_mask()
    middle = _busiest(pixels, mask if subject is None else Mask(subject).values(2**level))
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
    """The open photo's restored crops, which are kept for each search and recipe."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self.worker, self._say = Worker("crop"), say
        self.clear()

    def clear(self) -> None:
        self.worker.discard()
        self._made: dict[tuple[Estimate | None, Recipe], list[Array]] = {}

    def of(self, found: Estimate | None, settings: Settings) -> Sequence[Array]:
        """A restored crop for each candidate. Until those of these settings are made, the last ones stand."""
        if made := self._made.get((found, settings.recipe)):
            return made
        return next((made for key, made in reversed(self._made.items()) if key[0] is found), ())

    def request(self, levels: list[Array], found: Estimate | None, settings: Settings) -> None:
        self.worker.discard()
        key = found, settings.recipe
        if not (found and found.alternatives) or key in self._made:
            return

        def work(ticket: Ticket) -> list[Array]:
            ticket.rest(REFINE_AFTER)
            return crops(levels, found, settings, ticket.stopping)

        self.worker.submit(work, partial(self._made.__setitem__, key), self._say)
