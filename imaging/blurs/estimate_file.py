"""A whole `Estimate` as an `.npz` file. The estimate is number 0, and its candidates follow.

Beside `format_version`, the array `estimates` is a JSON list of records. Each has `spec`, `verdict`, `message`,
`misfit`, `sharp_in_part`, `enlargement`, `cause`, `score`, and the checksum of its `photo`. Record N has the array
`kernel_N`, and may have these:

    turning (frame, centre, focal)       poses_N: rows of pixels down, pixels across and radians
    field (frame, corner, side, bend)    motions_N (across + i · down), matte_N and sureness_N
    background, a record of its own      background_N, and perhaps background_poses_N
    defocus (the cells, and radius)      matte_N
    shares (their cells)                 shares_N

Version 2 lacks `score`, `photo` and `shares`. Version 1 also lacks `cause`, `field`, `background` and `defocus`.
"""

from __future__ import annotations

import json
import os
from dataclasses import replace
from typing import Any

import numpy as np

from ...solvers.algebra.scalars import Array
from ..files.arrays import read_npz
from ..files.json_numbers import parsed_json
from ..files.storage import StrPath, replacing
from .estimate import CAUSES, VERDICTS, Estimate
from .kernels import checked_kernel
from .known import KnownBlur
from .models.stored import ARRAYS, as_stored, cells_record, from_stored, stored_shares

FORMAT_VERSION = 3
FIELDS = {
    "spec": str | None,
    "verdict": str,
    "message": str,
    "misfit": float | int,
    "sharp_in_part": bool,
    "enlargement": int,
    "cause": str | None,
    "score": float | int | None,
    "photo": int | None,
}
CHOICES = {"verdict": VERDICTS, "cause": (*CAUSES, None)}


def write_estimate(path: StrPath, estimate: Estimate, *, force: bool = False) -> None:
    """Save an estimate with its candidates, as an `.npz` file that gives `restore` the same result.

    It raises `FileExistsError` unless `force` allows replacing the file, and `OSError` if that cannot be written.
    """
    records, arrays = [], {}
    for number, each in enumerate((estimate, *estimate.alternatives)):
        record, its_arrays = as_stored(each.blur)
        if each.shares:
            record["shares"], its_arrays["shares"] = cells_record(each.shares.cells), each.shares.values
        records.append({name: np.asarray(getattr(each, name)).item() for name in FIELDS} | record)
        arrays |= {f"{name}_{number}": array for name, array in ({"kernel": each.kernel} | its_arrays).items()}
    with replacing(path, force) as file:
        np.savez(file, format_version=FORMAT_VERSION, estimates=json.dumps(records), **arrays)


def _estimate(record: dict[str, Any], arrays: dict[str, Array], number: int) -> Estimate:
    record = {"cause": None, "score": None, "photo": None} | record  # earlier versions lack these
    for name, kinds in FIELDS.items():
        if not isinstance(record[name], kinds) or (name in CHOICES and record[name] not in CHOICES[name]):
            raise ValueError(f"Its {name} cannot be {record[name]!r}.")
    kernel = arrays[f"kernel_{number}"]
    checked_kernel(kernel, "Its blur")
    blur = from_stored(record, lambda name: arrays[f"{name}_{number}"], kernel)
    estimate = replace(Estimate.of(blur, **{name: record[name] for name in FIELDS}), kernel=np.atleast_2d(kernel))
    if "shares" in record:
        estimate = replace(estimate, shares=stored_shares(record["shares"], lambda name: arrays[f"{name}_{number}"]))
    KnownBlur.of_estimate(estimate)  # checks its misfit and enlargement
    return estimate


def read_estimate(path: StrPath) -> Estimate:
    """Read what `write_estimate` saved.

    It raises `OSError` if the file cannot be read, and `ValueError` if it is damaged or of a later release.
    """
    name, head = os.fspath(path), read_npz(path, ("format_version", "estimates"))
    if "estimates" not in head:
        raise ValueError(f"{name} is not an estimate of quatdeblur.")
    try:
        version = int(head["format_version"].item())
        if version <= FORMAT_VERSION:
            records = parsed_json(str(head["estimates"]))
            keys = (f"{kind}_{number}" for number in range(len(records)) for kind in ("kernel", "shares", *ARRAYS))
            arrays = read_npz(path, keys)
            estimate, *alternatives = (_estimate(record, arrays, number) for number, record in enumerate(records))
            return replace(estimate, alternatives=tuple(alternatives))
    except KeyError as error:
        raise ValueError(f"{name} is a damaged estimate: it has no {error}.") from error
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"{name} is a damaged estimate ({str(error).rstrip('.')}).") from error
    raise ValueError(f"{name} has format version {version}, from a newer quatdeblur; upgrade to open it.")
