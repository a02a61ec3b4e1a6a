"""A photo's rating in the XMP files beside it, where Lightroom and darktable look. No original is ever written."""

from __future__ import annotations

import os
import stat
from pathlib import Path
from typing import NamedTuple

from ...imaging.files.formats import SUFFIXES
from ...imaging.files.metadata.ratings import EMPTY, LARGEST, rating_in, with_rating
from ...imaging.files.original import Original
from ...imaging.files.raw import development
from ...imaging.files.storage import open_input, replacing
from ..messages import describe

CHANGED = "it has changed since it was read. Write again to replace its rating"


class Sidecars(NamedTuple):
    """A photo's sidecars as they were at one moment."""

    files: tuple[Original, ...] = ()
    rating: int | None = None
    """The rating of the newest that has one."""
    problems: tuple[str, ...] = ()
    """A sentence for each that could not be read or written."""


def _in_either_case(path: Path) -> Path:
    upper = path.with_suffix(".XMP")
    return upper if not os.path.lexists(path) and os.path.lexists(upper) else path


def _owns_its_stem(photo: Path) -> bool:
    """Whether NAME.xmp is this photo's. Of a RAW file and its JPEG it is the RAW's, and of other twins neither's."""
    own = photo.suffix.lower()
    rivals = {*development.SUFFIXES, *(() if own in development.SUFFIXES else SUFFIXES)} - {own}
    return not any(os.path.exists(photo.with_suffix(case)) for each in rivals for case in (each, each.upper()))


def _places(photo: Path, must_exist: bool) -> list[Path]:
    """darktable's NAME.EXT.xmp, and Lightroom's NAME.xmp."""
    full, short = (_in_either_case(photo.with_name(f"{name}.xmp")) for name in (photo.name, photo.stem))
    places = [each for each in dict.fromkeys((full, short)) if os.path.lexists(each) or not must_exist]
    return [each for each in places if each == full or _owns_its_stem(photo)]


def _content(path: Path) -> bytes:
    with open_input(path) as file:
        return file.read(LARGEST + 1)


def _problem(path: Path, error: Exception) -> str:
    return f"{path.name} was left as it is: {describe(error).rstrip('.')}."


def read_sidecars(photo: Path) -> Sidecars:
    files, ratings, problems = tuple(map(Original.at, _places(photo, must_exist=True))), [], []
    for file in sorted(files, key=lambda each: -each.stamp[1] if each.stamp else 0):
        try:
            ratings.append(rating_in(_content(file.path)))
        except (OSError, ValueError) as error:
            problems.append(_problem(file.path, error))
    return Sidecars(files, next((each for each in ratings if each is not None), None), tuple(problems))


def _write(known: Original, rating: int) -> None:
    path = known.path
    before = _content(path) if os.path.lexists(path) else EMPTY
    if (after := with_rating(before, rating)) == before:
        return
    if os.path.exists(path) and not (os.access(path, os.W_OK) and path.stat().st_mode & stat.S_IWUSR):
        raise ValueError("it is read-only")
    with replacing(path, force=True) as file:
        file.write(after)
        if Original.at(path) != known:
            raise ValueError(CHANGED)


def write_sidecars(photo: Path, rating: int, known: Sidecars) -> Sidecars:
    """Put the rating into the photo's sidecars, which are made if there is a rating to tell.

    One that is damaged, read-only, or no longer as it is `known` stays as it is, and is among the `problems`.
    """
    places, problems, states = _places(photo, must_exist=not rating), [], {each.path: each for each in known.files}
    for path in places:
        try:
            _write(states.get(path, Original(path, None)), rating)
        except (OSError, ValueError) as error:
            problems.append(_problem(path, error))
    return read_sidecars(photo)._replace(problems=tuple(problems))
