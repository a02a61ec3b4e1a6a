"""Dark rings round bright things on a plain background, such as stars on the sky.

Where much of a neighbourhood lies at one level and the photo nowhere falls under it, that level is a background on
which light has only been added. That light is nowhere negative, and a blur neither adds to it nor takes from it.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import OpticalBlur
from ...blurs.support import spread
from ...picture.source import Curve
from ..background import PaddedBlur
from .stage import TileState

CELL = 4
LEAST_WINDOW = 13  # cells
PLAIN_SHARE = (0.25, 0.4)  # of a window: with less there is no background, and with more it is certain
LEVEL = 0.003  # cells this close, beyond their noise, lie at one level
FIELD_SHARE = 0.7  # of a tile, from which it is a field of sources on a background
LEAST_SIGMA, FAINTEST, MOST_CHANGE, NEAR_WHITE = 2.5, 1.0, 0.5, 0.95  # pixels; deviations; a share; full scale


def _with_its_light(light: Array, measured: Array, floor: Array, noise: float, blur: OpticalBlur) -> Array:
    """A smoothed step of Richardson-Lucy on what lies over the floor, so that each source has the photo's flux."""
    over, sigma = np.maximum(light - floor, 0), max(float(blur.kernel_map(spread).max()) / 2, LEAST_SIGMA)
    predicted = PaddedBlur(blur, light.shape[1:]).forward(light)
    lacking = np.where(measured < NEAR_WHITE, measured - predicted, 0)
    lacking, held = (ndimage.gaussian_filter(each, sigma, axes=(1, 2)) for each in (lacking, predicted - floor))
    return light + over * np.clip(lacking / (np.abs(held) + FAINTEST * noise + 1e-9), -MOST_CHANGE, MOST_CHANGE)


def without_halos(noise: float, curve: Curve, tile: TileState[OpticalBlur]) -> TileState[OpticalBlur]:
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
    restored = restored + certainty * np.maximum(floor - restored, 0)
    if certainty.mean() > FIELD_SHARE:
        light = _with_its_light(
            curve.undone(restored), curve.undone(photo), curve.undone(floor + LEVEL), noise, tile.blur
        )
        restored += certainty * (curve.applied(light) - restored)
    return tile._replace(restored=restored)
