"""What a merge gives: the picture, and what became of each frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from ...blurs.estimate import Estimate
from ...files import Picture

MOST_FRAMES = 64


class Reason(StrEnum):
    """Why a frame is left out."""

    UNREADABLE = "it cannot be read"
    REPEATED = "it repeats another frame"
    TOO_SMALL = "it is too small to align"
    OTHER_SIZE = "it has another size than the reference"
    OTHER_COLOURS = "it has another count of colour channels than the reference"
    UNALIGNED = "it shows another scene, or will not align with the reference"
    TOO_BLURRED = "it is far more blurred than the reference"
    THINNED = "it is not among the sharpest frames"
    NO_SHAKE = "the photo shows no shake, and has more detail than its video"


@dataclass(frozen=True)
class FrameUse:
    name: str
    """Words for the frame: its file or its place among the arrays, and its number within a video."""
    path: Path | None
    number: int | None = None
    """Its place in a video or a stack, counted from 1."""
    reason: Reason | None = None
    """Why it was left out. None if it was used."""
    detail: str = ""
    """The error of a frame that cannot be read."""

    @property
    def used(self) -> bool:
        return self.reason is None

    @property
    def sentence(self) -> str:
        return f"{self.name} was left out: {self.reason}. {self.detail}".strip()


def sentences_on(frames: Sequence[FrameUse]) -> list[str]:
    """A sentence for each photo that was left out. Frames that were thinned, and a video's, are only counted."""
    left_out = [frame for frame in frames if not frame.used]
    counted = [frame for frame in left_out if frame.number or frame.reason is Reason.THINNED]
    sentences = [frame.sentence for frame in left_out if frame not in counted]
    for reason in dict.fromkeys(frame.reason for frame in counted):
        alike = [frame for frame in counted if frame.reason is reason]
        if len(alike) == 1:
            sentences.append(alike[0].sentence)
        elif reason is Reason.THINNED:
            sentences.append(f"The frames were thinned to the sharpest, so {len(alike)} were left out.")
        else:
            sentences.append(f"{len(alike)} frames were left out, each since {reason}.")
    return sentences


@dataclass(frozen=True, eq=False)
class Merged:
    picture: Picture
    """It has the reference's view, size, type and metadata."""
    reference: FrameUse
    frames: tuple[FrameUse, ...]
    """All of them, in the order in which they were given."""
    method: str
    """"joint" for shaken frames, "fusion" for a bracket or sharp frames, and "single" if a video added nothing."""
    estimate: Estimate
    """The blur that was found in the reference."""
    is_changed: bool
    steps: int
    seconds: float

    @property
    def messages(self) -> tuple[str, ...]:
        """Sentences for the user on the frames that were left out."""
        return tuple(sentences_on(self.frames))
