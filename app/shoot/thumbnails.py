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
from ...imaging.files.reading import kind_of
from ...imaging.files.resizing import reduced_size
from ...imaging.picture.resampling import shrunk
from .identity import Identity, identity_of
from .origin import Origin

SIDE, QUALITY = 200, 80
EXIF_IFD, TAKEN, TAKEN_FRACTION = 0x8769, 36867, 37521


class Glance(NamedTuple):
    thumbnail: bytes
    taken: float
    """When the photo was taken, in seconds: by the camera's clock, or else by the file's."""
    identity: Identity


def _drafted(path: Path) -> Picture | None:
    """A JPEG decoded to an eighth of its size, which is far quicker. None for anything unusual."""
    with suppress(OSError, ValueError, SyntaxError), JpegImagePlugin.JpegImageFile(path) as image:
        image.draft("RGB", (SIDE, SIDE))
        if image.mode == "RGB":
            pixels = np.asarray(ImageOps.exif_transpose(image))
            return Picture(pixels, icc=image.info.get("icc_profile"), exif=image.info.get("exif"))
    return None


def _time_in(exif: bytes | None) -> float | None:
    with suppress(OSError, ValueError, SyntaxError, KeyError, TypeError, OverflowError):
        (tags := Image.Exif()).load(exif or b"")
        times = tags.get_ifd(EXIF_IFD)
        seconds = datetime.strptime(times[TAKEN].strip("\0 "), "%Y:%m:%d %H:%M:%S").timestamp()
        return seconds + float("0." + str(times.get(TAKEN_FRACTION, "")).strip("\0 ") + "0")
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
    taken = _time_in(picture.exif) or origin.path.stat().st_mtime
    return Glance(_thumbnail(picture), taken, identity_of(origin.path, None if draft else picture))
