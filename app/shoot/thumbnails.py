"""What the strip shows of a photo before it has been checked."""

from __future__ import annotations

import io
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps, JpegImagePlugin

from ...imaging import Picture, read_picture
from ...imaging.files.metadata.ratings import rating_in
from ...imaging.files.metadata.shot import time_taken
from ...imaging.files.reading import kind_of
from ...imaging.files.resizing import reduced_size
from ...imaging.picture.resampling import shrunk
from .identity import Identity, identity_of
from .origin import Origin
from .sidecars import Sidecars, read_sidecars

SIDE, QUALITY = 200, 80


class Glance(NamedTuple):
    thumbnail: bytes
    taken: float
    """When the photo was taken, in seconds: by the camera's clock, or else by the file's."""
    identity: Identity
    sidecars: Sidecars = Sidecars()
    rating: int | None = None
    """The rating in the photo's own file."""


def _drafted(path: Path) -> Picture | None:
    """A JPEG decoded to an eighth of its size, which is far quicker. None for anything unusual."""
    with suppress(OSError, ValueError, SyntaxError), JpegImagePlugin.JpegImageFile(path) as image:
        image.draft("RGB", (SIDE, SIDE))
        if image.mode == "RGB":
            pixels = np.asarray(ImageOps.exif_transpose(image))
            return Picture(
                pixels, icc=image.info.get("icc_profile"), exif=image.info.get("exif"), xmp=image.info.get("xmp")
            )
    return None


def _own_rating(picture: Picture) -> int | None:
    with suppress(ValueError):
        return rating_in(picture.xmp) if picture.xmp else None
    return None


def _thumbnail(picture: Picture) -> bytes:
    width, height = reduced_size(picture.size, SIDE)
    small = replace(picture, pixels=shrunk(picture.flattened().pixels, width, height), alpha=None)
    Image.fromarray(small.for_screen()).save(file := io.BytesIO(), "JPEG", quality=QUALITY)
    return file.getvalue()


def glance_at(origin: Origin) -> Glance:
    if origin.path is None:
        return Glance(_thumbnail(origin.read().picture), datetime.now().timestamp(), origin.identity)
    draft = _drafted(origin.path) if kind_of(origin.path) == "JPEG" else None
    picture = draft or read_picture(origin.path)
    taken = time_taken(picture.exif) or origin.path.stat().st_mtime
    identity = identity_of(origin.path, None if draft else picture)
    return Glance(_thumbnail(picture), taken, identity, read_sidecars(origin.path), _own_rating(picture))
