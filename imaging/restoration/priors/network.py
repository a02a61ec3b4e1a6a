"""An iteration of the learned prior's network, on a level of any size."""

from __future__ import annotations

import math

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...runtime.weights import load_network
from .levels import STRIDE, Inputs

BAND_PIXELS = 600_000  # a larger level is taken in bands, which bounds the memory
REACH = 3 * STRIDE  # of the rows round a band. The network looks further, but hardly heeds what it sees there.
WHOLE = np.s_[:, :]


def _rows(inputs: Inputs, first: int, last: int) -> dict[str, Array]:
    """As a batch of one."""
    planes, cells, conditioning, memory = inputs
    band = (
        planes[:, first:last],
        cells[:, first // CELL : last // CELL],
        conditioning,
        memory[:, first // 2 : last // 2],
    )
    return {name: values[None] for name, values in zip(Inputs._fields, band, strict=True)}


def answer(inputs: Inputs, threads: int) -> tuple[Array, Array]:
    """One iteration's step, and the memory for the next."""
    session, (height, width) = load_network("prior", threads), inputs.planes.shape[1:]
    steps, memories = np.empty((3, height, width), np.float32), np.empty_like(inputs.memory)
    rows = max(STRIDE * math.ceil(height / math.ceil(height * width / BAND_PIXELS) / STRIDE), 4 * REACH)
    for top in range(0, height, rows):
        first = max(top - REACH, 0)
        step, memory = session.run(None, _rows(inputs, first, top + rows + REACH))
        steps[:, top : top + rows] = step[0, :, top - first :][:, :rows]
        memories[:, top // 2 : (top + rows) // 2] = memory[0, :, (top - first) // 2 :][:, : rows // 2]
    return steps, memories
