"""Estimating a photo's blur from the photo alone, and deciding whether to act on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...solvers.scalars import Array
from ...solvers.threads import serial_blas
from ..blurs.kernels import kernel_of, lens, trimmed
from ..blurs.power import NO_BLUR
from ..blurs.specs import Blur
from ..blurs.support import moments, recentred, spread, zoomed
from ..limits import MAX_KERNEL_SIDE, require_memory
from ..pixels import Region, region_slices
from ..progress import Monitor
from ..source import Source
from .harm import ringing, sharp_share
from .models import Choice, choose
from .shake import Shake, estimate_shake
from .sharpness import sharpness, softness
from .views import Scene

SMALLEST = 48
LEAST_SPREAD = 0.9  # a blur whose deviation is under this many pixels is an ordinary lens's
# In trials, sharp photos had a `sharpness` of 0.37 to 3.7, and blurred ones mostly under 0.2.
SHARP, NEARLY_SHARP, SLIGHTLY_SOFT = 0.6, 0.3, (0.03, 0.22)
CERTAIN_GAIN, DOUBTFUL_GAIN, NO_GAIN = 0.08, 0.025, 0.01  # in likelihood over no blur, for a free-form kernel
# Good kernels gave a `ringing` of 0.75 to 1.06 in trials. A model has the spectrum to vouch for it too.
GOOD_RINGING, DOUBTFUL_RINGING, FREE_RINGING, MODEL_RINGING = 1.06, 1.12, 1.18, 1.45
BETTER_FIT = 1.15  # a model with this many times the free-form gain is preferred, even with no dips to show
# So much of the picture may be sharper than the kernel, and half as much raises doubt. A round blur is often
# only a background's, while shake takes the whole frame.
SHARP_AREA, SHARP_AREA_IF_ROUND = 0.14, 0.015
# A blur that hardly marks the spectrum is believed only if the picture is soft all over.
SHARP_AREA_IF_UNPROVEN = 0.002
# The error allowed for in the kernel, as a deviation of gradients in a view of standard contrast.
MISFIT = {"shake": 0.003, "lens": 0.003, "defocus": 0.002, "motion": 0.002}
GENTLE = 16  # a doubtful kernel is allowed this many times the error

ALREADY_SHARP = "The picture, or its subject, is already sharp"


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


class _LeaveAlone(Exception):
    """Carries the reason why nothing should be undone."""


class _Proposal(NamedTuple):
    choice: Choice
    spec: str | None
    kernel: Array
    """In the photo's pixels."""


def _proposal(choice: Choice, shake: Shake, scene: Scene) -> _Proposal:
    if choice.kind == "shake":
        spec, kernel = None, zoomed(shake.kernel, shake.view.scale, moments(shake.kernel)[0])
        kernel = trimmed(kernel * (kernel > 1e-3 * kernel.max()))
    else:
        spec = str(blur := Blur.of(choice.kind, **choice.values))
        kernel = kernel_of(blur)
    most = min(*scene.shape, MAX_KERNEL_SIDE)
    return _Proposal(choice, spec, recentred(kernel, most, most) if max(kernel.shape) > most else kernel / kernel.sum())


def _screen(scene: Scene) -> float:
    """The photo's sharpness, if it is worth seeking a blur in."""
    if min(scene.shape) < SMALLEST:
        raise _LeaveAlone("The picture is too small to show its blur")
    if np.ptp(scene.cut(scene.whole, max(1, min(scene.shape) / 200)).luma) < 0.01:
        raise _LeaveAlone("The picture has no edges that could show a blur")
    if (crispness := sharpness(scene)) > SHARP:
        raise _LeaveAlone(ALREADY_SHARP)
    return crispness


def _weigh(choice: Choice, shake: Shake, scene: Scene, crispness: float) -> _Proposal:
    """The blur to try, if there is evidence enough for one. A disc or a line has shown its own, in its dips."""
    proposal = _proposal(choice, shake, scene)
    if choice.kind in ("defocus", "motion"):
        return proposal
    if crispness > NEARLY_SHARP and choice.gain < CERTAIN_GAIN:
        raise _LeaveAlone(ALREADY_SHARP)
    sigma = softness(float(np.clip(crispness, *SLIGHTLY_SOFT)))
    if spread(proposal.kernel) < LEAST_SPREAD or (choice.kind == "shake" and choice.gain < NO_GAIN):
        if not SLIGHTLY_SOFT[0] < crispness < SLIGHTLY_SOFT[1]:
            raise _LeaveAlone("The picture shows no blur that can be undone")
        # Too slight for the edges to show, so it is read from the loss of fine detail.
        proposal = _proposal(Choice("lens", {"sigma": round(sigma, 2)}, 0), shake, scene)
    if proposal.choice.gain < DOUBTFUL_GAIN and sharp_share(scene, lens(sigma), True) > SHARP_AREA_IF_UNPROVEN:
        raise _LeaveAlone(ALREADY_SHARP)
    return proposal


def _try_out(proposal: _Proposal, fallback: Choice | None, shake: Shake, scene: Scene) -> tuple[_Proposal, bool]:
    """The blur that does no harm, and whether it is doubtful."""
    rings = ringing(shake.view, proposal.kernel)
    if rings < 1:  # the trial vouches for the kernel, while slats or stripes can make a line fit the spectrum
        fallback = None
    # A free-form kernel that a mere line or disc outdoes cannot be exact, and a model without its dips is a guess.
    doubtful = rings > DOUBTFUL_RINGING or fallback is not None
    if fallback and ((better := fallback.gain > BETTER_FIT * proposal.choice.gain) or rings > DOUBTFUL_RINGING):
        other = _proposal(fallback, shake, scene)
        if (its := ringing(shake.view, other.kernel)) < max(rings, FREE_RINGING if better else 0):
            proposal, rings = other, its
    free_limit, model_limit = (GOOD_RINGING, FREE_RINGING) if fallback else (FREE_RINGING, MODEL_RINGING)
    if rings > (model_limit if proposal.spec else free_limit):
        raise _LeaveAlone("No blur was found that can be undone without ringing")
    kind, _, gain = proposal.choice
    is_round = kind in ("defocus", "lens")
    area = sharp_share(scene, proposal.kernel, is_round) / (SHARP_AREA_IF_ROUND if is_round else SHARP_AREA)
    if area > 1:
        raise _LeaveAlone("Part of the picture is sharper than the blur that was found")
    return proposal, doubtful or area > 0.5 or (kind == "shake" and gain < DOUBTFUL_GAIN)


def _estimate(scene: Scene, channels: int, monitor: Monitor) -> Estimate:
    try:
        crispness = _screen(scene)
        shake = estimate_shake(scene, monitor)
        best, fallback = choose(scene, shake, monitor)
        (choice, spec, kernel), doubtful = _try_out(_weigh(best, shake, scene, crispness), fallback, shake, scene)
    except _LeaveAlone as reason:
        return Estimate(NO_BLUR, None, "sharp", f"{reason}, so it is left as it was.")
    misfit = MISFIT[choice.kind] * math.sqrt(channels) / shake.view.gain
    found = spec or f"camera shake of {kernel.shape[1]} × {kernel.shape[0]} pixels"
    if doubtful:
        message = f"The estimate, {found}, is doubtful, so the restoration is gentle."
        return Estimate(kernel, spec, "doubtful", message, GENTLE * misfit)
    return Estimate(kernel, spec, "blurred", f"Found {found}.", misfit)


def estimate(source: Source, region: Region | None, monitor: Monitor) -> Estimate:
    height, width, channels = source.pixels.shape
    box = region_slices(region or (0, 0, width, height), (height, width))
    if region and min(region[2:]) < SMALLEST:
        raise ValueError(f"The region to estimate from must be at least {SMALLEST} pixels each way.")
    require_memory(16 * source.pixels[box][..., 0].size + 2e8, "Estimating this picture's blur")
    with serial_blas:
        found = _estimate(Scene(source, box), channels, monitor)
    monitor.advance(1, found.kernel)
    return found
