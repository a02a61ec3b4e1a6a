"""How well a kernel explains a photo's power spectrum.

A scene's power is smooth in frequency, so a blur's zeros show in the photo whatever the scene.
The model is  power = scene × (|H|² + leak) + noise,  fitted by Whittle's likelihood. `leak` is what fills
the zeros beyond noise: it measures how wrong the kernel is.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...solvers.algebra.scalars import Array
from .fourier import from_spectrum, spectrum, transfer_function

LOWEST, HIGHEST = 0.025, 0.45  # cycles a pixel
REFERENCE = 0.14  # the frequency at which the scene's level is stated
BANDS = (0.02, 0.04, 0.07, 0.11, 0.17, 0.25)
STOPPED = 0.004
CONVERGED = 2e-5  # a step that saves less of the cost ends a fit
HARMONICS = 8  # enough for a scene's power to follow its parallel lines by direction
NO_BLUR = np.ones((1, 1))


def taper(shape: tuple[int, ...], share: float) -> Array:
    """A window that falls smoothly to zero over this share of each side, at both ends."""
    ramps = ((np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5) / (share * size) for size in shape)
    return np.outer(*(np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2 for ramp in ramps)).astype(np.float32)


def smooth_terms(grid: tuple[int, int]) -> tuple[Array, Array]:
    """Squared frequency on a half spectrum, and the five terms of a scene's log power.

    They are a level, a power law, a Gaussian fall for the lens, and a preferred direction.
    """
    down, across = np.fft.fftfreq(grid[0])[:, None], np.fft.rfftfreq(grid[1])
    square = down**2 + across**2 + 1e-6
    terms = [np.ones_like(square), np.log(square / REFERENCE**2) / 2, 5 * square]
    terms += [(across**2 - down**2) / square, 2 * across * down / square]
    return square, np.array(terms, np.float32)


def higher_harmonics(terms: Array, highest: int) -> Array:
    """The harmonics of a frequency's direction, from the second on, for flattened `smooth_terms`.

    Long parallel lines put their power into a narrow fan. Unless a scene can follow it, it passes for blur along them.
    """
    harmonics = np.cumprod(np.tile((terms[3] + 1j * terms[4]).astype(np.complex64), (highest, 1)), axis=0)[1:]
    return np.concatenate([np.real(harmonics), np.imag(harmonics)])


def windowed_power(kernel: Array, side: int) -> Array:
    """|H|² on the half spectrum of a tapered block, which smears it."""
    grid = (side, side)
    overlap = from_spectrum(np.abs(spectrum(taper(grid, 0.5))) ** 2, grid)
    lags = from_spectrum(np.abs(transfer_function(kernel.astype(np.float32), grid)) ** 2, grid)
    return np.maximum(np.real(spectrum(lags * overlap / overlap[0, 0])), 0)


class Fit(NamedTuple):
    cost: float
    """The mean negative log-likelihood of a frequency."""
    parameters: Array

    def floor(self, frequency: float) -> float:
        """The deviation that is left at this frequency where the kernel passes nothing: noise, and the leak."""
        level, slope, fall, _, _, noise, noise_fall, leak = self.parameters[:8]
        scene = level + slope * np.log(frequency / REFERENCE) + 5 * fall * frequency**2
        return float(np.sqrt(np.exp(scene + leak) + np.exp(noise + 5 * noise_fall * frequency**2)))


class PowerSpectrum:
    """Welch's average over overlapping square blocks of (count, height, width) patches."""

    def __init__(self, patches: Array, usable: Array, side: int, harmonics: int = 1) -> None:
        """The scene's power may vary with direction by so many `harmonics`."""
        self.side = side = min(side, *patches.shape[1:])
        window = taper((side, side), 0.5)
        starts = (
            np.linspace(0, size - side, 1 + round(2 * (size - side) / side)).astype(int) for size in patches.shape[1:]
        )
        boxes = [np.s_[:, top : top + side, left : left + side] for top, left in itertools.product(*starts)]
        blocks = np.concatenate([patches[box] for box in boxes])
        spoilt = np.concatenate([(~usable[box] * window).mean(axis=(1, 2)) for box in boxes])
        blocks = blocks[spoilt <= max(np.quantile(spoilt, 0.3), 1e-4)]
        blocks = (blocks - blocks.mean(axis=(1, 2), keepdims=True)) * window
        self.power = np.mean(np.abs(spectrum(blocks)) ** 2, axis=0) / np.sum(window**2) + 1e-14
        overlap = from_spectrum(np.abs(spectrum(window)) ** 2, (side, side))
        self._overlap = overlap / overlap[0, 0]

        square, terms = smooth_terms((side, side))
        self._used = np.flatnonzero((square > LOWEST**2) & (square < HIGHEST**2))
        self._used = self._used[:: 1 + 2 * (len(self._used) // 16000)]
        self._terms = terms.reshape(5, -1)[:, self._used]
        self._scene_terms = np.concatenate([self._terms, higher_harmonics(self._terms, harmonics)])
        self._observed = self.power.ravel()[self._used].astype(np.float32)
        # Low frequencies are few, but they hold most of the picture and most of the blur's mark.
        weights = 1 / np.sqrt(square.ravel()[self._used])
        self._weights = weights / weights.sum()

    def _passed(self, kernels: tuple[Array, ...]) -> Array:
        """The mean |H|², as the window smears it."""
        grid = (self.side, self.side)
        lags = from_spectrum(
            np.mean([np.abs(transfer_function(k.astype(np.float32), grid)) ** 2 for k in kernels], axis=0), grid
        )
        return np.maximum(np.real(spectrum(lags * self._overlap)), 0)

    def excess(self, kernel: Array) -> float:
        """The most that any band holds, where the kernel stops it, beyond what a scene could have put there.

        A scene's power falls at least as 1 / frequency², so its low frequencies bound all the others.
        """
        passed, square = self._passed((kernel,)), smooth_terms((self.side, self.side))[0]
        known = (square > (1.5 / self.side) ** 2) & (passed > 0.1)
        if not known.any():
            return 0.0
        scene = 2 * np.median((self.power * square / passed.clip(0.1))[known]) / square
        bands = (
            (square >= low**2) & (square < high**2) & (passed < STOPPED) for low, high in itertools.pairwise(BANDS)
        )
        levels = [np.median((self.power - scene * passed)[band]) for band in bands if band.sum() >= 20]
        return float(np.sqrt(max([0.0, *levels])))

    def fit(self, *kernels: Array, start: Fit | None = None, steps: int = 10) -> Fit:
        """Fisher scoring over the scene's five terms, the noise's level and slope, the leak, and higher harmonics.

        Of several kernels, the mean power is taken.
        """
        terms, scene_terms, observed = self._terms, self._scene_terms, self._observed
        passed, harmonics = self._passed(kernels).ravel()[self._used].astype(np.float32), len(scene_terms) - 5
        weights = self._weights.astype(np.float32)

        def model(p: Array) -> tuple[float, tuple[Array, ...]]:
            """The cost; and the power of the signal, the noise and the leak, and the total."""
            scene = np.exp(np.delete(p, np.s_[5:8]).astype(np.float32) @ scene_terms)
            noise, leak = np.exp(float(p[5]) + float(p[6]) * terms[2]), math.exp(p[7]) * scene
            total = (signal := scene * passed + leak) + noise
            # The tail is heavier than Whittle's, so that a fence or a brick wall cannot rule the fit.
            cost = self._weights @ (np.log(total) + 5 * np.log1p(observed / (4 * total)))
            return float(cost), (signal, noise, leak, total)

        def slopes(signal: Array, noise: Array, leak: Array, total: Array) -> tuple[Array, Array]:
            """The likelihood's gradient, and its expected curvature."""
            by_scene, ratio = signal / total * scene_terms, observed / total
            by_others = np.array([noise, noise * terms[2], leak]) / total
            gradients = np.concatenate([by_scene[:5], by_others, by_scene[5:]])
            weighted = gradients * weights
            return weighted @ (5 * ratio / (4 + ratio) - 1), 0.7 * (weighted @ gradients.T)

        if start is None:
            low = terms[1] <= np.quantile(terms[1], 0.1)
            level = np.median((observed * np.exp(2.5 * terms[1]) / (passed + 0.01))[low])
            p = np.array([np.log(level), -2.5, 0, 0, 0, np.log(np.quantile(observed, 0.2)), 0, -6, *[0] * harmonics])
        else:
            p = start.parameters
        lower = [-40, -4.5, -12, -2, -2, -40, -8, -12, *[-1] * harmonics]
        upper = [10, -1, 0.5, 2, 2, 5, 0.5, -3, *[1] * harmonics]
        (cost, powers), damping = model(p), 1e-4
        for _ in range(steps):
            gradient, curvature = slopes(*powers)
            free = ~(((p <= lower) & (gradient < 0)) | ((p >= upper) & (gradient > 0)))
            step = np.linalg.solve(curvature * np.outer(free, free) + damping * np.eye(len(p)), gradient * free)
            trial = np.clip(p + np.clip(step, -2, 2), lower, upper)
            if (better := model(trial))[0] >= cost:
                damping *= 30
                continue
            p, saving, (cost, powers), damping = trial, cost - better[0], better, damping / 3
            if saving < CONVERGED:
                break
        return Fit(cost, p)
