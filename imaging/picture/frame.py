"""A picture's frame: the scene that lies in it, and the way back from a result for that scene to one for the frame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...solvers.algebra.scalars import Array
from .exposures import Exposures
from .geometry import Box, Region, box_within, region_slices, shared_box
from .halftone import descreened, has_a_screen
from .source import Source
from .tone_curves import ToneCurve
from .validity import Validity


class Framed:
    def __init__(
        self,
        pixels: Array,
        validity: Validity,
        quantisation: Array | None = None,
        exposures: Exposures | None = None,
        *,
        exact: bool = False,
    ) -> None:
        """With `exposures`, those are what is restored. `quantisation` and `exact` are as for a `Source`."""
        self.pixels, self.validity, self._exposures = pixels, validity, exposures
        self.frame = pixels.shape[0], pixels.shape[1]
        self.whole: Box = slice(0, self.frame[0]), slice(0, self.frame[1])
        self.content = self.whole if validity.content is None or validity.is_empty else validity.content
        self.source = self._source_of(exposures.scene if exposures else pixels, quantisation, exact)

    def _source_of(self, pixels: Array, quantisation: Array | None = None, exact: bool = False) -> Source:
        scene, unmeasured = pixels[self.content], self.inside(self.validity.unmeasured)
        if "no data" in self.validity.kinds:
            scene = np.nan_to_num(scene)
        return Source(scene, unmeasured, quantisation, exact=exact, developed=self._exposures is not None)

    def highlights(self, wanted: Box) -> tuple[Source, Box] | None:
        """The exposure for highlights that the source clips, and the part of a box of the scene that needs it."""
        box = self._exposures and self._exposures.highlight_box
        needed = box and (in_scene := self.scene_box(box)) and shared_box(in_scene, wanted)
        return (self._source_of(self._exposures.highlights), needed) if self._exposures and needed else None

    def exposed_alike(self, pixels: Array, curve: ToneCurve | None) -> Array:
        """Another frame's pixels as this one's source has its own: as an exposure, if both are HDR or RAW."""
        if not (self._exposures and curve):
            return pixels
        return replace(self._exposures, stored=pixels, curve=curve).scene

    def descreen(self) -> None:
        if has_a_screen(self.source.pixels):
            self.source.pixels = descreened(self.source.pixels)

    @property
    def outer(self) -> Box:
        """The frame, counted from the scene's corner."""
        return box_within(self.whole, self.content)

    def inside(self, mask: Array | None) -> Array | None:
        return None if mask is None else mask[self.content]

    def scene_box(self, box: Box) -> Box | None:
        """What a box of the frame holds of the scene, counted from that one's corner."""
        shared = shared_box(box, self.content)
        return shared and box_within(shared, self.content)

    def scene_region(self, region: Region) -> Region:
        if not (box := self.scene_box(region_slices(region, self.frame))):
            raise ValueError("The region holds only what was set aside; choose one in the picture itself.")
        rows, columns = box
        return columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start

    def with_result(self, box: Box, result: Array, mask: Array | None, highlights: Array | None = None) -> Array:
        """A box of the frame, from the result for its `scene_box`. All that was not to be restored is as it was.

        `highlights` is the result for the same pixels in their exposure.
        """
        shared = shared_box(box, self.content)
        if shared and self._exposures:
            result = self._exposures.merged(shared, result, highlights)
        pixels = result
        if shared and shared != box:
            pixels = self.pixels[box].copy()
            pixels[box_within(shared, box)] = result
        if self.validity.set_aside is not None:
            np.copyto(pixels, self.pixels[box], where=self.validity.set_aside[box][..., None])
        if mask is not None:
            np.copyto(pixels, self.pixels[box], where=~mask[box][..., None])
        return pixels
