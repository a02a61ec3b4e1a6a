"""The frames of what a caller gives: photos, arrays, a stack, a video, or a motion photo with its video."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np
from numpy.typing import ArrayLike

from ...files import Picture, read_picture
from ...files.reading import kind_of
from ...files.storage import StrPath, open_input

FrameLike = ArrayLike | Picture | StrPath
Wanted = Callable[[int], bool]

VIDEO_SIGNATURES = rb"....(ftyp|moov|mdat|wide)|\x1a\x45\xdf\xa3|RIFF....AVI "  # MP4 and QuickTime, Matroska, AVI
LIVE_SUFFIXES = ".mov", ".MOV", ".mp4", ".MP4"


def is_video(path: StrPath) -> bool:
    with suppress(OSError, ValueError), open_input(path) as file:
        return bool(re.match(VIDEO_SIGNATURES, file.read(12), re.DOTALL)) and not kind_of(path)
    return False


def video_beside(photo: StrPath) -> Path | None:
    """A Live Photo's video, which has its photo's name."""
    return next(filter(is_video, (Path(photo).with_suffix(suffix) for suffix in LIVE_SUFFIXES)), None)


@dataclass(frozen=True, eq=False)
class Input:
    """One file or array. It is read again at each use, so that only one frame is in memory at a time."""

    name: str
    path: Path | None
    frames: Callable[[Wanted], Iterator[tuple[int, Picture]]]
    """It gives the wanted frames with their numbers, which count from 1. A photo's is 0."""
    is_video: bool = False

    def frame(self, number: int) -> Picture:
        for _, picture in self.frames(lambda each: each == number):
            return picture
        raise ValueError(f"{self.name} changed while it was being merged.")


def _picture(given: FrameLike) -> Picture:
    if isinstance(given, str | os.PathLike):
        return read_picture(given)
    return given if isinstance(given, Picture) else Picture.of(np.asarray(given))


def _of_video(name: str, path: Path | None, opened: Callable[[], BinaryIO]) -> Input:
    from .video import video_frames

    return Input(name, path, partial(video_frames, opened), is_video=True)


def _of(given: FrameLike, place: int) -> Input:
    def frames(wanted: Wanted) -> Iterator[tuple[int, Picture]]:
        yield 0, replace(_picture(given), later_planes=())

    if not isinstance(given, str | os.PathLike):
        return Input(f"Frame {place}", None, frames)
    path = Path(given)
    return _of_video(str(path), path, partial(open_input, path)) if is_video(path) else Input(str(path), path, frames)


def _within(given: FrameLike) -> list[Input]:
    """What one input holds, if it is all that was given."""
    only = _of(given, 1)
    if only.is_video:
        return [only]
    picture = _picture(given)
    if picture.later_planes:
        planes = [replace(plane, later_planes=(), calibration=None) for plane in picture.planes]
        return [replace(only, frames=lambda wanted: (each for each in enumerate(planes, 1) if wanted(each[0])))]
    if picture.video:
        return [only, _of_video(f"The video in {only.name}", only.path, partial(io.BytesIO, picture.video.mp4))]
    if only.path and (video := video_beside(only.path)):
        return [only, _of(video, 2)]
    raise ValueError(f"{only.name} is a single picture with no video; give at least two frames, or a motion photo.")


def inputs_of(given: FrameLike | Sequence[FrameLike]) -> list[Input]:
    is_one_array = isinstance(given, np.ndarray) and (given.ndim < 3 or (given.ndim == 3 and given.shape[2] <= 4))
    if is_one_array or isinstance(given, str | os.PathLike | Picture):
        return _within(cast(FrameLike, given))
    frames = list(cast(Sequence[FrameLike], given))
    if not frames:
        raise ValueError("There is nothing to merge; give at least two frames.")
    return _within(frames[0]) if len(frames) == 1 else [_of(each, place) for place, each in enumerate(frames, 1)]
