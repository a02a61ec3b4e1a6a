"""The ways in which an estimator gets a kernel wrong, for the scorer to learn from."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape, from_spectrum, laplacian_spectrum, spectrum, transfer_function
from ...blurs.kernels import defocus, lens, motion
from ...blurs.support import moments, recentred, warped
from ...estimation.proposers.edges import Edges, periodic_gradients
from ...estimation.views import View
from ...picture.pixels import contrast_gain
from .optics import blurs, speckled
from .scenes import log_uniform

WIDEST, GROWTH = 81, 32
RIDGE, KERNEL_SMOOTHING, SPARSITY, KERNEL_STEPS = 0.11, 0.03, 0.0016, 60  # of a kernel's fit to edges


def _stretched(rng: Generator, kernel: Array) -> Array:
    error = log_uniform(rng, 0.04, 0.4)
    return warped(kernel, math.exp(rng.normal(0, error)), rng.normal(0, 0.7 * error))


def _partial(rng: Generator, kernel: Array) -> Array:
    """The kernel without one end of its path."""
    down, across = np.indices(kernel.shape) - np.array(kernel.shape)[:, None, None] / 2
    angle = rng.uniform(0, 7)
    along = (down * math.sin(angle) + across * math.cos(angle)) / max(kernel.shape)
    return kernel / (1 + np.exp(log_uniform(rng, 3, 30) * (along - rng.uniform(0, 0.2))))


def _pulled(rng: Generator, kernel: Array) -> Array:
    """Towards no blur."""
    spike = np.zeros_like(kernel)
    spike.flat[np.argmax(kernel * rng.random(kernel.shape))] = log_uniform(rng, 0.05, 1.5)
    return kernel + ndimage.gaussian_filter(spike, rng.uniform(0.3, 1.5))


def _echoed(rng: Generator, kernel: Array) -> Array:
    """The scene repeats itself."""
    padded = np.pad(kernel, 14)
    return padded + log_uniform(rng, 0.08, 0.8) * np.roll(padded, rng.integers(-14, 15, 2), (0, 1))


def _smeared(rng: Generator, kernel: Array) -> Array:
    """The kernel smeared along a line, as the scene's main edges cause."""
    smear = signal.fftconvolve(kernel, motion(2 * round(log_uniform(rng, 1, 16)) + 1, rng.uniform(0, 180))).clip(0)
    padding = [((wide - size) // 2,) * 2 for wide, size in zip(smear.shape, kernel.shape, strict=True)]
    return smear + rng.choice([0, 1, 3]) * np.pad(kernel, padding)


def _dusty(rng: Generator, kernel: Array) -> Array:
    padded = np.pad(kernel, int(rng.integers(1, 14)))
    dust = ndimage.gaussian_filter(rng.normal(size=padded.shape), rng.uniform(0.6, 2))
    dust = np.maximum(dust - rng.uniform(0.3, 0.8) * dust.max(), 0)
    return padded + log_uniform(rng, 0.05, 1) * dust / (dust.sum() + 1e-9)


def _thickened(rng: Generator, kernel: Array) -> Array:
    return ndimage.gaussian_filter(np.pad(kernel, 5), log_uniform(rng, 0.5, 2))


def _thinned(rng: Generator, kernel: Array) -> Array:
    return (kernel * np.exp(0.2 * rng.normal(size=kernel.shape))) ** rng.uniform(1.3, 3)


def _mirrored(rng: Generator, kernel: Array) -> Array:
    """The kernel turned by 180°, which has the same power spectrum."""
    return kernel[::-1, ::-1] + rng.choice([0, 0, 1]) * kernel


def _modelled(rng: Generator, kernel: Array) -> Array:
    """A line, a disc or a Gaussian of about the same spread."""
    variances, axes = np.linalg.eigh(moments(kernel)[1])
    variances = (np.abs(variances) + 0.1) * math.exp(rng.normal(0, 0.35))
    line = motion(math.sqrt(12 * variances[1]), math.degrees(math.atan2(-axes[0, 1], axes[1, 1])) + rng.normal(0, 6))
    return (line, line, defocus(math.sqrt(2 * variances.sum())), lens(math.sqrt(variances[0])))[rng.integers(4)]


def _unrelated(rng: Generator, kernel: Array) -> Array:
    return blurs(rng, 1).given


_MISTAKES = {
    _stretched: 4,
    _partial: 2,
    _pulled: 2,
    _echoed: 1,
    _smeared: 2,
    _dusty: 2,
    _thickened: 2,
    _thinned: 1,
    _mirrored: 1.5,
    _modelled: 3.5,
    _unrelated: 1.5,
}


def mistaken(rng: Generator, kernel: Array, count: int) -> Array:
    """The kernel after so many mistakes, on odd sides and about its centroid."""
    mistakes, shares = list(_MISTAKES), np.array(list(_MISTAKES.values()))
    for index in rng.choice(len(mistakes), count, p=shares / shares.sum()):
        kernel = recentred(mistakes[index](rng, kernel), 2, WIDEST)
    if rng.random() < 0.5:
        kernel = speckled(rng, kernel, rng.uniform(0.3, 2))
    return recentred(kernel, 2, WIDEST)


def _lags(values: Array, grid: tuple[int, int], reach: tuple[int, ...]) -> Array:
    rows, columns = (np.arange(-r, r + 1) % period for r, period in zip(reach, grid, strict=True))
    return from_spectrum(values, grid)[np.ix_(rows, columns)]


class _EdgeFit(Edges):
    def improve(self, kernel: Array, cost: float) -> Array:
        """The non-negative kernel that best turns the edges' gradients into the view's."""
        (cartoon, gradients), luma = self.find(kernel, cost), self._blurred[self._inside]
        transfer = transfer_function(kernel.astype(np.float32), self._grid)
        self._blurred = from_spectrum(transfer * cartoon, self._grid)  # a better guess beyond the frame
        self._blurred[self._inside] = luma
        gradients[(slice(None), *self._inside)] *= self.clear
        sharp, (height, width) = spectrum(gradients), kernel.shape
        # The normal equations need only the lags that the kernel spans, so they fit a small grid.
        overlaps = _lags(np.sum(np.abs(sharp) ** 2, axis=0), self._grid, (height - 1, width - 1))
        if (energy := float(overlaps[height - 1, width - 1])) < 1e-9:
            return kernel
        matches = np.sum(sharp.conj() * spectrum(periodic_gradients(self._blurred)), axis=0)
        target = _lags(matches, self._grid, (height // 2, width // 2)) - SPARSITY * energy
        small = fast_shape(2 * height - 1, 2 * width - 1)
        normal = np.real(transfer_function(overlaps, small)) + energy * (
            RIDGE + KERNEL_SMOOTHING * laplacian_spectrum(small)
        )
        step, now = 1 / normal.max(), kernel.astype(np.float32)
        ahead = now
        for index in range(KERNEL_STEPS):  # projected gradients with momentum
            gradient = from_spectrum(normal * spectrum(ahead, small), small)[:height, :width] - target
            now, before = np.maximum(ahead - step * gradient, 0), now
            ahead = now + index / (index + 3) * (now - before)
        return now.astype(float) / now.sum() if now.any() else kernel


def refitted(rng: Generator, kernel: Array, luma: Array) -> Array:
    """The kernel after a fit or two to the edges that it finds, with all the bias of a real estimate."""
    kernel, gain = recentred(kernel, int(rng.integers(2, 7)), len(luma) // 3), contrast_gain(luma)
    edges = _EdgeFit(View(luma * np.float32(gain), np.ones(luma.shape, bool), gain, np.s_[:, :], 1), kernel.shape)
    for _ in range(rng.integers(1, 3)):
        kernel = edges.improve(kernel, log_uniform(rng, 0.001, 0.005))
    return recentred(kernel * (kernel > 0.03 * kernel.max()), 2, WIDEST)


def overgrown(rng: Generator, kernel: Array, luma: Array) -> Array:
    """A kernel that takes some of the scene for blur, as happens to words and to lines of text."""
    top, left = rng.integers(len(luma) - GROWTH, size=2)
    rows, columns = rng.integers(5, GROWTH, 2)
    part = luma[top : top + rows, left : left + columns]
    part = np.abs(part - np.median(luma)) ** rng.uniform(1, 4) * rng.random(part.shape) ** rng.uniform(0, 8) + 1e-9
    grown = signal.fftconvolve(part, recentred(kernel, 1, WIDEST)).clip(0)
    return refitted(rng, grown / grown.sum(), luma)
