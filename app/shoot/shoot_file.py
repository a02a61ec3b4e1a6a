"""A shoot as JSON. Each photo is named from the file's own folder and from the root, so either may move.

It has `format_version`, the index `current`, and `photos`. Each of those has its `path`, the same `relative` to the
file, a `fingerprint` of its bytes, `review`, `left_alone`, `settings`, and perhaps a packed `mask` and its `check`.

These may be absent from a photo: its `key`, which outlives a move; a digest of its `pixels`, with their `orientation`
and `size`; the file's length and time as `stamp`; `deblurred`; `stars`, and the `sidecar_rating` that was last read;
the Unix times `marked_at`, `rated_at`, `edited_at` and `exported_at`. At the top, so may `saved_as`, and `replaced`:
the records of photos that were removed, or whose files now hold others.
"""

from __future__ import annotations

import itertools
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ...imaging.files.storage import make_folder, replacing
from ..json_files import read_versioned
from .entries import new_key
from .identity import digest_of
from .stored import TIMES, Record, Stored, completed, record_of, stored_in

FORMAT_VERSION, SUFFIX = 1, ".shoot"


class Shoot(NamedTuple):
    photos: list[Stored]
    current: int = 0
    replaced: tuple[Stored, ...] = ()
    """The work on photos that were removed, or whose files now hold others. It is taken up again if they come back."""
    saved_as: Path | None = None
    """The file that the user has saved the shoot as."""
    removed: frozenset[Path] = frozenset()
    """The photos that were taken out since it was opened. They are not stored."""


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    """Whatever a wrong value in that shoot raises becomes a `ValueError` that names the file."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{path} is a damaged shoot: it has no {error}.") from error
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged shoot ({str(error).rstrip('.')}).") from error


def read_records(path: Path) -> Record:
    """The file's JSON, with `completed` records under "photos" and "replaced"."""
    content, written_at = read_versioned(path, "a shoot", FORMAT_VERSION), path.stat().st_mtime
    with naming_damage(path):
        lists = {"photos": content["photos"], "replaced": content.get("replaced", [])}
        return content | {name: [completed(each, written_at) for each in its] for name, its in lists.items()}


def _located(record: Record, folder: Path) -> Stored:
    """A record's photo: the one beside the shoot if that is the same, and otherwise the one at its old place."""
    stored = stored_in(record)
    origin, old = stored.origin, Path(record["path"])
    if (near := Path(os.path.normpath(folder / record.get("relative", old)))) == old:
        return stored
    if origin.identity.file and origin.identity.is_at(near):
        is_a_copy = os.path.isfile(old)
        return stored.for_origin(origin._replace(path=near))._replace(key=new_key() if is_a_copy else stored.key)
    if not origin.identity.pixels and os.path.isfile(near) and not os.path.isfile(old):  # only reading it can tell
        return stored.for_origin(origin._replace(path=near))
    return stored


def read_shoot(path: Path) -> Shoot:
    content = read_records(path)
    with naming_damage(path):
        photos = [_located(record, path.absolute().parent) for record in content["photos"]]
        current = max(min(int(content["current"]), len(photos) - 1), 0)
        saved_as = Path(content["saved_as"]) if content.get("saved_as") else None
        return Shoot(photos, current, tuple(map(stored_in, content["replaced"])), saved_as)


def _joined(own: Shoot, theirs: Shoot, known: set[Path | None]) -> Shoot:
    """Our shoot with another window's later choices and further photos.

    Those that are `known` were taken out on purpose.
    """
    others, photos = {each.origin.path: each for each in theirs.photos}, []
    replaced = [*own.replaced, *theirs.replaced]
    for photo in own.photos:
        other = others.pop(photo.origin.path, photo)
        identities = photo.origin.identity, other.origin.identity
        if other is photo:
            photos.append(photo)
        elif other.key == photo.key or identities[0].is_same_photo(identities[1]) or not identities[1].file:
            photos.append(photo.merged(other))
        else:
            photos.append(photo)
            replaced.append(other)
    photos += [each for path, each in others.items() if path not in known]
    latest = {each.key: each for each in sorted(replaced, key=lambda each: max(getattr(each, name) for name in TIMES))}
    kept = tuple(each for each in latest.values() if each.has_work)
    return Shoot(photos, own.current, kept, own.saved_as or theirs.saved_as, own.removed)


class ShootFile:
    """A shoot's file.

    It is written again and again, perhaps by several windows, and few of its photos change in between.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Stored, str] = {}
        self._theirs, self._known, self._digest = Shoot([]), set[Path | None](), ""
        self.set_aside: Path | None = None
        """Where a file that could not be read was moved at the last writing."""

    def _read_changes(self, replaces: bool) -> None:
        self.set_aside = None
        if not self.path.exists() or digest_of([self.path.read_bytes()]) == self._digest:
            return
        try:
            theirs = read_shoot(self.path)
        except ValueError:
            names = (self.path.with_name(f"{self.path.name}.damaged-{number}") for number in itertools.count(1))
            self.set_aside = self.path.rename(next(name for name in names if not os.path.lexists(name)))
        else:
            self._theirs = Shoot([]) if replaces else theirs

    def _line(self, photo: Stored) -> str:
        assert photo.origin.path
        record = record_of(photo, photo.origin.path)
        with suppress(ValueError):  # on another drive
            record["relative"] = Path(os.path.relpath(photo.origin.path, self.path.parent)).as_posix()
        return json.dumps(record)

    def _text(self, shoot: Shoot) -> str:
        self._lines = {each: self._lines.get(each) or self._line(each) for each in (*shoot.photos, *shoot.replaced)}
        photos, replaced = (",\n".join(self._lines[each] for each in its) for its in (shoot.photos, shoot.replaced))
        saved_as = json.dumps(shoot.saved_as and str(shoot.saved_as))
        head = f'"format_version": {FORMAT_VERSION}, "current": {shoot.current}, "saved_as": {saved_as}'
        return f'{{{head}, "photos": [\n{photos}\n], "replaced": [\n{replaced}\n]}}\n'

    def write(self, shoot: Shoot, replaces: bool = False) -> Shoot:
        """Join the shoot with what others have written to the file, unless it `replaces` that, and return the whole.

        The caller holds the lock that keeps other windows from writing meanwhile.
        """
        make_folder(self.path.parent)
        self._read_changes(replaces)
        whole = _joined(shoot, self._theirs, self._known | shoot.removed)
        data = self._text(whole).encode()
        with replacing(self.path, force=True) as file:
            file.write(data)
        self._known |= {each.origin.path for each in shoot.photos}
        self._digest = digest_of([data])
        return whole
