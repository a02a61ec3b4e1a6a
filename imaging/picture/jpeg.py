"""How coarsely a picture was compressed: the mean quantisation step of its sixteen lowest frequencies."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ...solvers.algebra.scalars import Array

COSINES = np.asarray(fft.dct(np.eye(8), axis=0, norm="ortho"))


def step_from_table(table: Array) -> float:
    return float(table[:4, :4].mean())


def step_from_pixels(pixels: Array) -> float:
    """The step of 8-bit pixels that were once a JPEG, from the comb in their lowest coefficients; else 0."""
    rows, columns = len(pixels) // 8, pixels.shape[1] // 8
    if rows * columns < 100:
        return 0.0
    chosen = np.linspace(0, rows * columns - 1, min(rows * columns, 600)).astype(int)
    within = np.arange(8)
    blocks = pixels[
        (8 * (chosen // columns))[:, None, None] + within[:, None], (8 * (chosen % columns))[:, None, None] + within
    ]
    luma = blocks @ ([0.299, 0.587, 0.114] if pixels.shape[2] == 3 else [1.0])
    values = np.abs(COSINES[:2] @ luma @ COSINES[:2].T).reshape(-1, 4)[:, 1:3]  # these two have the least steps
    steps, found = np.arange(2, 33), []
    for column in values.T:
        column = column[column > 1.5]
        comb = np.cos(2 * np.pi * column / steps[:, None]).sum(axis=1) / max(len(column), 100)
        found.append(steps[comb.argmax()] if comb.max() > 0.4 else 0)
    return 1.4 * float(np.mean(found)) if min(found) else 0.0  # 1.4 is the ratio in JPEG's standard table
