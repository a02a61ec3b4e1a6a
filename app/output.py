"""How a result is written: with or without its metadata, how finely, and how large."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ..imaging import Picture, write_picture
from ..imaging.files.formats import format_for
from ..imaging.files.original import Original
from ..imaging.files.resizing import reduced_to
from ..imaging.files.writing import check_quality


@dataclass(frozen=True)
class Output:
    strip_metadata: bool = False
    quality: int | None = None
    """Of a lossy format. None is that format's own, which is high."""
    longest: int | None = None
    """The most pixels on the longer side."""

    def __post_init__(self) -> None:
        check_quality(self.quality)
        if self.longest is not None and self.longest < 1:
            raise ValueError(f"A saved picture's longer side must be at least 1 pixel, not {self.longest}.")

    def save(self, picture: Picture, target: Path, force: bool, unchanged_from: Original | None = None) -> list[str]:
        """Returns a sentence for each loss. A picture that nothing has changed is copied from its file."""
        saved = reduced_to(picture, self.longest) if self.longest else picture
        saved = saved.without_metadata() if self.strip_metadata else saved
        is_recoded = self.quality and format_for(target).write_lossy
        if unchanged_from and saved is picture and not is_recoded and unchanged_from.can_become(target):
            unchanged_from.copy(target, force)
            return []
        return write_picture(target, saved, force=force, quality=self.quality)
