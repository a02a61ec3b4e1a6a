"""Undo and redo."""

from __future__ import annotations

import itertools
import math
from time import monotonic, time
from typing import Generic, TypeVar

T = TypeVar("T")

GESTURE_PAUSE = 0.8  # seconds
_changes = itertools.count(1)


def now_after(earlier: float) -> float:
    """The time in seconds since 1970, and later than `earlier` even if the clock has been put back."""
    return max(time(), math.nextafter(earlier, math.inf))


class History(Generic[T]):
    def __init__(self, first: T, changed_at: float = 0.0) -> None:
        self.changed_at = changed_at
        """When the current state was chosen, or 0 if it never was."""
        self._states, self._at = [first], 0
        self._orders = [0]
        self._gesture, self._when = "", 0.0

    @property
    def current(self) -> T:
        return self._states[self._at]

    def can_move(self, by: int) -> bool:
        return 0 <= self._at + by < len(self._states)

    def order_of_step(self, by: int) -> int:
        """The place, among the changes of all histories, of the one that this move would undo or redo."""
        return self._orders[self._at + max(by, 0)]

    def move(self, by: int) -> None:
        """Undo with −1, and redo with 1."""
        if self.can_move(by):
            self._at, self._gesture = self._at + by, ""
            self.changed_at = now_after(self.changed_at)

    def push(self, state: T, gesture: str = "") -> None:
        """Make this the current state. Quick changes under one `gesture`, such as a slider's, are undone as one."""
        continued = gesture and gesture == self._gesture and monotonic() - self._when < GESTURE_PAUSE
        if not continued:
            self._at += 1
        self._states[self._at :], self._orders[self._at :] = [state], [next(_changes)]
        self._gesture, self._when = gesture, monotonic()
        self.changed_at = now_after(self.changed_at)
