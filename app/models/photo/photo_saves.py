"""The save of one photo's result."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from ....imaging.files.formats import format_for
from ....imaging.files.storage import require_apart, require_writable
from ...history import now_after
from ...output import Output
from ...settings import Settings
from ...shoot.entries import Entry
from ...shoot.results import finished
from ..saves import Save
from ..worker import Ticket
from .restorations import Restored
from .shown import Photo


def require_saveable(path: Path, photo: Photo, settings: Settings, originals: Callable[[], list[Path]]) -> None:
    format_for(path, photo.picture.pixels.shape)
    require_apart([path], [photo.path, *settings.files, *(originals() if path.exists() else ())])
    require_writable(path, force=True)


def save_of(path: Path, photo: Photo, entry: Entry, outcome: Future[Restored], output: Output) -> Save:
    """A save with the entry's present settings. It waits for the `outcome` of their restoration."""
    settings, time = entry.settings, now_after(entry.history.changed_at)

    def write(ticket: Ticket) -> list[str]:
        if (result := outcome.result().result) is photo:
            return output.save(photo.picture, path, True, photo.loaded.original)
        return output.save(finished(photo.picture, result.picture, settings), path, True)

    def written() -> None:
        entry.exported_at = time
        if entry.settings.unfinished() == settings.unfinished():
            entry.unsaved = False

    return Save(path, write, (photo, settings.unfinished()), written)
