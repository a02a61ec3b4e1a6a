"""Previews of the visible part of a photo: a sketch at once, then the pixels that saving would give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ...imaging import Picture, restore
from ...imaging.blurs.known import KnownBlur
from ...imaging.photo import sketch
from ...imaging.pixels import Region, from_float, region_slices
from ...imaging.progress import Cancel
from ...imaging.restoration import Recipe
from ...solvers.scalars import Array
from ..settings import Settings
from .viewport import level_for
from .worker import Ticket, Worker

EXACT_PIXELS = 4e6  # a wider view is previewed on a reduced copy, since its real tiles would take too long
REFINE_AFTER = 0.15  # seconds without a newer request; while a slider moves, the cores belong to its sketches


@dataclass(frozen=True, eq=False)
class Preview:
    pixels: Array
    region: Region
    """The part of the photo that the pixels cover."""
    exact: bool


class _Level(NamedTuple):
    """A request at one level of the photo's pyramid."""

    picture: Picture
    blur: KnownBlur
    mask: Array | None
    region: Region
    covered: Region
    """What that region covers of the photo."""

    def shown(self, values: Array, exact: bool) -> Preview:
        alpha = self.picture.alpha
        if alpha is not None:
            alpha = alpha[region_slices(self.region, alpha.shape)]
        return Preview(replace(self.picture, pixels=values, alpha=alpha).for_screen(), self.covered, exact)


@dataclass(frozen=True, eq=False)
class Request:
    """A region of a photo, as it is seen at some zoom, under some settings."""

    picture: Picture
    levels: list[Array]
    settings: Settings
    blur: KnownBlur
    region: Region
    zoom: float

    def sketch(self) -> Preview | None:
        """None for a blur that has no quick form."""
        level = self._at_level(self._coarsest_level())
        recipe = Recipe("fast", self.settings.strength, "classic", self.settings.linear)
        values = sketch(level.picture, level.blur, level.region, recipe, level.mask)
        return None if values is None else level.shown(from_float(values, level.picture.pixels.dtype), False)

    def refined(self, cancel: Cancel) -> Preview:
        number = self._coarsest_level() if self.region[2] * self.region[3] > EXACT_PIXELS else 0
        level, settings = self._at_level(number), self.settings
        values = restore(
            level.picture,
            level.blur,
            quality="fast" if number else settings.quality,
            strength=settings.strength,
            linear=settings.linear,
            prior=settings.prior,
            region=level.region,
            mask=level.mask,
            cancel=cancel,
        )
        return level.shown(values, number == 0)

    def _coarsest_level(self) -> int:
        return level_for(self.zoom, len(self.levels)) if self.blur.model.can_be_scaled else 0

    def _at_level(self, number: int) -> _Level:
        factor, blur = 2**number, self.blur.fitted(self.picture.pixels.shape[:2])
        mask = self.settings.mask and self.settings.mask.values(factor)
        if not number:
            return _Level(self.picture, blur, mask, self.region, self.region)
        left, top, width, height = self.region
        x, y = left // factor, top // factor
        part = (x, y, -(-(left + width) // factor) - x, -(-(top + height) // factor) - y)
        covered = (x * factor, y * factor, part[2] * factor, part[3] * factor)
        return _Level(Picture.of(self.levels[number]), blur.scaled(factor), mask, part, covered)


class Previews:
    """The latest preview, and the work on the next."""

    def __init__(self, sketcher: Worker, refiner: Worker, say: Callable[[str], object]) -> None:
        """A sketch has a thread of its own, so that it never waits for an older refinement to stop."""
        self._sketcher, self._refiner, self._say = sketcher, refiner, say
        self.shown: Preview | None = None

    @property
    def busy(self) -> bool:
        return self._sketcher.busy or self._refiner.busy

    def stop_refining(self) -> None:
        self._refiner.discard()

    def clear(self) -> None:
        self._sketcher.discard()
        self._refiner.discard()
        self.shown = None

    def request(self, request: Request, wants_refining: Callable[[], bool]) -> None:
        def refine(ticket: Ticket) -> Preview:
            ticket.rest(REFINE_AFTER)
            return request.refined(ticket.stopping)

        def sketched(preview: Preview | None) -> None:
            self.shown = preview
            if wants_refining():
                self._refiner.submit(refine, partial(setattr, self, "shown"), failed)

        def failed(message: str) -> None:
            self.shown = None
            self._say(message)

        self._refiner.discard()
        self._sketcher.submit(lambda ticket: request.sketch(), sketched, failed)
