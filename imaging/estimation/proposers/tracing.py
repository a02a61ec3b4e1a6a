"""One round of finding a free-form kernel with two networks. Training and estimating share every line of it.

The first network sees the view as the kernel so far restores it, and draws the sharp gradients. Least squares then say
how the kernel should change to blur those gradients into the view's, and the second network makes a kernel of that.
They are trained together through those least squares, as in Schuler, Hirsch, Harmeling and Schölkopf (2016).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from ....solvers.scalars import Array
from ...blurs.fourier import fast_shape, from_spectrum, laplacian_spectrum, made_periodic, spectrum, transfer_function
from ...weights import load_network
from ..views import View

VIEW_PLANES, KERNEL_PLANES, STRIDE = 9, 7, 8

# Every number from here on is part of what the weights were trained for.
SMOOTHING, NOISE_SMOOTHING, FINER = 0.015, 300, 0.12  # of two trial filters, which are built like the ranker's
SURROUNDINGS, FAINT, LARGEST_INPUT = 33, 0.02, 8
CAUTIONS = (0.3, 4.0)  # how far the gradients must outweigh the misfit, at a frequency, to move the kernel there
PASSES, LEAST_POWER, SCENE_KNEE = 2, 1e-4, 0.02


class Tools(NamedTuple):
    """Of NumPy and ONNX Runtime, or of PyTorch."""

    fft: Any
    array: Callable[[Array], Any]
    joined: Callable[[list[Any]], Any]
    gradients: Callable[[Any], Any]
    """From the view's planes to the sharp gradients down and across, and the weight of each pixel."""
    kernel: Callable[[Any], Any]
    """From a kernel's planes to a better one."""


def _network(name: str) -> Callable[[Array], Array]:
    return lambda planes: load_network(name, 1).run(None, {"planes": planes[None].astype(np.float32)})[0][0]


SHIPPED = Tools(scipy.fft, np.asarray, np.concatenate, _network("tracer"), _network("tracer_kernel"))


def gradients_of(planes: Array, shape: tuple[int, int]) -> Array:
    """Down and across, for the top left part of each plane."""
    rows, columns = shape
    return (
        np.stack([planes[..., 1 : rows + 1, :columns], planes[..., :rows, 1 : columns + 1]], -3)
        - planes[..., None, :rows, :columns]
    )


def contrast_in(planes: Array) -> Array:
    """What the gradients in a view's planes are shares of."""
    return 2 * FAINT * np.exp(planes[-1])


def power_of(values: Any) -> Any:
    """Of a complex array or tensor."""
    return values.real**2 + values.imag**2


class Tracing:
    """One view, on a periodic grid that has room for kernels of one shape."""

    def __init__(self, view: View, shape: tuple[int, ...], tools: Tools = SHIPPED) -> None:
        self._tools, luma = tools, view.luma
        self._shape = rows, columns = (len(luma) - 1) // STRIDE * STRIDE, (luma.shape[1] - 1) // STRIDE * STRIDE
        self._grid = fast_shape(luma.shape[0] + shape[0], luma.shape[1] + shape[1])
        self._small = fast_shape(2 * shape[0], 2 * shape[1])
        self._blurred, self._seen = spectrum(made_periodic(luma, self._grid)), gradients_of(luma, self._shape)
        grain = np.median(np.abs(luma - ndimage.gaussian_filter(luma, 1))[::3, ::3])
        self._smoothing = float(SMOOTHING + NOISE_SMOOTHING * grain**2)
        self._levels = np.stack([~view.usable, 2 * luma / view.gain - 1])[:, :rows, :columns]
        ramps = (
            np.minimum(np.arange(n) + 1, n - np.arange(n)) / (k / 2 + 1)
            for n, k in zip(self._shape, shape, strict=True)
        )
        self._window = np.outer(*(np.minimum(ramp, 1).astype(np.float32) ** 2 for ramp in ramps))
        lags = [np.rint(np.fft.fftfreq(side) * side).astype(int) for side in self._small]
        self._lags = lags[0] % self._grid[0], lags[1] % self._grid[1]
        tents = (np.maximum(1 - np.abs(lag) / size, 0) for lag, size in zip(lags, shape, strict=True))
        self._tent = np.outer(*tents).astype(np.float32)
        evened = self._seen * (self._window / self._contrast(self._seen))
        self._spectrum = self._smoothed(power_of(spectrum(evened, self._grid)).sum(0), SHIPPED)

    @staticmethod
    def _contrast(gradients: Array) -> Array:
        return np.sqrt(np.abs(ndimage.uniform_filter(gradients[0] ** 2 + gradients[1] ** 2, SURROUNDINGS)) + FAINT**2)

    def _at_lags(self, values: Any, rows: Array, columns: Array, tools: Tools) -> Any:
        """A few rows and columns of the inverse transform. The other rows are never made."""
        return tools.fft.irfft(tools.fft.ifft(values, None, 0)[rows], self._grid[1])[:, columns]

    def _smoothed(self, power: Any, tools: Tools) -> Any:
        """On the small grid, with no more detail than a kernel of this size can cause."""
        return tools.fft.rfft2(self._at_lags(power, *self._lags, tools) * tools.array(self._tent)).real

    def _planes(self, transfer: Array) -> tuple[Array, Array]:
        """What the first network sees, and the contrast that its gradients are shares of."""
        power, penalty = power_of(transfer), self._smoothing * laplacian_spectrum(self._grid)
        filters = np.stack([1 / (power + share * penalty) for share in (1, FINER)])
        smooth, fine = gradients_of(from_spectrum(self._blurred * transfer.conj() * filters, self._grid), self._shape)
        contrast = self._contrast(smooth)
        gradients = np.concatenate([smooth, fine - smooth, self._seen]) * (1 / contrast)
        planes = np.concatenate([gradients, self._levels, np.log(contrast[None] / (2 * FAINT))])
        return np.clip(planes, -LARGEST_INPUT, LARGEST_INPUT, out=planes), contrast

    def _zeros(self, kernel: Array) -> Array:
        """The change that would move the kernel's zeros towards those of the view's spectrum."""
        transfer, laplacian = spectrum(kernel, self._small), laplacian_spectrum(self._small)
        expected = np.real(spectrum(from_spectrum(power_of(transfer), self._small) * self._tent))
        floor = FINER * self._smoothing * laplacian + LEAST_POWER
        excess = np.log((np.abs(self._spectrum) + 1e-9) / (np.abs(expected) + floor))
        weights = expected / (expected + floor)
        level = np.log(laplacian + SCENE_KNEE).ravel()
        terms = np.stack([level**0, level, level**2], 1)  # of the scene's own spectrum
        scene = terms @ np.linalg.lstsq(terms * weights.reshape(-1, 1), (excess * weights).ravel())[0]
        change = transfer * weights * (excess - scene.reshape(excess.shape))
        return from_spectrum(change, self._small)[: len(kernel), : kernel.shape[1]].astype(np.float32)

    def _normal_equations(self, kernel: Array) -> tuple[Any, Any, Any]:
        """On the small grid: the drawn gradients' power, their misfit's, and the pull of that misfit on the kernel."""
        tools, grid, (rows, columns) = self._tools, self._grid, self._shape
        fft, array, transfer = tools.fft, tools.array, transfer_function(kernel, grid)
        planes, contrast = map(array, self._planes(transfer))
        drawn = tools.gradients(planes)
        gradients, weights = drawn[:2], drawn[2] * array(self._window)
        blurred = fft.irfft2(fft.rfft2(gradients * contrast, grid) * array(transfer), grid)[:, :rows, :columns]
        sharp = fft.rfft2(gradients * weights, grid)
        misfit = fft.rfft2((array(self._seen) - blurred) / contrast * weights, grid)
        down, across = ((np.arange(size) - size // 2) % side for size, side in zip(kernel.shape, grid, strict=True))
        pull = self._at_lags((sharp.conj() * misfit).sum(0), down, across, tools)
        strength, error = (self._smoothed(power_of(each).sum(0), tools) for each in (sharp, misfit))
        return strength, error, fft.rfft2(pull, self._small)

    def improve(self, kernel: Array) -> Any:
        """A better kernel, as an array of the tools' kind."""
        tools, small, kernel = self._tools, self._small, kernel.astype(np.float32)
        strength, error, pull = self._normal_equations(kernel)
        least = LEAST_POWER * strength.mean() + 1e-9
        stiffness = tools.joined([(strength + caution * error + least)[None] for caution in CAUTIONS])
        usual = float(np.sum(kernel**2))  # a weight of this kernel
        size = np.full_like(kernel, np.log(usual) / 2 + 2)
        fixed = tools.array(np.stack([kernel / usual, self._zeros(kernel) / usual, size]))
        start = now = tools.array(kernel[None])
        for index in range(PASSES):
            changes = tools.fft.irfft2((pull + strength * tools.fft.rfft2(start - now, small)) / stiffness, small)
            changes = changes[:, : len(kernel), : kernel.shape[1]]
            now = tools.kernel(tools.joined([now / usual, 2 * changes / usual, fixed, 0 * now + index])) + 1e-9
            now = now / now.sum()
        return now[0]
