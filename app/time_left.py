"""How long a stage of work will still take. It is only shown, and decides nothing."""

from __future__ import annotations

from collections.abc import Callable
from time import monotonic

LEAST_SECONDS, LEAST_SHARE = 2.0, 0.03  # with less of either behind it, the pace is not known


def in_words(seconds: float) -> str:
    if seconds >= 90 * 60:
        return f"about {seconds / 3600:.1f} h left"
    if seconds >= 90:
        return f"about {round(seconds / 60)} min left"
    step = 5 if seconds > 20 else 1
    return f"about {max(step * round(seconds / step), 1)} s left"


class TimeLeft:
    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self._clock = clock
        self._began, self._first_fraction, self._fraction, self._end = clock(), 0.0, 0.0, 0.0

    def words(self, fraction: float) -> str:
        """The time left in words, or nothing while it is not known. A fraction that falls belongs to a new stage."""
        now = self._clock()
        if fraction < self._fraction:
            self._began, self._first_fraction, self._end = now, fraction, 0.0
        elapsed, done = now - self._began, fraction - self._first_fraction
        if fraction > self._fraction and done >= LEAST_SHARE:  # between two steps it counts down
            self._end = now + elapsed * (1 - fraction) / done
        self._fraction = fraction
        return in_words(self._end - now) if self._end and elapsed >= LEAST_SECONDS else ""
