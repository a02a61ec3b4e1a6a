"""One photo of a shoot, with all that is known and decided about it."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...imaging import Check
from ...imaging.files.metadata import ratings
from ..history import History, now_after
from ..settings import Settings
from .identity import Identity
from .origin import Origin
from .sidecars import Sidecars
from .stored import DEBLURRED, KEPT, REJECTED, Stored


def new_key() -> str:
    return secrets.token_hex(8)


class Recognition(NamedTuple):
    """What was made of an entry's file when it was read."""

    origin: Origin
    is_same: bool = True
    """Whether the file still holds the entry's photo."""
    earlier: Stored | None = None
    """The work that other shoots hold on this photo."""


Recognise = Callable[[Stored, Identity], Recognition]
"""Makes a `Recognition` from an entry's record and its file's present identity. It is called on a worker's thread."""


@dataclass(eq=False)
class Entry:
    origin: Origin
    history: History[Settings]
    key: str = field(default_factory=new_key)
    mark: str = ""
    """Whether it is "kept" or "rejected", if either. Only the user changes that."""
    marked_at: float = 0.0
    stars: int = 0
    rated_at: float = 0.0
    sidecar_rating: int | None = None
    sidecars: Sidecars = Sidecars()  # noqa: RUF009
    """The photo's sidecars, as they were when they were last read."""
    exported_at: float = 0.0
    is_deblurred: bool = False
    left_alone: str = ""
    """Why its last restoration changed nothing."""
    check: Check | None = None
    unsaved: bool = False
    problem: str = ""
    """The reason why the photo's file cannot be used, or nothing."""
    stamp: tuple[int, int] | None = None
    """The file's length and time, when it was last read."""
    taken: float = 0.0
    thumbnail: bytes | None = None
    """The photo's thumbnail, as a JPEG."""
    group: int = 0
    group_size: int = 1
    is_best: bool = False

    @staticmethod
    def of(stored: Stored) -> Entry:
        entry = Entry(stored.origin, History(stored.settings, stored.edited_at))
        entry._take(stored)
        return entry

    @property
    def stored(self) -> Stored:
        choices = self.settings, self.history.changed_at, self.mark, self.marked_at
        later = self.stars, self.rated_at, self.sidecar_rating, self.exported_at
        return Stored(self.origin, self.key, *choices, self.is_deblurred, self.left_alone, self.check, *later)

    @property
    def settings(self) -> Settings:
        return self.history.current

    @property
    def name(self) -> str:
        return self.origin.name

    @property
    def review(self) -> str:
        """The photo's mark, or else "deblurred" if it is that."""
        return self.mark or (DEBLURRED if self.is_deblurred else "")

    @property
    def rating(self) -> int:
        """The stars and the mark as XMP's one number."""
        return ratings.REJECTED if self.mark == REJECTED else self.stars

    @property
    def is_exported(self) -> bool:
        """Whether the photo has been written with its present settings."""
        return self.exported_at > self.history.changed_at

    @property
    def is_shown_restored(self) -> bool:
        """Whether the window shows the photo's result without a click, since an export would write one."""
        return self.is_deblurred or self.mark == KEPT

    @property
    def is_identified(self) -> bool:
        """Whether the file has been read. Until then, the work of earlier shoots has not been taken up."""
        return bool(self.origin.identity.file)

    @property
    def has_work(self) -> bool:
        return bool(self.review or self.marked_at or self.rated_at) or self.history.can_move(-1)

    def set_mark(self, mark: str) -> None:
        self.mark, self.marked_at = mark, now_after(self.marked_at)

    def set_stars(self, stars: int) -> None:
        self.stars, self.rated_at = stars, now_after(self.rated_at)

    def set_rating(self, rating: int) -> None:
        """Take XMP's one number. A rejection leaves the stars, and stars take a rejection back."""
        if rating == ratings.REJECTED:
            return self.set_mark(REJECTED)
        self.set_stars(rating)
        if self.mark == REJECTED:
            self.set_mark("")

    def remember(self, sidecars: Sidecars) -> None:
        self.sidecars, self.sidecar_rating = sidecars, sidecars.rating

    def follow(self, sidecars: Sidecars, own_rating: int | None) -> None:
        """Take the rating of the sidecars, or else the file's own, if another program has changed it.

        One that is seen for the first time fills in only what the user has not chosen here.
        """
        rating, known = own_rating if sidecars.rating is None else sidecars.rating, self.sidecar_rating
        self.sidecars, self.sidecar_rating = sidecars, rating
        if rating is None:
            return
        if known not in (None, rating):
            self.set_rating(rating)
        elif rating == ratings.REJECTED and not self.marked_at:
            self.mark = REJECTED
        elif rating != ratings.REJECTED and not self.rated_at:
            self.stars = rating

    def _take(self, stored: Stored) -> None:
        if stored.settings != self.settings:
            self.history = History(stored.settings)
        self.origin, self.key, self.history.changed_at = stored.origin, stored.key, stored.edited_at
        self.mark, self.marked_at, self.check = stored.mark, stored.marked_at, stored.check
        self.is_deblurred, self.left_alone = stored.is_deblurred, stored.left_alone
        self.stars, self.rated_at, self.sidecar_rating = stored.stars, stored.rated_at, stored.sidecar_rating
        self.exported_at = stored.exported_at

    def take_later_choices(self, other: Stored) -> None:
        """Take the later choices from another record of the same photo."""
        self._take(self.stored.merged(other))

    def recognise(self, found: Recognition) -> None:
        """Take the file as it now is, with any earlier work on it. What was decided about another photo goes."""
        if found.is_same:
            self._take(self.stored.for_origin(found.origin))
        else:
            self._take(Stored(found.origin, new_key(), Settings()))
            self.thumbnail, self.unsaved = None, False
        self.problem = ""
        if earlier := found.earlier:
            self.key, own, its = earlier.key, self.settings, earlier.settings
            if self.history.changed_at > earlier.edited_at:  # settings were copied to it before its file was read
                places = {name: getattr(own, name) or getattr(its, name) for name in ("mask", "region", "touches")}
                self.history.push(replace(own, **places))
            self.take_later_choices(earlier)
