"""The orders and the filters that the strip and the grid offer."""

from __future__ import annotations

from collections.abc import Callable

from ...shoot.entries import Entry
from ...shoot.stored import DEBLURRED, KEPT, REJECTED

VERDICT_ORDER = {"blurred": 0, "doubtful": 1, "sharp": 2}
ORDERS: dict[str, Callable[[Entry], float]] = {
    "As opened": lambda entry: 0,
    "Time taken": lambda entry: entry.taken or float("inf"),
    "Softest first": lambda entry: entry.check.sharpness if entry.check else float("inf"),
    "Sharpest first": lambda entry: -entry.check.sharpness if entry.check else float("inf"),
    "Most stars": lambda entry: -entry.stars,
    "Verdict": lambda entry: VERDICT_ORDER.get(entry.check.verdict, 3) if entry.check else 3,
}
FILTERS: dict[str, Callable[[Entry, Entry | None], object]] = {
    "All photos": lambda entry, shown: True,
    "Blurred or doubtful": lambda entry, shown: entry.check and entry.check.verdict != "sharp",
    "Sharp": lambda entry, shown: entry.check and entry.check.verdict == "sharp",
    "Softer than this one": lambda entry, shown: (
        entry.check and shown and shown.check and entry.check.sharpness <= shown.check.sharpness
    ),
    "Within an hour of this one": lambda entry, shown: shown and abs(entry.taken - shown.taken) <= 3600,
    "Best of each burst": lambda entry, shown: entry.is_best,
    "To review": lambda entry, shown: entry.review == DEBLURRED and not entry.left_alone,
    "Kept": lambda entry, shown: entry.review == KEPT,
    "Rejected": lambda entry, shown: entry.review == REJECTED,
    **{f"{'★' * stars} or more": lambda entry, shown, least=stars: entry.stars >= least for stars in range(1, 6)},
    "Not exported": lambda entry, shown: not entry.is_exported,
    "Unreadable": lambda entry, shown: entry.problem,
}
"""The strip's filters, by title. Each takes an entry, and the photo that was shown when the filter was chosen."""
