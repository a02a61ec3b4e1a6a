"""A picture as planes of light, with the properties about it that hold for all its tiles."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ...solvers.algebra.scalars import Array
from .geometry import Box, any_in_cells
from .jpeg import step_from_pixels, step_from_table
from .pixels import CAMERA_BEND, bent, from_linear, to_float, to_linear, unbent
from .resampling import filled, resized, shrunk

WHITE = 0.998
JPEG_WHITE = 0.975  # JPEG's own ripple pulls clipped pixels a little under white
DIM = 0.26  # a picture whose peak is under this is brought up to full scale
SURVEYED_ROWS = 64


class Curve(NamedTuple):
    """A curve from stored values to what the blur acts on."""

    linear: bool
    bend: float = 0.0

    def undone(self, values: Array) -> Array:
        return to_linear(unbent(values, self.bend)) if self.linear else values

    def applied(self, planes: Array) -> Array:
        return bent(from_linear(planes), self.bend) if self.linear else planes


STORED, SRGB, CAMERA = Curve(False), Curve(True), Curve(True, CAMERA_BEND)


@dataclass(frozen=True)
class Coding:
    """The conversion between stored pixels and the float planes that the blur acts on."""

    curve: Curve
    scale: float
    bounded: bool

    def values(self, pixels: Array, dtype: type = np.float32) -> Array:
        """Planes on the scale that the priors are made for, still under the curve."""
        planes = to_float(np.ascontiguousarray(pixels.transpose(2, 0, 1)), dtype)
        return planes / self.scale if self.scale != 1 else planes

    def pixels(self, values: Array) -> Array:
        """Fractions of full scale, with the channels last."""
        values = values * self.scale if self.scale != 1 else values
        return (np.clip(values, 0, 1) if self.bounded else values).transpose(1, 2, 0)

    def decode(self, pixels: Array, dtype: type = np.float32) -> Array:
        return self.curve.undone(self.values(pixels, dtype))

    def encode(self, planes: Array) -> Array:
        return self.pixels(self.curve.applied(planes))


def _dim_range(pixels: Array) -> tuple[float, bool]:
    """The share of full scale that the picture uses, as whole bits if it has any, and whether it clips there."""
    rows = pixels[:: 1 + len(pixels) // SURVEYED_ROWS]
    peak = np.minimum(rows[:, 2:], rows[:, :-2]).max(initial=0).item()  # a hot pixel does not count
    full = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    if not 1e-30 < peak < DIM * full:
        return 1.0, True
    top = 2 ** int(peak).bit_length() - 1 if pixels.dtype.kind == "u" else 2.0 ** math.ceil(math.log2(peak))
    return top / full, pixels.dtype.kind == "u" and bool(pixels.max() == top)


class Source:
    def __init__(
        self,
        pixels: Array,
        unmeasured: Array | None = None,
        quantisation: Array | None = None,
        *,
        exact: bool = False,
        developed: bool = False,
    ) -> None:
        """`quantisation` is a JPEG's table. `exact` values were neither scaled nor clipped."""
        self.pixels, self.unmeasured = pixels, unmeasured
        """`unmeasured` marks the pixels that say nothing of the scene."""
        self.developed = developed
        """Whether the values are exactly light under the sRGB curve, as those made from RAW and HDR are."""
        self.is_light = pixels.shape[2] < 4
        """Whether the planes are light. Ink has neither a curve to undo nor highlights."""
        self.jpeg_step = 0.0 if quantisation is None else step_from_table(quantisation)
        if pixels.dtype == np.uint8 and not self.jpeg_step and self.is_light:
            self.jpeg_step = step_from_pixels(pixels)

        bounded, scale, clips_at_scale = not exact, 1.0, True
        if pixels.dtype.kind == "f" and not exact:
            low, high = float(pixels.min()), float(pixels.max())
            bounded = low >= 0 and high <= 1
            # High dynamic range, or 0 to 255, is brought near the range that the prior is made for.
            usual = float(np.quantile(np.abs(pixels[:: 1 + len(pixels) // 256]), 0.99))
            scale = max(usual if usual > 2 else 1.0, max(-low, high) / 1e4)
        if scale == 1 and not exact:
            scale, clips_at_scale = _dim_range(pixels)
        self.coding = Coding(STORED, scale, bounded)
        self._white = JPEG_WHITE if self.jpeg_step > 1 else WHITE
        if not (bounded and self.is_light):  # values that pass 1 were not clipped
            self._white = math.inf
        elif not clips_at_scale:
            self._white /= scale

    @property
    def frame(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def whole(self) -> Box:
        return slice(0, self.pixels.shape[0]), slice(0, self.pixels.shape[1])

    @property
    def white(self) -> float:
        """The level from which the planes are clipped."""
        return self.coding.curve.undone(np.array([self._white], np.float32)).item()

    @property
    def ends_at_white(self) -> bool:
        """Whether all values lie from 0 to 1, as a camera's curve leaves them."""
        return self._white < 1

    def likely_curve(self, linear: bool | None) -> Curve:
        """The curve that leads to what a camera's blur acted on, unless the caller says otherwise."""
        if linear is False or not self.is_light or (linear is None and not self.ends_at_white):
            return STORED
        return CAMERA if self.ends_at_white and not self.developed else SRGB

    def under(self, curve: Curve) -> Source:
        """The same picture, read through another curve."""
        other = copy.copy(self)
        other.coding = replace(self.coding, curve=curve if self.is_light else STORED)
        return other

    def _part(self, index: Any) -> Source:
        other = copy.copy(self)
        other.pixels, other.unmeasured = self.pixels[index], None if self.unmeasured is None else self.unmeasured[index]
        return other

    def within(self, box: Box) -> Source:
        """A part, with the properties of the whole."""
        return self._part(box)

    def sampled(self, rows: Array, columns: Array) -> Source:
        """These rows and columns, with the properties of the whole."""
        return self._part(np.ix_(rows, columns))

    def reduced(self, factor: int) -> Source:
        """The picture as means of square blocks, in which little is left of a JPEG's error."""
        other, (height, width) = copy.copy(self), (math.ceil(size / factor) for size in self.pixels.shape[:2])
        other.pixels, other.jpeg_step = resized(self.pixels, width, height, Image.Resampling.BOX), 0.0
        other.unmeasured = None if self.unmeasured is None else any_in_cells(self.unmeasured, factor)
        return other

    def overview(self, box: Box, frame: tuple[int, int]) -> Array:
        """Planes of the box's values, still under the curve, at that size."""
        (height, width), hidden = frame, self.hidden(box)
        if hidden is not None:
            hidden = shrunk(np.uint8(255) * hidden[..., None], width, height)[..., 0] > 0
        return filled(self.coding.values(shrunk(self.pixels[box], width, height)), hidden)

    def hidden(self, box: Box) -> Array | None:
        if self.unmeasured is None or not (hidden := self.unmeasured[box]).any():
            return None
        return hidden

    def planes(self, box: Box, dtype: type = np.float32) -> Array:
        return filled(self.coding.decode(self.pixels[box], dtype), self.hidden(box))

    def luma(self, box: Box) -> Array:
        """The mean of the planes."""
        pixels = self.pixels[box]
        if pixels.dtype.kind != "u" or self.hidden(box) is not None:
            return self.planes(box).mean(axis=0)
        levels = np.arange(np.iinfo(pixels.dtype).max + 1, dtype=pixels.dtype)
        shares = self.coding.decode(levels[None, :, None])[0, 0] / pixels.shape[2]
        return reduce(np.add, map(shares.take, pixels.transpose(2, 0, 1)))

    def usable(self, planes: Array, box: Box) -> Array:
        """Pixels that are neither clipped, black nor hidden."""
        usable = ((planes < self.white) & (np.abs(planes) > 1e-7)).all(axis=0)
        if usable.mean() < 0.1:  # a saturated colour, or ink, leaves one channel at zero everywhere
            usable = (planes < self.white).all(axis=0) & planes.any(axis=0)
        return np.asarray(usable if (hidden := self.hidden(box)) is None else usable & ~hidden)
