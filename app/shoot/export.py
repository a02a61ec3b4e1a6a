"""Writing a shoot's photos into a folder."""

from __future__ import annotations

import itertools
import os
import unicodedata
from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...imaging.files.metadata import upright_xmp
from ...imaging.files.original import output_name
from ...imaging.files.storage import identity, make_folder, open_input, replacing
from ...imaging.progress import Cancel, Report
from ..output import Output
from ..settings import Settings
from .entries import Origin
from .results import Results, finished

NOT_IN_NAMES = '/\\:*?"<>|'


@dataclass(frozen=True)
class Choices:
    folder: Path
    ending: str = ""
    """Of the format's files. With none, each photo keeps its own, and RAW becomes TIFF."""
    suffix: str = "-sharp"
    output: Output = Output()  # noqa: RUF009
    replaces: bool = False
    """Whether a file that exists is replaced. If not, both are kept."""

    def __post_init__(self) -> None:
        if set(self.suffix) & set(NOT_IN_NAMES):
            raise ValueError(f"A suffix cannot hold any of {' '.join(NOT_IN_NAMES)}.")


class Exported(NamedTuple):
    target: Path
    left_alone: str
    """Why it is as it was, if it is."""
    losses: list[str]


def _sidecars(photo: Path) -> list[Path]:
    """As Lightroom names one, and as darktable does."""
    return [photo.with_name(stem + ending) for stem in (photo.stem, photo.name) for ending in (".xmp", ".XMP")]


def _key(path: Path) -> str:
    """Many disks take names that differ only in letter case or accent coding as one."""
    return unicodedata.normalize("NFC", path.stem).casefold()


class Export:
    """One run. No two of its photos get one name, and none takes the place of an original or its sidecar."""

    def __init__(self, choices: Choices, originals: Iterable[Path], results: Results) -> None:
        self.choices, self._originals, self._results = choices, list(originals), results
        self._taken: set[str] = set()

    @cached_property
    def _protected(self) -> Container[object]:
        return {identity(each) for path in self._originals for each in (path, *_sidecars(path))} - {None}

    def _is_free(self, paths: list[Path]) -> bool:
        if _key(paths[0]) in self._taken or any(identity(path) in self._protected for path in paths):
            return False
        return self.choices.replaces or not any(map(os.path.lexists, paths))

    def _places(self, origin: Origin, sidecar: Path | None) -> list[Path]:
        """The photo's, and then any sidecar's."""
        name = Path(output_name(origin.path) if origin.path else "pasted.png")
        for number in itertools.count(1):
            stem = name.stem + self.choices.suffix + (f" ({number})" if number > 1 else "")
            places = [self.choices.folder / (stem + (self.choices.ending or name.suffix))]
            if sidecar:
                places.append(_sidecars(places[0])[0 if sidecar.stem == name.stem else 2])
            if self._is_free(places):
                return places
        raise AssertionError

    def write(self, origin: Origin, settings: Settings, progress: Report, cancel: Cancel) -> Exported:
        """After a failure it can be called again."""
        photo, output = origin.read_same(), self.choices.output
        outcome = self._results.outcome(photo, settings, progress, cancel)
        picture = finished(photo.picture, outcome.picture, settings) if outcome.picture else photo.picture
        sidecars = _sidecars(origin.path) if origin.path and not output.strip_metadata else []
        sidecar = next(filter(os.path.isfile, sidecars), None)
        make_folder(self.choices.folder)
        target, *beside = self._places(origin, sidecar)
        if sidecar:  # first, so that a photo that is written is whole
            with open_input(sidecar) as source, replacing(beside[0], force=True) as file:
                file.write(upright_xmp(source.read())[0])
        try:
            losses = output.save(picture, target, self.choices.replaces, None if outcome.picture else photo.original)
        except BaseException:
            if beside and not os.path.exists(target):
                beside[0].unlink(missing_ok=True)
            raise
        self._taken.add(_key(target))
        return Exported(target, "" if outcome.picture else outcome.message, losses)
