"""Colour profiles."""

from __future__ import annotations

from contextlib import suppress

import imagecodecs
import numpy as np

from ...solvers.scalars import Array
from ..pixels import convert_depth, from_float, to_float, to_linear

_SPACES = {1: "gray", 3: "rgb", 4: "cmyk"}
# Red, green and blue chromaticities by their code in ITU-T H.273: BT.2020 and Display P3.
_PRIMARIES = {9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046), 12: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)}
HDR_TRANSFERS = (16, 18)


def profile_fits(icc: bytes, channels: int) -> bool:
    return icc[16:20].strip().lower() == _SPACES[channels].encode()


def profile_for_code(primaries: int) -> bytes | None:
    """An ICC profile for wide primaries that HEIC or AVIF name by number, with the sRGB curve."""
    if primaries not in _PRIMARIES:
        return None
    curve = to_linear(np.linspace(0, 1, 1024)).astype(np.float32)
    return imagecodecs.cms_profile(
        "rgb", whitepoint=(0.3127, 0.3290), primaries=_PRIMARIES[primaries], transferfunction=curve
    )


def to_srgb(pixels: Array, icc: bytes | None) -> Array:
    """Three sRGB channels of the same type. A profile that cannot be used is passed over, as viewers do."""
    channels = pixels.shape[2]
    if icc and profile_fits(icc, channels):
        stored = np.ascontiguousarray(convert_depth(pixels, np.uint8 if pixels.dtype == np.uint8 else np.uint16))
        with suppress(imagecodecs.CmsError, ValueError):
            shown = imagecodecs.cms_transform(
                stored[..., 0] if channels == 1 else stored,
                icc,
                imagecodecs.cms_profile("srgb"),
                colorspace=_SPACES[channels],
                outcolorspace="rgb",
            )
            return convert_depth(shown, pixels.dtype)
    if channels == 4:
        light = 1 - to_float(pixels)
        return from_float(light[..., :3] * light[..., 3:], pixels.dtype)
    return pixels if channels == 3 else np.repeat(pixels, 3, axis=2)
