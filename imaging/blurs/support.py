"""A free-form kernel's canvas: finding its extent, centring it, and carrying it between scales."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ...solvers.algebra.scalars import Array

FAINT = 0.05  # weights under this share of the peak do not decide the extent
STRAY = 0.04  # nor do islands with less than this share of the light


def trace(kernel: Array, faint: float) -> Array:
    """The mask of where the kernel is neither faint nor stray."""
    bright = kernel > faint * kernel.max()
    islands = np.zeros(kernel.shape, int)
    ndimage.label(ndimage.maximum_filter(bright, 3), np.ones((3, 3)), output=islands)
    light = np.bincount(islands.ravel(), (kernel * bright).ravel())
    return bright & (light >= min(STRAY * light.sum(), light.max()))[islands]


def moments(kernel: Array) -> tuple[Array, Array]:
    """The centroid as (row, column), and the covariance about it."""
    places, weights = np.indices(kernel.shape).reshape(2, -1), kernel.ravel() / kernel.sum()
    centroid = places @ weights
    offsets = places - centroid[:, None]
    return centroid, (offsets * weights) @ offsets.T


def spread(kernel: Array) -> float:
    """The standard deviation along the kernel's longest axis."""
    return math.sqrt(max(np.linalg.eigvalsh(moments(kernel)[1])[1], 0))


def recentred(kernel: Array, margin: int, most: int) -> Array:
    """The kernel on a canvas of odd sides, at most `most`, centred on its centroid and with `margin` to grow into."""
    bright = trace(kernel, FAINT)
    centre = np.rint(moments(kernel * bright)[0]).astype(int)
    rows, columns = (
        min(int(np.abs(used - middle).max()) + margin, (most - 1) // 2)
        for used, middle in zip(np.nonzero(bright), centre, strict=True)
    )
    padded = np.pad(kernel, ((rows, rows), (columns, columns)))
    cut = padded[centre[0] :, centre[1] :][: 2 * rows + 1, : 2 * columns + 1] + 1e-12
    return cut / cut.sum()


def zoomed(kernel: Array, factor: float, centre: Array | None = None) -> Array:
    """Resample about the middle, or about `centre`, which becomes the middle."""
    middle = np.array(kernel.shape) // 2 if centre is None else centre
    reach = [math.ceil(max(at, size - 1 - at) * factor) for at, size in zip(middle, kernel.shape, strict=True)]
    axes = (np.arange(-r, r + 1) / factor + at for r, at in zip(reach, middle, strict=True))
    values = np.asarray(ndimage.map_coordinates(kernel, np.meshgrid(*axes, indexing="ij"), mode="grid-constant"))
    return values.clip(0) / values.clip(0).sum()


def as_points(kernel: Array, count: int) -> Array:
    """The kernel as `count` points of equal weight round its centroid.

    `count` is a power of 2, and neighbours come in runs.
    """

    def halved(places: Array, weights: Array, count: int) -> list[Array]:
        middle = weights @ places / weights.sum()
        if count == 1:
            return [middle]
        offsets = places - middle
        order = np.argsort(offsets @ np.linalg.eigh((offsets.T * weights) @ offsets)[1][:, -1])
        places, weights = places[order], weights[order]
        first = np.clip(weights.sum() / 2 - (np.cumsum(weights) - weights), 0, weights)
        return [
            point for part in (first, weights - first) for point in halved(places[part > 0], part[part > 0], count // 2)
        ]

    points = np.array(halved(np.argwhere(kernel > 0), kernel[kernel > 0].astype(float), count))
    return points - points.mean(axis=0)


def warped(kernel: Array, stretch: float, turn: float) -> Array:
    """A kernel with odd sides, stretched and turned about its centre. The turn is in radians."""
    kernel = np.pad(kernel, [((max(kernel.shape) - size) // 2,) * 2 for size in kernel.shape])
    kernel = np.pad(kernel, int(max(stretch - 1, abs(turn)) * len(kernel) / 2) + 1)
    matrix = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) / stretch
    centre = np.full(2, len(kernel) // 2)
    moved = ndimage.affine_transform(kernel, matrix, (centre - matrix @ centre).tolist(), order=1)
    return moved / moved.sum() if moved.any() else kernel
