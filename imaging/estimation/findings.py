"""What was found, as an `Estimate` with its verdict, its cause and its message."""

from __future__ import annotations

from ..blurs.estimate import DOUBTFUL_MISFIT, USUAL_MISFIT, Estimate
from ..blurs.kernels import lens
from ..blurs.models.layers import Layers
from ..blurs.models.model import OpticalBlur
from ..blurs.power import NO_BLUR
from ..blurs.specs import Blur, parse_blur
from .decision.look import View
from .decision.scorer import Score
from .proposers.mapped import DefocusProposal, MovedProposal
from .proposers.proposal import Proposal

SOFTNESS_MISFIT = 0.012  # no lens and no sharpening in a camera is quite a Gaussian

TOO_SMALL = "The picture is too small to show its blur, so it is left as it was. Try giving the blur yourself."
NO_EDGES = "The picture has no edges that could show a blur, so it is left as it was."
ALREADY_SHARP = "The picture, or its subject, is already sharp, so it is left as it was."
SOFT_PARTS = "Its soft parts can be sharpened too."
BEYOND_HELP = (
    "The picture is blurred, but no blur that was found would improve it, so it is left as it was. "
    "Try a candidate, or estimate from a region with clear edges."
)


def left_alone(message: str, cause: str | None = None) -> Estimate:
    return Estimate(NO_BLUR, None, "doubtful", message, cause=cause)


def sharp(has_soft_parts: bool) -> Estimate:
    message = f"{ALREADY_SHARP} {SOFT_PARTS}" if has_soft_parts else ALREADY_SHARP
    return Estimate(NO_BLUR, None, "sharp", message, sharp_in_part=has_soft_parts)


def _words_for_kernels(blur: OpticalBlur, spec: str | None, cause: str) -> str:
    height, width = blur.kernel.shape
    name = "missed focus" if cause == "focus" else "camera shake"
    found = parse_blur(spec).words if spec else f"{name} of {width} × {height} pixels"
    return f"{found} with {blur.variation}" if blur.variation else found


def _words_for_layers(layers: Layers, cause: str) -> str:
    length = f"about {layers.length:.0f} pixels"
    found = f"a subject that moved by {length}" if cause == "subject" else f"uneven motion of {length}"
    if layers.background.is_identity:
        return found
    return f"{_words_for_kernels(layers.background, None, 'shake')}, and {found}"


def _words(candidate: Proposal, cause: str) -> str:
    if isinstance(candidate, MovedProposal):
        return _words_for_layers(candidate.layers, cause)
    if isinstance(candidate, DefocusProposal):
        return f"missed focus, with a radius of about {candidate.layer.radius:.0f} pixels"
    return _words_for_kernels(candidate.blur, candidate.spec, cause)


def of_score(score: Score, view: View, enlargement: int) -> Estimate:
    """A candidate. If its form fits several causes, it has the one that the view finds."""
    candidate = score.candidate
    cause = view.cause if view.cause in candidate.causes else candidate.causes[0]
    if score.is_useful:
        verdict, misfit, message = "blurred", USUAL_MISFIT, f"Found {_words(candidate, cause)}."
    else:
        verdict, misfit = "doubtful", DOUBTFUL_MISFIT
        message = f"The estimate, {_words(candidate, cause)}, is doubtful, so the restoration is gentle."
    fields = {"verdict": verdict, "misfit": misfit, "message": message, "cause": cause, "score": round(score.gain, 2)}
    return Estimate.of(candidate.blur, spec=candidate.spec, enlargement=enlargement, **fields)


def of_softness(sigma: float) -> Estimate:
    spec = str(Blur.of("lens", sigma=round(sigma, 2)))
    message = f"Took out the lens's own softness, of about {sigma:.1f} pixels."
    return Estimate(lens(round(sigma, 2)), spec, "blurred", message, SOFTNESS_MISFIT, cause="focus")
