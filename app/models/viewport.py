"""Zoom and pan, and pictures prepared for any zoom."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from PIL import Image

from ...imaging.picture.geometry import Region
from ...solvers.algebra.scalars import Array

Size = tuple[float, float]
MOST_ZOOM = 32.0


def pyramid(pixels: Array) -> list[Array]:
    """8-bit RGB or RGBA pixels, then the same halved again and again."""
    levels = [pixels]
    while max(levels[-1].shape) > 600 and min(levels[-1].shape[:2]) > 1:
        # Bands keep each copy short, so that the window's thread is never kept waiting for long.
        bands = (levels[-1][top : top + 512] for top in range(0, len(levels[-1]), 512))
        levels.append(np.concatenate([np.asarray(Image.fromarray(band).reduce(2)) for band in bands]))
    return levels


def level_for(zoom: float, levels: int) -> int:
    """The coarsest level that still has about a pixel for each of the screen's."""
    return min(max(math.floor(math.log2(1.2 / zoom)), 0), levels - 1)


class Viewport:
    """Which part of a picture is on screen. Views that share one move together. Sizes are in device pixels."""

    def __init__(self, keeps_zoom: bool = False) -> None:
        """With `keeps_zoom`, a picture of another size is shown at the same zoom and place, and else fitted."""
        self._keeps_zoom = keeps_zoom
        self.picture: Size = (1, 1)
        self.centre: Size = (0.5, 0.5)
        self._zoom: float | None = None
        self.listeners: list[Callable[[], object]] = []

    def show(self, width: int, height: int) -> None:
        if (width, height) == self.picture:
            return
        (x, y), before, self.picture = self.centre, self.picture, (width, height)
        self._move(self._zoom if self._keeps_zoom else None, (x * width / before[0], y * height / before[1]))
        if self._zoom is None:
            self.fit()

    def fit(self) -> None:
        self._move(None, (self.picture[0] / 2, self.picture[1] / 2))

    def _fitting(self, screen: Size) -> float:
        return max(min(screen[0] / self.picture[0], screen[1] / self.picture[1], MOST_ZOOM), 1e-4)

    def zoom(self, screen: Size) -> float:
        return self._zoom or self._fitting(screen)

    def to_picture(self, point: Size, screen: Size) -> Size:
        x, y = (c + (p - s / 2) / self.zoom(screen) for c, p, s in zip(self.centre, point, screen, strict=True))
        return x, y

    def zoom_to(self, zoom: float, screen: Size, anchor: Size | None = None) -> None:
        """Set the zoom, and keep the picture's point under `anchor` where it is."""
        zoom = min(max(zoom, min(self._fitting(screen), 1.0)), MOST_ZOOM)
        anchor = anchor or (screen[0] / 2, screen[1] / 2)
        x, y = (
            at - (a - s / 2) / zoom for at, a, s in zip(self.to_picture(anchor, screen), anchor, screen, strict=True)
        )
        self._move(zoom, self._clamped((x, y), zoom, screen))

    def pan(self, by: Size, screen: Size) -> None:
        zoom = self.zoom(screen)
        self._move(
            self._zoom, self._clamped((self.centre[0] - by[0] / zoom, self.centre[1] - by[1] / zoom), zoom, screen)
        )

    def visible(self, screen: Size) -> Region:
        return self.region(self.to_picture((0, 0), screen), self.to_picture(screen, screen))

    def region(self, first: Size, second: Size) -> Region:
        """The picture's pixels between two of its points; at least one."""
        left, top = (
            int(min(max(min(a, b), 0), size - 1)) for a, b, size in zip(first, second, self.picture, strict=True)
        )
        right, bottom = (
            math.ceil(min(max(a, b), size)) for a, b, size in zip(first, second, self.picture, strict=True)
        )
        return left, top, max(right - left, 1), max(bottom - top, 1)

    def _clamped(self, centre: Size, zoom: float, screen: Size) -> Size:
        halves = (min(s / zoom, size) / 2 for s, size in zip(screen, self.picture, strict=True))
        x, y = (min(max(c, half), size - half) for c, half, size in zip(centre, halves, self.picture, strict=True))
        return x, y

    def _move(self, zoom: float | None, centre: Size) -> None:
        self._zoom, self.centre = zoom, centre
        for listener in self.listeners:
            listener()
