"""Colour profiles."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...solvers.algebra.scalars import Array
from ..picture.pixels import convert_depth, from_float, to_float, to_linear

_SPACES = {1: "gray", 3: "rgb", 4: "cmyk"}
D65, ILLUMINANT_C = (0.3127, 0.3290), (0.310, 0.316)
# Red, green and blue chromaticities by their code in ITU-T H.273. sRGB is 1, BT.2020 is 9 and Display P3 is 12.
PRIMARIES = {
    1: (0.64, 0.33, 0.3, 0.6, 0.15, 0.06),
    4: (0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
    5: (0.64, 0.33, 0.29, 0.6, 0.15, 0.06),
    6: (0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    7: (0.63, 0.34, 0.31, 0.595, 0.155, 0.07),
    8: (0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    11: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
    12: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
    22: (0.63, 0.34, 0.295, 0.605, 0.155, 0.077),
}
WHITES = {4: ILLUMINANT_C, 8: ILLUMINANT_C, 11: (0.314, 0.351)}  # the others have D65
UNSPECIFIED, SRGB_CURVE = 2, 13


def _bt709(values: Array) -> Array:
    return np.where(values < 0.081243, values / 4.5, ((values + 0.099297) / 1.099297) ** (1 / 0.45))


# From values to light, for each of H.273's codes that is not HDR. 11 and 12 differ from BT.709 only outside 0 to 1.
CURVES: dict[int, Callable[[Array], Array]] = {
    **dict.fromkeys((1, 6, 11, 12, 14, 15), _bt709),
    4: lambda values: values**2.2,
    5: lambda values: values**2.8,
    7: lambda values: np.where(values < 0.0913, values / 4, ((values + 0.1115) / 1.1115) ** (1 / 0.45)),
    8: lambda values: values,
    9: lambda values: np.where(values > 0, 10 ** (2 * (values - 1)), 0),
    10: lambda values: np.where(values > 0, 10 ** (2.5 * (values - 1)), 0),
    SRGB_CURVE: to_linear,
    17: lambda values: np.minimum(52.37 / 48 * values**2.6, 1),
}
ALIKE = 0.006  # two profiles whose colours differ by less are taken as one


class Space(NamedTuple):
    """A colour space by its numbers."""

    primaries: tuple[float, ...] = PRIMARIES[1]
    gamma: float | None = None
    white: tuple[float, ...] = D65
    curve: int = SRGB_CURVE
    """One of `CURVES`, where there is no gamma."""

    @staticmethod
    def coded(primaries: int, curve: int = SRGB_CURVE) -> Space:
        return Space(PRIMARIES[primaries], None, WHITES.get(primaries, D65), curve)

    def profile(self, channels: int = 3) -> bytes:
        import imagecodecs

        options: dict[str, Any] = {"primaries": self.primaries} if channels == 3 else {}
        if self.gamma:
            options["gamma"] = self.gamma
        else:
            options["transferfunction"] = CURVES[self.curve](np.linspace(0, 1, 1024)).astype(np.float32)
        return imagecodecs.cms_profile(_SPACES[channels], whitepoint=self.white, **options)


ADOBE_RGB = Space((0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 563 / 256)
PROPHOTO = Space((0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001), 1.8, (0.3457, 0.3585))
_USUAL = (*(Space(PRIMARIES[code], gamma) for gamma in (None, 1.0) for code in (1, 9, 12)), ADOBE_RGB, PROPHOTO)


def profile_fits(icc: bytes, channels: int) -> bool:
    return icc[16:20].strip().lower() == _SPACES[channels].encode()


def codes_in(icc: bytes) -> tuple[int, int] | None:
    """The primaries and the curve by H.273's codes, which is how a profile says that it is for HDR."""
    for at in range(132, min(132 + 12 * int.from_bytes(icc[128:132]), len(icc)), 12):
        if icc[at : at + 4] == b"cicp" and len(codes := icc[int.from_bytes(icc[at + 4 : at + 8]) + 8 :][:2]) == 2:
            return codes[0], codes[1]
    return None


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
    import imagecodecs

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
