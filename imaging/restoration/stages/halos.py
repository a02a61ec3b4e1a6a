"""Dark rings round bright things on a plain background, such as stars on the sky.

Where much of a neighbourhood lies at one level and the photo nowhere zeros under it, that level is a background on
which light has only been added. Whatever a restoration digs under it is ringing.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...blurs.model import OpticalBlur
from .stage import TileState

CELL = 4
LEAST_WINDOW = 13  # cells
PLAIN_SHARE = (0.25, 0.4)  # of a window: with less there is no background, and with more it is certain
LEVEL = 0.003  # cells this close, beyond their noise, lie at one level


def without_halos(noise: float, tile: TileState[OpticalBlur]) -> TileState[OpticalBlur]:
    """A neighbourhood has room for the tile's widest kernel."""
    photo, restored = tile.photo, tile.restored
    rows, columns = photo.shape[1] // CELL, photo.shape[2] // CELL
    window = max(LEAST_WINDOW, 2 * (max(tile.blur.shape) // CELL) + 1)
    if min(rows, columns) < LEAST_WINDOW:
        return tile
    strips = photo[:, : rows * CELL, : columns * CELL].reshape(len(photo), rows, CELL, -1).mean(axis=2)
    cells = np.mean([strips[..., offset::CELL] for offset in range(CELL)], axis=0)
    background = ndimage.minimum_filter(cells, window, axes=(1, 2))
    at_background = (cells - background).max(axis=0) < LEVEL + 5 * noise / CELL
    share = ndimage.uniform_filter(at_background.astype(np.float32), window)
    certainty = np.clip((share - PLAIN_SHARE[0]) / (PLAIN_SHARE[1] - PLAIN_SHARE[0]), 0, 1)
    if not certainty.any():
        return tile
    row, column = (
        np.minimum(np.arange(size) // CELL, count - 1)
        for size, count in zip(photo.shape[1:], (rows, columns), strict=True)
    )
    floor, certainty = (each.take(row, -2).take(column, -1) for each in (background - LEVEL, certainty))
    return tile._replace(restored=restored + certainty * np.maximum(floor - restored, 0))
