"""What the EXIF says of the moment: when the photo was taken, and with which settings."""

from __future__ import annotations

import math
import struct
from contextlib import suppress
from datetime import datetime
from typing import Any

from PIL import ExifTags, Image

Tag = ExifTags.Base
_UNREADABLE = (OSError, ValueError, SyntaxError, KeyError, TypeError, OverflowError, ZeroDivisionError, struct.error)
LONG_EXPOSURE = 0.3  # seconds. Photographers give a shorter time as a fraction.


def _tags(exif: bytes | None) -> dict[int, Any]:
    with suppress(*_UNREADABLE):
        (tags := Image.Exif()).load(exif or b"")
        return tags.get_ifd(ExifTags.IFD.Exif)
    return {}


def time_taken(exif: bytes | None) -> float | None:
    """The time by the camera's clock, in seconds since 1970."""
    tags = _tags(exif)
    with suppress(*_UNREADABLE):
        seconds = datetime.strptime(tags[Tag.DateTimeOriginal].strip("\0 "), "%Y:%m:%d %H:%M:%S").timestamp()
        return seconds + float("0." + str(tags.get(Tag.SubsecTimeOriginal, "")).strip("\0 ") + "0")
    return None


def _positive(value: Any) -> float | None:
    with suppress(*_UNREADABLE):
        first: Any = value[0] if isinstance(value, tuple) and value else value
        number = float(first)
        return number if 0 < number < math.inf else None
    return None


def exposure_words(exif: bytes | None) -> list[str]:
    """Those of the shutter speed, the focal length, the aperture and the ISO that are known, as "1/30 s" and so on."""
    tags, words = _tags(exif), []
    if seconds := _positive(tags.get(Tag.ExposureTime)):
        words.append(f"1/{1 / seconds:.0f} s" if seconds < LONG_EXPOSURE else f"{round(seconds, 1):g} s")
    for tag, form in ((Tag.FocalLength, "{:g} mm"), (Tag.FNumber, "f/{:g}"), (Tag.ISOSpeedRatings, "ISO {:.0f}")):
        if value := _positive(tags.get(tag)):
            words.append(form.format(round(value, 1)))
    return words
