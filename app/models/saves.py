"""The files that the user has confirmed. Each is a job that holds all it needs, so that later work cannot drop it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .worker import Model, Ticket, Worker


@dataclass(frozen=True, eq=False)
class Save:
    path: Path
    write: Callable[[Ticket], Sequence[str] | None]
    """Writes the file. It may return a sentence for each thing that the file lacks."""
    content: object = None
    """A key that is equal for two saves of the same thing."""
    written: Callable[[], object] = lambda: None


class SavingModel(Model):
    """A model whose saves are written one after another, in the order in which they were confirmed."""

    def __init__(self, *workers: Worker) -> None:
        self._saver = Worker("save")
        super().__init__(*workers, self._saver)
        self.saves: list[Save] = []
        """The saves that are not written yet."""
        self.failed_saves = 0

    def _queue(self, save: Save) -> None:
        def done(losses: Sequence[str] | None) -> None:
            self.saves.remove(save)
            save.written()
            self.say(" ".join([f"Saved {save.path.name}.", *(losses or ())]))

        def ended(tell: Callable[[str], object], cause: str = "") -> None:
            self.saves.remove(save)
            self.failed_saves += 1
            tell(f"{save.path.name} was not saved. {cause}".strip())

        self.saves.append(save)
        self._saver.submit(save.write, done, partial(ended, self.fail), partial(ended, self.say), keep=True)
        self.say(f"Saving {save.path.name}…")

    def close(self) -> None:
        """Finish the saves and close. `errors` names any that failed."""
        super().close()
        self._saver.poll()

    def drop_saves(self) -> None:
        """Give up the saves, with the work that they wait for. A file that is being written is finished."""
        for worker in self._workers:
            worker.stop_kept()
