"""Fits of the defocus, motion and lens models, and the choice between them and a free-form kernel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage

from ...solvers.scalars import Array
from ..blurs.fourier import fast_shape, from_spectrum, spectrum
from ..blurs.kernels import defocus, lens, motion, reduced
from ..blurs.power import NO_BLUR, Fit, PowerSpectrum
from ..blurs.support import moments, zoomed
from ..progress import Monitor
from .shake import Shake
from .views import Scene

DIPS = {"defocus": 0.006, "motion": 0.015}  # the gain in mean log-likelihood at which a model's dips count as seen
RINGS = 0.02  # a disc whose dips gain this much needs no other support, since no shake makes rings
CLOSE = 0.85  # the share of the free-form kernel's gain that a model must reach, having far fewer parameters
FALLBACK_GAIN = 0.08
GAUSSIAN_LIKENESS = 0.96
SMEAR = (0.7, 0.85, 1.0, 1.17, 1.37)  # the mean over these sizes of a blur has its fall, but not its dips


class Candidate(NamedTuple):
    kind: str
    values: tuple[float, ...]
    fit: Fit

    def dips(self, power: PowerSpectrum) -> float:
        """The evidence in the dips alone. A scene of long lines can mimic a blur's fall, but not those."""
        smeared = (_kernel(self.kind, (self.values[0] * factor, *self.values[1:])) for factor in SMEAR)
        return power.fit(*smeared, start=self.fit, steps=4).cost - self.fit.cost


def _kernel(kind: str, values: Array | tuple[float, ...]) -> Array:
    return defocus(values[0]) if kind == "defocus" else motion(*values)


def _guesses(power: PowerSpectrum, kernel: Array) -> Iterator[tuple[str, tuple[float, ...]]]:
    """Starting points from the free-form kernel's spread, and from the cepstrum.

    Evenly spaced zeros leave a trough in the cepstrum at a line's length, or a ring at a disc's diameter.
    """
    variances, axes = np.linalg.eigh(moments(kernel)[1])
    length = math.sqrt(12 * max(variances[1] - variances[0], 0.5))
    for factor in (0.85, 1.0, 1.15):
        yield "defocus", (factor * max(math.sqrt(2 * variances.sum()), 1.5),)
        yield "motion", (factor * length, math.degrees(math.atan2(-axes[0, 1], axes[1, 1])))
    side = power.side
    cepstrum = np.fft.fftshift(from_spectrum(np.log(power.power), (side, side)))
    down, across = np.indices(cepstrum.shape) - side // 2
    distance = np.hypot(down, across)
    troughs = (cepstrum == ndimage.minimum_filter(cepstrum, 3)) & (distance > 2.9) & (distance < 0.4 * side)
    troughs &= (down > 0) | ((down == 0) & (across > 0))
    for at in np.flatnonzero(troughs)[np.argsort(cepstrum[troughs])[:4]]:
        yield "motion", (float(distance.flat[at]), math.degrees(math.atan2(-down.flat[at], across.flat[at])))
    rings = np.rint(distance).astype(int).ravel()
    depth = (np.bincount(rings, cepstrum.ravel()) / np.sqrt(np.bincount(rings).clip(1)))[3 : int(0.4 * side)]
    for diameter in np.argsort(depth)[:3] + 3:
        yield "defocus", (diameter / 2 + 0.25,)


def _polished(power: PowerSpectrum, candidate: Candidate) -> Candidate:
    best = candidate

    def cost(values: Array) -> float:
        nonlocal best
        size = float(np.clip(values[0], 1, 0.45 * power.side / (2 if candidate.kind == "defocus" else 1)))
        fit = power.fit(_kernel(candidate.kind, (size, *values[1:])), start=best.fit, steps=2)
        if fit.cost < best.fit.cost:
            best = Candidate(candidate.kind, (size, *map(float, values[1:])), fit)
        return fit.cost

    start = np.array(candidate.values)
    steps = np.diag([0.3] if candidate.kind == "defocus" else [0.7, 30 / start[0]])
    scipy.optimize.minimize(
        cost,
        start,
        method="Nelder-Mead",
        options={"initial_simplex": [start, *(start + steps)], "maxfev": 14 * len(start)},
    )
    return best


def likeness(first: Array, second: Array) -> float:
    """The best correlation of two slightly smoothed kernels over all shifts; 1 if they are the same."""
    a, b = (ndimage.gaussian_filter(np.pad(kernel, 3), 0.8) for kernel in (first, second))
    grid = fast_shape(*np.add(a.shape, b.shape).tolist())
    return float(
        from_spectrum(spectrum(a, grid) * spectrum(b, grid).conj(), grid).max() / np.linalg.norm(a) / np.linalg.norm(b)
    )


class Choice(NamedTuple):
    kind: str
    """One of "defocus", "motion", "lens" and "shake"."""
    values: dict[str, float]
    """In the photo's pixels."""
    gain: float
    """How much better than no blur it explains the power spectrum."""


def _best_model(power: PowerSpectrum, kernel: Array, monitor: Monitor) -> Candidate:
    guesses = (
        guess for guess in _guesses(power, kernel) if guess[1][0] * (1 + (guess[0] == "defocus")) < 0.45 * power.side
    )
    candidates = [Candidate(kind, values, power.fit(_kernel(kind, values), steps=8)) for kind, values in guesses]
    fitted = []
    for kind in ("defocus", "motion"):
        monitor.advance(0.04)
        ranked = sorted((c for c in candidates if c.kind == kind), key=lambda c: c.fit.cost)
        fitted.append(_polished(power, min(ranked[:3], key=lambda c: c.fit.cost - 3 * c.dips(power))))
    return min(fitted, key=lambda c: c.fit.cost - 3 * c.dips(power))


def choose(scene: Scene, shake: Shake, monitor: Monitor) -> tuple[Choice, Choice | None]:
    """The best explanation, and perhaps a model to fall back on: one that fits well but shows no dips.

    Each model is sought at full detail, and on a large photo again at a third of it, for wide blurs.
    """
    choices, free, fallback = [], 0.0, None
    for scale in (3, 1) if min(scene.shape) > 1200 else (1,):
        view = scene.view(scale, 640)
        ratio = shake.view.scale / scale
        kernel = zoomed(shake.kernel, ratio) if ratio > 1 else reduced(shake.kernel, 1 / ratio)
        power = PowerSpectrum(view.luma[None], view.usable[None], 192 if min(view.luma.shape) > 340 else 128)
        none = power.fit(NO_BLUR, steps=20).cost
        free = none - power.fit(kernel, steps=20).cost
        model = _best_model(power, kernel, monitor)
        gain, dips, size = none - model.fit.cost, model.dips(power), round(model.values[0] * scale, 2)
        values = (
            {"radius": size} if model.kind == "defocus" else {"length": size, "angle": round(model.values[1] % 180, 1)}
        )
        choice = Choice(model.kind, values, gain)
        if (dips > DIPS[model.kind] and gain > CLOSE * free) or (model.kind == "defocus" and dips > RINGS):
            choices.append((dips, choice))
        elif gain > max(free, FALLBACK_GAIN):
            fallback = choice
    if choices:
        return max(choices, key=lambda choice: choice[0])[1], None
    # A Gaussian has no dips, so only the edges can tell it from the scene.
    widest = math.sqrt(np.trace(moments(shake.kernel)[1])) + 0.5
    sigma = float(max(np.geomspace(0.3, widest, 40), key=lambda sigma: likeness(shake.kernel, lens(sigma))))
    if free < 0.06 and likeness(shake.kernel, lens(sigma)) > GAUSSIAN_LIKENESS:
        return Choice("lens", {"sigma": round(min(sigma * shake.view.scale, 70), 2)}, free), None
    return Choice("shake", {}, free), fallback
