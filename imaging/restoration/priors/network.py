"""An iteration of the learned prior's network, on a grid of any size."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....solvers.algebra.scalars import Array
from ...picture.geometry import Box
from ...runtime.weights import load_network
from .unrolled import STRIDE

BAND_PIXELS = 440_000  # a larger grid is taken in bands, which bounds the memory
REACH = 5 * STRIDE  # how far the network looks
WHOLE = np.s_[:, :]


def _in_bands(session: Any, planes: Array, conditioning: Array, memory: Array, steps: Array, memories: Array) -> None:
    height, width = planes.shape[1:]
    bands = math.ceil(height * width / BAND_PIXELS)
    rows = max(STRIDE * math.ceil(height / bands / STRIDE), 4 * REACH)
    for top in range(0, height, rows):
        first, last = max(top - REACH, 0), top + rows + REACH
        inputs = {
            "planes": planes[:, first:last],
            "conditioning": conditioning,
            "memory": memory[:, first // 2 : last // 2],
        }
        step, kept = session.run(None, {key: values[None] for key, values in inputs.items()})
        steps[:, top : top + rows] = step[0, :, top - first :][:, :rows]
        memories[:, top // 2 : (top + rows) // 2] = kept[0, :, (top - first) // 2 :][:, : rows // 2]


def answer(
    name: str, planes: Array, conditioning: Array, memory: Array, threads: int, wanted: Box = WHOLE
) -> tuple[Array, Array]:
    """One iteration's step, and the memory for the next. Both are zero well outside `wanted`."""
    steps, memories = np.zeros((3, *planes.shape[1:]), np.float32), np.zeros_like(memory)
    ends = [part.indices(size)[:2] for part, size in zip(wanted, planes.shape[1:], strict=True)]
    ends = [(STRIDE * max(start // STRIDE - 1, 0), STRIDE * (math.ceil(stop / STRIDE) + 1)) for start, stop in ends]
    full, half = ((slice(None), *(slice(start // by, stop // by) for start, stop in ends)) for by in (1, 2))
    _in_bands(load_network(name, threads), planes[full], conditioning, memory[half], steps[full], memories[half])
    return steps, memories
