"""Writing a shoot's photos into a folder."""

from __future__ import annotations

import itertools
import os
import unicodedata
from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...imaging.files.geometry import Geometry
from ...imaging.files.orientation import moved_sidecar
from ...imaging.files.original import Original, output_name
from ...imaging.files.storage import identity, make_folder, replacing, shortened_stem
from ...imaging.runtime.progress import Cancel, Report
from ..output import Output
from ..settings import Settings
from .origin import Origin
from .results import Results, finished

NOT_IN_NAMES = '/\\:*?"<>|'
LONGEST_SUFFIX = 50


@dataclass(frozen=True)
class Choices:
    folder: Path
    ending: str = ""
    """The file name ending of the format to write. With none, each photo keeps its own, and RAW becomes TIFF."""
    suffix: str = "-sharp"
    output: Output = Output()  # noqa: RUF009
    replaces: bool = False
    """Whether a file that exists is replaced. If not, both are kept."""

    def __post_init__(self) -> None:
        if set(self.suffix) & set(NOT_IN_NAMES):
            raise ValueError(f"A suffix cannot hold any of {' '.join(NOT_IN_NAMES)}.")
        if len(self.suffix) > LONGEST_SUFFIX:
            raise ValueError(f"A suffix may have at most {LONGEST_SUFFIX} characters.")


class Exported(NamedTuple):
    target: Path
    left_alone: str
    """The reason why the photo was exported unrestored, or nothing."""
    losses: list[str]


SIDECARS = {"{stem}.xmp": ("{stem}.xmp", "{stem}.XMP"), "{name}.xmp": ("{name}.xmp", "{name}.XMP")}
"""The name that each kind is written under, as Lightroom's and as darktable's, and those that it is sought under."""
VIDEO = "{stem}.mov"
COMPANIONS = SIDECARS | {VIDEO: (VIDEO, "{stem}.MOV")}
"""The name patterns of all files that travel with a photo: its sidecars, and a Live Photo's video."""


def _beside(photo: Path, pattern: str) -> Path:
    return photo.with_name(pattern.format(stem=photo.stem, name=photo.name))


def _companions(photo: Path) -> dict[str, Path]:
    """The files that belong to a photo, by the pattern of the name that each is written under."""
    sought = ((kind, _beside(photo, pattern)) for kind, patterns in COMPANIONS.items() for pattern in patterns[::-1])
    return {kind: path for kind, path in sought if os.path.isfile(path)}


def _write_companion(kind: str, source: Path, target: Path, geometry: Geometry) -> list[str]:
    """Write a sidecar or a video beside an exported photo. Returns a sentence for each loss."""
    if kind not in SIDECARS:
        Original.at(source).copy(target, force=True)
        return []
    sidecar, lost = moved_sidecar(source.read_bytes(), geometry)
    if sidecar is not None:
        with replacing(target, force=True) as file:
            file.write(sidecar)
    return [f"Its sidecar's {name} cannot be carried over." for name in lost]


def _key(path: Path) -> str:
    """A path as a key. Many disks take names that differ only in letter case or accent coding as one."""
    return unicodedata.normalize("NFC", path.stem).casefold()


class Export:
    """One run of exports. No two of its photos get one name, and none takes the place of an original or its sidecar."""

    def __init__(self, choices: Choices, originals: Iterable[Path], results: Results) -> None:
        self.choices, self._originals, self._results = choices, list(originals), results
        self._taken: set[str] = set()

    @cached_property
    def _protected(self) -> Container[object]:
        return {identity(each) for path in self._originals for each in (path, *_companions(path).values())} - {None}

    def _is_free(self, paths: list[Path]) -> bool:
        if _key(paths[0]) in self._taken or any(identity(path) in self._protected for path in paths):
            return False
        return self.choices.replaces or not any(map(os.path.lexists, paths))

    def _target(self, name: Path, companions: Iterable[str]) -> Path:
        """The first name that is free for the photo and for all its companions."""
        ending = self.choices.ending or name.suffix
        for number in itertools.count(1):
            added = self.choices.suffix + (f" ({number})" if number > 1 else "")
            target = self.choices.folder / (shortened_stem(name.stem, added, f"{ending}.xmp") + ending)
            if self._is_free([target, *(_beside(target, kind) for kind in companions)]):
                return target
        raise AssertionError

    def write(self, origin: Origin, settings: Settings, progress: Report, cancel: Cancel) -> Exported:
        """Export one photo. After a failure it can be called again."""
        photo, output = origin.read_same(), self.choices.output
        outcome = self._results.outcome(photo, settings, progress, cancel)
        with suppress(OSError):  # it only spares the window the same work
            self._results.keep(photo, settings, outcome)
        picture = finished(photo.picture, outcome.picture, settings) if outcome.picture else photo.picture
        companions = _companions(origin.path) if origin.path and not output.strip_metadata else {}
        make_folder(self.choices.folder)
        target = self._target(
            Path(output_name(origin.path, photo.picture) if origin.path else "pasted.png"), companions
        )
        original, losses = None if outcome.picture else photo.original, []
        try:
            for kind, source in companions.items():  # first, so that a photo that is written is whole
                losses += _write_companion(
                    kind, source, _beside(target, kind), output.geometry(picture, target, original)
                )
            losses += output.save(picture, target, self.choices.replaces, original)
        except BaseException:
            if not os.path.exists(target):
                for kind in companions:
                    _beside(target, kind).unlink(missing_ok=True)
            raise
        self._taken.add(_key(target))
        return Exported(target, "" if outcome.picture else outcome.message, losses)
