"""Reading a video's frames, with the FFmpeg that OpenCV brings."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from typing import BinaryIO

import cv2

from ...files import Picture

os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # or it writes to standard error


def video_frames(opened: Callable[[], BinaryIO], wanted: Callable[[int], bool]) -> Iterator[tuple[int, Picture]]:
    """The wanted frames, upright, each with its number from 1. A damaged video ends where it cannot be decoded."""
    with opened() as file:
        # Given a name, FFmpeg would read it as an address or a pattern.
        capture = cv2.VideoCapture(file, cv2.CAP_FFMPEG, [])  # pyright: ignore[reportArgumentType, reportCallIssue]
        try:
            number = 0
            while capture.grab():
                number += 1
                if wanted(number):
                    yield number, Picture(cv2.cvtColor(capture.retrieve()[1], cv2.COLOR_BGR2RGB))
        finally:
            capture.release()
