"""How well a path of poses explains the power spectra of windows all over a photo.

In each window, log power = log scene + log(|K|² + noise), where K belongs to the path as that window sees it. The
scene's part is smooth, and is projected out. No edges are needed, but a path and its negative fit alike.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import from_spectrum, spectrum
from ...blurs.power import taper
from ..views import Scene

BLOCK, WINDOWS, POSES = 96, 28, 32
REFERENCE, KNEE = 0.1, 0.12  # cycles a pixel; frequencies over the second count for less
HARMONICS, STIFFNESS = 6, 3.0  # of a scene's power by direction, and the cost of using them
LEAK = 0.008  # what fills a kernel's zeros, since it varies within a window
SMOOTHNESS = 0.24  # the cost of a path's terms, which grows as the cube of their order
# The optimiser's units: of a term, in pixels; of log noise; of the stretch; of the cost.
PIXELS, NOISE, STRETCH, COST = 3.0, 3.0, 0.5, 30.0
NOISE_START, NOISE_RANGE = -1.5, (-5, 2)

Series = Callable[[int, int], Array]
"""Gives so many terms, as columns, at so many even steps through the exposure."""


def cosines(terms: int, count: int) -> Array:
    """For a hand that wavers."""
    return np.cos(np.pi * np.outer((np.arange(count) + 0.5) / count, np.arange(1, terms + 1)))


def powers(terms: int, count: int) -> Array:
    """For one that sweeps. The first term is an even move, from -1 to 1."""
    return np.polynomial.legendre.legvander((2 * np.arange(count) + 1) / count - 1, terms)[:, 1:]


class Path(NamedTuple):
    terms: Array
    """Of a series over the exposure. Each has pixels down and across, and those of roll at the arm's end."""
    noise: Array | float = NOISE_START
    cost: float = math.inf
    series: Series = cosines
    stretch: float = 0.0
    """The share by which perspective lengthens an outward shift, at the arm's end."""
    smoothness: float = SMOOTHNESS

    @staticmethod
    def through(poses: Array, series: Series, terms: int) -> Path:
        return Path(np.linalg.lstsq(series(terms, len(poses)), poses)[0], series=series)

    def poses(self, count: int) -> Array:
        return self.series(len(self.terms), count) @ self.terms


def _waves(phases: Array) -> Array:
    waves = np.empty(phases.shape, np.complex64)  # several times as quick as exp
    waves.real, waves.imag = np.cos(phases), np.sin(phases)
    return waves


def arm(shape: tuple[int, int]) -> float:
    """A usual distance from the middle of the frame."""
    return 0.3 * math.hypot(*shape)


def levers(places: Array, stretch: float) -> Array:
    """For each place, the 3 × 2 matrix from a pose to its move down and across."""
    shifts = np.eye(2) + stretch * places[:, :, None] * places[:, None]
    return np.concatenate([shifts, places[:, None, ::-1] * [-1, 1]], axis=1)


class Spectra:
    """Each window pools the gradients of four overlapping blocks, on pixels that are `scale` of the photo's wide."""

    def __init__(self, scene: Scene, scale: float, block: int = BLOCK) -> None:
        self.block, window, cell = block, taper((block, block), 0.35), math.sqrt(math.prod(scene.shape) / WINDOWS)
        side = round(min(block * scale + cell / 2, 1.5 * block * scale))
        starts = [np.linspace(0, size - side, max(round(size / cell), 2)).astype(int) for size in scene.shape]
        corners, logs = np.array(list(itertools.product(*starts))), []
        for top, left in corners.tolist():
            luma = scene.cut(np.s_[top : top + side, left : left + side], scale).luma
            blocks = np.array([luma[box] for box in itertools.product([np.s_[:block], np.s_[-block:]], repeat=2)])
            gradients = (np.diff(blocks, axis=axis, prepend=blocks.take([0], axis)) for axis in (1, 2))
            power = np.sum([np.abs(spectrum(each * window)) ** 2 for each in gradients], axis=0) + 1e-12
            logs.append(np.log(np.mean(power / np.sqrt(power.mean(axis=(1, 2), keepdims=True)), axis=0)))
        self.logs = np.array(logs)
        self.places = (corners + side / 2 - np.array(scene.shape) / 2) / arm(scene.shape)
        """Of the windows, in arms from the middle."""


class Band:
    """The spectra up to some frequency. The lower that is, the fewer false minima a fit has."""

    def __init__(self, spectra: Spectra, highest: float) -> None:
        bins = np.arange(-(reach := int(highest * spectra.block)), reach + 1)
        self._down = down = (bins / spectra.block).astype(np.float32)
        self._across = across = down[reach:]
        frequency = np.hypot(down[:, None], across)
        self._used = used = (
            (frequency <= highest) & (frequency > 1.9 / spectra.block) & ((across > 0) | (down[:, None] > 0))
        )
        angle, level = np.arctan2(down[:, None], across)[used], np.log(frequency[used] / REFERENCE)
        self._places, self._logs = spectra.places, spectra.logs[:, bins, : reach + 1][:, used]
        self._rise, self._weights = np.exp(2 * level), 1 / np.hypot(1, frequency[used] / KNEE)
        phases = 2 * np.outer(np.arange(1, HARMONICS + 1, dtype=np.float32), angle)
        self._smooth = smooth = np.vstack([level**0, level, level**2, np.cos(phases), np.sin(phases)]) * self._weights
        stiffness = np.diag(np.array([0, 0.1, 3 * STIFFNESS] + [STIFFNESS] * (2 * HARMONICS), np.float32))
        self._shares = np.linalg.solve(smooth @ smooth.T + stiffness, smooth).T
        self._count = len(self._logs) * float(self._weights @ self._weights)

    def _without_scene(self, logs: Array) -> Array:
        """What is left of weighted log spectra, less their smooth part."""
        return logs - logs @ self._shares @ self._smooth

    def _cost(
        self, parameters: Array, series: Array, smoothness: float, places: Array, stretches: bool
    ) -> tuple[float, Array]:
        """And its gradient."""
        levels, terms = parameters[: len(places)], PIXELS * parameters[len(places) : -1].reshape(-1, 3)
        poses, moves = series @ terms, levers(places, STRETCH * parameters[-1])
        phases = (-2 * np.pi * poses @ moves).astype(np.float32)
        down, across = _waves(phases[:, None, :, 0] * self._down[:, None]), _waves(phases[..., 1, None] * self._across)
        transfer = (down @ across)[:, self._used] / POSES
        noise = np.exp(NOISE * levels.clip(*NOISE_RANGE), dtype=np.float32)[:, None] * self._rise
        power = transfer.real**2 + transfer.imag**2 + noise + LEAK
        misfit = (self._logs - np.log(power)) * self._weights
        unexplained = self._without_scene(misfit)
        by_power = -2 * unexplained * self._weights / power
        by_transfer = np.zeros((len(places), *self._used.shape), np.complex64)
        by_transfer[:, self._used] = by_power * transfer.conj()
        by_down = self._down @ np.imag(down * (by_transfer @ across.mT))
        by_across = np.imag(across * (down.mT @ by_transfer)) @ self._across
        by_shift = 4 * np.pi / POSES * np.stack([by_down, by_across], axis=-1)
        by_pose = (by_shift @ moves.mT).sum(axis=0)
        by_stretch = np.einsum("wpa,wa,pb,wb->", by_shift, places, poses[:, :2], places) if stretches else 0.0
        bent = smoothness * np.arange(1, len(terms) + 1)[:, None] ** 3 * terms
        by_term = series.T @ by_pose + 2 * bent
        gradient = np.r_[NOISE * (by_power * noise).sum(axis=1), PIXELS * by_term.ravel(), STRETCH * by_stretch]
        return COST * float(
            np.vdot(misfit, unexplained) + np.vdot(bent, terms)
        ) / self._count, COST * gradient / self._count

    def fitted(self, start: Path, steps: int, varies: bool = True, stretches: bool = False) -> Path:
        """Unless it `varies`, every window sees the same kernel. Unless it `stretches`, the lens is as it was."""
        windows, places = len(self._places), self._places if varies else np.zeros_like(self._places)
        parameters = np.r_[np.broadcast_to(start.noise, windows), start.terms.ravel() / PIXELS, start.stretch / STRETCH]
        fixed = start.series(len(start.terms), POSES), start.smoothness, places, stretches
        best = scipy.optimize.minimize(
            self._cost, parameters, fixed, jac=True, method="L-BFGS-B", options={"maxiter": steps}
        )
        terms, stretch = PIXELS * best.x[windows:-1].reshape(-1, 3), STRETCH * float(best.x[-1])
        return start._replace(terms=terms, noise=best.x[:windows], cost=float(best.fun), stretch=stretch)

    def echoes(self, side: int) -> Array:
        """For each window and each lag on a grid of that side, the evidence for a line so long: a cepstrum."""
        half = np.zeros((len(self._logs), *self._used.shape), np.float32)
        half[:, self._used] = self._without_scene(self._logs * self._weights) * self._weights
        whole = np.zeros((len(half), side, side // 2 + 1), np.complex64)
        whole[:, np.arange(len(self._down)) - len(self._down) // 2, : len(self._across)] = half
        return -from_spectrum(whole, (side, side)) * side**2 / self._count
