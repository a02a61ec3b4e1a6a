"""The proposers, in the order in which they run. A new kind of blur is one file and one row."""

from __future__ import annotations

from ..proposers import shake
from ..proposers.models import discs, gaussian, lines
from ..proposers.page import page
from ..proposers.pan import pan
from ..proposers.roll import roll
from ..proposers.warp import warp
from .from_map import from_map, in_layers
from .look import View
from .search import Row, in_light, in_values, in_whole_frame


def has_a_kernel(view: View) -> bool:
    """A figure before a sharp background has none, unless a mask parts it from that."""
    return view.subject.is_whole or view.mask is not None or view.has_moved_behind


def _is_shaken(view: View) -> bool:
    return has_a_kernel(view) and view.cause != "focus"


def _is_defocused(view: View) -> bool:
    return view.is_a_page or (has_a_kernel(view) and view.cause == "focus")


def _is_a_scene(view: View) -> bool:
    """Letters are restored under a kernel alone, which cannot make others of them."""
    return not view.is_a_page


# Shortfalls in decibels, from which a row is worth its time. The last is that of a search that has found nothing.
ALWAYS, LIKELY, POSSIBLE, LOST = 0.0, 0.65, 1.1, 1.6
PROPOSERS = (
    Row(ALWAYS, (from_map,), _is_a_scene),
    Row(ALWAYS, (in_light(shake.traced_shake), in_values(shake.short_traced_shake)), has_a_kernel),
    Row(ALWAYS, (in_light(discs), in_values(discs), in_values(gaussian)), _is_defocused),
    Row(LIKELY, (in_values(shake.long_traced_shake), in_values(shake.retraced_shake)), _is_shaken),
    Row(LIKELY, (in_whole_frame(roll), in_whole_frame(pan)), _is_shaken),
    Row(ALWAYS, (in_light(lines), in_values(lines)), _is_shaken),
    Row(POSSIBLE, (in_light(shake.restarted_shake), in_light(page)), has_a_kernel),
    Row(LOST, (in_values(shake.long_shake), in_values(shake.reduced_shake)), _is_shaken),
    Row(POSSIBLE, (in_values(shake.retraced_shake), in_light(shake.refined_shake)), has_a_kernel),
    Row(LIKELY, (in_whole_frame(warp),), _is_shaken),
    Row(ALWAYS, (in_layers,), _is_shaken),
)
"""Those that are cheap and usually win come first. The proposers of a row run side by side."""
REFINERS = Row(
    ALWAYS, (in_values(shake.detailed_shake), in_light(shake.detailed_shake), in_values(lines), in_values(discs))
)
"""From the best kernel of a reduced photo, on finer pixels."""
