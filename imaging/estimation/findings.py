"""What was found, as an `Estimate` with its verdict, its cause and its message."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..blurs.estimate import DOUBTFUL_MISFIT, USUAL_MISFIT, Estimate
from ..blurs.kernels import lens
from ..blurs.models.layers import DefocusedLayer, Layers
from ..blurs.models.model import OpticalBlur
from ..blurs.power import NO_BLUR
from ..blurs.specs import Blur, parse_blur
from .ranker import Score

SOFTNESS_MISFIT = 0.012  # no lens and no sharpening in a camera is quite a Gaussian
LEAST_SURENESS = 0.2  # of a subject's motion, for it to be undone

TOO_SMALL = "The picture is too small to show its blur, so it is left as it was. Try giving the blur yourself."
NO_EDGES = "The picture has no edges that could show a blur, so it is left as it was."
ALREADY_SHARP = "The picture, or its subject, is already sharp, so it is left as it was."
SOFT_PARTS = "Its soft parts can be sharpened too."
BEYOND_HELP = (
    "The picture is blurred, but no blur that was found would improve it, so it is left as it was. "
    "Try a candidate, or estimate from a region with clear edges."
)
UNCLEAR_MOTION = (
    "A subject moved, but too far or too unevenly to be restored, so the picture is left as it was. "
    "Try a candidate, or a mask over the part that moved least."
)


def left_alone(message: str, cause: str | None = None) -> Estimate:
    return Estimate(NO_BLUR, None, "doubtful", message, cause=cause)


def sharp(has_soft_parts: bool) -> Estimate:
    message = f"{ALREADY_SHARP} {SOFT_PARTS}" if has_soft_parts else ALREADY_SHARP
    return Estimate(NO_BLUR, None, "sharp", message, sharp_in_part=has_soft_parts)


def of_score(score: Score, enlargement: int) -> Estimate:
    blur, spec, cause = score.proposal.blur, score.proposal.spec, score.proposal.cause
    found = (
        parse_blur(spec).words if spec else f"camera shake of {blur.kernel.shape[1]} × {blur.kernel.shape[0]} pixels"
    )
    if blur.variation:
        found += f" with {blur.variation}"
    if score.is_convincing:
        verdict, misfit, message = "blurred", USUAL_MISFIT, f"Found {found}."
    else:
        verdict, misfit = "doubtful", DOUBTFUL_MISFIT
        message = f"The estimate, {found}, is doubtful, so the restoration is gentle."
    return Estimate.of(
        blur, spec=spec, verdict=verdict, message=message, misfit=misfit, enlargement=enlargement, cause=cause
    )


def of_softness(sigma: float) -> Estimate:
    spec = str(Blur.of("lens", sigma=round(sigma, 2)))
    message = f"Took out the lens's own softness, of about {sigma:.1f} pixels."
    return Estimate(lens(round(sigma, 2)), spec, "blurred", message, SOFTNESS_MISFIT, cause="focus")


def _certain(blur: OpticalBlur, found: str, cause: str) -> Estimate:
    return Estimate.of(blur, spec=None, verdict="blurred", message=f"Found {found}.", misfit=USUAL_MISFIT, cause=cause)


def of_defocus(layer: DefocusedLayer, what: str = "missed focus") -> Estimate:
    return _certain(layer, f"{what}, with a radius of about {layer.radius:.0f} pixels", "focus")


def of_defocused_figure(layer: DefocusedLayer) -> Estimate:
    """It is its own candidate."""
    found = of_defocus(layer, "a subject that is out of focus")
    return replace(found, alternatives=(found,))


def _length_of(layers: Layers) -> str:
    return f"about {np.average(np.abs(layers.subject.motions), weights=layers.matte):.0f} pixels"


def _motion_of(layers: Layers) -> str:
    return f"a subject that moved by {_length_of(layers)}"


def of_moved_figure(layers: Layers) -> Estimate:
    """Before a sharp background. A motion that is too unsure to act on is still a candidate."""
    found = _certain(layers, _motion_of(layers), "subject")
    verdict = left_alone(UNCLEAR_MOTION, "subject") if layers.mean_sureness < LEAST_SURENESS else found
    return replace(verdict, alternatives=(found,))


def of_uneven_motion(layers: Layers) -> Estimate:
    found = f"uneven motion of {_length_of(layers)}, as when the subject fills the frame or the camera travels"
    return _certain(layers, found, "subject")


def of_layers(layers: Layers, background: Estimate) -> Estimate:
    """With the estimate of a background that is blurred too, whose verdict it takes."""
    message = f"{background.message} In front of that is {_motion_of(layers)}."
    return replace(
        background, kernel=layers.kernel, spec=None, turning=None, parts=layers, message=message, cause="subject"
    )
