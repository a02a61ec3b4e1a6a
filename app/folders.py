"""The pictures that some files and folders stand for."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..imaging.files.formats import SUFFIXES
from ..imaging.files.raw import development
from ..imaging.files.reading import kind_of
from ..imaging.files.storage import identity

NO_PICTURE, SUB_FOLDER, LINK, UNREADABLE = "no picture", "a sub-folder", "a link to a folder", "unreadable"
RESULTS = "the folder of results"


@dataclass
class Listing:
    inputs: Sequence[Path]
    recursive: bool
    results: Path | None
    """The folder for the results, which is not searched. Only a run that has one takes observations too."""
    pictures: list[tuple[Path, Path]] = field(default_factory=list)
    """The pictures that were found, each with the sub-folders that lead to it."""
    passed_over: dict[Path, str] = field(default_factory=dict)
    """The files that are left out, each with words for what it is."""

    @staticmethod
    def of(inputs: Sequence[Path], recursive: bool, results: Path | None = None) -> Listing:
        """List the pictures in these files and folders. A file that is named is taken, whatever it holds."""
        listing = Listing(inputs, recursive, results)
        for path in inputs:
            if os.path.isdir(path):
                listing._add_folder(path, Path())
            else:
                listing.pictures.append((path, Path()))
        return listing

    def require_pictures(self) -> None:
        if self.pictures:
            return
        if SUB_FOLDER in self.passed_over.values():
            hint = "--recursive takes those of its sub-folders"
            raise ValueError(f"The folder {self.inputs[0]} holds no pictures of its own; {hint}.")
        raise ValueError(f"The folder {self.inputs[0]} holds no pictures.")

    def _is_picture(self, path: Path) -> bool:
        suffix = path.suffix.lower()
        is_named_so = suffix in SUFFIXES or suffix in development.SUFFIXES or (suffix == ".npz" and self.results)
        return os.path.isfile(path) and bool(is_named_so or kind_of(path))

    def _add_folder(self, source: Path, within: Path) -> None:
        for path in sorted(source.iterdir()):
            if path.name.startswith("."):
                continue
            if os.path.isdir(path):
                self._add_sub_folder(path, within / path.name)
            elif self._is_picture(path):
                self.pictures.append((path, within))
            else:
                self.passed_over[path] = NO_PICTURE

    def _add_sub_folder(self, path: Path, within: Path) -> None:
        if self.results and identity(path) == identity(self.results):
            self.passed_over[path] = RESULTS
        elif not self.recursive:
            self.passed_over[path] = SUB_FOLDER
        elif path.is_symlink() or identity(path) in map(identity, path.parents):  # a junction is no symbolic link
            self.passed_over[path] = LINK
        else:
            try:
                self._add_folder(path, within)
            except OSError:
                self.passed_over[path] = UNREADABLE
