"""Choosing the reference, and the frames that are worth aligning with it."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ....solvers.algebra.scalars import Array
from ...estimation.bursts import Groups, signature_of
from ...files import Picture
from ...picture.pixels import checked_pixels, to_float
from ...runtime.progress import Monitor
from ..filters import smoothed
from ..registration import overview_of, workable
from .inputs import Input
from .outcome import MOST_FRAMES, FrameUse, Reason

SMALLEST = 64  # pixels on the shorter side
MOST_BESIDE_A_PHOTO = 8  # frames of a video. They have less detail than the photo, so more of them add little.
SURVEYED_PIXELS = 1.5e6
FINE, COARSE = 2.0, 8.0  # pixels, the deviations at which gradients are compared


@dataclass(eq=False)
class Frame:
    input: Input
    number: int
    shape: tuple[int, ...] = ()
    """The sides, with the shorter first, and the count of channels."""
    sharpness: float = 0.0
    reason: Reason | None = None
    """Why it is left out, if it is."""
    detail: str = ""
    is_beside_a_photo: bool = False
    """Whether it is a video's frame, and the reference is a photo."""

    @property
    def use(self) -> FrameUse:
        name = f"{self.input.name}, frame {self.number}" if self.number else self.input.name
        return FrameUse(name, self.input.path, self.number or None, self.reason, self.detail)


def _sharpness(grey: Array) -> float:
    """Fine gradients beside coarse ones, as the geometric mean over four directions. Shake spares one of them."""

    def sizes(sigma: float) -> Array:
        across, down = (cv2.Sobel(smoothed(grey, sigma), -1, *axis)[::2, ::2] for axis in ((1, 0), (0, 1)))
        return np.array([np.mean(np.abs(each)) for each in (across, down, across + down, across - down)]) + 1e-12

    return float(np.mean(np.log(sizes(FINE) / sizes(COARSE))))


class Survey:
    """Every frame of the inputs, each read once."""

    def __init__(self, inputs: Sequence[Input], monitor: Monitor) -> None:
        self.frames: list[Frame] = []
        self._groups, self._grouped = Groups(), list[Frame]()
        self._digests: dict[bytes, Frame] = {}
        self._copies: dict[Frame, Frame] = {}
        for each in inputs:
            self._add_all(each, monitor)
            monitor.advance(1 / len(inputs))

    def _add_all(self, given: Input, monitor: Monitor) -> None:
        count = len(self.frames)
        try:
            for number, picture in given.frames(lambda _: True):
                self.frames.append(self._surveyed(Frame(given, number), picture))
                monitor.check()
            if len(self.frames) == count:
                raise ValueError("None of its frames can be decoded.")
        except (OSError, ValueError) as error:
            self.frames.append(Frame(given, 0, reason=Reason.UNREADABLE, detail=str(error)))

    def _surveyed(self, frame: Frame, picture: Picture) -> Frame:
        pixels = np.ascontiguousarray(checked_pixels(picture.pixels, may_lack_data=True))
        frame.shape = *sorted(pixels.shape[:2]), pixels.shape[2]
        first = self._digests.setdefault(hashlib.sha1(pixels.data, usedforsecurity=False).digest(), frame)
        if first is not frame:
            frame.reason, self._copies[frame] = Reason.REPEATED, first
        elif frame.shape[0] < SMALLEST:
            frame.reason = Reason.TOO_SMALL
        else:
            grey = to_float(overview_of(workable(pixels), SURVEYED_PIXELS)[0]).mean(axis=2)
            frame.sharpness = _sharpness(grey)
            self._groups.add(signature_of(np.maximum(grey, 0)[None], grey.shape))
            self._grouped.append(frame)
        return frame

    def ranked(self) -> list[Frame]:
        """The usable frames. Photos come before a video's frames, then the commonest scene, then the sharpest."""
        scenes = {frame: (first, frame.shape) for frame, first in zip(self._grouped, self._groups.firsts, strict=True)}
        counts = Counter(scenes.values())
        return sorted(scenes, key=lambda frame: (frame.input.is_video, -counts[scenes[frame]], -frame.sharpness))

    def reference(self, asked: Input | None) -> Frame | None:
        """The best frame, of all or of the input that was asked for. A frame that was given twice is its first copy."""
        if asked is None:
            return next(iter(self.ranked()), None)
        own = [self._copies.get(frame, frame) for frame in self.frames if frame.input is asked]
        best = next((frame for frame in self.ranked() if frame in own), None)
        if best is None:
            raise ValueError(f"The reference cannot be used. {own[0].use.sentence}")
        if best.input is not asked:  # its copy must give the metadata
            copy = next(frame for frame in self.frames if frame.input is asked and self._copies.get(frame) is best)
            best.reason, copy.reason, best = Reason.REPEATED, None, copy
        return best

    def others(self, reference: Frame) -> list[Frame]:
        """The frames to align with the reference, in the inputs' order. All the rest are given their reasons."""
        photos, videos = MOST_FRAMES - 1, MOST_BESIDE_A_PHOTO
        for frame in (each for each in self.ranked() if each is not reference and not each.reason):
            frame.is_beside_a_photo = frame.input.is_video and not reference.input.is_video
            if frame.shape[2] != reference.shape[2]:
                frame.reason = Reason.OTHER_COLOURS
            elif frame.shape != reference.shape and not frame.is_beside_a_photo:
                frame.reason = Reason.OTHER_SIZE
            elif not photos or (frame.is_beside_a_photo and not videos):
                frame.reason = Reason.THINNED
            else:
                photos -= 1
                if frame.is_beside_a_photo:
                    videos -= 1
        return [frame for frame in self.frames if frame is not reference and not frame.reason]


def read_in_order(frames: Sequence[Frame]) -> Iterator[tuple[Frame, Picture]]:
    """The frames' pictures, with one pass through each input."""
    for given in dict.fromkeys(frame.input for frame in frames):
        numbered = {frame.number: frame for frame in frames if frame.input is given}
        yield from ((numbered[number], picture) for number, picture in given.frames(numbered.__contains__))
