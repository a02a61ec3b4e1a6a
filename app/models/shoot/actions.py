"""Undo and redo of what is done to a shoot: marks, stars and removals."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ...history import History


class Action(NamedTuple):
    undo: Callable[[], object]
    redo: Callable[[], object]


class Actions:
    """The shoot's actions, in one order with the changes of whichever photo is shown."""

    def __init__(self) -> None:
        self._history: History[Action | None] = History(None)

    def add(self, action: Action) -> None:
        self._history.push(action)

    def can_move(self, by: int) -> bool:
        return self._history.can_move(by)

    def comes_before(self, other: History[Any], by: int) -> bool:
        """Whether the next step of undo (−1) or redo (1) is one of these actions, and not one of that history."""
        if not (self.can_move(by) and other.can_move(by)):
            return self.can_move(by)
        return by * self._history.order_of_step(by) < by * other.order_of_step(by)

    def move(self, by: int) -> None:
        undone = self._history.current
        self._history.move(by)
        if by < 0 and undone:
            undone.undo()
        elif by > 0 and (redone := self._history.current):
            redone.redo()
