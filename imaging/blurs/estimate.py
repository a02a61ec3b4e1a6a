"""A blur that was found in a photo, with how far it can be trusted."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...solvers.algebra.scalars import Array
from ..picture.geometry import Box
from .kernels import checked_kernel
from .models.field import Shares
from .models.model import OpticalBlur
from .models.turning import Turning
from .models.uniform import Uniform

VERDICTS = ("blurred", "doubtful", "sharp")
CAUSES = ("shake", "subject", "focus")
USUAL_MISFIT, DOUBTFUL_MISFIT = 0.003, 0.048  # those at which the classic prior restored such estimates best
CHECKED_ROWS = 64


def checksum(pixels: Array) -> int:
    """Of rows that are spread over a picture. It tells one photo from another."""
    return zlib.crc32(pixels[:: 1 + len(pixels) // CHECKED_ROWS].tobytes())


@dataclass(frozen=True, eq=False)
class Estimate:
    kernel: Array
    """The blur's weights, centred on their centroid so that the picture does not shift.

    1 × 1 if nothing is to be undone.
    """
    spec: str | None
    """The fitted model, or None for a free-form kernel or no blur."""
    verdict: str
    """One of "blurred", "doubtful" and "sharp"."""
    message: str
    misfit: float = 0.0
    """The kernel's error, and all that a restoration knows of it: the deviation that it adds to the gradients of a
    picture of standard contrast. It is 0 for an exact kernel."""
    alternatives: tuple[Estimate, ...] = ()
    """The candidates that were found, with the best first, whatever the verdict."""
    turning: Turning | None = None
    """The camera's poses, if it turned. The kernel is then that of the frame's middle."""
    sharp_in_part: bool = False
    """Whether a photo that is called sharp also has parts that are out of focus."""
    enlargement: int = 1
    """About how many times the photo has been enlarged. Its blur is undone on pixels that are so much wider."""
    cause: str | None = None
    """The chief blur: "shake", "subject" or "focus", or None if there is none."""
    parts: OpticalBlur | None = None
    """The blur of each part, if parts have their own. The kernel is then the subject's."""
    score: float | None = None
    """The decibels that undoing it is expected to gain, if it was scored."""
    shares: Shares | None = None
    """How much of the restoration each part takes. A part that would lose takes none."""
    photo: int | None = None
    """The `checksum` of the pixels that it was made from. The shares are applied to no others."""

    @staticmethod
    def of(blur: OpticalBlur, **fields: Any) -> Estimate:
        if isinstance(blur, Turning):
            return Estimate(blur.kernel, turning=blur, **fields)
        return Estimate(blur.kernel, parts=None if type(blur) is Uniform else blur, **fields)

    @cached_property
    def blur(self) -> OpticalBlur:
        return self.parts or self.turning or Uniform(checked_kernel(self.kernel))

    def cropped(self, box: Box) -> Estimate:
        """This estimate for a part of the frame, which may reach beyond it."""
        return replace(
            self,
            turning=self.turning and self.turning.cropped(box),
            parts=self.parts and self.parts.cropped(box),
            shares=self.shares and self.shares.cropped(box),
            alternatives=tuple(each.cropped(box) for each in self.alternatives),
        )

    def made_from(self, pixels: Array) -> Estimate:
        photo = checksum(pixels)
        return replace(self, photo=photo, alternatives=tuple(replace(each, photo=photo) for each in self.alternatives))

    def shares_in(self, pixels: Array) -> Shares | None:
        return self.shares if self.shares and self.photo == checksum(pixels) else None

    def candidate(self, number: int) -> Estimate:
        """The alternative of that number, counted from 1."""
        if not self.alternatives:
            raise ValueError(f"There is no candidate {number}, since no blur was found in this picture.")
        if not 1 <= number <= len(self.alternatives):
            raise ValueError(f"There is no candidate {number}; this picture has 1 to {len(self.alternatives)}.")
        return replace(self.alternatives[number - 1], alternatives=self.alternatives)
