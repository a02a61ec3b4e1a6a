"""The trained networks, on ONNX Runtime. A session does not pickle, so each process loads its own."""

from __future__ import annotations

import hashlib
import math
import threading
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from ... import assets
from ...solvers.scalars import Array
from ..pixels import Box
from .turns import STRIDE

FOLDER = resources.files(assets)
BAND_PIXELS = 440_000  # a larger grid is taken in bands, which bounds the memory
REACH = 5 * STRIDE  # how far the network looks
WHOLE = np.s_[:, :]

_loading = threading.Lock()


@cache
def _weights(name: str) -> bytes:
    """A damaged number would load without complaint and spoil every photo, so the file is checked whole."""
    path = FOLDER / f"{name}.onnx"
    way_out = "install quatdeblur again, or use --prior classic, which needs no weights"
    try:
        weights, checksum = path.read_bytes(), (FOLDER / f"{name}.sha256").read_bytes()
    except OSError as error:
        raise OSError(f"The learned prior's weights, {path}, are missing or unreadable; {way_out}.") from error
    if [hashlib.sha256(weights).hexdigest().encode()] != checksum.split()[:1]:
        raise ValueError(f"The learned prior's weights, {path}, are damaged; {way_out}.")
    return weights


@cache
def _session(name: str, threads: int) -> Any:
    import onnxruntime  # slow to import, and the other commands do without it

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 3
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = False  # it would keep a block of memory for each size of band
    return onnxruntime.InferenceSession(_weights(name), options, providers=["CPUExecutionProvider"])


def load_network(name: str, threads: int) -> Any:
    with _loading:
        return _session(name, threads)


def _in_bands(session: Any, planes: Array, facts: Array, memory: Array, steps: Array, memories: Array) -> None:
    height, width = planes.shape[1:]
    bands = math.ceil(height * width / BAND_PIXELS)
    rows = max(STRIDE * math.ceil(height / bands / STRIDE), 4 * REACH)
    for top in range(0, height, rows):
        first, last = max(top - REACH, 0), top + rows + REACH
        inputs = {"planes": planes[:, first:last], "facts": facts, "memory": memory[:, first // 2 : last // 2]}
        step, kept = session.run(None, {key: values[None] for key, values in inputs.items()})
        steps[:, top : top + rows] = step[0, :, top - first :][:, :rows]
        memories[:, top // 2 : (top + rows) // 2] = kept[0, :, (top - first) // 2 :][:, : rows // 2]


def answer(
    name: str, planes: Array, facts: Array, memory: Array, threads: int, wanted: Box = WHOLE
) -> tuple[Array, Array]:
    """One turn's step, and the memory for the next. Both are zero well outside `wanted`."""
    steps, memories = np.zeros((3, *planes.shape[1:]), np.float32), np.zeros_like(memory)
    ends = [part.indices(size)[:2] for part, size in zip(wanted, planes.shape[1:], strict=True)]
    ends = [(STRIDE * max(start // STRIDE - 1, 0), STRIDE * (math.ceil(stop / STRIDE) + 1)) for start, stop in ends]
    full, half = ((slice(None), *(slice(start // by, stop // by) for start, stop in ends)) for by in (1, 2))
    _in_bands(load_network(name, threads), planes[full], facts, memory[half], steps[full], memories[half])
    return steps, memories
