"""The parts of a photo that a blur is estimated on: rich in edges of all directions, and not clipped."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from PIL import Image
from scipy import ndimage

from ...solvers.algebra.scalars import Array
from ..picture.geometry import Box
from ..picture.pixels import contrast_gain
from ..picture.resampling import in_pillow, smoothly_filled
from ..picture.source import Source

MAP_SIDE = 400  # the edges are surveyed at about this size
PLACES = 24  # along each axis, at which a window is considered
CENTRAL = 2.0  # the fall of a window's log worth towards the rim. Where a blur varies, the middle has its mean.

T = TypeVar("T")


class View(NamedTuple):
    luma: Array
    usable: Array
    gain: float
    """What `luma` has been multiplied by."""
    box: Box
    scale: float
    """The width of its pixels, in the photo's."""


def _resample(image: Image.Image, box: Box, scale: float, filter: Image.Resampling) -> Array:
    rows, columns = box
    size = [max(1, int((part.stop - part.start) / scale)) for part in (columns, rows)]
    area = (columns.start, rows.start, columns.start + size[0] * scale, rows.start + size[1] * scale)
    area = (*area[:2], min(area[2], image.width), min(area[3], image.height))
    return np.asarray(image.resize((size[0], size[1]), filter, area, reducing_gap=3))


class Scene:
    """A photo's luma, from which views are cut at any scale."""

    def __init__(self, luma: Image.Image, spoilt: Image.Image) -> None:
        self._luma, self._spoilt = luma, spoilt
        self.shape = luma.height, luma.width
        self.whole: Box = (slice(0, luma.height), slice(0, luma.width))
        self._step = max(1.0, min(max(self.shape) / MAP_SIDE, min(self.shape) / 8))
        self._made: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def once(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """`make(self, *arguments)`, which is kept. It must not hold the scene, or a large one would outlive its use."""
        key = make, *arguments
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._made:
                self._made[key] = make(self, *arguments)
        return self._made[key]

    @staticmethod
    def of(source: Source, box: Box, is_a_page: bool = False) -> Scene:
        """White is taken for clipped light, but on a page it is the paper."""
        shape, clipped = source.pixels[box].shape[:2], np.inf if is_a_page else 0.97 * source.white
        luma, spoilt = np.empty(shape, np.float32), np.empty(shape, np.uint8)
        for top in range(0, shape[0], 512):
            band = slice(box[0].start + top, min(box[0].start + top + 512, box[0].stop)), box[1]
            luma[top : top + 512] = source.luma(band)
            bad, hidden = luma[top : top + 512] >= clipped, source.hidden(band)
            spoilt[top : top + 512] = np.uint8(255) * (bad if hidden is None else bad | hidden)
        return Scene(in_pillow(luma), Image.fromarray(spoilt))

    def within(self, box: Box) -> Scene:
        area = box[1].start, box[0].start, box[1].stop, box[0].stop
        return Scene(self._luma.crop(area), self._spoilt.crop(area))

    def reduced(self, scale: float) -> Scene:
        view = self.cut(self.whole, scale)
        spoilt = np.where(view.usable, 0, 255).astype(np.uint8)
        return Scene(Image.fromarray(view.luma), Image.fromarray(spoilt))

    def only(self, shares: Array) -> Scene:
        """Faded into a plain background, where a coarse map of the whole scene falls from 1 to 0."""
        small = np.asarray(self._luma.resize(shares.shape[::-1], Image.Resampling.BOX))
        background = ndimage.gaussian_filter(smoothly_filled(small[None], shares)[0], max(shares.shape) / 40)
        background, kept = (
            np.asarray(Image.fromarray(each.astype(np.float32)).resize(self._luma.size, Image.Resampling.BILINEAR))
            for each in (background, shares)
        )
        spoilt = np.where(kept < 0.5, np.uint8(255), np.asarray(self._spoilt))
        luma = background + kept * (np.asarray(self._luma) - background)
        return Scene(Image.fromarray(luma), Image.fromarray(spoilt))

    def cut(self, box: Box, scale: float) -> View:
        luma = _resample(self._luma, box, scale, Image.Resampling.LANCZOS)
        usable = _resample(self._spoilt, box, scale, Image.Resampling.BOX) < 64
        return View(luma, usable, 1.0, box, scale)

    def spread_views(self, scale: float, most_pixels: float) -> list[View]:
        """The whole photo if that has no more pixels at this scale; else the best window of each quarter."""
        if self.shape[0] * self.shape[1] <= most_pixels * scale**2:
            return [self.cut(self.whole, scale)]
        halves = ((slice(0, size // 2), slice(size // 2, size)) for size in self.shape)
        side = scale * (most_pixels / 4) ** 0.5
        return [self.cut(self._best_box(side, (rows, columns)), scale) for rows, columns in itertools.product(*halves)]

    def _survey(self) -> Array:
        """The structure tensor's summed-area table. An edge counts by its gradient, and less near clipped light."""
        luma, usable, *_ = self.cut(self.whole, self._step)
        down, across = np.gradient(ndimage.gaussian_filter(luma, 0.7))
        clear = ndimage.minimum_filter(usable, 7)
        weight = (0.1 + 0.9 * clear) / (np.hypot(down, across) + 0.03)
        tensor = np.array([down * down, across * across, down * across]) * weight
        return np.pad(tensor, ((0, 0), (1, 0), (1, 0))).cumsum(axis=1, dtype=float).cumsum(axis=2)

    def _best_box(self, side: float, outer: Box, central: float = 0) -> Box:
        area = min(side**2, (outer[0].stop - outer[0].start) * (outer[1].stop - outer[1].start))
        height = min(outer[0].stop - outer[0].start, round(max(side, area / (outer[1].stop - outer[1].start))))
        size = height, min(outer[1].stop - outer[1].start, round(area / height))
        starts = [
            np.linspace(part.start, part.stop - s, PLACES).astype(int) for part, s in zip(outer, size, strict=True)
        ]
        sums = self.once(Scene._survey)
        for axis, first, length in zip((1, 2), starts, size, strict=True):
            ends = (np.rint(each / self._step).astype(int) for each in (first + length, first))
            sums = np.subtract(*(sums.take(each, axis, mode="clip") for each in ends))
        a, b, c = sums
        score = (a + b) - np.hypot(a - b, 2 * c) * 0.8  # mostly the weaker direction
        down, across = ((2 * first + n) / whole - 1 for first, n, whole in zip(starts, size, self.shape, strict=True))
        score *= np.exp(-central * (down[:, None] ** 2 + across**2))
        row, column = np.unravel_index(score.argmax(), score.shape)
        top, left = int(starts[0][row]), int(starts[1][column])
        return slice(top, top + size[0]), slice(left, left + size[1])

    def view(self, scale: float, side: int, within: View | None = None) -> View:
        """The best window of about side × side pixels, each `scale` of the photo's wide."""
        box = self._best_box(side * scale, within.box if within else self.whole, CENTRAL)
        luma, usable, *_ = self.cut(box, scale)
        gain = contrast_gain(luma)
        return View(luma * np.float32(gain), usable, gain, box, scale)
