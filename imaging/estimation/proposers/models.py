"""Discs and lines that are fitted to the zeros in the power spectrum, and Gaussians."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import from_spectrum
from ...blurs.kernels import defocus, lens, motion, reduced
from ...blurs.models.model import Frame
from ...blurs.power import Fit, PowerSpectrum
from ...blurs.specs import Blur
from ...blurs.support import moments
from ...runtime.progress import Monitor
from ..views import Scene
from .proposal import Proposal, correlation

WIDEST_MODEL = 400  # pixels
FULL_DETAIL = 1200  # a photo with a longer short side is also searched reduced, for wide blurs
ANGLE_STEP = 30  # the optimiser's first, in degrees for a line of one pixel
RESEMBLANCE = 0.8  # the correlation of a traced line with the true one
SMEAR = (0.7, 0.85, 1.0, 1.17, 1.37)  # the mean over these sizes of a blur has its fall, but not its zeros


class Shape(NamedTuple):
    """A family of kernels. Its first parameter is a size in pixels, and any second one an angle."""

    name: str
    parameters: tuple[str, ...]
    kernel: Callable[..., Array]
    width: float = 1
    """Of a kernel, for each unit of its size."""
    size_step: float = 0.0
    """The optimiser's first."""
    least_likelihood: float = math.inf
    """The gain in mean log-likelihood at which its zeros count as seen."""
    certain_likelihood: float = math.inf
    """That at which no other blur could have left them. A curved shake can hold a line's, but not a disc's."""


DISC = Shape("defocus", ("radius",), defocus, 2, 0.3, 0.006, 0.04)
LINE = Shape("motion", ("length", "angle"), motion, 1, 0.7, 0.015)
GAUSSIAN = Shape("lens", ("sigma",), lens)


class ModelProposal(Proposal):
    def __init__(self, shape: Shape, size: float, *angle: float, zeros: float = 0) -> None:
        """`zeros` is the likelihood that they add."""
        values = round(size, 2), *(round(each % 180, 1) for each in angle)
        super().__init__(shape.kernel(*values))
        self._shape, self._values, self._zeros = shape, values, zeros
        self.spec = str(Blur.of(shape.name, **dict(zip(shape.parameters, values, strict=True))))
        self.causes = ("shake" if shape is LINE else "focus",)
        self.is_confirmed, self.is_certain = zeros > shape.least_likelihood, zeros > shape.certain_likelihood

    def enlarged(self, scale: float, frame: Frame) -> Proposal:
        if scale * max(self.kernel.shape) > WIDEST_MODEL:
            return super().enlarged(scale, frame)
        return ModelProposal(self._shape, scale * self._values[0], *self._values[1:], zeros=self._zeros)


class _Fitted(NamedTuple):
    shape: Shape
    values: tuple[float, ...]
    fit: Fit

    def zeros(self, power: PowerSpectrum) -> float:
        """The evidence in the zeros alone. A scene of long lines can mimic a blur's fall, but not those."""
        smeared = (self.shape.kernel(self.values[0] * factor, *self.values[1:]) for factor in SMEAR)
        return power.fit(*smeared, start=self.fit, steps=4).cost - self.fit.cost


def _of_same_spread(kernel: Array, factor: float = 1) -> list[tuple[Shape, tuple[float, ...]]]:
    """A disc and a line, each so many times the size that matches."""
    variances, axes = np.linalg.eigh(moments(kernel)[1])
    length, radius = math.sqrt(12 * max(variances[1] - variances[0], 0.5)), max(math.sqrt(2 * variances.sum()), 1.5)
    return [(DISC, (factor * radius,)), (LINE, (factor * length, math.degrees(math.atan2(-axes[0, 1], axes[1, 1]))))]


def _guesses(power: PowerSpectrum, kernel: Array) -> Iterator[tuple[Shape, tuple[float, ...]]]:
    """Starting points from the free-form kernel's spread, and from the cepstrum.

    Evenly spaced zeros leave a trough in the cepstrum at a line's length, or a ring at a disc's diameter.
    """
    for factor in (0.85, 1.0, 1.15):
        yield from _of_same_spread(kernel, factor)
    side = power.side
    cepstrum = np.fft.fftshift(from_spectrum(np.log(power.power), (side, side)))
    down, across = np.indices(cepstrum.shape) - side // 2
    distance = np.hypot(down, across)
    troughs = (cepstrum == ndimage.minimum_filter(cepstrum, 3)) & (distance > 2.9) & (distance < 0.4 * side)
    troughs &= (down > 0) | ((down == 0) & (across > 0))
    for at in np.flatnonzero(troughs)[np.argsort(cepstrum[troughs])[:4]]:
        yield LINE, (float(distance.flat[at]), math.degrees(math.atan2(-down.flat[at], across.flat[at])))
    rings = np.rint(distance).astype(int).ravel()
    depth = (np.bincount(rings, cepstrum.ravel()) / np.sqrt(np.bincount(rings).clip(1)))[3 : int(0.4 * side)]
    for diameter in np.argsort(depth)[:3] + 3:
        yield DISC, (diameter / 2 + 0.25,)


def _polished(power: PowerSpectrum, fitted: _Fitted, widest: float) -> _Fitted:
    best = fitted

    def cost(values: Array) -> float:
        nonlocal best
        size = float(np.clip(values[0], 1, widest / fitted.shape.width))
        fit = power.fit(fitted.shape.kernel(size, *values[1:]), start=best.fit, steps=2)
        if fit.cost < best.fit.cost:
            best = _Fitted(fitted.shape, (size, *map(float, values[1:])), fit)
        return fit.cost

    start = np.array(fitted.values)
    steps = np.diag([fitted.shape.size_step, ANGLE_STEP / start[0]][: len(start)])
    scipy.optimize.minimize(
        cost,
        start,
        method="Nelder-Mead",
        options={"initial_simplex": [start, *(start + steps)], "maxfev": 14 * len(start)},
    )
    return best


def _power(scene: Scene, scale: float) -> PowerSpectrum:
    view = scene.view(scale, 640)
    return PowerSpectrum(view.luma[None], view.usable[None], 192 if min(view.luma.shape) > 340 else 128)


def best_of(shape: Shape, scene: Scene, best: Proposal, monitor: Monitor) -> Iterator[Proposal]:
    """One at each scale."""
    scales = [1.0]
    if min(scene.shape) > FULL_DETAIL:
        scales.append(min(scene.shape) / (FULL_DETAIL / 2))
    for scale in scales:
        monitor.check()
        power = scene.once(_power, scale)
        widest, guesses = (
            min(0.45 * power.side, WIDEST_MODEL / scale),
            _guesses(power, reduced(best.kernel, scale)),
        )
        starts = (values for its, values in guesses if its is shape and shape.width * values[0] < widest)
        fits = (_Fitted(shape, values, power.fit(shape.kernel(*values), steps=8)) for values in starts)
        if ranked := sorted(fits, key=lambda each: each.fit.cost)[:3]:
            found = _polished(power, min(ranked, key=lambda each: each.fit.cost - 3 * each.zeros(power)), widest)
            yield ModelProposal(shape, found.values[0] * scale, *found.values[1:], zeros=found.zeros(power))


def discs(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    return list(best_of(DISC, scene, best, monitor))


def lines(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    return list(best_of(LINE, scene, best, monitor))


def likely_lines(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """None, if the best kernel so far is nothing like a line."""
    length, angle = dict(_of_same_spread(best.kernel))[LINE]
    if length < WIDEST_MODEL and correlation(best.kernel, motion(length, angle)) > RESEMBLANCE:
        return lines(scene, best, monitor)
    return []


def gaussian(scene: Scene, best: Proposal, monitor: Monitor) -> list[Proposal]:
    """A Gaussian has no zeros, so its width is read from the best kernel so far."""
    variances = np.linalg.eigvalsh(moments(best.kernel)[1])
    sigma = min(math.sqrt(max(variances.mean(), 0.25)), WIDEST_MODEL / 8)
    return [ModelProposal(GAUSSIAN, sigma)]
