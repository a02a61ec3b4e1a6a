"""A DNG's ProfileGainTableMap: a phone's local tone mapping, as a gain for each place and each brightness."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array

_HEADER, _SECOND_HEADER = "2I4dI5f", "I3f"
_TYPES = "u1", "u2", "f2", "f4"
# The table is looked up by ProPhoto's channels. This leads to them from BT.2020's, with Bradford's adaptation.
TO_PROPHOTO = np.array([[0.8352, 0.0488, 0.1160], [0.0540, 0.9289, 0.0171], [-0.0023, 0.0363, 0.9660]], np.float32)
BAND = 128  # rows at a time


class GainTable(NamedTuple):
    gains: Array
    """The table, of shape (rows, columns, brightnesses)."""
    spacing: tuple[float, ...]
    origin: tuple[float, ...]
    """`spacing` and `origin` place the table's points, down and across, as fractions of the frame."""
    weights: tuple[float, ...]
    """The weights of red, green, blue, and the least and the greatest of them, in a pixel's brightness."""
    gamma: float

    @staticmethod
    def of(body: bytes, order: str, version: int) -> GainTable:
        numbers, start = struct.unpack_from(order + _HEADER, body), struct.calcsize(order + _HEADER)
        kind, gamma, least, most = 3, 1.0, 0.0, 0.0
        if version == 2:
            kind, gamma, least, most = struct.unpack_from(order + _SECOND_HEADER, body, start)
            start += struct.calcsize(order + _SECOND_HEADER)
        shape = *numbers[:2], numbers[6]
        stored = np.frombuffer(body, order + _TYPES[kind], shape[0] * shape[1] * shape[2], start).reshape(shape)
        gains = stored.astype(np.float32)
        if stored.dtype.kind == "u":
            gains = least + (most - least) * gains / np.iinfo(stored.dtype).max
        if not (gains.size and np.isfinite([*numbers, gamma, gains.sum()]).all() and gains.min() >= 0 < gains.max()):
            raise ValueError("its gain table is damaged")
        return GainTable(gains, numbers[2:4], numbers[4:6], numbers[7:], gamma)

    def _index(self, light: Array) -> Array:
        red, green, blue = np.moveaxis(light @ TO_PROPHOTO.T if light.shape[-1] == 3 else light.repeat(3, -1), -1, 0)
        terms = red, green, blue, np.minimum(np.minimum(red, green), blue), np.maximum(np.maximum(red, green), blue)
        brightness = sum(weight * term for weight, term in zip(self.weights, terms, strict=True))
        return np.clip(brightness, 0, 1) ** self.gamma * self.gains.shape[2]

    def apply(self, light: Array, peak: float) -> float:
        """Apply the gains in place, to 16-bit light whose full scale is `peak`.

        Returns the new full scale, at which nothing clips.
        """
        levels = np.linspace(0, peak, 1024, dtype=np.float32)
        greatest = np.interp(self._index(levels[:, None]), np.arange(self.gains.shape[2]), self.gains.max(axis=(0, 1)))
        new_peak = float(np.max(levels * greatest))
        rows, columns = (
            ((np.arange(size) + 0.5) / size - origin) / (spacing or 1)
            for size, origin, spacing in zip(light.shape, self.origin, self.spacing, strict=False)
        )
        for top in range(0, len(light), BAND):
            band = light[top : top + BAND] * np.float32(peak / 65535)
            places = np.broadcast_arrays(rows[top : top + BAND, None], columns, self._index(band))
            band *= ndimage.map_coordinates(self.gains, places, order=1, mode="nearest")[..., None]
            light[top : top + BAND] = np.rint(np.minimum(band / new_peak, 1) * 65535)
        return new_peak
