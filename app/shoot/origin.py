"""Where a photo's pixels come from, and reading them."""

from __future__ import annotations

import secrets
from pathlib import Path
from typing import NamedTuple

from ...imaging import Picture, read_picture
from ...imaging.files.original import Original
from .identity import Identity, digest_of, identity_of

CHANGED = "{} has changed since it was added. Look at it again to take it as it is now."


class Loaded(NamedTuple):
    picture: Picture
    original: Original | None
    identity: Identity
    digest: str
    """A hash of all that a restoration reads of the picture."""


def _digest_of_input(picture: Picture) -> str:
    planes = (part for plane in picture.planes for part in (plane.pixels, plane.alpha, plane.quantisation))
    return digest_of([*planes, picture.tone_curve, picture.gain_map and picture.gain_map.pixels])


class Origin(NamedTuple):
    """Where a photo comes from: a file, or the clipboard.

    Unlike an entry it never changes, so other threads may hold it.
    """

    path: Path | None
    pasted: Picture | None = None
    identity: Identity = Identity()
    """What the file is known by. It is empty until the file has been read."""

    @staticmethod
    def of_pasted(picture: Picture) -> Origin:
        return Origin(None, picture, Identity(secrets.token_hex(16)))

    @property
    def name(self) -> str:
        return self.path.name if self.path else "Pasted picture"

    def read(self) -> Loaded:
        """Read the photo as its file is now."""
        if self.path is None:
            assert self.pasted
            return Loaded(self.pasted, None, self.identity, _digest_of_input(self.pasted))
        original, picture = Original.at(self.path), read_picture(self.path)
        return Loaded(picture, original, identity_of(self.path, picture), _digest_of_input(picture))

    def read_same(self) -> Loaded:
        """As `read`, but a file that no longer shows the same photo in the same way is refused."""
        loaded, known = self.read(), self.identity
        is_turned = known.size and known.orientation != loaded.identity.orientation
        if known.file and (is_turned or not known.is_same_photo(loaded.identity)):
            raise ValueError(CHANGED.format(self.name))
        return loaded
