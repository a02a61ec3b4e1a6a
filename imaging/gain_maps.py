"""Restoring an HDR gain map with its photo's blur."""

from __future__ import annotations

from typing import Any

from PIL import Image

from .blurs.given import BlurLike
from .files import Picture
from .files.companions import GainMap
from .photo import restore
from .picture.pixels import from_float, to_float
from .picture.resampling import resized
from .picture.validity import validity_of


def restore_gain_map(picture: Picture, blur: BlurLike, *, set_aside: bool = True, **options: Any) -> GainMap | None:
    """Deblur a picture's HDR gain map, which is as blurred as the picture. It is None if the picture has none.

    `blur` is the one that the picture was restored with: for "auto", the `estimate` of its `Summary`. `set_aside`, and
    the options `mask`, `strength`, `amount`, `prior`, `executor` and `cancel` are as for `restore`.
    """
    if not (gain_map := picture.gain_map):
        return None
    # On the map's own few pixels a small blur could not be drawn, so it is restored at the picture's size.
    enlarged = resized(gain_map.pixels, *picture.size)
    validity = validity_of(picture.pixels, picture.alpha, set_aside)
    # Its values are the logarithm of a ratio, or near that, so there is no curve to undo.
    restored = restore(Picture(enlarged), blur, quality="fast", linear=False, set_aside=validity, **options)
    change = resized(to_float(restored) - to_float(enlarged), *gain_map.size, Image.Resampling.BOX)
    return gain_map.with_pixels(from_float(to_float(gain_map.pixels) + change, gain_map.pixels.dtype))
