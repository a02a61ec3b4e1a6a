"""Colour as one quantity: luma along the grey axis (i + j + k)/√3, and chroma across it."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage
from scipy.linalg import helmert

from ...solvers.algebra.scalars import Array
from ..picture.source import Source

SURVEY_SIDE, EDGE_SIGMA = 512, 1.5  # pixels
SHARED_EDGES = 0.5  # the least correlation of two channels' gradients. Nearly all photos have more.
_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def _axes(planes: Array) -> Array:
    axes = _OPPONENT if len(planes) == 3 else np.asarray(helmert(len(planes), full=True))
    return axes.astype(planes.dtype)


def to_opponent(channels: Array) -> Array:
    """Rotate the channels, along the first axis, so that luma comes first."""
    return np.tensordot(_axes(channels), channels, 1)


def from_opponent(parts: Array) -> Array:
    return np.tensordot(_axes(parts).T, parts, 1)


def has_separate_stains(source: Source) -> bool:
    """A scene's colours share their edges, and a fluorescence picture's need not."""
    if source.pixels.shape[2] != 3 or min(source.frame) < 4 * EDGE_SIGMA:
        return False
    step = math.ceil(min(source.frame) / SURVEY_SIDE)
    planes = source.coding.values(source.pixels[::step, ::step])
    smooth = ndimage.gaussian_filter(planes, EDGE_SIGMA, axes=(1, 2))
    gradients = np.reshape(np.gradient(smooth, axis=(1, 2)), (2, 3, -1)).swapaxes(0, 1).reshape(3, -1)
    products = gradients @ gradients.T + 1e-12
    return bool(np.min(products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))) < SHARED_EDGES)


def network_parts(planes: Array) -> list[Array]:
    """The groups of planes that a network restores, which takes grey or three colours. CMYK goes in two."""
    return [planes[:3], planes[3:]] if len(planes) == 4 else [planes]
