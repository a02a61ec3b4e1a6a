"""Culling a shoot: marks, stars and removals, each as one step of undo."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ...shoot.entries import Entry
from ...shoot.stored import KEPT, REJECTED
from .actions import Action
from .model import ShootModel


def _judge(shoot: ShootModel, changes: Mapping[Entry, Callable[[], object]]) -> None:
    """Change these entries' marks or stars, as one step of undo. Undo and redo show the photo again."""

    def states() -> list[tuple[Entry, str, int]]:
        return [(entry, entry.mark, entry.stars) for entry in changes]

    def put_back(states: list[tuple[Entry, str, int]]) -> None:
        for entry, mark, stars in states:
            if mark != entry.mark:
                entry.set_mark(mark)
            if stars != entry.stars:
                entry.set_stars(stars)
        if shown and shown is not shoot.current and shown in shoot.entries:
            shoot.show(shown)
        shoot.changed()

    before, shown = states(), shoot.current
    for change in changes.values():
        change()
    if (after := states()) != before:
        shoot.actions.add(Action(partial(put_back, before), partial(put_back, after)))
    shoot.changed()


def mark(shoot: ShootModel, mark: str) -> None:
    """Keep or reject the selection, or take its marks off. After a single photo, the next is shown."""
    following = shoot.neighbour(1)
    _judge(shoot, {entry: partial(entry.set_mark, mark) for entry in shoot.selection})
    if following and len(shoot.selection) == 1:
        shoot.show(following)
    elif mark == KEPT and shoot.photo.entry in shoot.selection:
        shoot.photo.seek_stored(or_restore=True)


def rate(shoot: ShootModel, stars: int) -> None:
    _judge(shoot, {entry: partial(entry.set_stars, stars) for entry in shoot.selection})


def take_ratings(shoot: ShootModel, ratings: Mapping[Entry, int]) -> None:
    _judge(shoot, {entry: partial(entry.set_rating, rating) for entry, rating in ratings.items()})


def take_frame(shoot: ShootModel, taken: Entry, frames: Sequence[Entry]) -> None:
    """Keep one frame of a burst and show it, and reject the others."""
    _judge(shoot, {entry: partial(entry.set_mark, KEPT if entry is taken else REJECTED) for entry in frames})
    shoot.show(taken)


def remove(shoot: ShootModel) -> None:
    """Take the selection out of the shoot. Its files stay, and its work returns if it is opened again."""
    places = {index: entry for index, entry in enumerate(shoot.entries) if entry in shoot.selection}
    if not places:
        return
    if len(places) == len(shoot.entries):
        return shoot.say("A shoot cannot lose all its photos. Close All puts it away.")

    def put_back() -> None:
        paths = {entry.origin.path for entry in shoot.entries} - {None}
        for index, entry in places.items():
            if entry.origin.path not in paths:  # it may have been opened again
                shoot.entries = [*shoot.entries[:index], entry, *shoot.entries[index:]]
        shoot.show(next((entry for entry in places.values() if entry in shoot.entries), shoot.entries[0]))

    shoot.actions.add(Action(put_back, take_out := partial(shoot.take_out, set(places.values()))))
    take_out()


def can_travel(shoot: ShootModel, by: int) -> bool:
    return shoot.actions.can_move(by) or shoot.photo.history.can_move(by)


def travel(shoot: ShootModel, by: int) -> None:
    """Undo with −1, and redo with 1: a mark, stars, a removal, or a change of the photo that is shown."""
    if shoot.actions.comes_before(shoot.photo.history, by):
        shoot.actions.move(by)
    else:
        shoot.photo.travel(by)
