"""What every decoder shares: the check of a header, and the way from raw samples to a picture."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...solvers.algebra.scalars import Array
from ..picture.pixels import from_float, split_alpha, to_float
from ..picture.tone_curves import HDR_TRANSFERS, Hdr
from .picture import Picture
from .profiles import CURVES, PRIMARIES, SRGB_CURVE, UNSPECIFIED, Space, codes_in

HeaderCheck = Callable[[int, int, int], None]
"""Takes the width, the height and the bytes of a pixel, and raises before anything is allocated."""


class Refusal(ValueError):
    """A reason not to open a file, as a whole sentence for the user."""


class Unsupported(ValueError):
    """An undamaged file that cannot be shown rightly. The text says what it has, and follows the file's name."""


def frames_note(frames: int, used: int = 1) -> tuple[str, ...]:
    return (f"The file holds {frames} frames; frame {used} was used.",) if frames > 1 else ()


def from_samples(samples: Array, cmyk: bool = False, frames: int = 1, used: int = 1, **metadata: Any) -> Picture:
    samples = samples.reshape(*samples.shape[:2], -1)
    pixels, alpha = (samples, None) if cmyk and samples.shape[2] == 4 else split_alpha(samples)
    if samples.shape[2] == 5:
        pixels, alpha = samples[..., :4], samples[..., 4]
    dpi = tuple(float(value) for value in metadata.pop("dpi", None) or ())
    sound = len(dpi) == 2 and all(math.isfinite(value) and 1 < value < 65536 for value in dpi)
    notes = frames_note(frames, used) + metadata.pop("notes", ())
    return Picture(pixels, alpha, dpi=(dpi[0], dpi[1]) if sound else None, notes=notes, **metadata)


def unpremultiplied(picture: Picture) -> Picture:
    if picture.alpha is None:
        return picture
    straight = to_float(picture.pixels) / np.maximum(to_float(picture.alpha), 1e-9)[..., None]
    return replace(picture, pixels=from_float(straight, picture.pixels.dtype))


def with_coded_colours(picture: Picture, primaries: int, transfer: int) -> Picture:
    """Apply the primaries and the curve that a file names by their codes in ITU-T H.273, or refuse them.

    A profile goes before the codes, unless those say HDR.
    """
    if picture.icc and transfer not in HDR_TRANSFERS:
        return picture
    if primaries == UNSPECIFIED:
        primaries = 9 if transfer in HDR_TRANSFERS else 1
    if transfer == UNSPECIFIED:
        transfer = SRGB_CURVE
    if primaries not in PRIMARIES:
        raise Unsupported(f"has the colour primaries {primaries} of ITU-T H.273, which quatdeblur cannot show")
    if transfer in HDR_TRANSFERS:
        is_fitting = picture.icc and codes_in(picture.icc) == (primaries, transfer)
        return replace(picture, tone_curve=Hdr(transfer, primaries), icc=picture.icc if is_fitting else None)
    if transfer not in CURVES:
        raise Unsupported(f"has the tone curve {transfer}, which ITU-T H.273 does not define")
    space = Space.coded(primaries, transfer)
    return picture if space == Space() else replace(picture, icc=space.profile(picture.pixels.shape[2]))
