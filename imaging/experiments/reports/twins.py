"""The one line that says why a global method and its stacked twin take different times."""

from __future__ import annotations

from collections.abc import Sequence

from ....solvers.krylov.methods import METHODS
from ..running import Run

TWINS = (("gl-qgmres", "qgmres"), ("gl-qfom", "qfom"))


def difference(runs: Sequence[Run]) -> str:
    """A sentence on why the first pair of twins took different times. It is empty if no pair has run."""
    results = {run.solver: run.result for run in runs if run.result.iterations}
    pair = next((pair for pair in TWINS if set(pair) <= results.keys()), None)
    if pair is None:
        return ""
    (ours, twin), (our_title, twin_title) = (results[name] for name in pair), (METHODS[name].title for name in pair)
    ratio = (twin.seconds / twin.iterations) / (ours.seconds / ours.iterations)
    causes = []
    if twin.assembled:
        causes.append(f"{twin_title} multiplies by a sparse block-diagonal matrix")
    if ours.folded:
        causes.append(f"only {our_title} folds its vectors to a smaller size")
    if ours.process != twin.process:
        causes.append("only one of them went on with a whole basis")
    why = ", and ".join(causes) or "they do the same arithmetic, so any gap is chance"
    return f"A step of {twin_title} takes {ratio:.1f} times as long as one of {our_title}: {why}."
