"""All that a shoot's file keeps of one photo, and its form in JSON."""

from __future__ import annotations

import base64
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...imaging import Check, check_photo
from ...imaging.estimation.bursts import SIDE
from ...imaging.files.geometry import Geometry, combined, inverse
from ...imaging.files.metadata.ratings import MOST_STARS
from ..masks import Mask
from ..settings import Settings, as_record, from_record
from .identity import Identity
from .origin import Origin
from .relocation import cropped_settings, moved_settings, turned_settings

DEBLURRED, KEPT, REJECTED = REVIEWS = "deblurred", "kept", "rejected"
TIMES = ("marked_at", "rated_at", "edited_at", "exported_at")
"""The fields of a record that say when the user did each thing."""
RECODING_ERROR = 2  # levels, by which saving a photo again may change its signature
PLAIN_SETTINGS = as_record(Settings())
Record = dict[str, Any]


class Stored(NamedTuple):
    """A photo's record in a shoot. It never changes, so other threads may hold it.

    The settings, the mark and the stars each have the time at which the user chose them, or 0. Of two records of one
    photo the later choice holds, so it does not matter which window writes last. Settings that a photo was only opened
    with have no time.
    """

    origin: Origin
    key: str
    """The record's own name. It stays the same when the photo moves, and a copy gets another."""
    settings: Settings
    edited_at: float = 0.0
    mark: str = ""
    marked_at: float = 0.0
    is_deblurred: bool = False
    left_alone: str = ""
    check: Check | None = None
    stars: int = 0
    rated_at: float = 0.0
    sidecar_rating: int | None = None
    """The rating that its sidecar had when that was last read. A sidecar with another was changed elsewhere."""
    exported_at: float = 0.0

    @property
    def has_work(self) -> bool:
        """Whether the user has decided anything about the photo."""
        return any(getattr(self, name) for name in TIMES) or self.settings != Settings()

    def merged(self, other: Stored) -> Stored:
        """This record with the later choices of another of the same photo, and that one's check if it has none."""
        other, own = other.for_origin(self.origin), self._replace(check=self.check or other.check)
        if other.marked_at > own.marked_at:
            own = own._replace(mark=other.mark, marked_at=other.marked_at)
        if other.rated_at > own.rated_at:
            own = own._replace(stars=other.stars, rated_at=other.rated_at)
        if own.sidecar_rating is None:
            own = own._replace(sidecar_rating=other.sidecar_rating)
        own = own._replace(exported_at=max(own.exported_at, other.exported_at))
        if other.edited_at > own.edited_at or (not own.edited_at and own.settings == Settings() != other.settings):
            own = own._replace(settings=other.settings, edited_at=other.edited_at, is_deblurred=False)
        are_alike = other.edited_at == own.edited_at and (own.edited_at or own.settings == other.settings)
        if are_alike and not own.is_deblurred:
            own = own._replace(is_deblurred=other.is_deblurred, left_alone=other.left_alone)
        return own

    def for_origin(self, origin: Origin) -> Stored:
        """This record for the same photo, which may now lie elsewhere, or be shown turned."""
        settings, was, now = self.settings, self.origin.identity, origin.identity
        if self.origin.path and origin.path:
            settings = moved_settings(settings, self.origin.path, origin.path)
        if was.size and now.size and was.orientation != now.orientation:
            turn = combined(inverse(was.orientation), now.orientation)
            settings = turned_settings(settings, Geometry.of_turn(turn, now.size))
        elif now.size and not was.size:  # a record with no size may be from before RAW was cropped
            settings = cropped_settings(settings, now.size)
        return self._replace(origin=origin, settings=settings)

    def describes(self, origin: Origin) -> bool:
        """Whether the file that now lies in this photo's place is still that photo. It may be read to tell."""
        was, now, mask = self.origin.identity, origin.identity, self.settings.mask
        if was.is_same_photo(now):
            return True
        if was.size not in (None, now.size) or (mask and mask.shape[::-1] != now.size):
            return False
        if not (self.check and origin.path):
            return not was.pixels
        signature = check_photo(origin.path, threads=1).signature
        return bool(np.abs(signature.astype(int) - self.check.signature).max() <= RECODING_ERROR)


def record_of(stored: Stored, path: Path) -> Record:
    identity, settings, check = stored.origin.identity, stored.settings, stored.check
    record: Record = {"path": os.path.abspath(path), "key": stored.key, "fingerprint": identity.file}
    record |= {"pixels": identity.pixels, "orientation": identity.orientation}
    record |= {"size": identity.size, "stamp": identity.stamp}
    record |= {"review": stored.mark or (DEBLURRED if stored.is_deblurred else ""), "marked_at": stored.marked_at}
    record |= {"deblurred": stored.is_deblurred, "left_alone": stored.left_alone}
    record |= {"settings": as_record(settings), "edited_at": stored.edited_at}
    record |= {"stars": stored.stars, "rated_at": stored.rated_at, "sidecar_rating": stored.sidecar_rating}
    record["exported_at"] = stored.exported_at
    if settings.mask:
        record["mask"] = settings.mask.packed()
    if check:
        signature = base64.b64encode(check.signature.tobytes()).decode()
        record["check"] = {"verdict": check.verdict, "sharpness": check.sharpness, "signature": signature}
    return record


def completed(record: Record, written_at: float) -> Record:
    """A record with the fields that it may lack. Its choices are then as old as its file."""
    is_edited = "mask" in record or record["settings"] != PLAIN_SETTINGS
    return {
        "key": f"{record['path']} {record['fingerprint']}",
        "pixels": "",
        "orientation": 1,
        "size": None,
        "stamp": None,
        "marked_at": written_at if record["review"] in (KEPT, REJECTED) else 0,
        "edited_at": written_at if is_edited else 0,
        "deblurred": record["review"] == DEBLURRED,
        "stars": 0,
        "rated_at": 0,
        "sidecar_rating": None,
        "exported_at": 0,
    } | record


def _pair(value: Any) -> tuple[int, int] | None:
    return None if value is None else (int(value[0]), int(value[1]))


def identity_in(record: Record) -> Identity:
    if record["orientation"] not in range(1, 9):
        raise ValueError(f"there is no orientation {record['orientation']!r}")
    digests = str(record["fingerprint"]), str(record["pixels"])
    return Identity(*digests, int(record["orientation"]), _pair(record["size"]), _pair(record["stamp"]))


def _check_in(record: Record) -> Check:
    signature = np.frombuffer(base64.b64decode(record["signature"]), np.uint8).reshape(SIDE, SIDE)
    return Check(str(record["verdict"]), float(record["sharpness"]), signature)


def stored_in(record: Record) -> Stored:
    """Read a `completed` record."""
    path, review = Path(record["path"]), record["review"]
    if review not in ("", *REVIEWS) or not isinstance(record["deblurred"], bool):
        raise ValueError(f"the review of {path.name} is wrong")
    if record["stars"] not in range(MOST_STARS + 1) or record["sidecar_rating"] not in (
        None,
        *range(-1, MOST_STARS + 1),
    ):
        raise ValueError(f"the rating of {path.name} is wrong")
    return Stored(
        Origin(path, None, identity_in(record)),
        str(record["key"]),
        from_record(record["settings"], Mask.unpacked(record["mask"]) if "mask" in record else None),
        float(record["edited_at"]),
        "" if review == DEBLURRED else review,
        float(record["marked_at"]),
        record["deblurred"],
        str(record["left_alone"]),
        _check_in(record["check"]) if record.get("check") else None,
        int(record["stars"]),
        float(record["rated_at"]),
        record["sidecar_rating"],
        float(record["exported_at"]),
    )
