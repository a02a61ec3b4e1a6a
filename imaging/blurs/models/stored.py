"""Blur models as a record of plain values and some arrays, which is how an estimate's file holds them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ....solvers.algebra.scalars import Array
from ...runtime.limits import MAX_PIXELS, require_kernel_fits
from ..kernels import checked_kernel
from .field import Cells, Field, Shares
from .layers import DefocusedLayer, Layers
from .model import Frame, OpticalBlur
from .turning import Turning
from .uniform import Uniform

Record = dict[str, Any]
Arrays = Callable[[str], Array]
"""A function that gives a stored array by its name."""
ARRAYS = ("poses", "motions", "matte", "sureness", "background", "background_poses", "background_motions")
LEAST_CELL = 0.01  # pixels


def cells_record(cells: Cells) -> Record:
    return {"frame": list(map(int, cells.frame)), "corner": list(map(float, cells.corner)), "side": float(cells.side)}


def as_stored(blur: OpticalBlur) -> tuple[Record, dict[str, Array]]:
    """A blur's record and its arrays. Both are empty for a single kernel, which is stored apart."""
    if isinstance(blur, Turning):
        focal = None if math.isinf(blur.focal) else float(blur.focal)
        record = {"frame": np.asarray(blur.frame).tolist(), "centre": np.asarray(blur.centre).tolist(), "focal": focal}
        return {"turning": record}, {"poses": np.column_stack([blur.shifts, blur.rolls])}
    if isinstance(blur, Field):
        record = cells_record(blur.cells) | {"bend": [float(blur.bend.real), float(blur.bend.imag)]}
        return {"field": record}, {"motions": blur.motions}
    if isinstance(blur, Layers):
        (record, arrays), (behind, its_arrays) = as_stored(blur.subject), as_stored(blur.background)
        arrays |= {f"background_{name}": array for name, array in its_arrays.items()}
        arrays |= {"matte": blur.matte, "sureness": blur.sureness, "background": blur.background.kernel}
        return record | {"background": behind}, arrays
    if isinstance(blur, DefocusedLayer):
        return {"defocus": cells_record(blur.cells) | {"radius": float(blur.radius)}}, {"matte": blur.matte}
    return {}, {}


def _frame(record: Record) -> Frame:
    height, width = map(int, record["frame"])
    if not (height > 0 and width > 0 and height * width <= MAX_PIXELS):
        raise ValueError("Its frame cannot be a camera's.")
    return height, width


def _turning(record: Record, poses: Array) -> Turning:
    (row, column), focal = map(float, record["centre"]), math.inf if record["focal"] is None else float(record["focal"])
    if poses.shape[1:] != (3,) or poses.dtype.kind != "f" or not len(poses) or not np.isfinite(poses).all():
        raise ValueError("Its poses are not rows of three finite numbers.")
    if not (math.isfinite(row + column) and focal > 0):
        raise ValueError("Its lens cannot be a camera's.")
    turning = Turning(poses[:, :2], poses[:, 2], _frame(record), (row, column), focal)
    require_kernel_fits("Its blur", max(turning.shape))
    return turning


def _cells(record: Record) -> Cells:
    (top, left), side = map(float, record["corner"]), float(record["side"])
    if not (math.isfinite(top + left + side) and side >= LEAST_CELL):
        raise ValueError("Its cells have no place on the frame.")
    return Cells(_frame(record), (top, left), side)


def _field(record: Record, motions: Array) -> Field:
    bend = complex(*record["bend"])
    if motions.ndim != 2 or motions.dtype.kind != "c" or not motions.size or not cmath.isfinite(motions.sum() + bend):
        raise ValueError("Its motions are not a grid of finite complex numbers.")
    field = Field(motions, _cells(record), bend)
    require_kernel_fits("Its blur", max(field.shape))
    return field


def _shares(arrays: Arrays, name: str, shape: tuple[int, ...] | None = None) -> Array:
    values = arrays(name)
    is_grid = values.ndim == 2 and values.size and shape in (None, values.shape)
    if not (is_grid and values.dtype.kind == "f" and values.min() >= 0 and values.max() <= 1):
        raise ValueError(f"Its {name} is not a share from 0 to 1 for each cell.")
    return values


def stored_shares(cells: Record, arrays: Arrays) -> Shares:
    return Shares(_shares(arrays, "shares"), _cells(cells))


def from_stored(record: Record, arrays: Arrays, kernel: Array) -> OpticalBlur:
    """The blur that `as_stored` recorded. It is the one kernel, unless the record says more."""
    if "background" in record:
        subject = _field(record["field"], arrays("motions"))
        matte, sureness = (_shares(arrays, name, subject.motions.shape) for name in ("matte", "sureness"))
        behind = from_stored(record["background"], lambda name: arrays(f"background_{name}"), arrays("background"))
        return Layers(subject, matte, sureness, behind)
    if "turning" in record:
        return _turning(record["turning"], arrays("poses"))
    if "field" in record:
        return _field(record["field"], arrays("motions"))
    if "defocus" in record:
        if not (math.isfinite(radius := float(record["defocus"]["radius"])) and radius >= 0):
            raise ValueError(f"Its radius cannot be {radius:g}.")
        require_kernel_fits("Its blur", 2 * int(radius))
        return DefocusedLayer(radius, _shares(arrays, "matte"), _cells(record["defocus"]))
    return Uniform(checked_kernel(kernel, "Its blur"))
