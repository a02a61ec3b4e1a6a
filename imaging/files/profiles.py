"""Colour profiles."""

from __future__ import annotations

import itertools
from contextlib import suppress
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

from ...solvers.scalars import Array
from ..pixels import convert_depth, from_float, to_float, to_linear

_SPACES = {1: "gray", 3: "rgb", 4: "cmyk"}
# Red, green and blue chromaticities by their code in ITU-T H.273: sRGB, BT.2020 and Display P3.
PRIMARIES = {
    1: (0.64, 0.33, 0.3, 0.6, 0.15, 0.06),
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
HDR_TRANSFERS = (16, 18)
HDR_NOTE = "Its HDR tone curve is not applied or kept, so it will look flat; export it as 16-bit TIFF first."
ALIKE = 0.006  # two profiles whose colours differ by less are taken as one


class Space(NamedTuple):
    """A colour space by its numbers."""

    primaries: tuple[float, ...] = PRIMARIES[1]
    gamma: float | None = None
    """None is the sRGB curve."""
    white: tuple[float, ...] = (0.3127, 0.3290)

    def profile(self, channels: int = 3) -> bytes:
        options: dict[str, Any] = {"primaries": self.primaries} if channels == 3 else {}
        if self.gamma:
            options["gamma"] = self.gamma
        else:
            options["transferfunction"] = to_linear(np.linspace(0, 1, 1024)).astype(np.float32)
        return imagecodecs.cms_profile(_SPACES[channels], whitepoint=self.white, **options)


ADOBE_RGB = Space((0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 563 / 256)
PROPHOTO = Space((0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001), 1.8, (0.3457, 0.3585))
_USUAL = (*(Space(each, gamma) for gamma in (None, 1.0) for each in PRIMARIES.values()), ADOBE_RGB, PROPHOTO)


def profile_fits(icc: bytes, channels: int) -> bool:
    return icc[16:20].strip().lower() == _SPACES[channels].encode()


def profile_for_code(primaries: int) -> bytes | None:
    """An ICC profile for wide primaries that HEIC or AVIF name by number, with the sRGB curve."""
    return Space(PRIMARIES[primaries]).profile() if primaries != 1 and primaries in PRIMARIES else None


def usual_space(icc: bytes | None, channels: int) -> Space | None:
    """The usual space that this profile stands for, if there is one."""
    if not icc:
        return Space()
    levels = (0.3, 0.4, 0.5) if channels == 3 else (0.1, 0.5, 0.9)  # these colours all lie inside sRGB
    colours = np.array([list(itertools.product(levels, repeat=channels))], np.float32)
    shown = to_srgb(colours, icc)
    return next((each for each in _USUAL if abs(to_srgb(colours, each.profile(channels)) - shown).max() < ALIKE), None)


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
