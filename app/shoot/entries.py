"""One photo of a shoot, with all that is known and decided about it."""

from __future__ import annotations

import hashlib
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...imaging import Check, Picture, read_picture
from ...imaging.files.original import Original
from ...imaging.files.storage import open_input
from ..history import History
from ..settings import Settings

DEBLURRED, KEPT, REJECTED = REVIEWS = "deblurred", "kept", "rejected"
CHANGED = "{} has changed since it was added. Look at it again to take it as it is now."


def fingerprint_of(path: Path) -> str:
    """It knows a photo again after a move, and tells when one has changed."""
    digest = hashlib.sha256()
    with open_input(path) as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()[:32]


class Loaded(NamedTuple):
    picture: Picture
    original: Original | None
    fingerprint: str


class Origin(NamedTuple):
    """Where a photo's pixels come from. Unlike an entry it never changes, so other threads may hold it."""

    path: Path | None
    pasted: Picture | None = None
    fingerprint: str = ""
    """Empty until the file has been read."""

    @staticmethod
    def of_pasted(picture: Picture) -> Origin:
        return Origin(None, picture, secrets.token_hex(16))

    @property
    def name(self) -> str:
        return self.path.name if self.path else "Pasted picture"

    def require_same(self, fingerprint: str) -> None:
        if self.fingerprint not in ("", fingerprint):
            raise ValueError(CHANGED.format(self.name))

    def read(self) -> Loaded:
        """As the file is now."""
        if self.path is None:
            assert self.pasted
            return Loaded(self.pasted, None, self.fingerprint)
        original = Original.at(self.path)
        return Loaded(read_picture(self.path), original, fingerprint_of(self.path))

    def read_same(self) -> Loaded:
        loaded = self.read()
        self.require_same(loaded.fingerprint)
        return loaded


@dataclass(eq=False)
class Entry:
    origin: Origin
    history: History[Settings]
    review: str = ""
    """One of `REVIEWS`, or empty."""
    left_alone: str = ""
    """Why its last restoration changed nothing."""
    unsaved: bool = False
    problem: str = ""
    """Why its file cannot be used."""
    stamp: tuple[int, int] | None = None
    """Of the file, when it was last read."""
    taken: float = 0.0
    thumbnail: bytes | None = None
    """A JPEG."""
    check: Check | None = None
    group: int = 0
    group_size: int = 1
    is_best: bool = False

    @property
    def settings(self) -> Settings:
        return self.history.current

    @property
    def name(self) -> str:
        return self.origin.name

    @property
    def has_work(self) -> bool:
        return bool(self.review) or self.history.can_move(-1)

    def take_version(self, fingerprint: str) -> None:
        """What was decided about another version of the file does not hold for this one."""
        if self.origin.fingerprint not in ("", fingerprint):
            self.history = History(self.settings.for_any_photo())
            self.review = self.left_alone = ""
            self.thumbnail = self.check = None
            self.unsaved = False
        self.origin, self.problem = self.origin._replace(fingerprint=fingerprint), ""
