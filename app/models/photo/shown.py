"""A photo or a result, ready for the screen."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ....imaging import Picture
from ....imaging.picture.validity import Validity, validity_of
from ....solvers.algebra.scalars import Array
from ...settings import Settings
from ...shoot.origin import Loaded
from ..outlines import outline_of
from ..viewport import pyramid


@dataclass(frozen=True, eq=False)
class Shown:
    picture: Picture
    levels: list[Array]

    @staticmethod
    def of(picture: Picture) -> Shown:
        return Shown(picture, pyramid(picture.for_screen()))


@dataclass(frozen=True, eq=False)
class Photo(Shown):
    loaded: Loaded
    sought: Validity
    """The photo's validity, with the borders and lettering that were found in it."""
    outline: Array
    """The outline of those borders and that lettering."""

    @staticmethod
    def opened(loaded: Loaded) -> Photo:
        picture = loaded.picture
        sought = validity_of(picture.pixels, picture.alpha)
        outline = outline_of(sought.set_aside if sought.is_optional else None)
        return Photo(picture, pyramid(picture.for_screen()), loaded, sought, outline)

    @property
    def path(self) -> Path | None:
        return self.loaded.original and self.loaded.original.path

    def validity(self, settings: Settings) -> Validity:
        return self.sought if settings.set_aside or not self.sought.is_optional else Validity()
