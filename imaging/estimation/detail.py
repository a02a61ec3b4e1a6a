"""How far a photo can be reduced before it loses anything but noise."""

from __future__ import annotations

import numpy as np

from ..blurs.power import PowerSpectrum
from .views import Scene

PIXELS, BLOCK = 1e6, 256
DIRECTIONS = 0.75  # the quantile of a ring that counts, since shake spares the detail that lies along it
FLOOR_FROM, ABOVE_FLOOR = 0.4, 2.0  # cycles a pixel, and a ratio of powers
HIGHEST_FLOOR = 2 / 255  # as a deviation; more than that may be a crisp photo's own detail
FAINTEST = 0.3 / 255  # the deviation of rounding to 8 bits, on the reduced photo
LAST_DETAIL = 0.6  # cycles a reduced pixel. An enlargement leaves echoes a little beyond the 0.5 that it had.


def spare_scale(scene: Scene) -> float:
    """About 1 for a crisp photo. It is more for an enlarged one, or where blur has sunk the fine detail in noise."""
    views = scene.spread_views(1, PIXELS)
    spectrum = PowerSpectrum(np.array([view.luma for view in views]), np.array([view.usable for view in views]), BLOCK)
    side = spectrum.side
    rings = np.rint(side * np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)))
    frequencies = np.arange(side // 2) / side
    power = np.array([np.quantile(spectrum.power[rings == ring], DIRECTIONS) for ring in range(side // 2)])
    floor = min(float(np.median(power[frequencies > FLOOR_FROM])), HIGHEST_FLOOR**2)
    held = frequencies[(power - ABOVE_FLOOR * floor) * (2 * frequencies) ** 2 > FAINTEST**2]
    return LAST_DETAIL / held.max(initial=1 / side)
