"""Curves between stored values and light that a file states exactly: those of HDR, and the one that RAW is given.

Light is in units of diffuse white, that of a sheet of paper, so highlights pass 1.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solvers.algebra.scalars import Array
from .pixels import from_float, from_linear, to_float, to_linear

PQ, HLG = HDR_TRANSFERS = 16, 18  # their codes in ITU-T H.273
_M1, _M2, _C1, _C2, _C3 = 2610 / 16384, 2523 / 32, 3424 / 4096, 2413 / 128, 2392 / 128  # SMPTE ST 2084
_A, _B, _C = 0.17883277, 0.28466892, 0.55991073  # ITU-R BT.2100
PEAKS = {PQ: 10000 / 203, HLG: 1 / 0.26496}  # ITU-R BT.2408 puts diffuse white at 203 cd/m², and at 75 % of HLG
HLG_GAMMA, LUMINANCE = 1.2, np.array([0.2627, 0.6780, 0.0593], np.float32)  # of BT.2100's reference display
HDR_KNEE = 0.6  # tone mapping leaves darker light as it is, and takes diffuse white to 0.8

# A Canon's and Adobe's previews rise by about this power up to the knee. Mid-grey stays within a twelfth of a stop.
CAMERA_POWER, CAMERA_KNEE, MID_GREY, SHOWN_MID_GREY = 1.25, 0.5, 0.18, 0.19
BAND = 256  # rows at a time


def shoulder(light: Array, knee: float, peak: float) -> Array:
    """The identity up to the knee, and from there a hyperbola with no kink that takes the peak to 1."""
    above = np.maximum(light - knee, 0)
    return np.minimum(light, knee) + above / (1 + above * (1 / (1 - knee) - 1 / (peak - knee)))


def inverse_shoulder(shown: Array, knee: float, peak: float) -> Array:
    above = np.maximum(shown - knee, 0)
    return np.minimum(shown, knee) + above / (1 - above * (1 / (1 - knee) - 1 / (peak - knee)))


def mapped(function: Callable[[Array], Array], pixels: Array, dtype: Any) -> Array:
    """A function of each sample's fraction of full scale, by a table where the samples are whole numbers."""
    if pixels.dtype.kind == "u":
        return from_float(function(np.linspace(0, 1, np.iinfo(pixels.dtype).max + 1)), dtype)[pixels]
    return in_bands(lambda band: from_float(function(to_float(band)), dtype), pixels)


def in_bands(function: Callable[..., Array], *pictures: Array) -> Array:
    """A function of these pictures' pixels, a few rows at a time, so that no float copy of a whole photo is made."""
    tops = range(0, len(pictures[0]), BAND)
    return np.concatenate([function(*(each[top : top + BAND] for each in pictures)) for top in tops])


@dataclass(frozen=True)
class Hdr:
    """The PQ or the HLG curve, with the rest of what a file says of such a picture."""

    transfer: int
    primaries: int
    """`transfer` and `primaries` are codes of ITU-T H.273."""
    light_levels: tuple[tuple[bytes, bytes], ...] = ()
    """HEIF's boxes on the content's brightness and on the display that it was made on."""

    @property
    def peak(self) -> float:
        return PEAKS[self.transfer]

    def to_light(self, values: Array) -> Array:
        """Undo the curve. For HLG it is the scene's light, on which a blur acts."""
        values = np.clip(values, 0, 1)
        if self.transfer == HLG:
            return self.peak * np.where(values <= 0.5, values**2 / 3, (np.exp((values - _C) / _A) + _B) / 12)
        root = values ** (1 / _M2)
        return self.peak * (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1)

    def from_light(self, light: Array) -> Array:
        share = np.clip(light / self.peak, 0, 1)
        if self.transfer == HLG:
            return np.where(share <= 1 / 12, np.sqrt(3 * share), _A * np.log(np.maximum(12 * share, 1) - _B) + _C)
        root = share**_M1
        return ((_C1 + _C2 * root) / (1 + _C3 * root)) ** _M2

    def tone_mapped(self, pixels: Array) -> Array:
        """The pixels for a display without HDR, under the sRGB curve.

        Hues are kept, and each pixel depends on itself alone.
        """

        def band(part: Array) -> Array:
            light, peak = mapped(self.to_light, part, np.float32), self.peak
            if self.transfer == HLG:
                luminance = light @ LUMINANCE if light.shape[2] == 3 else light[..., 0]
                light, peak = light * luminance[..., None] ** (HLG_GAMMA - 1), peak**HLG_GAMMA
            brightest = np.maximum(np.maximum.reduce(list(light.transpose(2, 0, 1))), 1e-9)[..., None]
            return from_float(from_linear(light * (shoulder(brightest, HDR_KNEE, peak) / brightest)), pixels.dtype)

        return in_bands(band, pixels)


def _with_contrast(light: Array) -> Array:
    return SHOWN_MID_GREY * (np.maximum(light, 0) / MID_GREY) ** CAMERA_POWER


@dataclass(frozen=True)
class CameraCurve:
    """A camera's contrast and soft shoulder, followed by the sRGB curve. It clips nothing, so it can be undone."""

    peak: float
    """The light at which the sensor clips."""

    @property
    def _knee_and_top(self) -> tuple[float, float]:
        top = float(_with_contrast(np.array(self.peak)))
        return min(CAMERA_KNEE, top / 2), top

    def from_light(self, light: Array) -> Array:
        return from_linear(shoulder(_with_contrast(np.minimum(light, self.peak)), *self._knee_and_top))

    def to_light(self, values: Array) -> Array:
        shown = inverse_shoulder(to_linear(np.clip(values, 0, 1)), *self._knee_and_top)
        return MID_GREY * (shown / SHOWN_MID_GREY) ** (1 / CAMERA_POWER)


ToneCurve = Hdr | CameraCurve
