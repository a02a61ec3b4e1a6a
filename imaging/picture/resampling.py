"""Resizing pictures, and filling in their unknown pixels smoothly."""

from __future__ import annotations

import math

import numpy as np
from PIL import Image

from ...solvers.algebra.scalars import Array
from .pixels import from_float, to_float

COPIED_ROWS = 256
REDUCING_GAP = 1.5  # a photo is reduced by whole factors to no less than so many times its final size


def resized(pixels: Array, width: int, height: int, filter: Image.Resampling = Image.Resampling.LANCZOS) -> Array:
    """The pixels resampled to that size, in the same type."""
    planes = [
        np.asarray(in_pillow(to_float(plane)).resize((width, height), filter)) for plane in pixels.transpose(2, 0, 1)
    ]
    return from_float(np.stack(planes, axis=-1), pixels.dtype)


def in_pillow(values: Array) -> Image.Image:
    """The values as a Pillow image.

    Pillow holds the interpreter while it copies, so a large picture goes in bands, and the window stays live.
    """
    first = Image.fromarray(values[:COPIED_ROWS])
    if len(values) <= COPIED_ROWS:
        return first
    image = Image.new(first.mode, (values.shape[1], len(values)), None)
    for top in range(0, len(values), COPIED_ROWS):
        image.paste(Image.fromarray(values[top : top + COPIED_ROWS]), (0, top))
    return image


def _in_blocks(values: Array, across: int, down: int) -> Array:
    """The means of blocks of that size. It works in bands, so the whole picture is never copied."""
    if across == down == 1:
        return values
    rows = down * math.ceil(COPIED_ROWS / down)
    bands = (values[top : top + rows] for top in range(0, len(values), rows))
    return np.concatenate([np.asarray(Image.fromarray(band).reduce((across, down))) for band in bands])


def shrunk(pixels: Array, width: int, height: int) -> Array:
    """The pixels reduced to that size, nearly as by `resized`, and far quicker for a large photo."""
    if pixels.shape[:2] == (height, width):
        return pixels
    across, down = (
        int(size / new / REDUCING_GAP) or 1 for size, new in zip(pixels.shape[1::-1], (width, height), strict=True)
    )
    box = 0, 0, pixels.shape[1] / across, pixels.shape[0] / down

    def smaller(values: Array) -> Array:
        return np.asarray(
            in_pillow(_in_blocks(values, across, down)).resize((width, height), Image.Resampling.LANCZOS, box)
        )

    if pixels.dtype == np.uint8 and pixels.shape[2] == 3:
        return smaller(pixels)
    return from_float(np.dstack([smaller(to_float(plane)) for plane in pixels.transpose(2, 0, 1)]), pixels.dtype)


def halved(values: Array) -> Array:
    """The means of squares of 2 × 2, along the first two axes, in the same type."""
    even = np.pad(values, [(0, size % 2) for size in values.shape[:2]] + [(0, 0)] * (values.ndim - 2), "edge")
    total = np.add(even[::2, ::2], even[1::2, ::2], dtype=np.float32)
    total += even[::2, 1::2]
    total += even[1::2, 1::2]
    total /= 4
    return (total if values.dtype.kind == "f" else np.rint(total, out=total)).astype(values.dtype, copy=False)


def filled(planes: Array, hidden: Array | None) -> Array:
    """The planes with a smooth guess at each hidden pixel."""
    if hidden is None or not hidden.any():
        return planes
    if hidden.all():
        return np.zeros_like(planes)
    return np.where(hidden, smoothly_filled(planes, ~hidden).astype(planes.dtype), planes)


def smoothly_filled(planes: Array, known: Array) -> Array:
    """The planes, with what is not `known` filled in from ever wider means. `known` may hold shares."""

    def spread(sums: Array, weights: Array) -> Array:
        height, width = weights.shape[:2]
        if max(height, width) == 1 or weights.min() >= 1:
            return sums / np.maximum(weights, 1e-12)
        wider = halved(sums), halved(weights)
        boost = np.minimum(2, 1 / np.maximum(wider[1], 1e-12))
        means = resized(spread(wider[0] * boost, wider[1] * boost), width, height, Image.Resampling.BILINEAR)
        return sums + (1 - weights) * means

    weights = known.astype(np.float32)[..., None]
    return spread(planes.transpose(1, 2, 0) * weights, weights).transpose(2, 0, 1)
