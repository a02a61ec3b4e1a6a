"""The rounds of proposers. Those that are cheap and usually win come first, and the ranker says whether to go on.

A round with a number is left out once the best blur falls short of the true one by fewer decibels than that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from .proposers import shake
from .proposers.models import discs, gaussian, lines, resembles_a_model
from .proposers.page import page
from .proposers.pan import pan
from .proposers.roll import roll
from .proposers.streaks import streaks
from .proposers.warp import warp
from .search import Round, Try

_TRACERS = Try(shake.traced_shake, on_light=True), Try(shake.short_traced_shake)
_MODELS = Try(lines, on_light=True), Try(lines), Try(discs, on_light=True), Try(discs), Try(gaussian)
_ROLL, _PAN, _WARP = (Try(each, on_light=True, needs_whole=True) for each in (roll, pan, warp))
_VIEWS = Try(shake.shake_elsewhere, on_light=True), Try(shake.reduced_shake)
_SWAPPED = tuple(one._replace(on_light=not one.on_light) for one in (*_TRACERS, Try(shake.long_traced_shake), *_VIEWS))

TRACED = Round(_TRACERS, work=0.4)
WHOLE_FRAME = Round((Try(shake.long_traced_shake),), 0.4, slack=0.4, work=0.15)
MODELS = Round(_MODELS, 1.0, unless=resembles_a_model)
LONG = Round((Try(shake.long_shake), Try(streaks, on_light=True)), 0.7, slack=1.2)
VARYING = Round((_ROLL, _PAN), 1.0)
VIEWS = Round(_VIEWS, 1.2, slack=0.7, is_late=True)
PAGE = Round((Try(page, on_light=True),), 0.7, is_late=True)
RESTARTED = Round((Try(shake.restarted_shake, on_light=True),), 1.8, slack=0.5, is_late=True)
SWAPPED = Round(_SWAPPED, 2.5, is_late=True)
REFINED = Round((Try(shake.retraced_shake), Try(shake.refined_shake, on_light=True)), 0.7, slack=0.2, is_late=True)
WARPED = Round((_WARP,))

_CLEARLY_LONG, _CLEARLY_VARYING = LONG._replace(tolerated=1.5, slack=0.4), VARYING._replace(tolerated=1.5)
_BEST = TRACED, WHOLE_FRAME, SWAPPED, LONG, VIEWS, PAGE, RESTARTED, MODELS, REFINED, VARYING, WARPED
ROUNDS: dict[str, Sequence[Round]] = {
    "fast": (TRACED, WHOLE_FRAME, MODELS, _CLEARLY_LONG, _CLEARLY_VARYING, WARPED),
    "balanced": (TRACED, WHOLE_FRAME, MODELS, LONG, VARYING, VIEWS, PAGE, RESTARTED, SWAPPED, REFINED, WARPED),
    "best": [round._replace(tolerated=-math.inf, is_late=False) for round in _BEST],
}

DETAILED = Round(
    (Try(shake.detailed_shake), Try(shake.detailed_shake, on_light=True), Try(lines), Try(discs)), work=0.8
)
"""From an overview's best kernel, on the pixels of a large photo."""
CLOSER = Round((Try(shake.narrow_traced_shake, on_light=True), _TRACERS[1]), work=0.5), MODELS, _CLEARLY_VARYING, WARPED
"""On those pixels too, for a blur that is too narrow for an overview. That has been searched for long ones."""
