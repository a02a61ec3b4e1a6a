"""Previews of the visible part of a photo: a sketch at once, then the pixels that saving would give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

from ....imaging import Picture, restore
from ....imaging.blurs.known import KnownBlur
from ....imaging.photo import sketch
from ....imaging.picture.finish import REACH, Finish
from ....imaging.picture.geometry import Region, grown, region_slices
from ....imaging.picture.pixels import from_float, to_float
from ....imaging.picture.validity import Validity
from ....imaging.runtime.progress import Cancel
from ....solvers.algebra.scalars import Array
from ...settings import Settings
from ..viewport import level_for
from ..worker import Ticket, Worker
from .shown import Photo, Shown

EXACT_PIXELS = 4e6  # a wider view is previewed on a reduced copy, since its real tiles would take too long
REFINE_AFTER = 0.15  # seconds without a newer request; while a slider moves, the cores belong to its sketches
LEAST_STRENGTH, STRENGTH_POWER = 0.125, 0.15  # over the slider's range, a guess has from 0.74 to 1.25 of the change


@dataclass(frozen=True, eq=False)
class Preview:
    pixels: Array
    region: Region
    """The part of the photo that the pixels cover."""
    exact: bool


class _Level(NamedTuple):
    """A request at one level of the photo's pyramid."""

    number: int
    picture: Picture
    validity: Validity
    mask: Array | None
    region: Region

    @property
    def covered(self) -> Region:
        left, top, width, height = (each * 2**self.number for each in self.region)
        return left, top, width, height


class _Draft(NamedTuple):
    """A preview before its finish."""

    level: _Level
    restored: Array
    exact: bool

    def at_strength(self, made_at: float, wanted: float) -> _Draft:
        """A guess at this draft under another Smoothing: its change to the photo, made a little weaker or stronger.

        Unlike a filter's sketch it has no ripples.
        """
        photo = self.level.picture.pixels[region_slices(self.level.region, self.level.picture.pixels.shape)]
        before, after = to_float(photo), to_float(self.restored)
        gain = ((made_at + LEAST_STRENGTH) / (wanted + LEAST_STRENGTH)) ** STRENGTH_POWER
        return _Draft(self.level, from_float(before + gain * (after - before), photo.dtype), False)

    def finished(self, finish: Finish) -> Preview:
        picture, box = self.level.picture, region_slices(self.level.region, self.level.picture.pixels.shape)
        pixels = finish.applied(picture.pixels, self.restored, box)
        shown = replace(picture, pixels=pixels, alpha=None if picture.alpha is None else picture.alpha[box])
        return Preview(shown.for_screen(), self.level.covered, self.exact)


@dataclass(frozen=True)
class Request:
    """A region of a photo, as it is seen at some zoom, under some settings but for their finish."""

    photo: Photo
    settings: Settings
    blur: KnownBlur | None
    restored: Shown | None
    """The whole result, if there is one. Only without it is the blur needed."""
    region: Region
    zoom: float
    earlier: tuple[float, Shown] | None = None
    """Another strength and its whole result, if there is one whose other settings are these."""

    def differs_in_strength_alone(self, other: Request) -> bool:
        settings = replace(other.settings, strength=self.settings.strength)
        return (self.photo, self.settings, self.region, self.zoom) == (other.photo, settings, other.region, other.zoom)

    def sketch(self) -> _Draft | None:
        """A quick preview, or None for a blur that has no quick form."""
        if self.earlier and not self.restored:
            strength, result = self.earlier
            draft = replace(self, restored=result).sketch()
            return draft and draft.at_strength(strength, self.settings.strength)
        level = self._at_level(self._coarsest_level())
        if self.restored:
            pixels = Picture.of(self.restored.levels[level.number]) if level.number else self.restored.picture
            return _Draft(level, pixels.pixels[region_slices(level.region, pixels.pixels.shape)], not level.number)
        recipe = replace(self.settings.recipe, quality="fast", prior="classic")
        pixels = sketch(level.picture, level.validity, self._blur_at(level), level.region, recipe, level.mask)
        return None if pixels is None else _Draft(level, pixels, False)

    def refined(self, cancel: Cancel) -> _Draft:
        number = self._coarsest_level() if self.region[2] * self.region[3] > EXACT_PIXELS else 0
        level, recipe = self._at_level(number), self.settings.recipe
        pixels = restore(
            level.picture,
            self._blur_at(level),
            **asdict(replace(recipe, quality="fast") if number else recipe),
            set_aside=level.validity,
            region=level.region,
            mask=level.mask,
            cancel=cancel,
        )
        return _Draft(level, pixels, number == 0)

    def _coarsest_level(self) -> int:
        can_be_scaled = self.restored or (self.blur and self.blur.model.can_be_scaled)
        return level_for(self.zoom, len(self.photo.levels)) if can_be_scaled else 0

    def _blur_at(self, level: _Level) -> KnownBlur:
        assert self.blur
        blur = self.blur.fitted(self.photo.picture.pixels.shape[:2])
        return blur.scaled(2**level.number) if level.number else blur

    def _at_level(self, number: int) -> _Level:
        """The region on that level of the pyramid, with the margin that a finish looks at."""
        factor, photo, (left, top, width, height) = 2**number, self.photo, self.region
        picture = Picture.of(photo.levels[number]) if number else photo.picture
        box = slice(top // factor, -(-(top + height) // factor)), slice(left // factor, -(-(left + width) // factor))
        rows, columns = grown(box, REACH, picture.pixels.shape)
        region = columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
        mask = self.settings.mask and self.settings.mask.values(factor)
        return _Level(number, picture, photo.validity(self.settings).reduced(factor), mask, region)


class Previews:
    """The latest preview, and the work on the next."""

    def __init__(self, say: Callable[[str], object]) -> None:
        """A sketch and a finish have threads of their own, so that they never wait for a refinement to stop."""
        self._sketcher, self._refiner, self._finisher = self.workers = (
            Worker("sketch"),
            Worker("refine"),
            Worker("preview"),
        )
        self._say, self._finish = say, Finish()
        self.clear()

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self.workers)

    def stop_refining(self) -> None:
        self._refiner.discard()
        self._request = None

    def clear(self) -> None:
        for worker in self.workers:
            worker.discard()
        self._request: Request | None = None
        self._draft: _Draft | None = None
        self._refined: tuple[Request, _Draft] | None = None
        self.shown: Preview | None = None

    def _failed(self, message: str) -> None:
        self.clear()
        self._say(message)

    def _show(self, draft: _Draft | None) -> None:
        self._draft, finish = draft, self._finish
        self._finisher.submit(
            lambda _: draft and draft.finished(finish), lambda shown: setattr(self, "shown", shown), self._failed
        )

    def request(self, request: Request, finish: Finish, wants_refining: Callable[[], bool]) -> None:
        """Ask for a preview. Where only the finish is new, nothing is solved again."""

        def refine(ticket: Ticket) -> _Draft:
            ticket.rest(REFINE_AFTER)
            return request.refined(ticket.stopping)

        def refined(draft: _Draft) -> None:
            self._refined = request, draft
            self._show(draft)

        def sketch(ticket: Ticket, last: tuple[Request, _Draft] | None = self._refined) -> _Draft | None:
            if last and not request.restored and request.differs_in_strength_alone(last[0]):
                return last[1].at_strength(last[0].settings.strength, request.settings.strength)
            return request.sketch()

        def sketched(draft: _Draft | None) -> None:
            self._show(draft)
            if not request.restored and wants_refining():
                self._refiner.submit(refine, refined, self._failed)

        is_new_finish, self._finish = finish != self._finish, finish
        if request != self._request:
            self._request = request
            self._refiner.discard()
            self._sketcher.submit(sketch, sketched, self._failed)
        elif is_new_finish and self._draft:
            self._show(self._draft)
