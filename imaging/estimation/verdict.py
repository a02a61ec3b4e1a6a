"""Estimating a photo's blur from the photo alone, and deciding whether to act on it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.scalars import Array
from ...solvers.threads import serial_blas
from ..kernels import kernel_of, trimmed
from ..limits import MAX_KERNEL_SIDE, require_memory
from ..pixels import Region, region_slices
from ..power import NO_BLUR
from ..progress import Cancel, Monitor, Report
from ..restoration.source import Image, Source
from ..specs import Blur
from .harm import ringing, sharp_share
from .models import Choice, choose
from .shake import Shake, estimate_shake
from .sharpness import sharpness, softness
from .support import moments, recentred, spread, zoomed
from .views import Scene

SMALLEST = 48
LEAST_SPREAD = 0.9  # a blur whose deviation is under this many pixels is an ordinary lens's
# In trials, sharp photos had a `sharpness` of 0.37 to 3.7, and blurred ones mostly under 0.2.
SHARP, NEARLY_SHARP, SLIGHTLY_SOFT = 0.6, 0.3, (0.03, 0.22)
CERTAIN_GAIN, DOUBTFUL_GAIN, NO_GAIN = 0.08, 0.025, 0.01  # in likelihood over no blur, for a free-form kernel
# Good kernels gave a `ringing` of 0.75 to 1.06 in trials. A model has the spectrum to vouch for it too.
DOUBTFUL_RINGING, FREE_RINGING, MODEL_RINGING = 1.12, 1.18, 1.45
# So much of the picture may be sharper than the kernel, and half as much raises doubt. A round blur is often
# only a background's, while shake takes the whole frame.
SHARP_AREA, SHARP_AREA_IF_ROUND = 0.14, 0.015
# The error allowed for in the kernel, as a deviation of gradients in a view of standard contrast.
MISFIT = {"shake": 0.003, "lens": 0.003, "defocus": 0.002, "motion": 0.002}
GENTLE = 16  # a doubtful kernel is allowed this many times the error


@dataclass(frozen=True, eq=False)
class Estimate:
    kernel: Array
    """Centred on its centroid, so that the picture does not shift. It is 1 × 1 if nothing should be undone."""
    spec: str | None
    """The fitted model, or None for a free-form kernel or no blur."""
    verdict: str
    """One of "blurred", "doubtful" and "sharp"."""
    message: str
    misfit: float = 0.0
    """The kernel's error, which the restoration allows for."""


def _unchanged(reason: str) -> Estimate:
    return Estimate(NO_BLUR, None, "sharp", f"{reason}, so it is left as it was.")


def _kernel(choice: Choice, shake: Shake, most: int) -> tuple[str | None, Array]:
    """The spec, if there is one, and the kernel in the photo's pixels."""
    if choice.kind == "shake":
        spec, kernel = None, zoomed(shake.kernel, shake.view.scale, moments(shake.kernel)[0])
        kernel = trimmed(kernel * (kernel > 1e-3 * kernel.max()))
    else:
        spec = str(blur := Blur.of(choice.kind, **choice.values))
        kernel = kernel_of(blur)
    return spec, recentred(kernel, most, most) if max(kernel.shape) > most else kernel / kernel.sum()


def _estimate(scene: Scene, channels: int, monitor: Monitor) -> Estimate:
    if min(scene.shape) < SMALLEST:
        return _unchanged("The picture is too small to show its blur")
    if np.ptp(scene.cut(scene.whole, max(1, min(scene.shape) / 200)).luma) < 0.01:
        return _unchanged("The picture has no edges that could show a blur")
    crispness = sharpness(scene)
    if crispness > SHARP:
        return _unchanged("The picture, or its subject, is already sharp")
    shake = estimate_shake(scene, monitor)
    choice, fallback = choose(scene, shake, monitor)
    if crispness > NEARLY_SHARP and choice.kind in ("shake", "lens") and choice.gain < CERTAIN_GAIN:
        return _unchanged("The picture, or its subject, is already sharp")
    spec, kernel = _kernel(choice, shake, min(*scene.shape, MAX_KERNEL_SIDE))
    if choice.kind in ("shake", "lens") and spread(kernel) < LEAST_SPREAD:
        if not SLIGHTLY_SOFT[0] < crispness < SLIGHTLY_SOFT[1]:
            return _unchanged("The picture shows no blur that can be undone")
        # Too slight for the edges to show, so it is read from the loss of fine detail.
        choice = Choice("lens", {"sigma": round(softness(crispness), 2)}, 0)
        spec, kernel = _kernel(choice, shake, min(scene.shape))
    if choice.kind == "shake" and choice.gain < NO_GAIN:
        return _unchanged("The picture shows no blur that can be undone")
    rings = ringing(shake.view, kernel)
    if rings > DOUBTFUL_RINGING and fallback:
        other = _kernel(fallback, shake, min(*scene.shape, MAX_KERNEL_SIDE))
        if (less := ringing(shake.view, other[1])) < rings:
            choice, (spec, kernel), rings = fallback, other, less
    if rings > (FREE_RINGING if spec is None else MODEL_RINGING):
        return _unchanged("No blur was found that can be undone without ringing")
    is_round = choice.kind in ("defocus", "lens")
    area = sharp_share(scene, kernel, is_round) / (SHARP_AREA_IF_ROUND if is_round else SHARP_AREA)
    if area > 1:
        return _unchanged("Part of the picture is sharper than the blur that was found")
    misfit = MISFIT[choice.kind] * math.sqrt(channels) / shake.view.gain
    found = spec or f"camera shake of {kernel.shape[1]} × {kernel.shape[0]} pixels"
    if (
        area > 0.5
        or rings > DOUBTFUL_RINGING
        or choice is fallback
        or (choice.kind == "shake" and choice.gain < DOUBTFUL_GAIN)
    ):
        message = f"The estimate, {found}, is doubtful, so the restoration is gentle."
        return Estimate(kernel, spec, "doubtful", message, GENTLE * misfit)
    return Estimate(kernel, spec, "blurred", f"Found {found}.", misfit)


def estimate_blur(
    image: Image,
    *,
    region: Region | None = None,
    linear: bool = False,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Estimate:
    """Find a photo's blur, within `region` = (left, top, width, height) if that is given.

    The other arguments are those of `restore`, which takes the result as its blur.
    """
    source = Source(image, linear)
    height, width, channels = source.pixels.shape
    box = region_slices(region or (0, 0, width, height), (height, width))
    if region and min(region[2:]) < SMALLEST:
        raise ValueError(f"The region to estimate from must be at least {SMALLEST} pixels each way.")
    require_memory(16 * source.pixels[box][..., 0].size + 2e8, "Estimating this picture's blur")
    monitor = Monitor("estimating", progress, cancel)
    with serial_blas:
        estimate = _estimate(Scene(source, box), channels, monitor)
    monitor.advance(1, estimate.kernel)
    return estimate
