"""Previews of the visible part of a photo: a sketch at once, then the pixels that saving would give."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...imaging import Estimate, Picture, restore
from ...imaging.blurs.kernels import reduced, require_inside
from ...imaging.blurs.specs import Blur
from ...imaging.blurs.turning import Turning
from ...imaging.photo import BlurLike, model_of, sketch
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


def blur_in_use(settings: Settings, estimate: Estimate | None, shape: tuple[int, ...]) -> Array | Turning | None:
    """None before `auto` has looked, and for the paper's blurs and `local`, which have no kernels."""
    if settings.blur == "auto" and not estimate:
        return None
    model = model_of(blur_of(settings, estimate), shape)[1]
    return None if isinstance(model, Blur) else model


def reduced_estimate(estimate: Estimate, factor: int) -> Estimate:
    turning = estimate.turning and estimate.turning.reduced(factor)
    return replace(estimate, kernel=reduced(estimate.kernel, factor), turning=turning)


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
        """None for a blur that has no quick form."""
        if (model := blur_in_use(self.settings, self.estimate, self.picture.pixels.shape)) is None:
            return None
        require_inside(model, self.picture.pixels.shape)
        level, settings = level_for(self.zoom, len(self.levels)), self.settings
        picture, blur, part, covered = self._at_level(model, level)
        values = sketch(picture, blur, part, strength=settings.strength, linear=settings.linear, mask=self._mask(level))
        return Preview(_on_screen(picture, from_float(values, picture.pixels.dtype), part), covered, False)

    def refined(self, cancel: Cancel) -> Preview:
        settings, model = self.settings, blur_in_use(self.settings, self.estimate, self.picture.pixels.shape)
        wide = (model is not None or settings.blur == "local") and self.region[2] * self.region[3] > EXACT_PIXELS
        level = level_for(self.zoom, len(self.levels)) if wide else 0
        picture, blur, part, covered = self._at_level(model, level)
        values = restore(
            picture,
            blur,
            quality="fast" if level else settings.quality,
            strength=settings.strength,
            linear=settings.linear,
            prior=settings.prior,
            region=part,
            mask=self._mask(level),
            cancel=cancel,
        )
        return Preview(_on_screen(picture, values, part), covered, level == 0)

    def _mask(self, level: int) -> Array | None:
        return self.settings.mask and self.settings.mask.values(2**level)

    def _at_level(self, model: Array | Turning | None, level: int) -> tuple[Picture, BlurLike, Region, Region]:
        """The picture, the blur and the region at that level, and what that region covers of the photo."""
        blur, factor = blur_of(self.settings, self.estimate), 2**level
        if not level:
            return self.picture, blur, self.region, self.region
        left, top, width, height = self.region
        x, y = left // factor, top // factor
        part = (x, y, -(-(left + width) // factor) - x, -(-(top + height) // factor) - y)
        covered = (x * factor, y * factor, part[2] * factor, part[3] * factor)
        if isinstance(blur, Estimate):
            blur = reduced_estimate(blur, factor)
        elif model is not None:
            blur = model.reduced(factor) if isinstance(model, Turning) else reduced(model, factor)
        return Picture.of(self.levels[level]), blur, part, covered
