"""The trained networks, on ONNX Runtime. A session does not pickle, so each process loads its own."""

from __future__ import annotations

import hashlib
import os
import threading
from functools import cache
from importlib import resources
from typing import Any

from ... import assets
from .problems import UnusableRuntime, UnusableWeights, Use

FOLDER = resources.files(assets)
_USES = {
    "prior": Use.PRIOR,
    "local": Use.LOCAL,
    "scorer": Use.ESTIMATE,
    "map": Use.ESTIMATE,
    "tracer": Use.ESTIMATE,
    "tracer_kernel": Use.ESTIMATE,
}

_loading = threading.Lock()


def has_checksum(data: bytes, checksum: bytes) -> bool:
    """Whether these bytes are those that a `.sha256` file describes."""
    return [hashlib.sha256(data).hexdigest().encode()] == checksum.split()[:1]


@cache
def _weights(name: str) -> bytes:
    """A network's file, checked whole. A damaged number would load without complaint and spoil every photo."""
    path = FOLDER / f"{name}.onnx"
    try:
        weights, checksum = path.read_bytes(), (FOLDER / f"{name}.sha256").read_bytes()
    except OSError as error:
        raise OSError(UnusableWeights(_USES[name], str(path), "missing or unreadable")) from error
    if not has_checksum(weights, checksum):
        raise ValueError(UnusableWeights(_USES[name], str(path), "damaged"))
    return weights


def runtime() -> Any:
    """Import ONNX Runtime with its telemetry off. Otherwise it reports its use and stores a device's id."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime  # slow to import, and the other commands do without it

    onnxruntime.disable_telemetry_events()  # Windows' event tracing does not heed the variable
    return onnxruntime


@cache
def _session(name: str, threads: int) -> Any:
    try:
        onnxruntime = runtime()
    except (ImportError, OSError) as error:
        raise OSError(UnusableRuntime(_USES[name], " ".join(str(error).split()).rstrip("."))) from error
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 3
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = False  # it would keep a block of memory for each size of band
    return onnxruntime.InferenceSession(_weights(name), options, providers=["CPUExecutionProvider"])


def load_network(name: str, threads: int) -> Any:
    with _loading:
        return _session(name, threads)
