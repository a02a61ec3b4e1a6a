"""What a photo is known by: its pixels, whatever other programs do to its name or its metadata."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import JpegImagePlugin

from ...imaging import Picture, read_picture
from ...imaging.files.codecs.markers import without_metadata
from ...imaging.files.geometry import Geometry, Size, inverse
from ...imaging.files.metadata.exif import ORIENTATION
from ...imaging.files.original import Original
from ...imaging.files.reading import kind_of
from ...imaging.picture.geometry import turned
from ..messages import EXPECTED

DIGITS = 32


class Identity(NamedTuple):
    """What a photo's file is known by. Whatever is not known yet is empty."""

    file: str = ""
    """A digest of the file's bytes."""
    pixels: str = ""
    """A digest of the pixels as they are stored, before any orientation is applied."""
    orientation: int = 1
    size: Size | None = None
    """The photo's width and height, as it is shown."""
    stamp: tuple[int, int] | None = None
    """The file's length and time, when it was read."""

    def is_same_photo(self, other: Identity) -> bool:
        return any(own and own == its for own, its in ((self.file, other.file), (self.pixels, other.pixels)))

    def is_at(self, path: Path) -> bool:
        """Whether that file holds this photo. It is read only if its length or its time is new."""
        if (stamp := Original.at(path).stamp) is None or stamp == self.stamp:
            return stamp is not None
        with suppress(*EXPECTED):
            return _digest_of_file(path) == self.file or identity_of(path).pixels == self.pixels
        return False


def digest_of(parts: Iterable[Any]) -> str:
    """A short hash of arrays, bytes, and values that their `repr` describes."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr((part.shape, part.dtype)).encode())
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:DIGITS]


def _digest_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:DIGITS]


def _of_jpeg(path: Path) -> Identity:
    """A JPEG's identity. Its coded pixels stand for the decoded ones, which would take far longer."""
    image = JpegImagePlugin.JpegImageFile(io.BytesIO(data := path.read_bytes()))
    tag = image.getexif().get(ORIENTATION, 1)
    orientation = int(tag) if tag in range(1, 9) else 1
    size = Geometry.of_turn(orientation, image.size).before
    return Identity(digest_of([data]), digest_of(without_metadata(data)), orientation, size)


def identity_of(path: Path, picture: Picture | None = None) -> Identity:
    """A file's identity. `picture` is the file's own, if it has just been read."""
    stamp = Original.at(path).stamp
    if kind_of(path) == "JPEG":
        with suppress(SyntaxError, OSError, ValueError):  # the reader will say what is wrong
            return _of_jpeg(path)._replace(stamp=stamp)
    picture = picture or read_picture(path)
    planes = (turned(plane.pixels, inverse(plane.orientation)) for plane in picture.planes)
    return Identity(_digest_of_file(path), digest_of(planes), picture.orientation, picture.size, stamp)
