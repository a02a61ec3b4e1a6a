"""Colour as one quantity: luma along the grey axis (i + j + k)/√3, and chroma across it."""

from __future__ import annotations

import numpy as np
from scipy.linalg import helmert

from ...solvers.scalars import Array

_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def _axes(planes: Array) -> Array:
    axes = _OPPONENT if len(planes) == 3 else np.asarray(helmert(len(planes), full=True))
    return axes.astype(planes.dtype)


def to_opponent(channels: Array) -> Array:
    """Rotate the channels, along the first axis, so that luma comes first."""
    return np.tensordot(_axes(channels), channels, 1)


def from_opponent(parts: Array) -> Array:
    return np.tensordot(_axes(parts).T, parts, 1)
