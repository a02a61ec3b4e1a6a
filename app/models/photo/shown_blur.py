"""The blur that the Photo panel shows, and the progress of the work on it."""

from __future__ import annotations

from ....imaging import Estimate, Progress
from ....imaging.blurs.estimate import USUAL_MISFIT
from ....imaging.blurs.given import known_blur
from ....imaging.blurs.known import KnownBlur
from ....imaging.blurs.models.model import BlurModel
from ....imaging.blurs.models.uniform import Uniform
from ...jobs import blur_of
from ...settings import Settings

MOST_RESIDUALS = 400


def blur_for(settings: Settings, estimate: Estimate | None, frame: tuple[int, int]) -> KnownBlur | None:
    """The blur that these settings stand for in a photo of that size. None before `auto` has found one."""
    if settings.is_automatic and not estimate:
        return None
    return known_blur(blur_of(settings, estimate), frame)


class ShownBlur:
    def __init__(self) -> None:
        self._known: KnownBlur | None = None
        self._known_for: tuple[Settings, Estimate | None] | None = None
        self._so_far: KnownBlur | None = None
        """The best blur of a search that is under way."""
        self.model: BlurModel | None = None
        self.progress: Progress | None = None
        self.residuals: list[float] = []

    @property
    def for_preview(self) -> KnownBlur | None:
        return self._known or self._so_far

    def follow(self, settings: Settings, estimate: Estimate | None, frame: tuple[int, int]) -> None:
        """Show the blur of these settings. It raises if a kernel's file has gone, and then shows none."""
        if (wanted := (settings.unfinished(), estimate)) != self._known_for:  # a new one would start a new preview
            self._known = self._known_for = self.model = None
            self._known, self._known_for = blur_for(settings, estimate, frame), wanted
        self.model = self._known and self._known.model

    def advance(self, progress: Progress) -> bool:
        """Take in a report of the work. Returns whether it brought a kernel that is worth a preview."""
        self.progress = progress
        if progress.residual is not None:
            self.residuals = [*self.residuals[-MOST_RESIDUALS:], progress.residual]
        if progress.kernel is None:
            return False
        self.model = Uniform(progress.kernel)
        if progress.usable:
            self._so_far = KnownBlur("auto", self.model, USUAL_MISFIT)
        return progress.usable

    def end_search(self) -> None:
        self._so_far, self.model = None, self._known and self._known.model

    def end_work(self) -> None:
        self.progress = None
        self.end_search()
