"""How far a large photo can be reduced, if it was enlarged before."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..blurs.power import PowerSpectrum
from .views import Scene

LARGE, FEWEST_PIXELS, LEAST_SIDE, LEAST_SCALE = 2.4e6, 0.25e6, 150, 1.45  # limits on what is reduced, and how far
PIXELS, BLOCK = 1e6, 256
DIRECTIONS = 0.75  # the quantile of a ring that counts, since shake spares the detail that lies along it
FLOOR_FROM, ABOVE_FLOOR = 0.4, 2.0  # cycles a pixel, and a ratio of powers
# Deviations. Rounding to 8 bits leaves the first, and a camera's grain is over the second.
ROUNDING, GRAIN = 0.3 / 255, 0.7 / 255
LAST_DETAIL = 0.6  # cycles a reduced pixel. An enlargement leaves echoes a little beyond the 0.5 that it had.
RESTORED_ON = 1.15  # pixels that are this much wider again are filled by the grain


class Detail(NamedTuple):
    scale: float = 1
    """The width of the widest pixels that hold it all."""

    @property
    def enlargement(self) -> int:
        """The width of the pixels that it is restored on."""
        return round(RESTORED_ON * self.scale)


def detail_of(scene: Scene) -> Detail:
    pixels = math.prod(scene.shape)
    widest = min(math.sqrt(pixels / FEWEST_PIXELS), min(scene.shape) / LEAST_SIDE)
    if pixels < LARGE or widest < LEAST_SCALE:
        return Detail()
    views = scene.spread_views(1, PIXELS)
    spectrum = PowerSpectrum(np.array([view.luma for view in views]), np.array([view.usable for view in views]), BLOCK)
    side = spectrum.side
    rings = np.rint(side * np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)))
    frequencies = np.arange(side // 2) / side
    power = np.array([np.quantile(spectrum.power[rings == ring], DIRECTIONS) for ring in range(side // 2)])
    floor = float(np.median(power[frequencies > FLOOR_FROM]))
    when_reduced = (power - ABOVE_FLOOR * floor) * (2 * frequencies) ** 2
    scale = min(LAST_DETAIL / float(frequencies[when_reduced > ROUNDING**2].max(initial=1 / side)), widest)
    if scale < LEAST_SCALE or floor > GRAIN**2:  # detail that lies under grain still pins a kernel down
        return Detail()
    return Detail(scale)
