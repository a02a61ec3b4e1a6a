"""The changes of a photo's settings that follow from its present ones: of the mask, and of the candidate."""

from __future__ import annotations

from ...masks import Stroke, painted
from .model import PhotoModel


def paint(photo: PhotoModel, stroke: Stroke) -> None:
    photo.change(mask=painted(photo.settings.mask, photo.frame, stroke), region=None)


def invert_mask(photo: PhotoModel) -> None:
    if mask := photo.settings.mask:
        photo.change(mask=mask.inverted(), region=None)


def toggle_figure(photo: PhotoModel, across: float, down: float) -> None:
    mask = photo.settings.mask
    if photo.figures and (toggled := photo.figures.toggled(mask, across, down)) is not mask:
        photo.change(mask=toggled, region=None)


def choose(photo: PhotoModel, number: int) -> None:
    """Take that candidate. In a photo that was left alone as sharp, they are sought first."""
    if number == photo.chosen:
        return
    is_its_own = number == 1 and photo.found and not photo.found.blur.is_identity
    photo.change(candidate=None if is_its_own else number)
    if not photo.estimate:
        photo.restore()


def step_candidate(photo: PhotoModel, by: int) -> None:
    if photo.found and (count := len(photo.found.alternatives)):
        choose(photo, (photo.chosen + by - 1) % count + 1)
