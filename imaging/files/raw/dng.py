"""The corrections that a DNG asks for (Adobe's DNG Specification 1.7), and that LibRaw leaves out."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ...picture.geometry import Box
from ..codecs.tiff import DNG_VERSION, opened, sensor_pages
from ..metadata.directories import Reader
from .distortion import WARPS, Warp
from .gain_table import GainTable

_BASELINE_EXPOSURE, _EXPOSURE_OFFSET, _CROP_ORIGIN, _CROP_SIZE, _USER_CROP = 50730, 51109, 50719, 50720, 51125
_GAIN_TABLES = {52544: 2, 52525: 1}  # with their versions, the preferred one first
_BEFORE_DEMOSAICING, _AFTER_DEMOSAICING = 51009, 51022
_VIGNETTE, _GAIN_MAP = 3, 9
_RATIONALS = 5, 10
MOST_STOPS, MOST_OPCODES = 10, 64


class Opcode(NamedTuple):
    kind: int
    body: bytes
    is_after_demosaicing: bool


def _weights(places: Array, count: int) -> Array:
    """The weights of linear interpolation between so many points."""
    return np.maximum(1 - np.abs(np.clip(places, 0, count - 1)[:, None] - np.arange(count)), 0).astype(np.float32)


def _apply_gain_map(opcode: Opcode, light: Array, colours: Array) -> None:
    top, left, bottom, right, plane, planes, *pitches = struct.unpack_from(">8I", opcode.body)
    down, across, *grid, maps = struct.unpack_from(">2I4dI", opcode.body, 32)
    gains = np.frombuffer(opcode.body, ">f4", down * across * maps, 76).reshape(down, across, maps)
    if not (np.isfinite(gains).all() and gains.size and min(pitches) and np.isfinite(grid).all()):
        raise ValueError("its lens shading is damaged")
    area = np.s_[top : bottom : pitches[0], left : right : pitches[1]]
    rows, columns = (
        _weights(((np.arange(size)[part] + 0.5) / size - origin) / (spacing or 1), count)
        for size, part, spacing, origin, count in zip(light.shape, area, grid[:2], grid[2:], gains.shape, strict=False)
    )
    for index in range(min(planes, 4)):
        gain = (rows @ gains[..., min(index, maps - 1)] @ columns.T)[..., None]
        if opcode.is_after_demosaicing or light.shape[2] > 1:
            gain = np.where(colours[area] == plane + index, gain, 1)
        elif plane + index:  # a mosaic has one plane
            return
        light[area] *= gain


def _apply_vignette(opcode: Opcode, light: Array) -> None:
    *terms, across, down = struct.unpack_from(">7d", opcode.body)
    if not np.isfinite([*terms, across, down]).all():
        raise ValueError("its lens shading is damaged")
    rows, columns = (
        (np.arange(size, dtype=np.float32) - centre * (size - 1)) ** 2
        for size, centre in zip(light.shape, (down, across), strict=False)
    )
    squares = (rows[:, None] + columns) / (rows.max() + columns.max())
    light *= np.polyval(np.array([*terms[::-1], 1], np.float32), squares)[..., None]


class Corrections(NamedTuple):
    stops: float = 0.0
    crop: Box | None = None
    opcodes: tuple[Opcode, ...] = ()
    gain_table: GainTable | None = None

    @property
    def has_shading(self) -> bool:
        return any(opcode.kind in (_GAIN_MAP, _VIGNETTE) for opcode in self.opcodes)

    @property
    def warp(self) -> Warp | None:
        """The first correction of distortion. Any further one only stands in for it, for older readers."""
        return next((Warp.of(opcode.kind, opcode.body) for opcode in self.opcodes if opcode.kind in WARPS), None)

    def apply_shading(self, light: Array, colours: Array) -> None:
        """Correct the lens's shading in place, on the active area.

        Both arrays are of shape (height, width, planes); red, green and blue are 0 to 2.
        """
        for opcode in self.opcodes:
            if opcode.kind == _GAIN_MAP:
                _apply_gain_map(opcode, light, colours)
            elif opcode.kind == _VIGNETTE:
                _apply_vignette(opcode, light)


def _numbers(page: Any, code: int) -> list[float]:
    if not (tag := page.tags.get(code)):
        return []
    values = np.ravel(tag.value).astype(float)
    return (values[::2] / np.maximum(values[1::2], 1) if tag.dtype in _RATIONALS else values).tolist()


def _opcodes(page: Any) -> Iterator[Opcode]:
    for code in (_BEFORE_DEMOSAICING, _AFTER_DEMOSAICING):
        listed, at = bytes(page.tags.valueof(code, b"")), 4
        for _ in range(min(int.from_bytes(listed[:4]), MOST_OPCODES)):
            kind, _version, _flags, size = struct.unpack_from(">4I", listed, at)
            yield Opcode(kind, listed[at + 16 : at + 16 + size], code == _AFTER_DEMOSAICING)
            at += 16 + size


def _crop(page: Any) -> Box | None:
    """The default crop, and within it the one for the proportions that the camera was set to."""
    origin, size = _numbers(page, _CROP_ORIGIN) or [0, 0], _numbers(page, _CROP_SIZE)
    if len(origin) != 2 or len(size) != 2 or min(size) < 1 or min(origin) < 0:
        return None
    edges = _numbers(page, _USER_CROP)
    is_sound = len(edges) == 4 and 0 <= edges[0] < edges[2] <= 1 and 0 <= edges[1] < edges[3] <= 1
    top, left, bottom, right = (
        np.rint(np.tile(origin[::-1], 2) + np.tile(size[::-1], 2) * (edges if is_sound else [0, 0, 1, 1]))
        .astype(int)
        .tolist()
    )
    return np.s_[top:bottom, left:right]


def _gain_table(pages: tuple[Any, ...], order: str) -> GainTable | None:
    for code, version in _GAIN_TABLES.items():
        for page in pages:
            if code in page.tags:
                return GainTable.of(bytes(page.tags.valueof(code)), order, version)
    return None


def corrections_of(data: bytes) -> Corrections:
    """The corrections that a DNG asks for. None are due for any other RAW."""
    if data[:4] not in (b"II*\0", b"MM\0*"):
        return Corrections()
    if not (reader := Reader(io.BytesIO(data))).entries(reader.first, (DNG_VERSION,)):
        return Corrections()
    with opened(io.BytesIO(data)) as tiff:
        first = tiff.pages.first
        page = max(sensor_pages(tiff), key=lambda each: each.imagewidth, default=first)
        stops = sum(sum(_numbers(first, code)[:1]) for code in (_BASELINE_EXPOSURE, _EXPOSURE_OFFSET))
        stops = min(max(stops, -MOST_STOPS), MOST_STOPS)
        return Corrections(stops, _crop(page), tuple(_opcodes(page)), _gain_table((page, first), reader.order))
