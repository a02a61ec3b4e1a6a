"""Keeping the open shoot on the disk, beside other windows that may be writing the same files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from time import time_ns

from filelock import FileLock

from ....imaging.files.storage import make_folder
from ...messages import EXPECTED
from ...shoot.earlier import EarlierWork, ShootFolder
from ...shoot.entries import Entry, Recognition, new_key
from ...shoot.identity import Identity
from ...shoot.shoot_file import SUFFIX, Shoot, ShootFile, read_shoot
from ...shoot.stored import Stored
from ..worker import Worker

LOCK_SECONDS = 30


class ShootStore:
    """Reads and saves the open shoot.

    Reading and autosaving go through one worker, so each step sees the steps before it.
    """

    def __init__(self, worker: Worker, home: Path, say: Callable[[str], object]) -> None:
        """`home` is the folder in which shoots are kept without being asked for."""
        self._worker, self._home, self._say = worker, home, say
        self._folder, self._earlier = ShootFolder(home), EarlierWork({})
        self.begin(Shoot([]))

    def begin(self, shoot: Shoot, file: Path | None = None) -> None:
        """Go on with a shoot that was read from that file, or with a new one."""
        is_own = file is not None and file.parent == self._home
        self.own_file = file if file and is_own else self._home / f"{time_ns()}-{new_key()}{SUFFIX}"
        self.named_file = shoot.saved_as if is_own else file
        """The file that the user has saved the shoot as, which is kept up to date too."""
        self.replaced, self.removed = shoot.replaced, shoot.removed
        self._file_at = cache(ShootFile)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with ExitStack() as stack:
            with suppress(OSError):  # without a lock, the shoot's other file can still be written
                make_folder(self._home)
                stack.enter_context(FileLock(self._home / ".lock", LOCK_SECONDS))
            yield

    def _read_earlier_work(self) -> None:
        self._earlier = self._folder.earlier_work()

    def read_earlier_work(self, then: Callable[[], object]) -> None:
        self._worker.submit(lambda _: self._read_earlier_work(), lambda _: then(), lambda _: then(), keep=True)

    def read(self, file: Path, done: Callable[[Shoot], object], failed: Callable[[str], object]) -> None:
        def work(_: object) -> Shoot:
            shoot = read_shoot(file)
            return shoot if _is_still_saved_as(shoot) else shoot._replace(saved_as=None)

        self._worker.submit(work, done, failed, keep=True)

    def recognise(self, stored: Stored, identity: Identity) -> Recognition:
        """Tell whether a file that has just been read is still that photo, and find earlier work. On any thread."""
        origin, is_known = stored.origin._replace(identity=identity), bool(stored.origin.identity.file)
        is_same = not is_known or stored.describes(origin)
        return Recognition(origin, is_same, None if is_known and is_same else self._earlier.work_on(origin))

    def _snapshot(self, entries: Sequence[Entry], current: Entry | None) -> tuple[list[Entry], Shoot]:
        """The shoot as it is to be stored, and its entries. Pasted pictures have no file, and are left out."""
        entries = [entry for entry in entries if entry.origin.path]
        index = entries.index(current) if current in entries else 0
        return entries, Shoot([entry.stored for entry in entries], index, self.replaced, None, self.removed)

    def write(self, entries: Sequence[Entry], current: Entry | None, take: Callable[[Entry, Stored], object]) -> None:
        """Store the shoot. `take` is then given each entry about which another window has made later choices."""
        entries, shoot = self._snapshot(entries, current)
        own, named = self._file_at(self.own_file), self.named_file and self._file_at(self.named_file)
        if not (named or len(entries) > 1 or shoot.replaced or any(entry.has_work for entry in entries)):
            return

        def work(_: object) -> list[tuple[Entry, Stored]]:
            with self._locked():
                whole = shoot
                try:
                    whole = named.write(shoot) if named else shoot
                finally:
                    whole = own.write(whole._replace(saved_as=named and named.path))
            return [
                (entry, now) for entry, was, now in zip(entries, shoot.photos, whole.photos, strict=False) if now != was
            ]

        def done(changes: list[tuple[Entry, Stored]]) -> None:
            for change in changes:
                take(*change)
            for file in filter(None, (own, named)):
                self._tell_of_damage(file)

        self._worker.submit(work, done, lambda text: self._say(f"The shoot is not being kept. {text}"), keep=True)

    def _tell_of_damage(self, file: ShootFile) -> None:
        if file.set_aside:
            self._say(f"{file.path.name} could not be read, so it was kept as {file.set_aside}, and written again.")

    def seek_later_choices(self, entries: Sequence[Entry], take: Callable[[Entry, Stored], object]) -> None:
        """Seek the choices that other windows or shoots have made about these photos.

        A named shoot heeds only its own file.
        """
        known = [] if self.named_file else [(entry, entry.stored) for entry in entries if entry.is_identified]

        def work(_: object) -> list[tuple[Entry, Stored | None]]:
            self._read_earlier_work()
            return [(entry, self._earlier.later_than(stored)) for entry, stored in known]

        def done(found: list[tuple[Entry, Stored | None]]) -> None:
            for entry, later in found:
                if later:
                    take(entry, later)

        self._worker.submit(work, done, self._say, keep=True)

    def save_as(self, path: Path, entries: Sequence[Entry], current: Entry | None) -> None:
        """Store the shoot under a name. The user has agreed to replace any other shoot there."""
        file = ShootFile(path)
        with self._locked():
            file.write(self._snapshot(entries, current)[1], replaces=path != self.named_file)
        self.named_file = path
        self._say(f"Saved {path.name}. It follows all further changes.")
        self._tell_of_damage(file)


def _is_still_saved_as(shoot: Shoot) -> bool:
    """Whether the file that the shoot was named by still holds it. That may have gone, or hold another shoot by now."""
    with suppress(*EXPECTED):
        named = read_shoot(shoot.saved_as).photos if shoot.saved_as else []
        return bool({each.key for each in named} & {each.key for each in shoot.photos})
    return False
