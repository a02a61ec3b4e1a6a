# pyright: reportMissingImports=false
"""How near found kernels are to the true ones, in terms that have a gradient."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ...blurs.fourier import fast_shape, laplacian_spectrum
from ...estimation.proposers.tracing import power_of
from ..hardware import on_device

FRACTIONS = np.linspace(-0.6, 0.6, 13)  # of a pixel
SMOOTHING, LEAST_ERROR = 0.004, 0.01  # of the filter that `harm` restores with
SCENE_KNEES = (0.02, 4)  # values of the Laplacian's spectrum, between which a scene's power falls as 1 / frequency²


class _Grid(NamedTuple):
    down: Tensor
    across: Tensor
    """The angular frequencies across, as `down` has those down."""
    laplacian: Tensor
    counts: Tensor
    """How often each frequency counts, since a half spectrum stands for both halves."""
    fractions: Tensor


@cache
def _grid(side: int) -> _Grid:
    down, across = 2 * np.pi * np.fft.fftfreq(side), 2 * np.pi * np.fft.rfftfreq(side)
    arrays = down, across, laplacian_spectrum((side, side)), np.where(across > 0, 2, 1), FRACTIONS
    return _Grid(*(on_device(each.astype(np.float32)) for each in arrays))


def _peaks(planes: Tensor) -> Tensor:
    """The row and the column of each one's largest value."""
    index = planes.flatten(1).argmax(dim=1)
    return torch.stack([index // planes.shape[2], index % planes.shape[2]], dim=1)


def _waves(places: Tensor, frequencies: Tensor) -> Tensor:
    return torch.exp(1j * (places[..., None] * frequencies))


def _best_shifts(overlaps: Tensor, grid: _Grid) -> Tensor:
    """The peak of each correlation, from its half spectrum."""
    whole = _peaks(torch.fft.irfft2(overlaps, (len(grid.down),) * 2))
    down, across = (_waves(whole[:, axis, None] + grid.fractions, grid[axis]) for axis in (0, 1))
    return whole + grid.fractions[_peaks((down @ (overlaps * grid.counts) @ across.mT).real)]


def _sums(planes: Tensor) -> Tensor:
    return planes.sum(dim=(-2, -1))


class Match:
    """Compares batches of square kernels. The true one is moved onto the found one, since no photo tells of a shift."""

    def __init__(self, found: Tensor, true: Tensor) -> None:
        shape = side, _ = fast_shape(*(max(found.shape[1], true.shape[1]) * 3 // 2 + 8,) * 2)
        self._grid = grid = _grid(side)
        self._found, wanted = torch.fft.rfft2(found, shape), torch.fft.rfft2(true, shape)
        shifts = _best_shifts(self._found.detach() * wanted.conj() / (1 + 2 * grid.laplacian) ** 2, grid)
        self._true = wanted * _waves(-shifts[:, 0], grid.down)[..., None] * _waves(-shifts[:, 1], grid.across)[:, None]
        self.shifts = (shifts + (true.shape[1] // 2 - found.shape[1] // 2 + side / 2)) % side - side / 2
        """The shift between the two kernels, in rows and columns, when both are taken about their middles."""

    def error(self, width: float) -> Tensor:
        """The relative squared error, after both are smoothed over about so many pixels."""
        weights = self._grid.counts / (1 + width**2 * self._grid.laplacian) ** 2
        return _sums(weights * power_of(self._found - self._true)) / (_sums(weights * power_of(self._true)) + 1e-9)

    def harm(self) -> Tensor:
        """The log of a filtered photo's squared error under the found kernel, over that under the true one."""
        laplacian = self._grid.laplacian
        scene = self._grid.counts / (laplacian + SCENE_KNEES[0]) / (laplacian + SCENE_KNEES[1])

        def error(kernel: Tensor) -> Tensor:
            passed = kernel.conj() * self._true / (power_of(kernel) + SMOOTHING * laplacian + 1e-9)
            return _sums(scene * power_of(1 - passed)) / scene.sum() + LEAST_ERROR

        return torch.log(error(self._found) / error(self._true))
