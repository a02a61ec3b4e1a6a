"""A picture as planes of light, with the facts about it that hold for all its tiles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..solvers.scalars import Array
from .jpeg import step_from_pixels, step_from_table
from .pixels import Box, filled, from_linear, to_float, to_linear

WHITE = 0.998
JPEG_WHITE = 0.975  # JPEG's own ripple pulls clipped pixels a little under white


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
    def __init__(
        self,
        pixels: Array,
        alpha: Array | None = None,
        quantisation: Array | None = None,
        *,
        linear: bool = False,
        exact: bool = False,
    ) -> None:
        """`quantisation` is a JPEG's table. `exact` values were neither scaled nor clipped."""
        self.pixels, self.alpha = pixels, alpha
        self.jpeg_step = 0.0 if quantisation is None else step_from_table(quantisation)
        if self.pixels.dtype == np.uint8 and not self.jpeg_step and self.pixels.shape[2] < 4:
            self.jpeg_step = step_from_pixels(self.pixels)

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
