"""Point spread functions. They sum to 1, and are oriented and centred as `scipy.ndimage.convolve` takes them."""

from __future__ import annotations

import math
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..files import Picture, read_picture, write_picture
from ..files.arrays import is_npz, read_npy
from ..files.storage import replacing, with_home
from ..picture.pixels import from_float, to_float
from ..runtime.limits import require_kernel_fits

LENS_REACH = 3.5  # in sigmas; what lies beyond is under 0.3 % of the peak
BACKGROUND_SHARE = 0.4  # so much of a kernel's picture must lie at the level of its rim
HARMLESS = 0.1  # a background with less of the light than this may be the blur's own faint skirt


def _offsets(reach: float) -> Array:
    return np.arange(-math.ceil(reach), math.ceil(reach) + 1.0)


def lens(sigma: float) -> Array:
    profile = np.exp(-0.5 * (_offsets(LENS_REACH * sigma) / max(sigma, 1e-3)) ** 2)
    return np.outer(profile, profile) / profile.sum() ** 2


def defocus(radius: float) -> Array:
    """The kernel of a disc. Each weight is the exact area that it covers of that pixel."""
    radius = max(radius, 0.5)
    centres = _offsets(radius - 0.5)
    edges = np.append(centres - 0.5, centres[-1] + 0.5) / radius
    x, y = np.minimum(np.abs(edges), 1), np.minimum(np.abs(edges), 1)[:, None]

    def under_arc(t: Array) -> Array:
        return (t * np.sqrt(1 - t * t) + np.arcsin(t)) / 2

    corner = np.minimum(x, np.sqrt(1 - y * y))
    quadrant = np.sign(edges) * np.sign(edges)[:, None] * (y * corner + under_arc(x) - under_arc(corner))
    return _normalised(np.diff(np.diff(quadrant, axis=0), axis=1))


def motion(length: float, angle: float) -> Array:
    """A line one pixel wide, at degrees counter-clockwise on screen."""
    half, cos, sin = max(length - 1, 0) / 2, math.cos(math.radians(angle)), math.sin(math.radians(angle))
    x = _offsets(half + 1)
    y = -x[:, None]
    along, across = x * cos + y * sin, y * cos - x * sin
    return trimmed(_normalised(1 - np.hypot(np.maximum(np.abs(along) - half, 0), across)))


def two_frames(first: float, second: float) -> Array:
    """The kernel of (A₁* A₁ + A₂* A₂) / 2, for two frames that moved across by these lengths.

    That is the operator of their joint normal equations. It is zero only at frequencies that both frames have lost.
    """
    offsets = _offsets(max(first, second) - 1)
    return np.mean([np.maximum(length - np.abs(offsets), 0) / length**2 for length in (first, second)], axis=0)[None]


def _normalised(weights: Array) -> Array:
    weights = np.where(weights > 1e-10, weights, 0)
    return weights / weights.sum()


def trimmed(kernel: Array) -> Array:
    """Cut empty rows and columns from opposite sides alike, so that the centre stays."""
    for axis in (0, 1):
        used, size = np.flatnonzero(kernel.any(axis=1 - axis)), kernel.shape[axis]
        spare = min(used[0], size - 1 - used[-1])
        kernel = kernel.take(np.arange(spare, size - spare), axis)
    return kernel


def reduced(kernel: Array, factor: float) -> Array:
    """The same blur on pixels that are `factor` times as wide. Each weight is shared by its nearest two."""

    def shares(size: int) -> Array:
        places = (np.arange(size) - size // 2) / factor
        return np.maximum(1 - np.abs(_offsets(size // 2 / factor)[:, None] - places), 0)

    return trimmed(shares(kernel.shape[0]) @ kernel @ shares(kernel.shape[1]).T)


def checked_kernel(values: ArrayLike, name: str = "The blur's array") -> Array:
    kernel = np.asarray(values)
    if kernel.dtype.kind not in "biuf" or kernel.ndim not in (1, 2) or kernel.size == 0:
        raise ValueError(f"{name} must be a two-dimensional array of real numbers, not {kernel.dtype} {kernel.shape}.")
    kernel = np.atleast_2d(kernel).astype(float)
    require_kernel_fits(name, max(kernel.shape))
    if not np.isfinite(kernel).all():
        raise ValueError(f"{name} holds values that are not finite.")
    kernel /= np.abs(kernel).max() or 1.0
    if kernel.sum() <= 1e-6 * np.abs(kernel).sum():
        raise ValueError(f"{name} sums to zero or less, so it is not a blur.")
    return kernel / kernel.sum()


def rim(values: Array) -> Array:
    return np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])


def _without_background(values: Array, even_too: bool) -> Array:
    """Take away the dim, noisy background that a kernel has if it was cut from a photo of a point of light.

    An even background, without noise, is taken away only with `even_too`, since an exact kernel may have a veil.
    """
    if min(values.shape) < 5:
        return values
    edge, peak = rim(values), values.max()
    level = np.median(edge)
    noise = np.abs(np.diff(edge, 2)).mean() / 1.95  # the deviation of white noise; a smooth skirt adds little
    on_background = np.abs(values - level) <= 3 * noise + 1e-9 * peak
    if level + 5 * noise >= 0.7 * peak or on_background.mean() < BACKGROUND_SHARE:
        return values
    if not (noise or even_too) or np.abs(values[on_background]).sum() < HARMLESS * values.sum():
        return values
    light = values - level
    trace = ndimage.binary_propagation(light > 5 * noise, np.ones((3, 3)), light > 2 * noise)
    return np.where(trace, light, 0)


def read_kernel(path: str | os.PathLike[str]) -> Array:
    """A kernel from `.npy` or a picture. Colour is averaged, and a dark trace on white is inverted."""
    name, path = f"The blur file {os.fspath(path)}", with_home(path)

    def check(shape: tuple[int, ...]) -> None:
        require_kernel_fits(name, max(shape, default=1))
        if len(shape) > 2:
            raise ValueError(f"{name} must have two dimensions, not the shape {shape}.")

    if (values := read_npy(path, check)) is not None:
        return checked_kernel(_without_background(checked_kernel(values, name), False), name)
    if is_npz(path):
        raise ValueError(f"{name} is an .npz file. Only a restoration takes a whole estimate; give a .npy file here.")
    picture = read_picture(path, check)
    grey = to_float(picture.in_rgb().pixels, float).mean(axis=2)
    if picture.alpha is not None and picture.alpha.min() < picture.alpha.max():
        alpha = to_float(picture.alpha, float)  # a trace on a clear background, in black or any other ink
        return checked_kernel(alpha * grey if (alpha * grey).any() else alpha, name)
    # A disc that fills its picture also has a bright rim, but its corners are dark.
    corners, background = grey[:: max(len(grey) - 1, 1), :: max(grey.shape[1] - 1, 1)], np.median(rim(grey))
    if min(grey.shape) > 2 and min(background, np.median(corners)) > (grey.min() + grey.max()) / 2:
        grey = np.maximum(background - grey, 0)
    return checked_kernel(_without_background(grey, True), name)


def write_kernel(path: str | os.PathLike[str], kernel: Array, *, force: bool = False) -> None:
    """Save as `.npy`, or as a picture with a black rim whose brightest pixel is white."""
    if Path(path).suffix.lower() == ".npy":
        with replacing(path, force) as file:
            np.save(file, kernel)
    else:
        weights = np.pad(kernel / kernel.max(), int(kernel.size > 1 and bool(rim(kernel).any())))
        write_picture(path, Picture(from_float(weights[..., None], np.uint16)), force=force)
