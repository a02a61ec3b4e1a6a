"""The work that all of the user's shoots hold, so that a photo takes its own up again wherever it is opened."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from itertools import takewhile
from pathlib import Path

from ..messages import EXPECTED
from .origin import Origin
from .shoot_file import SUFFIX, naming_damage, read_records
from .stored import PLAIN_SETTINGS, TIMES, Record, Stored, identity_in, stored_in

RECENT_BYTES = 2**25  # of the newest shoots. An older one is deleted if all its work is in newer ones too.


@dataclass(eq=False)
class _Photo:
    """One photo's records from earlier shoots, which all have one key."""

    records: list[Record] = field(default_factory=list)
    """The photo's records, with the newest first."""
    shoots: set[Path] = field(default_factory=set)

    @property
    def place(self) -> Path:
        return Path(self.records[0]["path"])

    @property
    def has_work(self) -> bool:
        return any(map(_has_work, self.records))

    def stored(self) -> Stored | None:
        """The photo with its latest choices, or None if their records are damaged."""
        latest = [max(self.records, key=lambda each: each[name]) for name in TIMES]
        with suppress(*EXPECTED), naming_damage(self.place):
            return reduce(
                Stored.merged, map(stored_in, {id(each): each for each in (self.records[0], *latest)}.values())
            )
        return None


def _has_work(record: Record) -> bool:
    return any(record[name] for name in TIMES) or record["settings"] != PLAIN_SETTINGS


def _is_later(record: Record, own: Stored) -> bool:
    is_further = (record["edited_at"], record["deblurred"] is True) > (own.edited_at, own.is_deblurred)
    return is_further or any(record[name] > getattr(own, name) for name in TIMES)


def _work_in(record: Record) -> tuple[object, ...]:
    return record["key"], *(record[name] for name in TIMES), str(record["settings"])


def _shared_names(first: Path, second: Path) -> int:
    """How many parts the two paths have in common, counted from their ends."""
    pairs = zip(reversed(first.parts), reversed(second.parts), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _joined(photos: Iterable[Stored | None], origin: Origin) -> Stored | None:
    found = [each.for_origin(origin) for each in photos if each]
    return reduce(Stored.merged, found) if found else None


class EarlierWork:
    """A snapshot of a folder of shoots. It never changes, so any thread may ask it."""

    def __init__(self, shoots: dict[Path, list[Record]]) -> None:
        """`shoots` holds each shoot's records, with the newest shoot first."""
        by_key: dict[str, _Photo] = defaultdict(_Photo)
        for shoot, records in shoots.items():
            for record in records:
                by_key[record["key"]].records.append(record)
                by_key[record["key"]].shoots.add(shoot)
        self._by_place: dict[str, list[_Photo]] = {}
        self._by_digest: dict[str, list[_Photo]] = {}
        for photo in by_key.values():
            newest = photo.records[0]
            self._by_place.setdefault(newest["path"], []).append(photo)
            for digest in {newest["fingerprint"], newest["pixels"]} - {""}:
                self._by_digest.setdefault(digest, []).append(photo)

    def _same_as(self, origin: Origin) -> list[_Photo]:
        digests = origin.identity.file, origin.identity.pixels
        return list(dict.fromkeys(photo for digest in digests for photo in self._by_digest.get(digest, ())))

    def _in_place(self, origin: Origin) -> list[_Photo]:
        """The photos that were recorded at this place with these pixels, or before their file had been read."""
        identities = ((each, identity_in(each.records[0])) for each in self._by_place.get(str(origin.path), ()))
        return [each for each, its in identities if not its.file or its.is_same_photo(origin.identity)]

    def _moved_here(self, origin: Origin, own: list[_Photo]) -> list[_Photo]:
        """The photos that have left the place whose name is most like this one.

        A copy's original has not left its own.
        """
        path = origin.path or Path()
        shoots = set().union(*(each.shoots for each in own))  # two photos of one shoot are not the same one
        others = [each for each in self._same_as(origin) if each.place != path and not each.shoots & shoots]
        gone = [each for each in others if not identity_in(each.records[0]).is_at(each.place)]
        place = max((each.place for each in gone), key=lambda each: _shared_names(each, path), default=None)
        return [each for each in gone if each.place == place]

    def later_than(self, own: Stored) -> Stored | None:
        """The work on a photo at its place, if some of it is later than that record's."""
        photos = self._in_place(own.origin)
        records = (record for photo in photos for record in photo.records)
        if any(_is_later(each, own) for each in records):
            return _joined(map(_Photo.stored, photos), own.origin)
        return None

    def work_on(self, origin: Origin) -> Stored | None:
        """The earlier work on a file that was just read: that at its place, or else at the place that it has left."""
        photos = self._in_place(origin)
        if not any(each.has_work for each in photos):
            photos = self._moved_here(origin, photos) + photos
        if photos:
            return _joined(map(_Photo.stored, photos), origin)
        recoded = (each.stored() for each in self._by_place.get(str(origin.path), ()) if each.has_work)
        return _joined((each for each in recoded if each and each.describes(origin)), origin)


class ShootFolder:
    """The folder in which shoots are kept without being asked for."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[tuple[Path, int, int, int], list[Record]] = {}
        """The records of each shoot that was read, by its file's path, time, length and inode."""

    def _versions(self) -> list[tuple[Path, int, int, int]]:
        versions = []
        for path in self._folder.glob(f"*{SUFFIX}"):
            with suppress(OSError):
                versions.append((path, (status := path.stat()).st_mtime_ns, status.st_size, status.st_ino))
        return sorted(versions, key=lambda each: -each[1])

    def earlier_work(self) -> EarlierWork:
        """The work in all shoots of this folder.

        Only the files that have changed since the last call are read. A damaged one is left as it is.
        """
        read, held, size = {}, set(), 0
        for version in self._versions():
            with suppress(*EXPECTED):
                records = self._read.get(version) or _checked_records(version[0])
                work = set(map(_work_in, filter(_has_work, records)))
                if size > RECENT_BYTES and work <= held:
                    version[0].unlink()
                else:
                    read[version], size = records, size + version[2]
                    held |= work
        self._read = read
        return EarlierWork({version[0]: records for version, records in read.items()})


def _checked_records(path: Path) -> list[Record]:
    """A shoot's records, checked but for their settings and masks, which are checked when they are needed."""
    content = read_records(path)
    with naming_damage(path):
        records = content["photos"] + content["replaced"]
        for record in records:
            identity_in(record)
            record |= {name: float(record[name]) for name in TIMES}
            record |= {name: str(record[name]) for name in ("key", "path", "fingerprint", "pixels")}
        return records
