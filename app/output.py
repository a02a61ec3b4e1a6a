"""How a result is written: with or without its metadata, in which colours, how finely, and how large."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..imaging import Picture, write_picture
from ..imaging.files.codecs.png import COLOUR_CHUNKS
from ..imaging.files.formats import format_for
from ..imaging.files.geometry import Geometry
from ..imaging.files.metadata.exif import marked_as_srgb
from ..imaging.files.original import Original
from ..imaging.files.resizing import reduced_size, reduced_to
from ..imaging.files.writing import check_quality, keeps_attachments
from ..imaging.picture.pixels import convert_depth

DEPTHS = {8: np.uint8, 16: np.uint16}
TONE_MAPPED = "sRGB and 8 bits cannot hold HDR, so the picture was tone-mapped."


def _has_own_colours(picture: Picture) -> bool:
    return bool(picture.icc or picture.hdr or picture.is_cmyk)


def _at_depth(picture: Picture, bits: int) -> Picture:
    extra = None if picture.extra_channels is None else convert_depth(picture.extra_channels, DEPTHS[bits])
    return replace(picture.at_depth(DEPTHS[bits]), extra_channels=extra, bits=None)


@dataclass(frozen=True)
class Output:
    strip_metadata: bool = False
    quality: int | None = None
    """The quality of a lossy format, from 1 to 100. None is that format's own, which is high."""
    longest: int | None = None
    """The most pixels on the longer side."""
    in_srgb: bool = False
    """Whether the colours are converted to sRGB. If not, they stay the photo's own."""
    bits: int | None = None
    """8 or 16 for each sample, or None for the photo's own depth."""

    def __post_init__(self) -> None:
        check_quality(self.quality)
        if self.longest is not None and self.longest < 1:
            raise ValueError(f"A saved picture's longer side must be at least 1 pixel, not {self.longest}.")

    def _changes_depth(self, picture: Picture) -> bool:
        return self.bits is not None and picture.pixels.dtype != DEPTHS[self.bits]

    def _converted(self, plane: Picture) -> Picture:
        """One plane in the colours and the depth that are asked for. Colours are converted at the greater depth."""
        if self.bits == 16 and self._changes_depth(plane):
            plane = _at_depth(plane, self.bits)
        if self.in_srgb and _has_own_colours(plane):
            chunks = tuple(chunk for chunk in plane.png_chunks if chunk[0] not in COLOUR_CHUNKS)
            plane = replace(plane.in_srgb(), exif=plane.exif and marked_as_srgb(plane.exif), png_chunks=chunks)
        if self.bits == 8 and self._changes_depth(plane):
            plane = _at_depth(plane.without_hdr(), self.bits)
        return plane

    def _is_copied(self, picture: Picture, target: Path, unchanged_from: Original | None) -> bool:
        is_reduced = self.longest and self.longest < max(picture.size)
        is_recoded = self.quality and format_for(target).write_lossy
        is_converted = (self.in_srgb and _has_own_colours(picture)) or self._changes_depth(picture)
        return bool(
            unchanged_from
            and not (is_reduced or is_recoded or is_converted or self.strip_metadata)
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
        first, *later = map(self._converted, saved.planes)
        losses = [TONE_MAPPED] if picture.hdr and not first.hdr else []
        return losses + write_picture(
            target, replace(first, later_planes=tuple(later)), force=force, quality=self.quality
        )
