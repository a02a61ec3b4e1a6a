"""One round of finding a free-form kernel with two networks. Training and estimating share every line of it.

The first network sees the view as the kernel so far restores it, and draws the sharp gradients. Least squares then say
how the kernel should change to blur those gradients into the view's, and the second network makes a kernel of that.
They are trained together through those least squares, as in Schuler, Hirsch, Harmeling and Schölkopf (2016).

Arrays end in rows and columns, and planes lie along the axis before those. In training, a batch comes before that.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape, laplacian_spectrum
from ...runtime.weights import load_network
from ..views import View

VIEW_PLANES, KERNEL_PLANES, STRIDE = 9, 7, 8

# Every number from here on is part of what the weights were trained for.
SMOOTHING, NOISE_SMOOTHING, FINER = 0.015, 300, 0.12  # of two trial filters
SURROUNDINGS, FAINT, LARGEST_INPUT = 33, 0.02, 8
CAUTIONS = (0.3, 4.0)  # how far the gradients must outweigh the misfit, at a frequency, to move the kernel there
PASSES, LEAST_POWER, SCENE_KNEE = 2, 1e-4, 0.02


class Tools(NamedTuple):
    """Of NumPy and ONNX Runtime, or of PyTorch."""

    xp: Any
    fft: Any
    local_mean: Callable[[Any], Any]
    """Over `SURROUNDINGS` pixels each way."""
    gradients: Callable[[Any], Any]
    """From the view's planes to the sharp gradients down and across, and the weight of each pixel."""
    kernel: Callable[[Any], Any]
    """From a kernel's planes to a better one."""


def _network(name: str) -> Callable[[Array], Array]:
    return lambda planes: load_network(name, 1).run(None, {"planes": planes[None].astype(np.float32)})[0][0]


SHIPPED = Tools(
    np, scipy.fft, partial(ndimage.uniform_filter, size=SURROUNDINGS), _network("tracer"), _network("tracer_kernel")
)


class Observed(NamedTuple):
    """What a round needs of a view. Each number is shaped to broadcast over a plane."""

    luma: Any
    spoilt: Any
    gain: Any
    grain: Any

    @staticmethod
    def of(view: View) -> Observed:
        grain = np.median(np.abs(view.luma - ndimage.gaussian_filter(view.luma, 1))[::3, ::3])
        return Observed(view.luma, np.logical_not(view.usable).astype(np.float32), float(view.gain), float(grain))


class Grids:
    """The constants for views of one shape and kernels of another, as the arrays that `convert` makes."""

    def __init__(self, view: tuple[int, ...], kernel: tuple[int, ...], convert: Callable[[Array], Any]) -> None:
        def floats(values: Array) -> Any:
            return convert(values.astype(np.float32))

        self.shown = (view[0] - 1) // STRIDE * STRIDE, (view[1] - 1) // STRIDE * STRIDE
        self.large = fast_shape(view[0] + kernel[0], view[1] + kernel[1])
        """A periodic grid that holds the view, with room for the kernel."""
        self.small = fast_shape(2 * kernel[0], 2 * kernel[1])
        self.laplacian, self.small_laplacian = map(floats, map(laplacian_spectrum, (self.large, self.small)))
        self.seams = [floats(np.linspace(0, 1, n - size + 2)[1:-1]) for n, size in zip(self.large, view, strict=True)]
        self.depths = [floats(np.minimum(np.arange(n) + 1, n - np.arange(n))) for n in self.shown]
        lags = [np.rint(np.fft.fftfreq(side) * side).astype(int) for side in self.small]
        self.distances = [floats(np.abs(lag)) for lag in lags]
        self.lags = [convert(lag % side) for lag, side in zip(lags, self.large, strict=True)]
        self.offsets = [convert((np.arange(n) - n // 2) % side) for n, side in zip(kernel, self.large, strict=True)]
        down = np.exp(2j * np.pi * (kernel[0] // 2) * np.fft.fftfreq(self.large[0])).astype(np.complex64)
        across = np.exp(2j * np.pi * (kernel[1] // 2) * np.fft.rfftfreq(self.large[1])).astype(np.complex64)
        self.centring = convert(np.outer(down, across))


def gradients_of(xp: Any, plane: Any, shape: tuple[int, int]) -> Any:
    """Down and across, for the plane's top left part."""
    rows, columns = shape
    neighbours = xp.stack([plane[..., 1 : rows + 1, :columns], plane[..., :rows, 1 : columns + 1]], -3)
    return neighbours - plane[..., None, :rows, :columns]


def contrast_in(xp: Any, planes: Any) -> Any:
    """What the gradients in a view's planes are shares of."""
    return 2 * FAINT * xp.exp(planes[..., -1:, :, :])


def power_of(values: Any) -> Any:
    """Of a complex array or tensor."""
    return values.real**2 + values.imag**2


def total(values: Any) -> Any:
    """Of each plane, shaped to broadcast over it."""
    return values.sum(axis=(-2, -1), keepdims=True)


def _plane(values: Any) -> Any:
    return values[..., None, :, :]


class Tracing:
    """One view, for kernels whose `sides` are given. In a batch, each lies amid zeros on a canvas that all share."""

    def __init__(self, view: Observed, sides: tuple[Any, Any], grids: Grids, tools: Tools) -> None:
        self._tools, self._grids, xp, (rows, columns) = tools, grids, tools.xp, grids.shown
        self._blurred, self._seen = tools.fft.rfft2(self._periodic(view.luma)), gradients_of(xp, view.luma, grids.shown)
        self._smoothing = SMOOTHING + NOISE_SMOOTHING * view.grain**2
        self._levels = xp.stack([view.spoilt, 2 * view.luma / view.gain - 1], -3)[..., :rows, :columns]
        ramps = grids.depths[0][:, None] / (sides[0] / 2 + 1), grids.depths[1] / (sides[1] / 2 + 1)
        self._window = _plane((ramps[0].clip(0, 1) * ramps[1].clip(0, 1)) ** 2)
        tents = 1 - grids.distances[0][:, None] / sides[0], 1 - grids.distances[1] / sides[1]
        self._tent = tents[0].clip(0, 1) * tents[1].clip(0, 1)
        evened = self._seen * (self._window / self._contrast(self._seen))
        self._spectrum = self._smoothed(power_of(tools.fft.rfft2(evened, grids.large)).sum(-3))

    @staticmethod
    def of(view: View, shape: tuple[int, ...]) -> Tracing:
        """With the shipped networks, for kernels of that shape."""
        grids = Grids(view.luma.shape, shape, np.asarray)
        return Tracing(Observed.of(view), (shape[0], shape[1]), grids, SHIPPED)

    def _periodic(self, luma: Any) -> Any:
        """On the large grid, with straight ramps from each edge to the opposite one."""
        joined, (down, across) = self._tools.xp.concatenate, self._grids.seams
        luma = joined([luma, luma[..., -1:] * (1 - across) + luma[..., :1] * across], -1)
        return joined([luma, luma[..., -1:, :] * (1 - down[:, None]) + luma[..., :1, :] * down[:, None]], -2)

    def _contrast(self, gradients: Any) -> Any:
        return _plane(self._tools.xp.sqrt(abs(self._tools.local_mean((gradients**2).sum(-3))) + FAINT**2))

    def _at_lags(self, values: Any, rows: Any, columns: Any) -> Any:
        """A few rows and columns of the inverse transform. The other rows are never made."""
        fft = self._tools.fft
        return fft.irfft(fft.ifft(values, None, -2)[..., rows, :], self._grids.large[1])[..., columns]

    def _smoothed(self, power: Any) -> Any:
        """On the small grid, with no more detail than a kernel of this size can cause."""
        return self._tools.fft.rfft2(self._at_lags(power, *self._grids.lags) * self._tent).real

    def _planes(self, transfer: Any) -> tuple[Any, Any]:
        """What the first network sees, and the contrast that its gradients are shares of."""
        (xp, fft, *_), grids = self._tools, self._grids
        matched, power, penalty = self._blurred * transfer.conj(), power_of(transfer), self._smoothing * grids.laplacian
        trials = (fft.irfft2(matched * (1 / (power + share * penalty)), grids.large) for share in (1, FINER))
        smooth, fine = (gradients_of(xp, trial, grids.shown) for trial in trials)
        contrast = self._contrast(smooth)
        gradients = xp.concatenate([smooth, fine - smooth, self._seen], -3) * (1 / contrast)
        planes = xp.concatenate([gradients, self._levels, xp.log(contrast / (2 * FAINT))], -3)
        return planes.clip(-LARGEST_INPUT, LARGEST_INPUT), contrast

    def _zeros(self, kernel: Any) -> Any:
        """The change that would move the kernel's zeros towards those of the view's spectrum."""
        (xp, fft, *_), small, laplacian = self._tools, self._grids.small, self._grids.small_laplacian
        transfer = fft.rfft2(kernel, small)
        expected = fft.rfft2(fft.irfft2(power_of(transfer), small) * self._tent).real
        floor = FINER * self._smoothing * laplacian + LEAST_POWER
        weights = expected / (expected + floor)
        excess = weights * xp.log((abs(self._spectrum) + 1e-9) / (abs(expected) + floor))
        # The scene's own spectrum is a quadratic in this level, and is taken out by Gram and Schmidt's process.
        level, basis = xp.log(laplacian + SCENE_KNEE), []
        for term in (weights * level**degree for degree in range(3)):
            for earlier in basis:
                term = term - total(term * earlier) * earlier
            basis.append(term / xp.sqrt(total(term**2) + 1e-12))
            excess = excess - total(excess * basis[-1]) * basis[-1]
        return fft.irfft2(transfer * excess, small)[..., : kernel.shape[-2], : kernel.shape[-1]]

    def _normal_equations(self, kernel: Any) -> tuple[Any, Any, Any]:
        """On the small grid: the drawn gradients' power, their misfit's, and the pull of that misfit on the kernel."""
        fft, grids, large, (rows, columns) = self._tools.fft, self._grids, self._grids.large, self._grids.shown
        transfer = fft.fft(fft.rfft(kernel, large[1]), large[0], -2) * grids.centring
        planes, contrast = self._planes(transfer)
        drawn = self._tools.gradients(planes)
        gradients, weights = drawn[..., :2, :, :], drawn[..., 2:3, :, :] * self._window
        blurred = fft.irfft2(fft.rfft2(gradients * contrast, large) * _plane(transfer), large)[..., :rows, :columns]
        sharp = fft.rfft2(gradients * weights, large)
        misfit = fft.rfft2((self._seen - blurred) / contrast * weights, large)
        pull = self._at_lags((sharp.conj() * misfit).sum(-3), *grids.offsets)
        strength, error = (self._smoothed(power_of(each).sum(-3)) for each in (sharp, misfit))
        return strength, error, fft.rfft2(pull, grids.small)

    def improve(self, kernel: Any) -> Any:
        """A better kernel. Both are in single precision."""
        (xp, fft, *_), small, (rows, columns) = self._tools, self._grids.small, kernel.shape[-2:]
        strength, error, pull = self._normal_equations(kernel)
        least = LEAST_POWER * strength.mean(axis=(-2, -1), keepdims=True) + 1e-9
        stiffnesses = [strength + caution * error + least for caution in CAUTIONS]
        usual, ones, now = total(kernel**2), xp.ones_like(kernel), kernel  # the first is a weight of this kernel
        fixed = [kernel / usual, self._zeros(kernel) / usual, (xp.log(usual) / 2 + 2) * ones]
        for index in range(PASSES):
            force = pull + strength * fft.rfft2(kernel - now, small)
            changes = [2 * fft.irfft2(force / each, small)[..., :rows, :columns] / usual for each in stiffnesses]
            now = self._tools.kernel(xp.stack([now / usual, *changes, *fixed, index * ones], -3))[..., 0, :, :] + 1e-9
            now = now / total(now)
        return now
