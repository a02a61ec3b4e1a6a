"""The reference's blur as the other frames show it, with no prior on pictures.

At each frequency the frames' spectra are one number, the scene's, times the vector K of their transfer functions. So
the kernels are those that leave least of the frames' cross-spectral matrix C outside that direction:

    minimise Σ trace(C) − K* C K / (‖K‖² + 1 / S),    over non-negative kernels of sum 1.

S is a usual scene's power over the noise's. A blur that all frames share cannot be seen so, and is left to the
estimate from the reference alone. This one is the check on that estimate.
"""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage, optimize

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import laplacian_spectrum, spectrum
from ..blurs.power import taper
from ..blurs.support import recentred, spread, trace
from .filters import dilated, smoothed
from .kernels import FAINT, KernelFit, blob

PATCH, RADIUS = 192, 22  # pixels
BANDS, STEPS = (0.06, 0.12, 0.25), 25  # the fit takes in ever higher frequencies, in cycles a pixel
NOISE, MODEL_ERROR = 0.004, 0.02  # a deviation; the share of the power that a patch's window puts at other frequencies
LOW, KNEE = 0.04, 0.07  # the scene's gradients are measured under the first frequency, and fall from the second
EVENING = 0.25  # a frequency weighs its power over the noise's to the minus this, so the lowest do not decide alone
SMOOTHING = 0.6  # pixels, after each band
LEAST_SPREAD = 1.8  # pixels. A narrower kernel may only tell of resampling, or of a camera's sharpening.
JUDGES = 2  # the frames on which two kernels are compared
REFUTED = 1.15  # times as much unexplained. Right estimates stayed under 1.05, and wrong ones passed 1.25.


def _cross_spectra(frames: Array, usable: Array, side: int) -> Array:
    """C of the frames' gradients, as the mean over overlapping patches. Its axes are frame, frame, row and column."""
    share = smoothed((~dilated(~usable, side // 24)).astype(np.float32), side / 24)
    gradients = np.stack([np.diff(frames, axis=axis, append=frames.take([-1], axis)) for axis in (1, 2)])
    tops, lefts = (np.linspace(0, size - side, round(2 * size / side) - 1).astype(int) for size in usable.shape)
    patches, area = [], 1e-6
    for box in (np.s_[top : top + side, left : left + side] for top in tops for left in lefts):
        window = taper((side, side), 0.5).astype(np.float32) * share[box]
        patches.extend(spectrum(gradients[..., box[0], box[1]] * window))
        area += float(np.sum(window**2))
    samples = np.array(patches).transpose(2, 3, 1, 0)
    return (samples @ samples.conj().mT / area).transpose(2, 3, 0, 1)


class _Band:
    """The cost over the frequencies up to a highest one."""

    def __init__(self, spectra: Array, highest: float, kernels: Array) -> None:
        side, count = spectra.shape[2], int(highest * spectra.shape[2])
        rows, columns = np.arange(-count, count + 1), np.arange(count + 1)
        offsets = np.arange(kernels.shape[1]) - kernels.shape[1] // 2
        self._down, self._across = (
            np.exp(-2j * np.pi * np.outer(each, offsets) / side).astype(np.complex64) for each in (rows, columns)
        )
        spectra, frequency = spectra[:, :, rows, : count + 1], np.hypot(rows[:, None], columns) / side
        power = np.einsum("kkij->ij", spectra).real / len(spectra)
        noise = NOISE**2 * laplacian_spectrum((side, side))[rows, : count + 1] + 1e-12
        noise += MODEL_ERROR * ndimage.uniform_filter(power, 5, mode="nearest")
        is_low = (frequency > 0) & (frequency <= max(LOW, 1 / side))
        level = power[is_low].sum() / np.mean(np.abs(self._transfers(kernels)) ** 2, axis=0)[is_low].sum()
        self._floor = (noise * (1 + (frequency / KNEE) ** 2) / (level + 1e-12)).astype(np.float32)
        self._spectra, self._total = np.ascontiguousarray(spectra / noise), len(spectra) * power / noise
        self._weights = (1 + power / noise) ** -EVENING / power.size

    def _transfers(self, kernels: Array) -> Array:
        return self._down @ kernels.astype(np.complex64) @ self._across.T

    def cost(self, kernels: Array) -> tuple[float, Array]:
        """The cost of kernels of any sum, and its gradient."""
        sums = kernels.sum(axis=(1, 2), keepdims=True) + 1e-12
        transfers = self._transfers(kernels / sums)
        products, norms = (self._spectra * transfers).sum(axis=1), self._floor + (np.abs(transfers) ** 2).sum(axis=0)
        explained = (transfers.conj() * products).real.sum(axis=0) / norms
        slopes = self._weights / norms * (explained * transfers - products)
        gradient = 2 * (self._down.conj().T @ slopes @ self._across.conj()).real
        gradient = (gradient - np.sum(gradient * kernels / sums, axis=(1, 2), keepdims=True)) / sums
        return float(np.sum(self._weights * (self._total - explained), dtype=float)), gradient

    def minimised(self, kernels: Array) -> Array:
        def cost(flat: Array) -> tuple[float, Array]:
            value, gradient = self.cost(flat.reshape(kernels.shape))
            return value, gradient.ravel()

        options = {"maxiter": STEPS, "maxcor": 6, "ftol": 1e-7, "gtol": 0}
        start, bounds = kernels.ravel().astype(float), optimize.Bounds(0, np.inf)
        found: Any = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        best = found.x.reshape(kernels.shape) + 1e-12
        return best / best.sum(axis=(1, 2), keepdims=True)


def _first_kernel(frames: Sequence[Array], usable: Array, radius: int) -> Array:
    spectra = _cross_spectra(np.array(frames), usable, 2 * (min(PATCH, *usable.shape) // 2))
    kernels = np.array([blob(radius)] * len(frames))
    for highest in BANDS:
        kernels = smoothed(_Band(spectra, highest, kernels).minimised(kernels), SMOOTHING)
    return recentred(kernels[0] * trace(kernels[0], FAINT), 2, 2 * radius + 1)


def better_kernel(reference: Array, others: Sequence[tuple[Array, Array]], estimated: Array) -> Array | None:
    """The reference's kernel, if the other frames refute the one that was estimated for it.

    Each of those is an aligned plane with the mask of where it counts. Under the right kernel, the reference's
    deconvolution explains them all.
    """
    radius, (frames, usable) = min(RADIUS, min(reference.shape) // 6), zip(*others, strict=True)

    def unexplained(kernel: Array) -> float:
        fit = KernelFit(reference, radius, blurred_by=kernel.astype(np.float32))
        return statistics.geometric_mean(fit.misfit(*each, fit.alone(*each, radius)) for each in others[:JUDGES])

    own = _first_kernel([reference, *frames], np.logical_and.reduce(usable), radius)
    if spread(own) < LEAST_SPREAD:
        return None
    return own if unexplained(estimated) > REFUTED * unexplained(own) else None
