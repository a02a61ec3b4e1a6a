"""What a camera does to blurred light: a colour mosaic, noise, clipping, a tone curve, sharpening and JPEG.

Pictures are periodic here, so that a small crop can take a large blur.
"""

from __future__ import annotations

import io
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image

from ....solvers.algebra.scalars import Array
from ...picture.jpeg import step_from_table
from ...picture.pixels import bent, from_float, from_linear, to_float, to_linear, unbent
from .loops import convolve_periodic, look_up
from .scenes import log_uniform

LUMA = np.array([0.3, 0.59, 0.11], np.float32)[:, None, None]
_EVEN = np.linspace(0, 1, 2048)  # the places of a curve's table


class Response(NamedTuple):
    """A camera's curve from light to stored values."""

    gamma: float
    """The tone curve's gamma, relative to the sRGB curve."""
    bend: float

    @staticmethod
    def drawn(rng: Generator) -> Response:
        return Response(log_uniform(rng, 0.9, 1.1), rng.uniform(0.3, 1.35) if rng.random() < 0.8 else 0.0)

    def values(self, light: Array) -> Array:
        return _looked_up(light, bent(from_linear(_EVEN**2) ** self.gamma, self.bend), is_rooted=True)

    def light(self, values: Array) -> Array:
        return _looked_up(
            values, to_linear(np.clip(unbent(_EVEN, self.bend), 0, 1) ** (1 / self.gamma)), is_rooted=False
        )


def _looked_up(values: Array, table: Array, is_rooted: bool) -> Array:
    out = np.empty(values.shape, np.float32)
    look_up(np.ravel(values.astype(np.float32, copy=False)), table.astype(np.float32), is_rooted, out.ravel())
    return out


def softened(planes: Array, sigma: float) -> Array:
    """The planes under a periodic Gaussian, along their last two axes."""
    if not (reach := int(3 * sigma + 0.5)):
        return planes
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    stack = np.ascontiguousarray(planes.reshape(-1, *planes.shape[-2:]), np.float32)
    convolve_periodic(stack, (taps / taps.sum()).astype(np.float32), out := np.zeros_like(stack))
    return out.reshape(planes.shape)


def _noisy(rng: Generator, light: Array, photons: float) -> Array:
    """Shot noise and read noise, for so many photons at white."""
    variance = np.maximum(light, 0) / photons + (rng.uniform(0.5, 5) / photons) ** 2
    return np.minimum(light + np.sqrt(variance) * rng.standard_normal(light.shape, np.float32), 1)


def _tent(planes: Array) -> Array:
    across = planes + (np.roll(planes, 1, -1) + np.roll(planes, -1, -1)) / 2
    return across + (np.roll(across, 1, -2) + np.roll(across, -1, -2)) / 2


def _through_mosaic(rng: Generator, light: Array, photons: float) -> Array:
    """Sample one colour at each site, and fill the others in: green from its neighbours, then colour differences."""
    red, blue = np.zeros(light.shape[1:], bool), np.zeros(light.shape[1:], bool)
    red[::2, ::2] = blue[1::2, 1::2] = True
    raw = _noisy(rng, np.select([red, blue], [light[0], light[2]], light[1]), photons)
    near, far = (sum(np.roll(raw, by, axis) for by in (-step, step) for axis in (0, 1)) / 4 for step in (1, 2))
    green = np.where(red | blue, near + rng.choice([0, 0.25, 0.5]).item() * (raw - far), raw)
    return np.stack([green + _tent((raw - green) * red), green, green + _tent((raw - green) * blue)])


def sensed(rng: Generator, light: Array) -> Array:
    photons = log_uniform(rng, 1500, 100_000) if rng.random() < 0.85 else log_uniform(rng, 150, 1500)
    return _through_mosaic(rng, light, photons) if rng.random() < 0.7 else _noisy(rng, light, photons)


def sharpened(rng: Generator, planes: Array) -> Array:
    return planes + rng.uniform(0.1, 0.8) * (planes - softened(planes, rng.uniform(0.7, 1.6)))


def finished(rng: Generator, values: Array) -> Array:
    """Noise reduction, which wipes faint detail away and smears colour, and then sharpening."""
    luma = (LUMA * values).sum(axis=0)
    chroma = values - luma
    if rng.random() < 0.75:
        chroma = softened(chroma, rng.uniform(0.5, 1.8))
    if rng.random() < 0.25:
        detail, faint = luma - softened(luma, rng.uniform(0.8, 2)), log_uniform(rng, 0.003, 0.02)
        luma = luma - detail * faint**2 / (faint**2 + detail**2)
    if rng.random() < 0.7:
        luma = sharpened(rng, luma)
    return luma + chroma


def stored(rng: Generator, values: Array, as_jpeg: bool) -> tuple[Array, float]:
    """The values after a file of 8 bits, and that file's JPEG step."""
    pixels = from_float(values.transpose(1, 2, 0), np.uint8)
    step = 0.0
    if as_jpeg:
        shift, file = rng.integers(16, size=2), io.BytesIO()  # the blocks may lie anywhere
        quality = int(rng.integers(82, 99) if rng.random() < 0.8 else rng.integers(55, 82))
        image = Image.fromarray(np.roll(pixels, shift, (0, 1)))
        image.save(file, "JPEG", quality=quality, subsampling=int(rng.choice([0, 1, 2, 2, 2])))
        with Image.open(file) as image:
            pixels = np.roll(np.asarray(image), -shift, (0, 1))
            step = step_from_table(np.reshape(image.quantization[0], (8, 8)))  # pyright: ignore
    return to_float(np.ascontiguousarray(pixels.transpose(2, 0, 1))), step
