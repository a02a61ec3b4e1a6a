"""An HDR or RAW picture as the priors know pictures: light under the sRGB curve, clipped at a white near the scene's.

Exposed for its brightest lamp, the scene would be so dark that the lamp's ringing swamped it. So the scene and the
highlights are restored as two exposures, and merged as a bracket is.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers.algebra.scalars import Array
from .geometry import Box, bounds
from .pixels import from_float, from_linear, to_float, to_linear
from .tone_curves import Hdr, ToneCurve, in_bands, mapped

SURVEY_SIDE = 256
BULK, BULK_HEADROOM = 0.95, 1.5  # the scene's white is this multiple of this quantile. 3 restored lamps worse.
HEADROOM = 2.0  # over an HDR picture's brightest light, for highlights that get sharper
CLIPPED_SHARE, CLIPPED_BAND = 1e-4, 0.004  # so many samples so near the brightest value show that it was clipped
ONE_EXPOSURE = 2.0  # it serves if the highlights' white is within this ratio of the scene's
LEAST_HIGHLIGHTS = 1e-3  # of the pixels. Fewer are points, which the scene's exposure sharpens by itself.
MERGED_FROM, MERGED_TO = 0.8, 0.98  # of the scene's white


def _whites(pixels: Array, curve: ToneCurve) -> tuple[float, float]:
    """The light at full scale in the scene's exposure, and in that of the highlights."""
    step = 1 + min(pixels.shape[:2]) // SURVEY_SIDE
    values, highest = np.nan_to_num(to_float(pixels[::step, ::step])).max(axis=2), curve.peak
    if isinstance(curve, Hdr):  # its camera's clipping level is not stated
        top = np.nan_to_num(to_float(np.array([np.fmax.reduce(pixels, axis=None)])))
        brightest = curve.to_light(top).item()
        is_clipped = brightest > 1 and np.mean(values > top - CLIPPED_BAND) > CLIPPED_SHARE
        highest = min(brightest if is_clipped else max(HEADROOM * brightest, 1), highest)
    scene = max(BULK_HEADROOM * float(curve.to_light(np.quantile(values, BULK))), 1)
    return highest if highest < ONE_EXPOSURE * scene else scene, highest


@dataclass(frozen=True, eq=False)
class Exposures:
    stored: Array
    """The picture's own pixels."""
    curve: ToneCurve
    scene_white: float
    highlight_white: float

    @staticmethod
    def of(stored: Array, curve: ToneCurve) -> Exposures:
        return Exposures(stored, curve, *_whites(stored, curve))

    def _exposed(self, stored: Array, white: float) -> Array:
        dtype = np.uint16 if stored.dtype.kind == "u" else np.float32
        return mapped(lambda values: from_linear(np.minimum(self.curve.to_light(values) / white, 1)), stored, dtype)

    @cached_property
    def scene(self) -> Array:
        return self._exposed(self.stored, self.scene_white)

    @cached_property
    def highlights(self) -> Array:
        return self._exposed(self.stored, self.highlight_white)

    @cached_property
    def highlight_box(self) -> Box | None:
        """The box round all that the scene's exposure clips, if that is worth a restoration of its own."""
        if self.scene_white == self.highlight_white:
            return None
        is_clipped = in_bands(lambda band: (to_float(band) == 1).any(axis=2), self.scene)
        return bounds(is_clipped) if is_clipped.mean() > LEAST_HIGHLIGHTS else None

    def merged(self, box: Box, scene: Array, highlights: Array | None = None) -> Array:
        """The picture's own pixels for a box, from its exposures' results. Without one, highlights stay as bright."""

        def band(stored: Array, before: Array, after: Array, brighter: Array | None = None) -> Array:
            light = self.scene_white * to_linear(to_float(after))
            is_kept = after == before  # the way there and back would round these
            if self.scene_white < self.highlight_white:
                if brighter is None:
                    bright = mapped(self.curve.to_light, stored, np.float32)
                else:
                    bright = self.highlight_white * to_linear(to_float(brighter))
                    is_kept &= brighter == self._exposed(stored, self.highlight_white)
                share = np.clip((light / self.scene_white - MERGED_FROM) / (MERGED_TO - MERGED_FROM), 0, 1)
                light += share * np.maximum(bright - light, 0)
            return np.where(is_kept, stored, from_float(self.curve.from_light(light), stored.dtype))

        return in_bands(band, self.stored[box], self.scene[box], scene, *([] if highlights is None else [highlights]))
