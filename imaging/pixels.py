"""Pixel values: stored integers and fractions of full scale, linear light, and pure quaternion matrices."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image
from scipy import ndimage

from ..solvers import QuaternionMatrix
from ..solvers.scalars import Array

COPIED_ROWS = 256
REDUCING_GAP = 1.5  # a photo is reduced by whole factors to no less than so many times its final size

Region = tuple[int, int, int, int]
"""Left, top, width and height, in pixels."""
Box = tuple[slice, slice]
"""Rows and columns."""

Symmetry = tuple[bool, int, int]
"""Of a square: whether it is transposed, and the signs of its axes then."""
SYMMETRIES: tuple[Symmetry, ...] = (False, 1, 1), (True, -1, -1), (False, -1, 1), (True, 1, 1)
"""Those that a network's answers are averaged over. Each undoes itself."""

LARGEST_HALF = float(np.finfo(np.float16).max)
CAMERA_BEND = 0.9  # a quarter more contrast in the middle tones, as is usual in a camera's JPEG
CONTRAST, MOST_GAIN = 0.06, 12  # the gradient of the strong edges in a picture of standard contrast


def to_float(pixels: Array, dtype: Any = np.float32) -> Array:
    """A new array of fractions of full scale."""
    values = pixels.astype(dtype)
    if pixels.dtype.kind == "u":
        values /= np.iinfo(pixels.dtype).max
    return values


def from_float(values: Array, dtype: Any) -> Array:
    """Round and clip to an integer type, in which NaN is black. A float type keeps values outside 0 to 1."""
    if np.dtype(dtype) == np.float16:
        values = np.clip(values, -LARGEST_HALF, LARGEST_HALF)
    if np.dtype(dtype).kind == "f":
        return values.astype(dtype, copy=False)
    scaled = np.fmax(values, 0.0, dtype=np.result_type(values, np.float32))
    np.minimum(scaled, 1.0, out=scaled)
    scaled *= np.iinfo(dtype).max
    return np.rint(scaled, out=scaled).astype(dtype)


def convert_depth(pixels: Array, dtype: Any) -> Array:
    if pixels.dtype == dtype:
        return pixels
    converted = np.empty(pixels.shape, dtype)
    for top in range(0, len(pixels), 256):  # in bands, so that no float copy of a whole photo is made
        converted[top : top + 256] = from_float(to_float(pixels[top : top + 256]), dtype)
    return converted


def to_linear(values: Array) -> Array:
    """Undo the sRGB curve."""
    return np.where(values <= 0.04045, values / 12.92, ((np.maximum(values, 0) + 0.055) / 1.055) ** 2.4)


def from_linear(values: Array) -> Array:
    return np.where(values <= 0.0031308, values * 12.92, 1.055 * np.maximum(values, 0) ** (1 / 2.4) - 0.055)


def bent(values: Array, bend: float) -> Array:
    """The S-shaped curve that a camera lays over its values for contrast. It keeps 0, ½ and 1."""
    return 0.5 + np.tanh(bend * (2 * values - 1)) / (2 * math.tanh(bend)) if bend else values


def unbent(values: Array, bend: float) -> Array:
    return 0.5 + np.arctanh((2 * values - 1) * math.tanh(bend)) / (2 * bend) if bend else values


def contrast_gain(luma: Array) -> float:
    """What brings a plane to standard contrast."""
    strong = float(np.quantile(ndimage.gaussian_gradient_magnitude(luma, 1), 0.95))
    return min(CONTRAST / max(strong, 1e-9), MOST_GAIN)


def checked_pixels(image: ArrayLike, may_lack_data: bool = False) -> Array:
    """A caller's array as (height, width, channels), or an error that says what is wrong with it.

    NaN marks a pixel that lacks data.
    """
    pixels = np.asarray(image)
    if pixels.ndim not in (2, 3) or 0 in pixels.shape or (pixels.ndim == 3 and pixels.shape[2] > 4):
        raise ValueError(f"A picture must have shape (height, width) or (height, width, 1 to 4), not {pixels.shape}.")
    if pixels.dtype.kind != "f" and pixels.dtype not in (np.uint8, np.uint16):
        raise ValueError(f"A picture must hold uint8, uint16, or floats from 0 to 1, not {pixels.dtype}.")
    if pixels.dtype.kind == "f" and not np.isfinite([pixels.min(), pixels.max()]).all():
        if np.isinf(pixels).any():
            raise ValueError("The picture holds infinite values.")
        if not may_lack_data:
            raise ValueError("The picture holds NaN, and only a restoration can leave such pixels out.")
    return pixels.reshape(*pixels.shape[:2], -1)


def split_alpha(pixels: Array) -> tuple[Array, Array | None]:
    """Colour and alpha of a grey or RGB array of shape (height, width, channels)."""
    return (pixels[..., :-1], pixels[..., -1]) if pixels.shape[2] in (2, 4) else (pixels, None)


def to_quaternion(image: ArrayLike) -> QuaternionMatrix:
    """R i + G j + B k, in fractions of full scale. Grey fills all three parts, and alpha is left out."""
    colour = to_float(split_alpha(checked_pixels(image))[0], float)
    return QuaternionMatrix(0, *np.broadcast_to(colour, (*colour.shape[:2], 3)).transpose(2, 0, 1))


def to_rgb(matrix: QuaternionMatrix) -> Array:
    """The i, j and k parts as a float picture, unclipped."""
    return np.stack(list(matrix.parts[1:]), axis=-1)


def resized(pixels: Array, width: int, height: int, filter: Image.Resampling = Image.Resampling.LANCZOS) -> Array:
    """Resampling that keeps the type."""
    planes = [
        np.asarray(in_pillow(to_float(plane)).resize((width, height), filter)) for plane in pixels.transpose(2, 0, 1)
    ]
    return from_float(np.stack(planes, axis=-1), pixels.dtype)


def in_pillow(values: Array) -> Image.Image:
    """Pillow holds the interpreter while it copies, so a large picture goes in bands, and the window stays live."""
    first = Image.fromarray(values[:COPIED_ROWS])
    if len(values) <= COPIED_ROWS:
        return first
    image = Image.new(first.mode, (values.shape[1], len(values)), None)
    for top in range(0, len(values), COPIED_ROWS):
        image.paste(Image.fromarray(values[top : top + COPIED_ROWS]), (0, top))
    return image


def _in_blocks(values: Array, across: int, down: int) -> Array:
    """Their means. In bands, the whole picture is never copied."""
    if across == down == 1:
        return values
    rows = down * math.ceil(COPIED_ROWS / down)
    bands = (values[top : top + rows] for top in range(0, len(values), rows))
    return np.concatenate([np.asarray(Image.fromarray(band).reduce((across, down))) for band in bands])


def shrunk(pixels: Array, width: int, height: int) -> Array:
    """Nearly as `resized`, and far quicker for a large photo."""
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


def turned(pixels: Array, orientation: int) -> Array:
    """Upright, from one of EXIF's eight orientations."""
    pixels = pixels.swapaxes(0, 1) if orientation > 4 else pixels
    flips = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}.get(orientation, ())
    return np.ascontiguousarray(np.flip(pixels, flips))


def in_view(planes: Array, index: int) -> Array:
    """One of four mirrored and transposed views, each of which undoes itself."""
    planes = planes[..., ::-1, ::-1] if index % 2 else planes
    return planes.mT if index >= 2 else planes


def in_symmetry(planes: Array, symmetry: Symmetry) -> Array:
    transposed, down, across = symmetry
    return (planes.mT if transposed else planes)[..., ::down, ::across]


def box_round(centre: Array, side: int, frame: tuple[int, ...]) -> Box:
    """A square with its centre as near to that row and column as the frame allows."""
    top, left = np.clip(centre - side // 2, 0, np.maximum(np.subtract(frame, side), 0)).tolist()
    return np.s_[top : min(top + side, frame[0]), left : min(left + side, frame[1])]


def bounds(mask: Array) -> Box:
    rows, columns = (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def grown(box: Box, margin: int, frame: tuple[int, ...]) -> Box:
    """As far as the frame allows."""
    rows, columns = (
        slice(max(part.start - margin, 0), min(part.stop + margin, size))
        for part, size in zip(box, frame, strict=False)
    )
    return rows, columns


def overlap(first: slice, second: slice) -> slice:
    return slice(max(first.start, second.start), min(first.stop, second.stop))


def within(inner: slice, outer: slice) -> slice:
    return slice(inner.start - outer.start, inner.stop - outer.start)


def box_within(inner: Box, outer: Box) -> Box:
    """Counted from the outer one's corner."""
    return within(inner[0], outer[0]), within(inner[1], outer[1])


def shared_box(first: Box, second: Box) -> Box | None:
    rows, columns = overlap(first[0], second[0]), overlap(first[1], second[1])
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def any_in_cells(mask: Array, side: int) -> Array:
    """Whether each square of that side holds a pixel of the mask."""
    for axis in (0, 1):
        mask = np.logical_or.reduceat(mask, np.arange(0, mask.shape[axis], side), axis)
    return mask


def checked_region(region: ArrayLike | None) -> Region | None:
    """From any four numbers. Fractions of a pixel are rounded."""
    if region is None:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        left, top, width, height = map(round, np.asarray(region, float).tolist())
        return left, top, width, height
    raise ValueError(f"A region must be four numbers, (left, top, width, height), not {region!r}.")


def region_slices(region: Region, shape: tuple[int, ...]) -> Box:
    left, top, width, height = region
    if min(left, top) < 0 or min(width, height) < 1 or left + width > shape[1] or top + height > shape[0]:
        raise ValueError(f"The region {region} does not lie inside the {shape[1]} × {shape[0]} picture.")
    return slice(top, top + height), slice(left, left + width)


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
