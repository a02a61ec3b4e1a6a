"""The proposers, in the order in which they run. A new kind of blur is one file and one row."""

from __future__ import annotations

from ..proposers import shake
from ..proposers.models import discs, gaussian, likely_lines, lines
from ..proposers.pan import pan
from ..proposers.proposal import correlation
from ..proposers.roll import roll
from ..proposers.warp import warp
from .from_map import from_map, in_layers
from .search import Row, Search, in_light, in_values, in_whole_frame

AGREED = 0.95  # the correlation of two kernels that are traced well


def has_a_kernel(search: Search) -> bool:
    """A figure before a sharp background has none, unless a mask parts it from that."""
    view = search.view
    return view.subject.is_whole or view.mask is not None or view.has_moved_behind


def _is_a_scene(search: Search) -> bool:
    """Letters are restored under a kernel alone, which cannot make others of them."""
    return not search.view.is_a_page


def _is_shaken(search: Search) -> bool:
    return has_a_kernel(search) and search.view.cause != "focus"


def _is_defocused(search: Search) -> bool:
    return search.view.is_a_page or (has_a_kernel(search) and search.view.cause == "focus")


def _is_shaken_alone(search: Search) -> bool:
    """With figures, the camera's path is sought behind them."""
    return _is_shaken(search) and search.view.subject.is_whole


def _is_in_doubt(search: Search) -> bool:
    """Whether the two best kernels differ, so that one more start is likely to find a better one."""
    kernels = [each.kernel for each in search.kernels[:2]]
    return _is_shaken(search) and (len(kernels) < 2 or correlation(*kernels) < AGREED)


# Shortfalls in decibels, from which a row is worth its time. The last is that of a search that has found nothing.
ALWAYS, LIKELY, POSSIBLE, LOST = 0.0, 0.65, 1.1, 1.6
PROPOSERS = (
    Row(ALWAYS, (from_map,), _is_a_scene),
    Row(ALWAYS, (in_light(shake.traced_shake), in_values(shake.short_shake)), has_a_kernel),
    Row(ALWAYS, (in_light(discs), in_values(discs), in_values(gaussian)), _is_defocused),
    Row(LIKELY, (in_values(shake.long_shake), in_values(shake.retraced_shake)), _is_in_doubt),
    Row(LIKELY, (in_whole_frame(roll), in_whole_frame(pan)), _is_shaken_alone),
    Row(ALWAYS, (in_light(likely_lines), in_values(likely_lines)), _is_shaken),
    Row(LOST, (in_values(shake.lengthwise_shake), in_values(lines)), _is_shaken),
    Row(POSSIBLE, (in_light(shake.restarted_shake), in_values(shake.retraced_shake)), has_a_kernel),
    Row(LIKELY, (in_whole_frame(warp),), _is_shaken_alone),
    Row(ALWAYS, (in_layers,), _is_shaken),
)
"""Those that are cheap and usually win come first. The proposers of a row run side by side."""
REFINERS = Row(
    ALWAYS, (in_values(shake.detailed_shake), in_light(shake.detailed_shake), in_values(likely_lines), in_values(discs))
)
"""From the best kernel of a reduced photo, on finer pixels."""
