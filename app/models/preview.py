"""Previews of the visible part of a photo: a sketch at once, then the pixels that saving would give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...imaging import Estimate, Picture, restore
from ...imaging.kernels import kernel_of, reduced, require_inside
from ...imaging.photo import sketch
from ...imaging.pixels import Region, from_float, region_slices
from ...imaging.progress import Cancel
from ...imaging.specs import parse_blur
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


def previews(
    picture: Picture,
    levels: list[Array],
    settings: Settings,
    estimate: Estimate | None,
    region: Region,
    zoom: float,
    cancel: Cancel,
) -> Iterator[Preview]:
    """Ever better previews of a region."""
    blur = blur_of(settings, estimate)
    kernel, strength, linear = kernel_in_use(settings, estimate), settings.strength, settings.linear
    if kernel is not None:
        require_inside(kernel, picture.pixels.shape)
        level = level_for(zoom, len(levels))
        factor, small, small_blur = 2**level, picture, blur
        if level:
            small, small_kernel = Picture.of(levels[level]), reduced(kernel, factor)
            small_blur = replace(blur, kernel=small_kernel) if isinstance(blur, Estimate) else small_kernel
        left, top = region[0] // factor, region[1] // factor
        part = (left, top, -(-(region[0] + region[2]) // factor) - left, -(-(region[1] + region[3]) // factor) - top)
        covered = (left * factor, top * factor, part[2] * factor, part[3] * factor)
        values = from_float(sketch(small, small_blur, part, strength=strength, linear=linear), small.pixels.dtype)
        yield Preview(_on_screen(small, values, part), covered, False)
        if level and region[2] * region[3] > EXACT_PIXELS:
            values = restore(
                small, small_blur, quality="fast", strength=strength, linear=linear, region=part, cancel=cancel
            )
            yield Preview(_on_screen(small, values, part), covered, False)
            return
    values = restore(
        picture, blur, quality=settings.quality, strength=strength, linear=linear, region=region, cancel=cancel
    )
    yield Preview(_on_screen(picture, values, region), region, True)
