"""An iteration of the learned prior's network, on a level of any size."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...picture.geometry import Symmetry, in_symmetry
from ...runtime.weights import load_network
from .levels import STRIDE, Inputs

BAND_PIXELS = 600_000  # a larger level is taken in bands, which bounds the memory
REACH = 3 * STRIDE  # of the rows round a band. The network looks further, but hardly heeds what it sees there.
WHOLE = np.s_[:, :]


def _rows(inputs: Inputs, first: int, last: int) -> Inputs:
    planes, cells, conditioning, memory = inputs
    halves, of_cells = (slice(first // side, last // side) for side in (2, CELL))
    return Inputs(planes[:, first:last], cells[:, of_cells], conditioning, memory[:, halves])


def _in_view(inputs: Inputs, view: Symmetry, threads: int) -> list[Array]:
    batch = {name: values[None] for name, values in inputs.mirrored(view)._asdict().items()}
    return [in_symmetry(each[0], view) for each in load_network("prior", threads).run(None, batch)]


def answer(inputs: Inputs, views: Sequence[Symmetry], threads: int, check: Callable[[], object]) -> tuple[Array, Array]:
    """One iteration's step, and the memory for the next. Both are means over these views, which undo themselves."""
    height, width = inputs.planes.shape[1:]
    steps, memories = np.zeros((3, height, width), np.float32), np.zeros_like(inputs.memory)
    rows = max(STRIDE * math.ceil(height / math.ceil(height * width / BAND_PIXELS) / STRIDE), 4 * REACH)
    for top, view in itertools.product(range(0, height, rows), views):
        check()
        first = max(top - REACH, 0)
        step, memory = _in_view(_rows(inputs, first, top + rows + REACH), view, threads)
        steps[:, top : top + rows] += step[:, top - first :][:, :rows]
        memories[:, top // 2 : (top + rows) // 2] += memory[:, (top - first) // 2 :][:, : rows // 2]
    return steps / len(views), memories / len(views)
