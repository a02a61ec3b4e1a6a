"""Refining a kernel by maximum likelihood, with edges and texture both counted.

The photo is taken as  k ∗ (edges + texture) + noise,  where the edges are known, and texture and noise are
Gaussian with smooth spectra. The edges fix the kernel's phase. The texture, which a fit to edges alone
treats as error, fixes where the kernel's zeros lie.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape, spectrum, transfer_function
from ...blurs.power import HARMONICS, higher_harmonics, smooth_terms, taper
from ..views import View
from .edges import Edges

# The width of a sharp photo's edges, in pixels, which is no blur to undo. Synthetic shake does best at 0.2 or
# less, and Levin's real photos at 0.4 or more.
SOFTNESS = 0.32
BAND, HIGHEST = 0.33, 0.34  # frequencies over the first count for less, and over the second not at all
TAIL = 6.0
SPARSITY, SMOOTHING = 22.0, 1200.0
STEPS = 30
UNIT = 0.02  # the optimiser's unit of kernel weight, which puts it on the scale of the other parameters
# The optimiser's parameters: the log of the edges' gain, the terms of log noise and log texture, and the kernel.
EDGE_GAIN, NOISE, TEXTURE, KERNEL = 0, slice(1, 3), slice(3, 6 + 2 * HARMONICS), slice(6 + 2 * HARMONICS, None)
START = np.array([0.0, -9, 0, -6, -2, 0, *[0] * (2 * HARMONICS)])
# The edges come out a little faint. Unless their contrast may grow by this much, the kernel shrinks to make up.
GAIN = 0.05


class _Band(NamedTuple):
    """The part of a half spectrum that is fitted."""

    where: tuple[Array, ...]
    frequencies: tuple[Array, Array]
    weights: Array
    total: float
    """What the weights summed to before they were scaled to 1."""
    terms: Array
    """Those of `smooth_terms`, whose last two are the direction's first harmonic, and the higher harmonics."""


@lru_cache(2)
def _band(grid: tuple[int, int]) -> _Band:
    down, across = np.fft.fftfreq(grid[0]), np.fft.rfftfreq(grid[1])
    rows, columns = (np.flatnonzero(np.abs(each) < HIGHEST) for each in (down, across))
    where, (square, terms) = np.ix_(rows, columns), smooth_terms(grid)
    weights = ((square > 0.015**2) / (1 + square / BAND**2)).astype(np.float32)
    terms = terms[:, *where].reshape(5, -1)
    count = float(weights[where].sum())
    terms = np.concatenate([terms, higher_harmonics(terms, HARMONICS)])
    return _Band(where, (down[rows], across[columns]), weights[where].ravel() / np.float32(count), count, terms)


def refine(view: View, kernel: Array, edge_cost: float) -> Array:
    """A better kernel. The higher the cost of an edge, the more of the view counts as texture."""
    edges, grid = Edges(view, kernel.shape), fast_shape(*view.luma.shape)
    sharp, blurred = edges.cartoon(kernel, edge_cost, SOFTNESS)
    window = taper(sharp.shape, 0.12) * ndimage.gaussian_filter(edges.clear.astype(np.float32), 3) ** 2
    window /= np.linalg.norm(window)
    known = spectrum((sharp - sharp.mean()) * window, grid)
    # Windowing and blurring do not commute, so only the small residual passes through the window.
    seen = spectrum((view.luma - blurred) * window, grid) + transfer_function(kernel.astype(np.float32), grid) * known
    band = _band(grid)
    known, seen = known[band.where].ravel(), seen[band.where].ravel()
    weights, count, terms, noise_terms = band.weights, band.total, band.terms, band.terms[[0, 2]]
    down, across = (
        np.exp(-2j * np.pi * np.outer(frequencies, np.arange(size) - size // 2)).astype(np.complex64)
        for frequencies, size in zip(band.frequencies, kernel.shape, strict=True)
    )

    # Both penalties are scaled to weigh the same on a long trace as on a short one.
    extent = 1 / np.sum(kernel**2) / 30
    sparsity, smoothing = SPARSITY / np.sqrt(max(extent, 1)), SMOOTHING * max(extent, 0.3)

    def objective(p: Array) -> tuple[float, Array]:
        total = p[KERNEL].sum() + 1e-12
        k = p[KERNEL].reshape(kernel.shape) / total
        transfer = (down @ (k.astype(np.complex64) @ across.T)).ravel()
        texture = np.exp(np.minimum(p[TEXTURE].astype(np.float32) @ terms, 20))
        noise = np.exp(np.clip(p[NOISE].astype(np.float32) @ noise_terms, -25, 20))
        edge_part = known * np.float32(np.exp(p[EDGE_GAIN]))
        passed, error = (transfer.real**2 + transfer.imag**2) * texture, seen - transfer * edge_part
        precision = 1 / (passed + noise)
        ratio = (error.real**2 + error.imag**2) * precision
        value = weights @ ((TAIL + 1) * np.log1p(ratio / TAIL) - np.log(precision))  # Student's t
        trust = weights * (TAIL + 1) / (TAIL + ratio)
        by_variance = (weights - trust * ratio) * precision
        by_fit = (trust * precision) * error * edge_part.conj()
        by_transfer = (by_variance * texture) * transfer - by_fit
        by_kernel = 2 * (down.conj().T @ by_transfer.reshape(len(down), -1) @ across.conj()).real
        root, bends = np.sqrt(k + 1e-4), -ndimage.laplace(k, mode="constant")
        value = float(value) + (sparsity * root.sum() + smoothing * np.sum(k * bends)) / count
        by_kernel = by_kernel + (sparsity / 2 / root + 2 * smoothing * bends) / count
        by_kernel = (by_kernel - np.sum(by_kernel * k)) / total
        return value, np.concatenate(
            [
                [-2 * np.vdot(transfer, by_fit).real],
                noise_terms @ (by_variance * noise),
                terms @ (by_variance * passed),
                by_kernel.ravel(),
            ]
        )

    start = np.concatenate([START, kernel.ravel() / UNIT])
    bounds = [(-GAIN, GAIN)] + [(-20, 5)] * (len(START) - 1) + [(0, None)] * kernel.size
    best = scipy.optimize.minimize(
        objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": STEPS, "maxcor": 6}
    ).x
    found = best[KERNEL].reshape(kernel.shape)
    return found / found.sum() if found.any() else kernel
