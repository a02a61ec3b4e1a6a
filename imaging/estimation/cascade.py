"""The rounds of proposers. Those that are cheap and usually win come first, and the ranker says whether to go on.

A round with a number is left out once the best blur falls short of the true one by fewer decibels than that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .proposers import shake
from .proposers.models import discs, gaussian, lines, resembles_a_disc, resembles_a_line
from .proposers.page import page
from .proposers.pan import pan
from .proposers.roll import roll
from .proposers.streaks import streaks
from .proposers.warp import warp
from .search import ProposerCall, Round

_TRACERS = ProposerCall(shake.traced_shake, on_light=True), ProposerCall(shake.short_traced_shake)
_ROLL, _PAN, _WARP = (ProposerCall(each, on_light=True, needs_whole=True) for each in (roll, pan, warp))
_VIEWS = ProposerCall(shake.shake_elsewhere, on_light=True), ProposerCall(shake.reduced_shake)
_SWAPPED = tuple(
    one._replace(on_light=not one.on_light) for one in (*_TRACERS, ProposerCall(shake.long_traced_shake), *_VIEWS)
)

TRACED = Round(_TRACERS, work=0.4)
WHOLE_FRAME = Round((ProposerCall(shake.long_traced_shake),), 0.4, also_if_narrow=0.4, work=0.15)
DISCS = Round(
    (ProposerCall(discs, on_light=True), ProposerCall(discs), ProposerCall(gaussian)),
    1.0,
    unless=resembles_a_disc,
    work=0.15,
)
LINES = Round((ProposerCall(lines, on_light=True), ProposerCall(lines)), 1.0, unless=resembles_a_line, work=0.15)
MODELS = DISCS, LINES
LONG = Round((ProposerCall(shake.long_shake), ProposerCall(streaks, on_light=True)), 0.7, also_if_narrow=1.2)
VARYING = Round((_ROLL, _PAN), 1.0)
VIEWS = Round(_VIEWS, 1.2, also_if_narrow=0.7, is_late=True)
PAGE = Round((ProposerCall(page, on_light=True),), 0.7, is_late=True)
RESTARTED = Round((ProposerCall(shake.restarted_shake, on_light=True),), 1.8, also_if_narrow=0.5, is_late=True)
SWAPPED = Round(_SWAPPED, 2.5, is_late=True)
REFINED = Round(
    (ProposerCall(shake.retraced_shake), ProposerCall(shake.refined_shake, on_light=True)),
    0.7,
    also_if_narrow=0.2,
    is_late=True,
)
WARPED = Round((_WARP,))

DETAILED = Round(
    (
        ProposerCall(shake.detailed_shake),
        ProposerCall(shake.detailed_shake, on_light=True),
        ProposerCall(lines),
        ProposerCall(discs),
    ),
    work=0.8,
)
"""From an overview's best kernel, on the pixels of a large photo."""
_NARROW = Round((ProposerCall(shake.narrow_traced_shake, on_light=True), _TRACERS[1]), work=0.5)


def _if_clear(*rounds: Round) -> list[Round]:
    """They are taken only after a clear shortfall."""
    return [
        round._replace(tolerated=1.5, also_if_narrow=min(round.also_if_narrow, 0.4), unless=None) for round in rounds
    ]


class Cascade(NamedTuple):
    rounds: Sequence[Round]
    closer: Sequence[Round] = (_NARROW, *MODELS, *_if_clear(VARYING), WARPED)
    """On a large photo's own pixels, for a blur that is too narrow for the overview that has been searched."""


_EVERY = TRACED, WHOLE_FRAME, SWAPPED, LONG, VIEWS, PAGE, RESTARTED, *MODELS, REFINED, VARYING, WARPED
_BEST = [round._replace(tolerated=-math.inf, is_late=False) for round in _EVERY]
_USUAL = TRACED, WHOLE_FRAME, *MODELS, LONG, VARYING, VIEWS, PAGE, RESTARTED, SWAPPED, REFINED, WARPED
_FAST = TRACED, WHOLE_FRAME, *MODELS, *_if_clear(LONG, VARYING), WARPED
_BEHIND = TRACED, WHOLE_FRAME, *_if_clear(*MODELS, LONG, VARYING), RESTARTED, SWAPPED, REFINED, WARPED

CASCADES = {"fast": Cascade(_FAST), "balanced": Cascade(_USUAL), "best": Cascade(_BEST, _BEST)}
BEHIND_FIGURES = CASCADES | {"balanced": Cascade(_BEHIND)}
"""A scene that is faded in part shows a larger shortfall than its kernel has, so fewer rounds follow from that."""
