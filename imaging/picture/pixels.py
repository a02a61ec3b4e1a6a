"""Pixel values: stored integers and fractions of full scale, linear light, and pure quaternion matrices."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...solvers import QuaternionMatrix
from ...solvers.algebra.scalars import Array

LARGEST_HALF = float(np.finfo(np.float16).max)
CAMERA_BEND = 0.9  # a quarter more contrast in the middle tones, as is usual in a camera's JPEG
CONTRAST, MOST_GAIN = 0.06, 12  # the gradient of the strong edges in a picture of standard contrast
ALMOST_ONE = 1 - 1e-6  # single precision still tells it from 1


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
    """The inverse of `bent`. A light that was bent as far as the curve's limit comes back finite."""
    if not bend:
        return values
    return 0.5 + np.arctanh(np.clip((2 * values - 1) * math.tanh(bend), -ALMOST_ONE, ALMOST_ONE)) / (2 * bend)


def contrast_gain(luma: Array) -> float:
    """The factor that brings a plane to standard contrast."""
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
    """A picture as the pure quaternion matrix R i + G j + B k, in fractions of full scale.

    Grey fills all three parts, and alpha is left out.

    It raises `ValueError` for an array that is no picture.

    >>> to_quaternion(np.full((1, 1, 3), 255, np.uint8)).parts.ravel().tolist()
    [0.0, 1.0, 1.0, 1.0]
    """
    colour = to_float(split_alpha(checked_pixels(image))[0], float)
    return QuaternionMatrix(0, *np.broadcast_to(colour, (*colour.shape[:2], 3)).transpose(2, 0, 1))


def to_rgb(matrix: QuaternionMatrix) -> Array:
    """The i, j and k parts as a float picture, unclipped."""
    return np.stack(list(matrix.parts[1:]), axis=-1)
