"""Errors as the window words them."""

from __future__ import annotations

from ...imaging.runtime.problems import NeedsLearnedPrior, OutputExists, UnusableRuntime, UnusableWeights, Use
from ..messages import describe, facts_of, plain

_IN_THE_WINDOW = {
    Use.PRIOR: ("The weights for learned detail", "take the detail from the photo alone, under Expert settings"),
    Use.ESTIMATE: ("The automatic blur's weights", "set the blur yourself"),
    Use.LOCAL: ("The local blur's weights", "set the blur yourself"),
}


def describe_in_window(error: BaseException) -> str:
    """As `describe`, but with a remedy that names controls where that one names options."""
    match facts := facts_of(error):
        case OutputExists():
            return plain(f"{facts.path} already exists; choose another name.")
        case UnusableWeights():
            return plain(facts.worded(*_IN_THE_WINDOW[facts.use]))
        case UnusableRuntime():
            return plain(facts.worded(_IN_THE_WINDOW[facts.use][1]))
        case NeedsLearnedPrior():
            return "Only a trained network can undo the local blur, so it needs learned detail."
    return describe(error)
