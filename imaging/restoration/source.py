"""What is to be restored, with the facts about it that hold for all its tiles."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...solvers.scalars import Array
from ..files import Picture
from ..observation import Observation
from ..pixels import checked_pixels, from_linear, split_alpha, to_float, to_linear
from ..specs import Blur
from .bases import EigenBasis
from .completion import filled
from .noise import JPEG_CHROMA, Noise, floor_in_patches, jpeg_noise, jpeg_step, noise_in_eigenbasis, noise_in_patches
from .tiles import Box

WHITE = 0.998
JPEG_WHITE = 0.975  # JPEG's own ripple pulls clipped pixels a little under white
PATCH = 192

Image = ArrayLike | Picture | Observation


@dataclass(frozen=True)
class Coding:
    """Between stored values and the float planes that the blur acts on."""

    linear: bool
    scale: float
    bounded: bool

    def decode(self, pixels: Array, dtype: type = np.float32) -> Array:
        planes = to_float(np.ascontiguousarray(pixels.transpose(2, 0, 1)), dtype)
        planes = to_linear(planes) if self.linear else planes
        return planes / self.scale if self.scale != 1 else planes

    def encode(self, planes: Array) -> Array:
        planes = planes * self.scale if self.scale != 1 else planes
        planes = from_linear(planes) if self.linear else planes
        return (np.clip(planes, 0, 1) if self.bounded else planes).transpose(1, 2, 0)


class Source:
    def __init__(self, image: Image, linear: bool = False) -> None:
        self.jpeg_step, exact = 0.0, isinstance(image, Observation)
        if isinstance(image, Observation):
            self.pixels, self.alpha = image.to_rgb(), None
        elif isinstance(image, Picture):
            self.pixels, self.alpha = checked_pixels(image.pixels), image.alpha
            self.jpeg_step = 0.0 if image.quantisation is None else float(image.quantisation[:4, :4].mean())
        else:
            self.pixels, self.alpha = split_alpha(checked_pixels(image))
        if self.pixels.dtype == np.uint8 and not self.jpeg_step and self.pixels.shape[2] < 4:
            self.jpeg_step = jpeg_step(self.pixels)

        bounded, scale = not exact, 1.0
        if self.pixels.dtype.kind == "f" and not exact:
            low, high = float(self.pixels.min()), float(self.pixels.max())
            bounded = low >= 0 and high <= 1
            # High dynamic range, or 0 to 255, is brought near the range that the prior is made for.
            usual = float(np.quantile(np.abs(self.pixels[:: 1 + len(self.pixels) // 256]), 0.99))
            scale = max(usual if usual > 2 else 1.0, max(-low, high) / 1e4)
        self.coding = Coding(linear and self.pixels.shape[2] < 4, scale, bounded)
        white = np.float32(JPEG_WHITE if self.jpeg_step > 1 else WHITE)
        # Ink has no highlights, and values that pass 1 were not clipped.
        clips = bounded and self.pixels.shape[2] < 4
        self.white = float(to_linear(np.asarray(white)) if linear else white) if clips else np.inf

    def hidden(self, box: Box) -> Array | None:
        if self.alpha is None or not (hidden := self.alpha[box] <= 0).any():
            return None
        return hidden

    def planes(self, box: Box, dtype: type = np.float32) -> Array:
        return filled(self.coding.decode(self.pixels[box], dtype), self.hidden(box))

    def usable(self, planes: Array, box: Box) -> Array:
        """Pixels that are neither clipped, black nor hidden."""
        usable = ((planes < self.white) & (planes != 0)).all(axis=0)
        if usable.mean() < 0.1:  # a saturated colour, or ink, leaves one channel at zero everywhere
            usable = (planes < self.white).all(axis=0) & planes.any(axis=0)
        return np.asarray(usable if (hidden := self.hidden(box)) is None else usable & ~hidden)

    def noise(self, model: Blur | Array, rough: bool = False) -> Noise:
        """With `rough`, from a single patch."""
        height, width, channels = self.pixels.shape
        if isinstance(model, Blur):
            side = width if model["sides"] == 2 else min(width, 256)
            box = np.s_[:, (width - side) // 2 : (width + side) // 2]
            luma = self.planes(box, float).sum(axis=0) / channels**0.5
            measured, floor = noise_in_eigenbasis(luma, EigenBasis(model, (height, side))), 0.0
        else:
            boxes = self._patches(max(PATCH, 32 * (max(model.shape) // 8)))
            boxes = [boxes[len(boxes) // 2]] if rough else boxes
            patches = [self.planes(box) for box in boxes]
            usable = np.array([self.usable(planes, box) for planes, box in zip(patches, boxes, strict=True)])
            luma = np.sum(patches, axis=1) / np.float32(channels**0.5)
            measured = noise_in_patches(luma, usable, model)
            floor = floor_in_patches(luma, usable, model, measured)
        rounding = 12**-0.5 / np.iinfo(self.pixels.dtype).max if self.pixels.dtype.kind == "u" else 0.0
        level = max(float(np.hypot(measured, jpeg_noise(self.jpeg_step))), floor, rounding)
        return Noise(level, level * (JPEG_CHROMA if self.jpeg_step else 1))

    def _patches(self, side: int) -> list[Box]:
        """Up to 2 × 2 patches, or 3 × 3 on a large photo, spread over the picture."""
        cuts = []
        for length in self.pixels.shape[:2]:
            count, size = (3 if length > 5 * side else 2 if length > 1.5 * side else 1), min(side, length)
            starts = (min(max(length * (2 * i + 1) // (2 * count) - size // 2, 0), length - size) for i in range(count))
            cuts.append([slice(start, start + size) for start in starts])
        return list(itertools.product(*cuts))
