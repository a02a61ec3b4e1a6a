"""How a result is written: with or without its metadata, how finely, and how large."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ..imaging import Picture, write_picture
from ..imaging.files.formats import format_for
from ..imaging.files.geometry import Geometry
from ..imaging.files.original import Original
from ..imaging.files.resizing import reduced_size, reduced_to
from ..imaging.files.writing import check_quality, keeps_attachments


@dataclass(frozen=True)
class Output:
    strip_metadata: bool = False
    quality: int | None = None
    """The quality of a lossy format, from 1 to 100. None is that format's own, which is high."""
    longest: int | None = None
    """The most pixels on the longer side."""

    def __post_init__(self) -> None:
        check_quality(self.quality)
        if self.longest is not None and self.longest < 1:
            raise ValueError(f"A saved picture's longer side must be at least 1 pixel, not {self.longest}.")

    def _is_copied(self, picture: Picture, target: Path, unchanged_from: Original | None) -> bool:
        is_reduced = self.longest and self.longest < max(picture.size)
        is_recoded = self.quality and format_for(target).write_lossy
        return bool(
            unchanged_from
            and not (is_reduced or is_recoded or self.strip_metadata)
            and unchanged_from.can_become(target)
        )

    def geometry(self, picture: Picture, target: Path, unchanged_from: Original | None = None) -> Geometry:
        """The change from the pixels as the picture's file stores them, to those that `save` stores."""
        stored = Geometry.of_turn(picture.orientation, picture.size).before
        if self._is_copied(picture, target, unchanged_from) or keeps_attachments(picture, format_for(target)):
            return Geometry(1, stored, reduced_size(stored, self.longest or max(stored)))
        return Geometry(picture.orientation, stored, reduced_size(picture.size, self.longest or max(stored)))

    def save(self, picture: Picture, target: Path, force: bool, unchanged_from: Original | None = None) -> list[str]:
        """Save a picture, and return a sentence for each loss.

        A picture that nothing has changed is copied from its file.
        """
        if unchanged_from and self._is_copied(picture, target, unchanged_from):
            unchanged_from.copy(target, force)
            return []
        saved = reduced_to(picture, self.longest) if self.longest else picture
        saved = saved.without_metadata() if self.strip_metadata else saved
        return write_picture(target, saved, force=force, quality=self.quality)
