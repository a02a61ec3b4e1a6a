"""The figures with a blur of their own that `auto` found in a photo, to be outlined and clicked on."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage

from ....imaging import Estimate
from ....imaging.blurs.models.model import BlurModel
from ....solvers.algebra.scalars import Array
from ...masks import Mask
from ..worker import Ticket, Worker

SURVEY_SIDE = 400
ROUNDING = 2.0  # steps of the survey, over which an outline's corners are smoothed


class Figures:
    def __init__(self, blur: BlurModel) -> None:
        from skimage.measure import find_contours  # slow to import

        subject = blur.subject_mask()
        self._subject = None if subject is None or not subject.any() else Mask(subject)
        self._step = 1 + max(self._subject.shape) // SURVEY_SIDE if self._subject else 1
        survey = self._subject.values(self._step) if self._subject else np.zeros((1, 1), bool)
        self._labels = np.zeros(survey.shape, np.int32)
        ndimage.label(survey, output=self._labels)
        smooth = np.pad(ndimage.gaussian_filter(survey.astype(np.float32), ROUNDING), 1)
        self.outlines: list[Array] = [(path[:, ::-1] - 0.5) * self._step for path in find_contours(smooth, 0.5)]
        """The figures' outlines as closed paths, across and down, in the photo's pixels."""

    @property
    def count(self) -> int:
        return int(self._labels.max())

    def toggled(self, mask: Mask | None, across: float, down: float) -> Mask | None:
        """The mask with the figure at that place added, or dropped if the mask holds the place.

        None if nothing is left.
        """
        if not (self._subject and 0 <= down < self._subject.shape[0] and 0 <= across < self._subject.shape[1]):
            return mask
        (height, width), step, place = self._subject.shape, self._step, (int(down), int(across))
        if not (label := self._labels[place[0] // step, place[1] // step]):
            return mask
        figure = (self._labels == label).repeat(step, 0).repeat(step, 1)[:height, :width]
        values = mask.values() if mask else np.zeros_like(figure)
        values = values & ~figure if values[place] else values | figure
        return Mask(values) if values.any() else None


class FigureSearch:
    """Finds the open photo's figures in the background, once they are asked for."""

    def __init__(self) -> None:
        self.worker = Worker("figures")
        self.found: Figures | None = None

    def clear(self) -> None:
        self.worker.discard()
        self.found = None

    def seek(self, find: Callable[[Ticket], Estimate], failed: Callable[[str], object]) -> None:
        if not (self.found or self.worker.busy):
            self.worker.submit(lambda ticket: Figures(find(ticket).blur), partial(setattr, self, "found"), failed)
