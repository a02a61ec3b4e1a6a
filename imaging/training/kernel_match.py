# pyright: reportMissingImports=false
"""How near a found kernel is to the true one, in terms that have a gradient."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from ...solvers.scalars import Array
from ..blurs.fourier import fast_shape, from_spectrum, laplacian_spectrum, spectrum
from ..estimation.proposers.tracing import power_of

FRACTIONS = np.linspace(-0.6, 0.6, 13)  # of a pixel
SMOOTHING, LEAST_ERROR = 0.004, 0.01  # of the filter that `harm` restores with
SCENE_KNEES = (0.02, 4)  # values of the Laplacian's spectrum, between which a scene's power falls as 1 / frequency²


def _best_shift(overlaps: Array, grid: tuple[int, int], counts: Array) -> Array:
    """The peak of a correlation, from its half spectrum."""
    peak = np.array(np.unravel_index(from_spectrum(overlaps.copy(), grid).argmax(), grid))
    down = np.exp(2j * np.pi * np.outer(peak[0] + FRACTIONS, np.fft.fftfreq(grid[0])))
    across = np.exp(2j * np.pi * np.outer(peak[1] + FRACTIONS, np.fft.rfftfreq(grid[1])))
    near = np.real(down @ (overlaps * counts) @ across.T)
    return peak + FRACTIONS[np.array(np.unravel_index(near.argmax(), near.shape))]


class Match:
    """The true kernel is moved onto the found one, since nothing in a photo tells of a shift."""

    def __init__(self, found: Tensor, true: Array) -> None:
        grid = fast_shape(*(np.maximum(found.shape, true.shape) * 3 // 2 + 8).tolist())
        self._found, wanted = torch.fft.rfft2(found, grid), spectrum(true.astype(np.float32), grid)
        laplacian, counts = laplacian_spectrum(grid), np.where(np.fft.rfftfreq(grid[1]) > 0, 2, 1).astype(np.float32)
        shift = _best_shift(self._found.detach().numpy() * wanted.conj() / (1 + 2 * laplacian) ** 2, grid, counts)
        phases = shift[0] * np.fft.fftfreq(grid[0])[:, None] + shift[1] * np.fft.rfftfreq(grid[1])
        self._true = torch.from_numpy((wanted * np.exp(-2j * np.pi * phases)).astype(np.complex64))
        self._laplacian, self._counts = torch.from_numpy(laplacian), torch.from_numpy(counts)
        half, centres = np.array(grid) / 2, np.array(true.shape) // 2 - np.array(found.shape) // 2
        self.shift = (shift + centres + half) % grid - half
        """In rows and columns, when both are taken about their middles."""

    def error(self, width: float) -> Tensor:
        """The relative squared error, after both are smoothed over about so many pixels."""
        weights = self._counts / (1 + width**2 * self._laplacian) ** 2
        return (weights * power_of(self._found - self._true)).sum() / (weights * power_of(self._true)).sum()

    def harm(self) -> Tensor:
        """The log of a filtered photo's squared error under the found kernel, over that under the true one."""
        scene = self._counts / (self._laplacian + SCENE_KNEES[0]) / (self._laplacian + SCENE_KNEES[1])

        def error(kernel: Tensor) -> Tensor:
            passed = kernel.conj() * self._true / (power_of(kernel) + SMOOTHING * self._laplacian + 1e-9)
            return (scene * power_of(1 - passed)).sum() / scene.sum() + LEAST_ERROR

        return torch.log(error(self._found) / error(self._true))
