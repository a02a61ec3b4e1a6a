"""A shoot as JSON. Each photo is named from the file's own folder and from the root, so either may move."""

from __future__ import annotations

import base64
import json
import os
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...imaging import Check
from ...imaging.estimation.bursts import SIDE
from ...imaging.files.storage import make_folder, replacing
from ..history import History
from ..json_files import read_versioned
from ..masks import Mask
from ..settings import Settings, as_record, from_record
from .entries import REVIEWS, Entry, Origin

FORMAT_VERSION, SUFFIX = 1, ".shoot"
MOST_SHOOTS, MOST_PHOTOS = 100, 5000  # that are kept without being asked for


class Shoot(NamedTuple):
    entries: list[Entry]
    current: int


class Stored(NamedTuple):
    """What the file keeps of an entry. It never changes, so another thread may write it."""

    origin: Origin
    settings: Settings
    review: str
    left_alone: str
    check: Check | None

    @staticmethod
    def of(entry: Entry) -> Stored:
        return Stored(entry.origin, entry.settings, entry.review, entry.left_alone, entry.check)


def _record(entry: Stored, path: Path, folder: Path) -> dict[str, Any]:
    settings, check = entry.settings, entry.check
    record: dict[str, Any] = {"path": os.path.abspath(path), "fingerprint": entry.origin.fingerprint}
    with suppress(ValueError):  # on another drive
        record["relative"] = Path(os.path.relpath(path, folder)).as_posix()
    record |= {"review": entry.review, "left_alone": entry.left_alone, "settings": as_record(settings)}
    if settings.mask:
        record["mask"] = settings.mask.packed()
    if check:
        signature = base64.b64encode(check.signature.tobytes()).decode()
        record["check"] = {"verdict": check.verdict, "sharpness": check.sharpness, "signature": signature}
    return record


class ShootFile:
    """It is written again and again, and few of its photos change in between."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Path, tuple[Stored, str]] = {}

    def _line(self, entry: Stored, photo: Path) -> str:
        if photo not in self._lines or self._lines[photo][0] != entry:
            self._lines[photo] = entry, json.dumps(_record(entry, photo, self.path.parent))
        return self._lines[photo][1]

    def write(self, entries: Sequence[Stored], current: int) -> None:
        """Pasted pictures have no file, and are left out."""
        make_folder(self.path.parent)
        lines = ",\n".join(self._line(entry, entry.origin.path) for entry in entries if entry.origin.path)
        text = f'{{"format_version": {FORMAT_VERSION}, "current": {current}, "photos": [\n{lines}\n]}}\n'
        with replacing(self.path, force=True) as file:
            file.write(text.encode())


def _entry(record: dict[str, Any], folder: Path) -> Entry:
    places = [Path(os.path.normpath(folder / record[key])) for key in ("relative", "path") if key in record]
    path = next((place for place in places if os.path.isfile(place)), places[-1])
    settings = from_record(record["settings"], Mask.unpacked(record["mask"]) if "mask" in record else None)
    if record["review"] not in ("", *REVIEWS) or not re.fullmatch("[0-9a-f]*", record["fingerprint"]):
        raise ValueError(f"the record of {path.name} is wrong")
    entry = Entry(
        Origin(path, None, record["fingerprint"]), History(settings), record["review"], str(record["left_alone"])
    )
    if check := record.get("check"):
        signature = np.frombuffer(base64.b64decode(check["signature"]), np.uint8).reshape(SIDE, SIDE)
        entry.check = Check(str(check["verdict"]), float(check["sharpness"]), signature)
    return entry


def read_shoot(path: Path) -> Shoot:
    stored = read_versioned(path, "a shoot", FORMAT_VERSION)
    try:
        entries = [_entry(record, path.absolute().parent) for record in stored["photos"]]
        return Shoot(entries, min(max(int(stored["current"]), 0), len(entries) - 1))
    except KeyError as error:
        raise ValueError(f"{path} is a damaged shoot: it has no {error}.") from error
    except (TypeError, ValueError, IndexError, AttributeError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged shoot ({str(error).rstrip('.')}).") from error


def _newest_first(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(folder.glob(f"*{SUFFIX}"), key=lambda path: -path.stat().st_mtime_ns)
    return []


def earlier_work(folder: Path) -> dict[str, Entry]:
    """What recent shoots hold, by fingerprint. Older ones are deleted."""
    known: dict[str, Entry] = {}
    for number, path in enumerate(_newest_first(folder)):
        with suppress(OSError, ValueError, MemoryError):
            if number >= MOST_SHOOTS or len(known) > MOST_PHOTOS:
                path.unlink()
            else:
                known = {entry.origin.fingerprint: entry for entry in read_shoot(path).entries} | known
    return known
