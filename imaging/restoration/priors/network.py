"""An iteration of the learned prior's network, on a level of any size."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...picture.geometry import Box, Symmetry, box_within, grown, in_symmetry
from ...runtime.weights import load_network
from .levels import STRIDE, Inputs

BAND_PIXELS = 450_000  # a larger level is taken in bands, which bounds the memory
REACH = 2 * STRIDE  # pixels round a band. The network looks further, but hardly heeds what it sees there.
WHOLE = np.s_[:, :]


def _within(inputs: Inputs, box: Box) -> Inputs:
    planes, cells, conditioning, memory = inputs
    return Inputs(planes[:, *box], cells[:, *_reduced(box, CELL)], conditioning, memory[:, *_reduced(box, 2)])


def _reduced(box: Box, factor: int) -> Box:
    rows, columns = (slice(part.start // factor, part.stop // factor) for part in box)
    return rows, columns


def _bands(wanted: Box, shape: tuple[int, ...]) -> list[Box]:
    """They cover what is wanted, and begin and end on multiples of the stride."""
    ends = (part.indices(size) for part, size in zip(wanted, shape, strict=True))
    (top, bottom), (left, right) = ((start - start % STRIDE, stop + -stop % STRIDE) for start, stop, _ in ends)
    count = math.ceil((bottom - top) * (right - left) / BAND_PIXELS)
    rows = max(STRIDE * math.ceil((bottom - top) / count / STRIDE), 4 * REACH)
    return [np.s_[first : min(first + rows, bottom), left:right] for first in range(top, bottom, rows)]


def _in_view(inputs: Inputs, view: Symmetry, threads: int) -> list[Array]:
    batch = {name: values[None] for name, values in inputs.mirrored(view)._asdict().items()}
    return [in_symmetry(each[0], view) for each in load_network("prior", threads).run(None, batch)]


def answer(
    inputs: Inputs, views: Sequence[Symmetry], threads: int, check: Callable[[], object], wanted: Box = WHOLE
) -> tuple[Array, Array]:
    """One iteration's step, and the memory for the next. Both are zero well outside `wanted`.

    They are means over these views, each of which must undo itself.
    """
    shape = inputs.planes.shape[1:]
    steps, memories = np.zeros((3, *shape), np.float32), np.zeros_like(inputs.memory)
    for band, view in itertools.product(_bands(wanted, shape), views):
        check()
        seen = grown(band, REACH, shape)
        (step, memory), own = _in_view(_within(inputs, seen), view, threads), box_within(band, seen)
        steps[:, *band] += step[:, *own] / len(views)
        memories[:, *_reduced(band, 2)] += memory[:, *_reduced(own, 2)] / len(views)
    return steps, memories
