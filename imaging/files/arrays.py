"""NumPy's `.npy` and `.npz` files, checked from their headers. Nothing is unpickled."""

from __future__ import annotations

import math
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable
from typing import IO

from numpy.lib import format as npy

from ...solvers.algebra.scalars import Array
from ..runtime.limits import require_memory, require_picture_fits
from .storage import StrPath, open_input

ShapeCheck = Callable[[tuple[int, ...]], None]


def _read(file: IO[bytes], name: str, check: ShapeCheck) -> Array:
    damaged = ValueError(f"{name} is truncated or damaged, or holds Python objects instead of numbers.")
    try:
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(file)
    except Exception as error:  # the header is parsed as Python, which fails in many ways
        raise damaged from error
    check(shape)
    require_memory(math.prod(shape) * dtype.itemsize, f"Reading {name}")
    file.seek(0)
    try:
        return npy.read_array(file, allow_pickle=False)
    except ValueError as error:
        raise damaged from error


def read_npy(path: StrPath, check: ShapeCheck) -> Array | None:
    """The array, or None if the file is of another kind."""
    with open_input(path) as file:
        if file.read(len(npy.MAGIC_PREFIX)) != npy.MAGIC_PREFIX:
            return None
        file.seek(0)
        return _read(file, os.fspath(path), check)


def is_npz(path: StrPath) -> bool:
    with open_input(path) as file:
        return file.read(4) == b"PK\x03\x04"


def read_npz(path: StrPath, keys: Iterable[str]) -> dict[str, Array]:
    """Read those of the named arrays that an `.npz` file holds."""
    name, arrays = os.fspath(path), {}

    def check(shape: tuple[int, ...]) -> None:
        if len(shape) == 3:
            require_picture_fits(name, shape[2], shape[1], 32)

    try:
        with open_input(path) as file, zipfile.ZipFile(file) as archive:
            for key in keys:
                if f"{key}.npy" in archive.namelist():
                    with archive.open(f"{key}.npy") as member:
                        arrays[key] = _read(member, name, check)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"{name} is not a whole .npz file.") from error
    return arrays
