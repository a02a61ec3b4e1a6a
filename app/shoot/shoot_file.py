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
from ..settings import as_record, from_record
from .entries import REVIEWS, Entry, Origin

FORMAT_VERSION, SUFFIX = 1, ".shoot"
MOST_SHOOTS, MOST_PHOTOS = 100, 5000  # that are kept without being asked for


class Shoot(NamedTuple):
    entries: list[Entry]
    current: int


def _record(entry: Entry, path: Path, folder: Path) -> dict[str, Any]:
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


def write_shoot(path: Path, entries: Sequence[Entry], current: int) -> None:
    """The entries must not change meanwhile. Pasted pictures have no file, and are left out."""
    make_folder(path.parent)
    records = (_record(entry, entry.origin.path, path.parent) for entry in entries if entry.origin.path)
    lines = ",\n".join(map(json.dumps, records))
    with replacing(path, force=True) as file:
        file.write(f'{{"format_version": {FORMAT_VERSION}, "current": {current}, "photos": [\n{lines}\n]}}\n'.encode())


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
