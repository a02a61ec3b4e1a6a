"""The trained networks, on ONNX Runtime. A session does not pickle, so each process loads its own."""

from __future__ import annotations

import hashlib
import os
import threading
from functools import cache
from importlib import resources
from typing import Any

from .. import assets

FOLDER = resources.files(assets)
_OF_PRIOR = "The learned prior's weights", "use --prior classic, which needs no weights"
_OF_AUTO = "The automatic blur's weights", "give the blur with --blur"
_OF_LOCAL = "The local blur's weights", "give a radius with --blur defocus"
_USES = {
    "camera": _OF_PRIOR,
    "plain": _OF_PRIOR,
    "outlines": _OF_PRIOR,
    "ranker": _OF_AUTO,
    "map": _OF_AUTO,
    "tracer": _OF_AUTO,
    "tracer_kernel": _OF_AUTO,
    "focus": _OF_LOCAL,
}

_loading = threading.Lock()


@cache
def _weights(name: str) -> bytes:
    """A damaged number would load without complaint and spoil every photo, so the file is checked whole."""
    path, (what, instead) = FOLDER / f"{name}.onnx", _USES[name]
    way_out = f"install quatdeblur again, or {instead}"
    try:
        weights, checksum = path.read_bytes(), (FOLDER / f"{name}.sha256").read_bytes()
    except OSError as error:
        raise OSError(f"{what}, {path}, are missing or unreadable; {way_out}.") from error
    if [hashlib.sha256(weights).hexdigest().encode()] != checksum.split()[:1]:
        raise ValueError(f"{what}, {path}, are damaged; {way_out}.")
    return weights


def runtime() -> Any:
    """ONNX Runtime, which reports its use and stores a device's id unless it is told not to before it starts."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime  # slow to import, and the other commands do without it

    onnxruntime.disable_telemetry_events()  # Windows' event tracing does not heed the variable
    return onnxruntime


@cache
def _session(name: str, threads: int) -> Any:
    try:
        onnxruntime = runtime()
    except (ImportError, OSError) as error:
        cause, instead = " ".join(str(error).split()).rstrip("."), _USES[name][1]
        raise OSError(f"ONNX Runtime cannot be loaded ({cause}); install quatdeblur again, or {instead}.") from error
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 3
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = False  # it would keep a block of memory for each size of band
    return onnxruntime.InferenceSession(_weights(name), options, providers=["CPUExecutionProvider"])


def load_network(name: str, threads: int) -> Any:
    with _loading:
        return _session(name, threads)
