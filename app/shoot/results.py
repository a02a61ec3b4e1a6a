"""Estimates and restorations, kept on the disk under digests of their photo, their settings and the program.

All of it can be made again, so a file that is missing or damaged only costs time.
"""

from __future__ import annotations

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np

from ...imaging import Estimate, Picture, estimate_blur, read_estimate, write_estimate
from ...imaging.files.arrays import read_npz
from ...imaging.files.storage import make_folder, open_input, replacing
from ...imaging.picture.finish import Finish
from ...imaging.runtime.progress import Cancel, Report
from ...solvers.algebra.scalars import Array
from ..jobs import restore_picture, sentences, with_touches
from ..settings import Settings, as_record
from .identity import digest_of
from .origin import Loaded
from .program import program_digest

FOR_EACH_PHOTO = 3  # restorations, beside its estimates
MOST_BYTES, OF_FREE_ROOM = 20 * 2**30, 0.3
_DAMAGED = (OSError, ValueError, KeyError, RuntimeError, MemoryError)


class Outcome(NamedTuple):
    """A restored picture and its message, before the amount and the grain are applied."""

    picture: Picture | None
    """The restored picture, or None if the photo was left as it was."""
    message: str


def _content(path: Path) -> bytes:
    with open_input(path) as file:
        return file.read()


def _arrays(picture: Picture) -> list[Array]:
    """The arrays that a restoration changes: each plane's pixels, and then any gain map's."""
    return [each.pixels for each in (*picture.planes, picture.gain_map) if each]


def _with_arrays(picture: Picture, arrays: list[Array]) -> Picture:
    pairs = zip(picture.planes, arrays, strict=False)
    first, *later = (replace(plane, pixels=its, quantisation=None, notes=()) for plane, its in pairs)
    gain_map = picture.gain_map and picture.gain_map.with_pixels(arrays[-1])
    return replace(first, later_planes=tuple(later), gain_map=gain_map)


def finished(photo: Picture, restored: Picture, settings: Settings) -> Picture:
    """The restored picture with the settings' amount, grain and strokes. A gain map gets no grain."""
    finishes = [settings.finish] * len(photo.planes) + [Finish(settings.amount)]
    parts = zip(finishes, _arrays(photo), _arrays(restored), strict=False)
    result = _with_arrays(restored, [finish.applied(before, after) for finish, before, after in parts])
    first, *later = (with_touches(*pair, settings.touches) for pair in zip(photo.planes, result.planes, strict=True))
    return replace(first, later_planes=tuple(later))


def _packed(pixels: Array) -> Array:
    whole = np.ascontiguousarray(pixels).view(f"u{pixels.itemsize}")
    return np.frombuffer(imagecodecs.zstd_encode(imagecodecs.delta_encode(whole, axis=0).tobytes(), 1), np.uint8)


def _unpacked(packed: Array, like: Array) -> Array:
    steps = np.frombuffer(imagecodecs.zstd_decode(packed.tobytes()), f"u{like.itemsize}").reshape(like.shape)
    return np.cumsum(steps, axis=0, dtype=steps.dtype).view(like.dtype)


def suffices(estimate: Estimate | None, settings: Settings) -> bool:
    """Whether an estimate holds the candidate that the settings ask for."""
    return estimate is not None and len(estimate.alternatives) >= (settings.candidate or 0)


class Results:
    def __init__(self, folder: Path) -> None:
        self._folder, self._program = folder, program_digest()

    def _file(self, photo: Loaded, settings: Settings, ending: str) -> Path:
        """The store's file for this photo under these settings.

        A kernel counts by its content, wherever its file lies.
        """
        record, kernel_file, mask = as_record(settings), settings.blur_file, settings.mask
        if kernel_file:
            record["blur"] = digest_of([_content(kernel_file)])
        numbers = {name: float(record[name]) for name in ("strength", "amount", "grain")}  # 1 is 1.0
        name = digest_of([self._program, sorted((record | numbers).items()), mask and mask.packed()])
        return self._folder / photo.digest / (name + ending)

    def _estimate_file(self, photo: Loaded, settings: Settings) -> Path:
        return self._file(photo, settings.question(), ".estimate")

    def _outcome_file(self, photo: Loaded, settings: Settings) -> Path:
        return self._file(photo, settings.unfinished(), ".result")

    def stored_estimate(self, photo: Loaded, settings: Settings) -> Estimate | None:
        with suppress(*_DAMAGED):
            return read_estimate(self._estimate_file(photo, settings))
        return None

    def estimate(
        self, photo: Loaded, settings: Settings, candidates: int, progress: Report | None, cancel: Cancel
    ) -> Estimate:
        """The photo's estimate, stored or new, with so many candidates if there are."""
        if (stored := self.stored_estimate(photo, settings)) and len(stored.alternatives) >= candidates:
            return stored
        found = estimate_blur(
            photo.picture,
            region=settings.region,
            mask=settings.mask and settings.mask.values(),
            linear=settings.linear,
            quality=settings.quality,
            set_aside=settings.set_aside,
            candidates=candidates,
            progress=progress,
            cancel=cancel,
        )
        with suppress(OSError):
            make_folder((path := self._estimate_file(photo, settings)).parent)
            write_estimate(path, found, force=True)
        return found

    def stored(self, photo: Loaded, settings: Settings) -> Outcome | None:
        with suppress(*_DAMAGED):
            originals = _arrays(photo.picture)
            names = [f"arr_{index}" for index in range(len(originals))]
            file = read_npz(self._outcome_file(photo, settings), ["message", "is_restored", *names])
            message = str(file["message"])
            if not file["is_restored"]:
                return Outcome(None, message)
            arrays = [_unpacked(file[name], like) for name, like in zip(names, originals, strict=True)]
            return Outcome(_with_arrays(photo.picture, arrays), message)
        return None

    def keep(self, photo: Loaded, settings: Settings, outcome: Outcome) -> None:
        """Store an outcome, unless it is stored already."""
        if (path := self._outcome_file(photo, settings)).exists():
            return
        make_folder(path.parent)
        for old in sorted(path.parent.glob("*.result"), key=lambda each: -each.stat().st_mtime)[FOR_EACH_PHOTO - 1 :]:
            old.unlink(missing_ok=True)
        arrays = list(map(_packed, _arrays(outcome.picture))) if outcome.picture else []
        with replacing(path, force=True) as file:
            np.savez(file, *arrays, message=outcome.message, is_restored=bool(arrays))

    def outcome(
        self,
        photo: Loaded,
        settings: Settings,
        progress: Report,
        cancel: Cancel,
        find: Callable[[], Estimate] | None = None,
    ) -> Outcome:
        """The stored outcome, or else a new one, which is not kept yet. `find` spares `auto` a search of its own."""
        if stored := self.stored(photo, settings):
            return stored
        with suppress(OSError):
            self._outcome_file(photo, settings).unlink()  # it is damaged, if it is there
        estimate = None
        if settings.is_automatic:
            estimate = find() if find else self.estimate(photo, settings, settings.candidate or 0, progress, cancel)
        picture, summary = restore_picture(photo.picture, settings.unfinished(), estimate, progress, cancel)
        message = " ".join(sentences(summary))
        return (
            Outcome(None, message or "There is nothing to undo.")
            if summary.noise is None
            else Outcome(picture, message)
        )

    def prune(self) -> None:
        """Drop the photos that were worked on longest ago, until the rest is within its limits."""
        with suppress(OSError):
            folders = sorted(filter(Path.is_dir, self._folder.iterdir()), key=lambda each: -each.stat().st_mtime)
            sizes = np.cumsum([sum(file.stat().st_size for file in folder.iterdir()) for folder in folders])
            limit = min(MOST_BYTES, OF_FREE_ROOM * (shutil.disk_usage(self._folder).free + sizes.max(initial=0)))
            for folder, size in zip(folders, sizes, strict=True):
                if size > limit:
                    shutil.rmtree(folder, ignore_errors=True)
