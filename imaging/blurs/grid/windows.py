"""A blur that varies, as a sum of windowed convolutions (Nagy and O'Leary, 1998; Hirsch and others, 2010):

    H x = Σⱼ wⱼ · (kⱼ ∗ x),    with windows wⱼ that sum to 1.

No FFT diagonalises that. But each term needs only a patch round its window, and there one does.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ....solvers.algebra.scalars import Array
from ..fourier import from_spectrum, laplacian_spectrum, spectrum, transfer_function

LEAST_SPACING, WIDEST_RAMP = 48, 96  # pixels
RAMP = 0.6  # the share of the spacing over which one window gives way to the next
LOW_PASS = 0.004  # where on the Laplacian's spectrum a picture's waves begin to pass through the windows


class _Axis(NamedTuple):
    places: Array
    """For each patch, its pixels on the periodic grid."""
    windows: Array
    nodes: Array
    """Where in the frame each window's kernel is taken."""

    @staticmethod
    def of(length: int, period: int, spacing: float, reach: int) -> _Axis:
        """The frame lies at the start of the period. Its first and last windows share the rest."""
        count, spare = max(round(length / spacing), 1), (period - length) // 2
        ramp = min(RAMP * length / count, WIDEST_RAMP)
        cuts = np.linspace(0, length, count + 1)
        starts = np.r_[-spare, np.floor(cuts[1:-1] - ramp / 2)].astype(int)
        stops = np.r_[np.ceil(cuts[1:-1] + ramp / 2), period - spare].astype(int)
        side = fft.next_fast_len(int(np.max(stops - starts)) + 2 * reach, real=True) or period
        places = starts[:, None] - reach + np.arange(side)

        def risen(at: Array) -> Array:
            return np.sin(np.pi / 2 * np.clip((places + 0.5 - at[:, None]) / ramp + 0.5, 0, 1)) ** 2

        windows = risen(np.r_[-np.inf, cuts[1:-1]]) - risen(np.r_[cuts[1:-1], np.inf])
        windows *= (places >= -spare) & (places < period - spare)
        return _Axis(places, windows.clip(0), (cuts[1:] + cuts[:-1] - 1) / 2)


class WindowedConvolution:
    """The blur on a periodic grid that has its frame at the top left. Planes may have any leading axes."""

    def __init__(
        self,
        kernel_at: Callable[[float, float], Array],
        shape: tuple[int, int],
        frame: tuple[int, int],
        grid: tuple[int, int],
        spacing: float,
        dtype: type = np.float32,
    ) -> None:
        """`shape` holds any of the kernels, and the windows lie about `spacing` pixels apart."""
        spacing = max(spacing, LEAST_SPACING)
        self.grid = grid
        self._down, self._across = down, across = [
            _Axis.of(length, period, spacing, side // 2)
            for length, period, side in zip(frame, grid, shape, strict=True)
        ]
        self.patch = down.places.shape[1], across.places.shape[1]
        kernels = (kernel_at(*node).astype(dtype) for node in itertools.product(down.nodes, across.nodes))
        self.transfers = np.array([transfer_function(kernel, self.patch) for kernel in kernels])
        """One half spectrum for each patch."""
        self.windows = np.array([np.outer(*pair) for pair in itertools.product(down.windows, across.windows)], dtype)
        self._roots = np.sqrt(self.windows)
        self._padding = [
            (-int(axis.places.min()), max(int(axis.places.max()) + 1 - period, 0))
            for axis, period in zip((down, across), grid, strict=True)
        ]

    def _boxes(self) -> Iterator[tuple[slice, slice]]:
        """Each patch's box in the padded grid."""
        down, across = (
            [slice(start, start + side) for start in axis.places[:, 0] + padding[0]]
            for axis, side, padding in zip((self._down, self._across), self.patch, self._padding, strict=True)
        )
        return itertools.product(down, across)

    def cut(self, plane: Array) -> Array:
        """The patches of one plane."""
        padded = np.pad(plane, self._padding, "wrap")
        return np.array([padded[box] for box in self._boxes()])

    def joined(self, patches: Array) -> Array:
        """The adjoint of `cut`."""
        whole: Array = np.zeros(np.sum(self._padding, axis=1) + self.grid, patches.dtype)
        for box, patch in zip(self._boxes(), patches, strict=True):
            whole[box] += patch
        for (before, _), period in zip(self._padding, self.grid, strict=True):
            folded = np.zeros((period, whole.shape[1]), whole.dtype)
            for start in range(-math.ceil(before / period) * period + before, len(whole), period):
                part = whole[max(start, 0) : start + period]
                folded[max(-start, 0) :][: len(part)] += part
            whole = folded.T
        return whole

    def _sum(self, planes: Array, before: Array | None, gains: Array, after: Array | None) -> Array:
        result = np.empty_like(planes)
        for index in np.ndindex(planes.shape[:-2]):
            patches = self.cut(planes[index])
            coefficients = spectrum(patches if before is None else patches * before)
            coefficients *= gains
            patches = from_spectrum(coefficients, self.patch)
            result[index] = self.joined(patches if after is None else patches * after)
        return result

    def forward(self, planes: Array) -> Array:
        return self._sum(planes, None, self.transfers, self.windows)

    def adjoint(self, planes: Array) -> Array:
        return self._sum(planes, self.windows, self.transfers.conj(), None)

    def filtered(self, planes: Array, gains: Array) -> Array:
        """The planes with each window under a filter of its own.

        That may reach further than a kernel, so both sides are tapered.
        """
        return self._sum(planes, self._roots, gains, self._roots)

    def filtered_picture(self, planes: Array, gains: Array, low_pass: float = LOW_PASS) -> Array:
        """As `filtered`, for gains that keep the mean.

        The lowest frequencies bypass the windows, or the tapers would show.
        """
        whole = laplacian_spectrum(self.grid)
        detail = from_spectrum(spectrum(planes) * (whole / (whole + low_pass)), self.grid)
        return planes + self.filtered(detail, (gains - 1) * (1 + low_pass / (laplacian_spectrum(self.patch) + 1e-6)))
