"""Masks, which are true where a photo is to be restored."""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..files import Picture, read_picture, write_picture
from ..files.storage import StrPath, with_home
from ..picture.geometry import Box, bounds
from ..picture.pixels import split_alpha

MaskLike = ArrayLike | Picture | StrPath
DARK = 0.05  # a picture that is nowhere brighter is black, apart from a JPEG's ripples
SURVEY_SIDE = 256


def _channel(mask: MaskLike) -> Array:
    """A mask's one plane: its alpha if that varies, and else its brightest colour."""
    if isinstance(mask, str | os.PathLike):
        mask = read_picture(with_home(mask))
    if isinstance(mask, Picture):
        colour, alpha = mask.in_rgb().pixels, mask.alpha
    else:
        values = np.asarray(mask)
        if values.dtype.kind not in "biuf" or values.ndim not in (2, 3) or not 0 < np.atleast_3d(values).shape[2] < 5:
            raise ValueError(f"A mask must be a picture, or an array like one, not {values.dtype} {values.shape}.")
        colour, alpha = split_alpha(np.atleast_3d(values))
    if alpha is not None and (alpha.min() < alpha.max() or not alpha.any()):
        return alpha
    return colour[..., 0] if colour.shape[2] == 1 else colour.max(axis=2)


def checked_mask(mask: MaskLike, shape: tuple[int, ...] | None = None) -> Array:
    """A mask of booleans for a photo of that shape.

    A pixel counts from half the mask's peak, so any colour will do, and so will 1.
    """
    name, values = f"The mask {os.fspath(mask)}" if isinstance(mask, str | os.PathLike) else "The mask", _channel(mask)
    if shape and values.shape != shape[:2]:
        size = f"{values.shape[1]} × {values.shape[0]} pixels, but the photo as shown is {shape[1]} × {shape[0]}"
        advice = "turn it a quarter" if values.shape == shape[1::-1] else "give it the same size"
        raise ValueError(f"{name} is {size}; {advice}.")
    if not np.isfinite(peak := values.max(initial=0)):
        raise ValueError(f"{name} holds NaN or infinite values.")
    is_rippled = values.dtype == np.uint8 and peak < DARK * 255 and len(np.unique(values)) > 2
    if peak <= 0 or is_rippled:
        raise ValueError(f"{name} is empty; make it white where the photo is to be restored.")
    return values if values.dtype == bool else values > peak / 2


def write_mask(path: StrPath, mask: Array, *, force: bool = False) -> None:
    write_picture(path, Picture(np.uint8(255) * mask[..., None]), force=force)


def without_gaps(mask: Array, width: int) -> Array:
    side = width // 2 * 2 + 1
    grown = ndimage.maximum_filter(np.pad(mask, side), side)
    return ndimage.minimum_filter(grown, side)[side:-side, side:-side]


def _surveyed(mask: Array) -> tuple[Array, int]:
    """Coarse cells, without the gaps between a brush's strokes, and their side."""
    step = 1 + min(mask.shape) // SURVEY_SIDE
    return without_gaps(mask[::step, ::step], min(mask.shape) // step // 30), step


def depths(mask: Array) -> Array:
    """A coarse map of how many pixels lie between each place and the mask's outline."""
    cells, step = _surveyed(mask)
    return step * np.asarray(ndimage.distance_transform_edt(np.pad(cells, 1)))[1:-1, 1:-1]


def inner_box(mask: Array) -> Box:
    """The largest square in the mask."""
    rows, columns = box = bounds(mask)
    cells, step = _surveyed(mask[box])
    reaches = np.asarray(ndimage.distance_transform_cdt(np.pad(cells, 1)))[1:-1, 1:-1]
    reach, (row, column) = int(reaches.max()) - 1, np.unravel_index(reaches.argmax(), reaches.shape)
    top, left = rows.start + step * (int(row) - reach), columns.start + step * (int(column) - reach)
    return slice(top, top + 2 * step * reach + 1), slice(left, left + 2 * step * reach + 1)
