"""Previews of the visible part of a photo: a sketch at once, then the pixels that saving would give."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...imaging import Estimate, Picture, restore
from ...imaging.blurs.kernels import kernel_of, reduced, require_inside
from ...imaging.blurs.specs import parse_blur
from ...imaging.photo import BlurLike, sketch
from ...imaging.pixels import Region, from_float, region_slices
from ...imaging.progress import Cancel
from ...solvers.scalars import Array
from ..jobs import blur_of
from ..settings import Settings
from .viewport import level_for

EXACT_PIXELS = 4e6  # a wider view is previewed on a reduced copy, since its real tiles would take too long


@dataclass(frozen=True, eq=False)
class Preview:
    pixels: Array
    region: Region
    """The part of the photo that the pixels cover."""
    exact: bool


def kernel_in_use(settings: Settings, estimate: Estimate | None) -> Array | None:
    """None before `auto` has looked, and for the paper's blurs, which are matrices."""
    if settings.blur == "auto":
        return estimate and estimate.kernel
    if settings.blur == "kernel":
        return np.array(settings.kernel)
    blur = parse_blur(settings.blur)
    return None if blur.is_paper else kernel_of(blur)


def _on_screen(picture: Picture, values: Array, region: Region) -> Array:
    alpha = None if picture.alpha is None else picture.alpha[region_slices(region, picture.alpha.shape)]
    return replace(picture, pixels=values, alpha=alpha).for_screen()


@dataclass(frozen=True, eq=False)
class Request:
    """A region of a photo, as it is seen at some zoom, under some settings."""

    picture: Picture
    levels: list[Array]
    settings: Settings
    estimate: Estimate | None
    region: Region
    zoom: float

    def sketch(self) -> Preview | None:
        """None for the paper's blurs, which have no quick form."""
        if (kernel := kernel_in_use(self.settings, self.estimate)) is None:
            return None
        require_inside(kernel, self.picture.pixels.shape)
        picture, blur, part, covered = self._at_level(kernel, level_for(self.zoom, len(self.levels)))
        values = sketch(picture, blur, part, strength=self.settings.strength, linear=self.settings.linear)
        return Preview(_on_screen(picture, from_float(values, picture.pixels.dtype), part), covered, False)

    def refined(self, cancel: Cancel) -> Preview:
        settings, kernel = self.settings, kernel_in_use(self.settings, self.estimate)
        wide = kernel is not None and self.region[2] * self.region[3] > EXACT_PIXELS
        level = level_for(self.zoom, len(self.levels)) if wide else 0
        picture, blur, part, covered = self._at_level(kernel, level)
        values = restore(
            picture,
            blur,
            quality="fast" if level else settings.quality,
            strength=settings.strength,
            linear=settings.linear,
            prior=settings.prior,
            region=part,
            cancel=cancel,
        )
        return Preview(_on_screen(picture, values, part), covered, level == 0)

    def _at_level(self, kernel: Array | None, level: int) -> tuple[Picture, BlurLike, Region, Region]:
        """The picture, the blur and the region at that level, and what that region covers of the photo."""
        blur, factor = blur_of(self.settings, self.estimate), 2**level
        if kernel is None or not level:
            return self.picture, blur, self.region, self.region
        left, top, width, height = self.region
        x, y = left // factor, top // factor
        part = (x, y, -(-(left + width) // factor) - x, -(-(top + height) // factor) - y)
        covered = (x * factor, y * factor, part[2] * factor, part[3] * factor)
        kernel = reduced(kernel, factor)
        blur = replace(blur, kernel=kernel) if isinstance(blur, Estimate) else kernel
        return Picture.of(self.levels[level]), blur, part, covered
