"""A DNG's correction of its lens's distortion and lateral colour: the opcodes WarpRectilinear and WarpFisheye."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...runtime.limits import cores

RECTILINEAR, FISHEYE, RECTILINEAR_2 = 1, 2, 14
WARPS = {RECTILINEAR: 6, FISHEYE: 4, RECTILINEAR_2: 19}
"""The opcodes that warp, each with the count of its numbers for a plane."""
BAND = 128  # rows at a time


class Warp(NamedTuple):
    kind: int
    planes: Array
    """A row of numbers for each colour, or one for all."""
    centre: tuple[float, float]
    """The optical centre, across and down, as fractions of the frame."""
    is_reciprocal: bool

    @staticmethod
    def of(kind: int, body: bytes) -> Warp:
        count = int.from_bytes(body[:4]) * WARPS[kind]
        numbers = np.frombuffer(body, ">f8", count + 2, 4).astype(float)
        if not (count and np.isfinite(numbers).all()):
            raise ValueError("its correction of distortion is damaged")
        is_reciprocal = kind == RECTILINEAR_2 and any(body[20 + 8 * count :])
        return Warp(kind, numbers[:-2].reshape(-1, WARPS[kind]), (numbers[-2], numbers[-1]), is_reciprocal)

    def _recorded_at(self, numbers: Array, x: Array, y: Array) -> tuple[Array, Array]:
        """Where a place of the corrected picture was recorded, from the centre, with the furthest corner at 1."""
        squares = x**2 + y**2
        if self.kind == FISHEYE:
            angle = np.arctan(radius := np.sqrt(squares) + 1e-12)
            ratio = angle * polyval(angle**2, numbers) / radius
            return ratio * x, ratio * y
        if self.kind == RECTILINEAR:
            ratio, (first, second) = polyval(squares, numbers[:4]), numbers[4:]
        else:
            ratio, (first, second) = polyval(np.clip(np.sqrt(squares), *numbers[17:]), numbers[:15]), numbers[15:17]
        if self.is_reciprocal:
            ratio = 1 / np.maximum(ratio, 1e-6)
        across = 2 * first * x * y + second * (squares + 2 * x**2)
        down = 2 * second * x * y + first * (squares + 2 * y**2)
        return ratio * x + across, ratio * y + down

    def _corrected_rows(self, spline: Array, numbers: Array, top: int) -> Array:
        height, width = spline.shape
        left_of, above = self.centre[0] * (width - 1), self.centre[1] * (height - 1)
        unit = np.hypot(max(left_of, width - 1 - left_of), max(above, height - 1 - above))
        rows, columns = np.ogrid[top : min(top + BAND, height), :width]
        x, y = self._recorded_at(numbers, (columns - left_of) / unit, (rows - above) / unit)
        places = np.clip(above + unit * y, 0, height - 1), np.clip(left_of + unit * x, 0, width - 1)
        return np.clip(np.rint(ndimage.map_coordinates(spline, places, mode="mirror", prefilter=False)), 0, 65535)

    def correct(self, light: Array) -> None:
        """Undo the distortion in place, on 16-bit planes of shape (height, width, channels), by cubic splines."""
        with ThreadPoolExecutor(cores()) as threads:
            for index, plane in enumerate(light.transpose(2, 0, 1)):
                spline = ndimage.spline_filter(plane, output=np.float32)  # pyright: ignore[reportArgumentType]
                rows_from = partial(self._corrected_rows, spline, self.planes[min(index, len(self.planes) - 1)])
                tops = range(0, len(plane), BAND)
                for top, rows in zip(tops, threads.map(rows_from, tops), strict=True):
                    plane[top : top + BAND] = rows
