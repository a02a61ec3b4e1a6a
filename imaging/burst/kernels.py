"""Fitting the frames' kernels to a restored picture, with each other's help.

A kernel is the non-negative k of sum 1 with the least ‖k ∗ x − y‖², for the scene x and the frame y. Both are whitened
first, so that the problem is well conditioned. Its gradient is exact, and its Hessian is the autocorrelation of x,
so the many steps of the projected gradient method run on a grid of the kernel's size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...solvers.algebra.scalars import Array
from ..blurs.fourier import fast_shape, from_spectrum, laplacian_spectrum, made_periodic, spectrum, transfer_function
from ..blurs.support import moments, trace
from .filters import dilated, local_mean, smoothed

WHITENING_KNEE = 0.5  # on the Laplacian's spectrum. Above it the noise outweighs the scene, so nothing is raised.
STEPS = 40
CONTRAST_SIDE, ERROR_SIDE, SIGNAL_SIDE = 31, 7, 21  # pixels, of local means
NOISE_TOLERANCE = 4.0  # a pixel counts half where its squared error is so many times the usual one,
FIRST_TOLERANCE, LATER_TOLERANCE = 2.0, 0.1  # plus this share of the scene's energy there
SPARSITY = 8.0  # a lone weight must pass so many deviations of its own error
SCENE_PENALTY, PENALTY_FLOOR = 0.05, 0.2  # of the filter that gives the scene from the other frames
OWN_NOISE_PENALTY = 0.2  # times that, where the filter starts from nothing
FILTER_PENALTY = 0.01  # of the one that gives it from a single frame
FAINT = 0.04  # weights under this share of the peak do not count towards a kernel's reach


def blob(radius: int) -> Array:
    """A kernel to start from."""
    profile = np.exp(-0.5 * (np.arange(-radius, radius + 1, dtype=np.float32) / max(radius / 7, 0.5)) ** 2)
    return np.outer(profile, profile) / profile.sum() ** 2


def centre_and_reach(kernel: Array) -> tuple[Array, int]:
    """The centroid of a kernel's trace, down and across from the canvas's middle, and how far the trace reaches."""
    bright = trace(smoothed(kernel, 0.7), FAINT)
    centre = moments(kernel * bright)[0]
    return centre - len(kernel) // 2, math.ceil(np.abs(np.argwhere(bright) - centre).max())


def round_origin(periodic: Array, radius: int) -> Array:
    offsets = np.arange(-radius, radius + 1)
    return periodic.take(offsets, 0, mode="wrap").take(offsets, 1, mode="wrap")


def _on_simplex(values: Array) -> Array:
    """The nearest non-negative values that sum to 1, by Michelot's method."""
    kept = values.ravel()
    while True:
        level = (kept.sum() - 1) / len(kept)
        above = kept[kept > level]
        if len(above) in (0, len(kept)):
            return np.maximum(values - level, 0)
        kept = above


def _minimum(start: Array, autocorrelation: Array, gradient: Array) -> Array:
    """The kernel that minimises a quadratic with that gradient at `start`, by Nesterov's accelerated method."""
    side, grid = len(start), fast_shape(*autocorrelation.shape)
    hessian = np.abs(spectrum(autocorrelation, grid))
    step = 1 / (hessian.max() + 1e-20)
    kernel = ahead = start
    for number in range(STEPS):
        slope = gradient + from_spectrum(spectrum(ahead - start, grid) * hessian, grid)[:side, :side]
        kernel, last = _on_simplex(ahead - step * slope), kernel
        ahead = kernel + number / (number + 3) * (kernel - last)
    return kernel


class KernelFit:
    """Fits on one part of the picture, from a restored plane of it. `radius` is that of the largest kernel."""

    def __init__(self, scene: Array, radius: int, blurred_by: Array | None = None) -> None:
        """A scene that is `blurred_by` a kernel is first deconvolved by Tikhonov's filter."""
        self._shape = scene.shape
        self._grid = fast_shape(len(scene) + radius + 1, scene.shape[1] + radius + 1)
        self._laplacian = laplacian_spectrum(self._grid)
        self._whitening = np.sqrt(self._laplacian / (self._laplacian + WHITENING_KNEE))
        self._scene = self._whitened(scene)
        if blurred_by is not None:
            transfer = transfer_function(blurred_by, self._grid)
            self._scene *= transfer.conj() / (np.abs(transfer) ** 2 + FILTER_PENALTY * self._laplacian)

    def _whitened(self, plane: Array) -> Array:
        return spectrum(made_periodic(plane, self._grid)) * self._whitening

    def _counted(self, usable: Array, radius: int) -> Array:
        """The mask on the grid, without the rim that the scene beyond the part reaches into."""
        rim = min(2 * radius // 3, min(self._shape) // 4)
        counted = np.zeros(self._grid, bool)
        inner = np.s_[rim : self._shape[0] - rim, rim : self._shape[1] - rim]
        counted[inner] = ~dilated(~usable, 2)[inner]
        return counted

    def _refitted(self, kernel: Array, scene: Array, frame: Array, counted: Array, is_first: bool) -> Array:
        """A step of iteratively reweighted least squares, from the whitened spectra of the scene and the frame."""
        grid, radius = self._grid, len(kernel) // 2
        values = from_spectrum(scene.copy(), grid)
        residual = from_spectrum(scene * transfer_function(kernel, grid) - frame, grid)
        energy, error = values**2, np.abs(local_mean(residual**2, ERROR_SIDE))
        tolerance = NOISE_TOLERANCE * np.median(error[::4, ::4]) + 1e-12
        tolerance += (FIRST_TOLERANCE if is_first else LATER_TOLERANCE) * np.abs(local_mean(energy, SIGNAL_SIDE))
        contrast = np.sqrt(np.abs(local_mean(energy, CONTRAST_SIDE)) + energy.mean() + 1e-12)
        weights = counted / (contrast * (1 + error / tolerance))

        residual *= weights
        gradient = round_origin(from_spectrum(spectrum(residual) * scene.conj(), grid), radius)
        power = np.abs(spectrum(values * np.sqrt(weights))) ** 2
        autocorrelation = round_origin(from_spectrum(power, grid), 2 * radius)
        if not is_first:  # a reweighted 1-norm, which clears the noise round the trace and spares the trace itself
            deviation = math.sqrt(np.vdot(residual**2, energy)) + 1e-20
            significance = smoothed(kernel, 1) * (autocorrelation[2 * radius, 2 * radius] / deviation)
            gradient += SPARSITY * deviation / (1 + significance)
        return _minimum(kernel, autocorrelation, gradient)

    def alone(self, frame: Array, usable: Array, radius: int) -> Array:
        """A frame's kernel, from nothing."""
        seen, counted = self._whitened(frame), self._counted(usable, radius)
        rough = self._refitted(blob(radius), self._scene, seen, counted, is_first=True)
        return self._refitted(rough, self._scene, seen, counted, is_first=False)

    def misfit(self, frame: Array, usable: Array, kernel: Array) -> float:
        """The mean size of what the scene under a kernel leaves of a frame, without the finest noise."""
        residual = (self._scene * transfer_function(kernel, self._grid) - self._whitened(frame)) * np.exp(
            -self._laplacian
        )
        counted = self._counted(usable, len(kernel) // 2)
        return float(np.sum(np.abs(from_spectrum(residual, self._grid)) * counted) / (counted.sum() + 1)) + 1e-6

    def together(
        self, frames: Sequence[Array], usable: Sequence[Array], kernels: Sequence[Array], rounds: int
    ) -> list[Array]:
        """Better kernels for several frames, of which the first is the reference.

        After the first round, each is fitted to the scene as all the other frames show it. With its own frame among
        them, the scene would hold that kernel's error, and confirm it. The restored plane holds the reference's noise,
        so for that frame it counts only at the frequencies that the others bear out.
        """
        grid, seen, kernels = self._grid, [self._whitened(frame) for frame in frames], list(kernels)
        counted = [self._counted(mask, len(kernel) // 2) for mask, kernel in zip(usable, kernels, strict=True)]
        pulls = np.zeros((len(seen), *self._scene.shape), np.complex64)
        powers = np.zeros(pulls.shape, np.float32)
        penalty = SCENE_PENALTY * (PENALTY_FLOOR + self._laplacian)
        for number in range(rounds):
            for index, frame in enumerate(seen):
                pull, power = pulls.sum(axis=0) - pulls[index], powers.sum(axis=0) - powers[index]
                if number and not index:
                    scene = (self._scene * power + pull) / (power + OWN_NOISE_PENALTY * penalty)
                else:
                    scene = self._scene + pull / (power + penalty)
                kernels[index] = self._refitted(kernels[index], scene, frame, counted[index], is_first=False)
            for index, frame in enumerate(seen if number < rounds - 1 else ()):
                transfer = transfer_function(kernels[index], grid)
                residual = from_spectrum(frame - transfer * self._scene, grid)
                pulls[index] = transfer.conj() * spectrum(residual * counted[index])
                powers[index] = np.abs(transfer) ** 2 * math.sqrt(usable[index].mean())
        return kernels
