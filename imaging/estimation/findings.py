"""What was found, as an `Estimate` with its verdict, its cause and its message."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..blurs.estimate import DOUBTFUL_MISFIT, USUAL_MISFIT, Estimate
from ..blurs.layers import DefocusedLayer, Layers
from ..blurs.power import NO_BLUR
from .ranker import Score

TOO_SMALL = "The picture is too small to show its blur, so it is left as it was. Try giving the blur yourself."
NO_EDGES = "The picture has no edges that could show a blur, so it is left as it was."
ALREADY_SHARP = "The picture, or its subject, is already sharp, so it is left as it was."
SOFT_PARTS = "Its soft parts can be sharpened too, with --blur local."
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
    found = spec or f"camera shake of {blur.kernel.shape[1]} × {blur.kernel.shape[0]} pixels"
    if cause == "focus":
        found = f"missed focus ({found})"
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


def of_defocus(layer: DefocusedLayer, is_figure: bool = False) -> Estimate:
    what = "a subject that is out of focus" if is_figure else "missed focus"
    message = f"Found {what}, with a radius of about {layer.radius:.0f} pixels."
    return Estimate.of(layer, spec=None, verdict="blurred", message=message, misfit=USUAL_MISFIT, cause="focus")


def of_layers(layers: Layers, background: Estimate | None = None) -> Estimate:
    """With the estimate of a background that is blurred too, whose verdict it takes."""
    length = np.average(np.abs(layers.subject.motions), weights=layers.matte)
    found = f"a subject that moved by about {length:.0f} pixels"
    if background is None:
        message = f"Found {found}."
        return Estimate.of(layers, spec=None, verdict="blurred", message=message, misfit=USUAL_MISFIT, cause="subject")
    message = f"{background.message} In front of that is {found}."
    return replace(
        background, kernel=layers.kernel, spec=None, turning=None, parts=layers, message=message, cause="subject"
    )
