"""The proposers, in the order in which they run. A new kind of blur is one file and one row."""

from __future__ import annotations

from ..proposers import shake
from ..proposers.models import discs, gaussian, lines
from ..proposers.page import page
from ..proposers.pan import pan
from ..proposers.roll import roll
from ..proposers.streaks import streaks
from ..proposers.warp import warp
from .from_map import from_map, from_more_maps, in_layers
from .search import Row, in_light, in_values, in_whole_frame

# Shortfalls in decibels, from which a row is worth its time. The last is that of a search that has found nothing.
ALWAYS, LIKELY, POSSIBLE, LOST = 0.0, 0.5, 1.0, 1.8
PROPOSERS = (
    Row(ALWAYS, (in_light(shake.traced_shake), in_values(shake.short_traced_shake), from_map)),
    Row(LIKELY, (from_more_maps, in_values(shake.long_traced_shake))),
    Row(LIKELY, (in_light(discs), in_values(discs), in_light(lines), in_values(lines), in_values(gaussian))),
    Row(POSSIBLE, (in_whole_frame(roll), in_whole_frame(pan))),
    Row(POSSIBLE, (in_layers, in_light(page))),
    Row(LOST, (in_values(shake.long_shake), in_light(streaks))),
    Row(LOST, (in_light(shake.shake_elsewhere), in_values(shake.reduced_shake))),
    Row(LOST, (in_light(shake.restarted_shake), in_values(shake.traced_shake))),
    Row(POSSIBLE, (in_values(shake.retraced_shake), in_light(shake.refined_shake))),
    Row(LIKELY, (in_whole_frame(warp),)),
)
"""Those that are cheap and usually win come first. The proposers of a row run side by side."""
REFINERS = Row(
    ALWAYS, (in_values(shake.detailed_shake), in_light(shake.detailed_shake), in_values(lines), in_values(discs))
)
"""From the best kernel of a reduced photo, on finer pixels."""
