"""How a photo was made, as far as its own pixels show: its curve, its noise and its contrast."""

from __future__ import annotations

from typing import NamedTuple

from ..blurs.models.model import LinearBlur, OpticalBlur
from ..picture.pixels import contrast_gain
from ..picture.source import SRGB, STORED, Curve, Source
from .colour import has_separate_stains
from .curves import choose_curve, has_lights_in_the_dark, is_textbook, looks_like_a_camera
from .grain import Grain, coarse_grain
from .kernel_error import KernelError
from .noise import Noise, noise_in_stored_values, noise_under_kernel, noise_under_matrix
from .patches import Patches
from .recipe import Recipe

CLEAR_GRAIN, STRONG_GRAIN = 1.5, 3.0  # times the white noise. Every camera has less than the first.
CAMERA_GRAIN = 0.035  # the level that real phones stay under


class Conditions(NamedTuple):
    curve: Curve
    noise: Noise
    error: KernelError
    contrast: float = 1.0
    """Of luma, beside a standard picture's."""
    from_camera: bool = False
    """Whether the learned prior should take it for a camera's work, and not for a blur of the stored values."""
    are_stains: bool = False
    """Whether each channel shows things of its own."""

    @property
    def has_strong_grain(self) -> bool:
        """More than the learned prior met in training."""
        level = self.noise.grain.level
        return level > STRONG_GRAIN * self.noise.luma and (level > CAMERA_GRAIN or not self.from_camera)


def _contrast(patches: Patches) -> float:
    return max(1 / contrast_gain(luma) for luma in patches.luma(STORED))


def _curve_as_told(recipe: Recipe) -> Curve:
    return SRGB if recipe.linear else STORED


def _grain(source: Source, patches: Patches, blur: OpticalBlur, white: Noise, in_light: bool) -> Grain:
    """Where it stands out from the white noise, and in the units of that."""
    stored = source.under(STORED)
    if not (grain := coarse_grain(stored, blur.kernel)).level:
        return grain
    if in_light:
        grain = grain.scaled(white.luma / noise_under_kernel(stored, patches).luma)
    return grain if grain.level > CLEAR_GRAIN * white.luma else Grain()


def measured(source: Source, blur: OpticalBlur, error: KernelError, recipe: Recipe) -> Conditions:
    patches, is_learned = Patches.of(source, blur), recipe.prior == "learned"
    by_camera = looks_like_a_camera(source, patches)
    # Without noise, or as a JPEG, a textbook's blur has chroma as smooth as a camera's.
    textbook = by_camera and error.is_exact and not recipe.linear and is_textbook(source, blur)
    if textbook or (recipe.linear is None and not is_learned and has_lights_in_the_dark(source)):
        curve = STORED
    else:
        curve = choose_curve(source, patches, recipe.linear)
    in_stored_values = is_learned and (curve.linear or by_camera)
    measure = noise_in_stored_values if in_stored_values else noise_under_kernel
    # A blur that varies fills its spectral zeros even within one patch, so under an exact one their floor says nothing.
    noise = measure(source.under(curve), patches, with_floor=not (error.is_exact and blur.varies))
    noise = noise._replace(grain=_grain(source, patches, blur, noise, curve.linear and not in_stored_values))
    are_stains = not is_learned and has_separate_stains(source)
    return Conditions(curve, noise, error, _contrast(patches), in_stored_values and not textbook, are_stains)


def guessed(source: Source, blur: OpticalBlur, error: KernelError, recipe: Recipe) -> Conditions:
    """From one patch and with no search for the curve, for a sketch."""
    patches, curve = Patches.of(source, blur, just_one=True), _curve_as_told(recipe)
    noise = noise_under_kernel(source.under(curve), patches, with_floor=not (error.is_exact and blur.varies))
    return Conditions(curve, noise, error, _contrast(patches))


def under_matrix(source: Source, blur: LinearBlur, recipe: Recipe) -> Conditions:
    curve = _curve_as_told(recipe)
    return Conditions(curve, noise_under_matrix(source.under(curve), blur), KernelError())
