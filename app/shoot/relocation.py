"""A photo's settings, after the photo has been moved, turned or cropped."""

from __future__ import annotations

import filecmp
import math
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...imaging.blurs.specs import Blur
from ...imaging.files.geometry import Geometry, Size, turned_vector
from ...imaging.picture.geometry import turned
from ...imaging.picture.retouching import Touch
from ..masks import Mask
from ..settings import Settings


def moved_settings(settings: Settings, old_photo: Path, new_photo: Path) -> Settings:
    """The settings with the kernel file that has moved along with the photo, if one has."""
    if not (old := settings.blur_file) or old_photo.parent == new_photo.parent:
        return settings
    with suppress(ValueError, OSError):  # on another drive, or unreadable
        new = os.path.normpath(new_photo.parent / os.path.relpath(old, old_photo.parent))
        if os.path.isfile(new) and (not old.exists() or filecmp.cmp(old, new, shallow=False)):
            return replace(settings, blur=f"psf:{new}")
    return settings


def _turned_spec(spec: Blur, orientation: int) -> Blur:
    angle = math.radians(spec["angle"])
    across, down = turned_vector(orientation, math.cos(angle), -math.sin(angle))
    return Blur.of(spec.kind, **dict(spec.values) | {"angle": round(math.degrees(math.atan2(-down, across)), 6)})


def _turned_touch(touch: Touch, geometry: Geometry) -> Touch:
    places = (geometry.pixel_rectangle(*point, 0, 0) for point in touch.points)
    return replace(touch, points=tuple((round(x, 2), round(y, 2)) for x, y, *_ in places))


def turned_settings(settings: Settings, geometry: Geometry) -> Settings:
    """The settings with their mask, region, strokes, kernel and angle turned."""
    mask, region, kernel, spec, turn = (
        settings.mask,
        settings.region,
        settings.kernel,
        settings.spec,
        geometry.orientation,
    )
    return replace(
        settings,
        blur=str(_turned_spec(spec, turn)) if spec and "angle" in dict(spec.values) else settings.blur,
        kernel=kernel and tuple(map(tuple, turned(np.array(kernel), turn).tolist())),
        mask=mask and Mask(turned(mask.values(), turn)),
        region=region and tuple(map(round, geometry.pixel_rectangle(*region))),
        touches=tuple(_turned_touch(each, geometry) for each in settings.touches),
    )


def cropped_settings(settings: Settings, size: Size) -> Settings:
    """The settings for a RAW photo that has lost the rim that its maker crops.

    That is about as wide on opposite sides.
    """
    (width, height), mask, region = size, settings.mask, settings.region
    if mask and mask.shape != (height, width) and mask.shape[0] >= height and mask.shape[1] >= width:
        top, left = (mask.shape[0] - height) // 2, (mask.shape[1] - width) // 2
        mask = Mask(mask.values()[top : top + height, left : left + width])
    if region:
        across, down = min(region[2], width), min(region[3], height)
        region = min(region[0], width - across), min(region[1], height - down), across, down
    return replace(settings, mask=mask, region=region)
