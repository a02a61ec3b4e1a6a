"""The outline of a mask, as lines to draw."""

from __future__ import annotations

import numpy as np

from ...imaging.picture.geometry import any_in_cells
from ...solvers.algebra.scalars import Array

SURVEY_SIDE = 700


def outline_of(mask: Array | None, scale: int = 1) -> Array:
    """A mask's outline as lines of (across, down, across, down), in pixels `scale` times finer than its own."""
    if mask is None:
        return np.zeros((0, 4))
    step, lines = 1 + max(mask.shape) // SURVEY_SIDE, []
    cells = any_in_cells(mask, step)
    for view, order in ((cells, [1, 0, 2, 0]), (cells.T, [0, 1, 0, 2])):
        ends = np.argwhere(np.diff(view[1:] != view[:-1], prepend=False, append=False))
        lines.append(np.column_stack([ends[::2, 0] + 1, ends[::2, 1], ends[1::2, 1]])[:, order])
    return np.vstack(lines) * step * scale
