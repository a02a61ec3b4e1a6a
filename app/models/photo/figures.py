"""A photo's figures that moved or are out of focus, to be outlined and clicked on."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage

from ....imaging import Picture
from ....imaging.photo import find_figures
from ....solvers.algebra.scalars import Array
from ...masks import Mask
from ..worker import Worker

ROUNDING = 0.7  # cells, over which an outline's corners are smoothed


class Figures:
    def __init__(self, picture: Picture) -> None:
        from skimage.measure import find_contours  # slow to import

        self._numbers, self._cells = find_figures(picture)
        present = np.unique(self._numbers[self._numbers > 0])
        self.count = len(present)
        shares = (np.pad(ndimage.gaussian_filter(1.0 * (self._numbers == each), ROUNDING), 1) for each in present)
        paths = (path for each in shares for path in find_contours(each, 0.5))
        self.outlines: list[Array] = [((path - 0.5) * self._cells.side + self._cells.corner)[:, ::-1] for path in paths]
        """The figures' outlines as closed paths, across and down, in the photo's pixels."""

    def toggled(self, mask: Mask | None, across: float, down: float) -> Mask | None:
        """The mask with the figure at that place added, or dropped if the mask holds the place.

        None if nothing is left.
        """
        (height, width), place = self._cells.frame, (int(down), int(across))
        if not (0 <= down < height and 0 <= across < width):
            return mask
        cell = np.subtract(place, self._cells.corner) // self._cells.side
        if not (number := self._numbers[*cell.astype(int).clip(0, np.subtract(self._numbers.shape, 1))]):
            return mask
        figure = self._cells.mask(self._numbers == number)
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

    def seek(self, picture: Picture, failed: Callable[[str], object]) -> None:
        if not (self.found or self.worker.busy):
            self.worker.submit(lambda _: Figures(picture), partial(setattr, self, "found"), failed)
