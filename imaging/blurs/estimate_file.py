"""A whole `Estimate` as an `.npz` file. The estimate is number 0, and its candidates follow."""

from __future__ import annotations

import json
import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from ...solvers.scalars import Array
from ..files.arrays import read_npz
from ..files.storage import StrPath, replacing
from ..limits import MAX_PIXELS, require_kernel_fits
from .estimate import VERDICTS, Estimate
from .kernels import checked_kernel
from .known import KnownBlur
from .turning import Turning

FORMAT_VERSION = 1
FIELDS = {
    "spec": str | None,
    "verdict": str,
    "message": str,
    "misfit": float | int,
    "sharp_in_part": bool,
    "enlargement": int,
}


def _record(estimate: Estimate) -> dict[str, Any]:
    record = {name: np.asarray(getattr(estimate, name)).item() for name in FIELDS}
    if turning := estimate.turning:
        focal = None if math.isinf(turning.focal) else float(turning.focal)
        frame, centre = np.asarray(turning.frame).tolist(), np.asarray(turning.centre).tolist()
        record["turning"] = {"frame": frame, "centre": centre, "focal": focal}
    return record


def write_estimate(path: StrPath, estimate: Estimate, *, force: bool = False) -> None:
    """Save all that `restore` reads of it, with its candidates."""
    estimates = (estimate, *estimate.alternatives)
    arrays: dict[str, Any] = {"estimates": json.dumps([_record(each) for each in estimates])}
    for number, each in enumerate(estimates):
        arrays[f"kernel_{number}"] = each.kernel
        if each.turning:
            arrays[f"poses_{number}"] = np.column_stack([each.turning.shifts, each.turning.rolls])
    with replacing(path, force) as file:
        np.savez(file, format_version=FORMAT_VERSION, **arrays)


def _turning(record: dict[str, Any], poses: Array) -> Turning:
    (height, width), (row, column) = map(int, record["frame"]), map(float, record["centre"])
    focal = math.inf if record["focal"] is None else float(record["focal"])
    if poses.shape[1:] != (3,) or poses.dtype.kind != "f" or not len(poses) or not np.isfinite(poses).all():
        raise ValueError("Its poses are not rows of three finite numbers.")
    if not (height > 0 and width > 0 and height * width <= MAX_PIXELS and math.isfinite(row + column) and focal > 0):
        raise ValueError("Its frame or its lens cannot be a camera's.")
    turning = Turning(poses[:, :2], poses[:, 2], (height, width), (row, column), focal)
    require_kernel_fits("Its blur", max(turning.shape))
    return turning


def _estimate(record: dict[str, Any], arrays: dict[str, Array], number: int) -> Estimate:
    for name, kinds in FIELDS.items():
        if not isinstance(record[name], kinds) or (name == "verdict" and record[name] not in VERDICTS):
            raise ValueError(f"Its {name} cannot be {record[name]!r}.")
    kernel = arrays[f"kernel_{number}"]
    checked_kernel(kernel, "Its kernel")
    turning = _turning(record["turning"], arrays[f"poses_{number}"]) if "turning" in record else None
    estimate = Estimate(np.atleast_2d(kernel), turning=turning, **{name: record[name] for name in FIELDS})
    KnownBlur.of_estimate(estimate)  # checks its misfit and enlargement
    return estimate


def read_estimate(path: StrPath) -> Estimate:
    name, head = os.fspath(path), read_npz(path, ("format_version", "estimates"))
    if "estimates" not in head:
        raise ValueError(f"{name} is not an estimate of quatdeblur.")
    try:
        version = int(head["format_version"].item())
        if version <= FORMAT_VERSION:
            records = json.loads(str(head["estimates"]))
            keys = (f"{kind}_{number}" for number in range(len(records)) for kind in ("kernel", "poses"))
            arrays = read_npz(path, keys)
            estimate, *alternatives = (_estimate(record, arrays, number) for number, record in enumerate(records))
            return replace(estimate, alternatives=tuple(alternatives))
    except KeyError as error:
        raise ValueError(f"{name} is a damaged estimate: it has no {error}.") from error
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"{name} is a damaged estimate ({str(error).rstrip('.')}).") from error
    raise ValueError(f"{name} has format version {version}, from a newer quatdeblur; upgrade to open it.")
