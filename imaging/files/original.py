"""The file that a picture came from. A photo that was left as it was is copied from it, and not encoded again."""

from __future__ import annotations

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from .formats import SUFFIXES, TIFF, format_for
from .reading import RAW, kind_of
from .storage import open_input, replacing


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Original:
    path: Path
    stamp: tuple[int, int] | None

    @staticmethod
    def at(path: Path) -> Original:
        """Call this before the picture is read."""
        return Original(path, _stamp(path))

    def can_become(self, target: Path) -> bool:
        """Whether it is still as it was read, and in the format that `target` asks for."""
        return self.stamp == _stamp(self.path) and kind_of(self.path) == format_for(target).name

    def copy(self, target: Path, force: bool) -> None:
        with replacing(target, force) as file, open_input(self.path) as source:
            shutil.copyfileobj(source, file)


def output_name(source: Path) -> str:
    """The name under which a file's result is saved, unless another is given."""
    if kind_of(source) == RAW:
        return source.stem + TIFF.suffixes[0]
    return source.name if source.suffix.lower() in SUFFIXES else f"{source.stem}.png"
