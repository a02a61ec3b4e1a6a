"""How well a path of poses explains the power spectra of windows all over a photo.

In each window, log power = log scene + log(|K|² + noise), where K belongs to the path as that window sees it. The
scene's part is smooth, and is projected out. No edges are needed, but a path and its negative fit alike.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy

from ....solvers.scalars import Array
from ...blurs.fourier import spectrum
from ...blurs.power import taper
from ..views import Scene

BLOCK, WINDOWS, POSES = 96, 28, 32
REFERENCE, KNEE = 0.1, 0.12  # cycles a pixel; frequencies over the second count for less
HARMONICS, STIFFNESS = 6, 3.0  # of a scene's power by direction, and the cost of using them
LEAK = 0.008  # what fills a kernel's dips, since it varies within a window
SMOOTHNESS = 0.24  # the cost of a path's terms, which grows as the cube of their order
# The optimiser's units: of a term, in pixels; of log noise; of the cost.
PIXELS, NOISE, COST = 3.0, 3.0, 30.0
NOISE_START, NOISE_RANGE = -1.5, (-5, 2)


class Path(NamedTuple):
    terms: Array
    """Of a cosine series over the exposure. Each has pixels down and across, and those of roll at the arm's end."""
    noise: Array | float = NOISE_START
    cost: float = math.inf

    @staticmethod
    def through(poses: Array, terms: int) -> Path:
        return Path(_cosines(terms, len(poses)).T @ poses * (2 / len(poses)))

    def poses(self, count: int) -> Array:
        return _cosines(len(self.terms), count) @ self.terms


def _cosines(terms: int, count: int) -> Array:
    return np.cos(np.pi * np.outer((np.arange(count) + 0.5) / count, np.arange(1, terms + 1)))


def _waves(phases: Array) -> Array:
    waves = np.empty(phases.shape, np.complex64)  # several times as quick as exp
    waves.real, waves.imag = np.cos(phases), np.sin(phases)
    return waves


def arm(shape: tuple[int, int]) -> float:
    """A usual distance from the middle of the frame."""
    return 0.3 * math.hypot(*shape)


class Spectra:
    """Each window pools the slopes of four overlapping blocks, on pixels that are `scale` of the photo's wide."""

    def __init__(self, scene: Scene, scale: float, block: int = BLOCK) -> None:
        self.block, window, cell = block, taper((block, block), 0.35), math.sqrt(math.prod(scene.shape) / WINDOWS)
        side = round(min(block * scale + cell / 2, 1.5 * block * scale))
        starts = [np.linspace(0, size - side, max(round(size / cell), 2)).astype(int) for size in scene.shape]
        corners, logs = np.array(list(itertools.product(*starts))), []
        for top, left in corners.tolist():
            luma = scene.cut(np.s_[top : top + side, left : left + side], scale).luma
            blocks = np.array([luma[box] for box in itertools.product([np.s_[:block], np.s_[-block:]], repeat=2)])
            slopes = (np.diff(blocks, axis=axis, prepend=blocks.take([0], axis)) for axis in (1, 2))
            power = np.sum([np.abs(spectrum(each * window)) ** 2 for each in slopes], axis=0) + 1e-12
            logs.append(np.log(np.mean(power / np.sqrt(power.mean(axis=(1, 2), keepdims=True)), axis=0)))
        self.logs = np.array(logs)
        down, across = (corners + side / 2 - np.array(scene.shape) / 2).T / arm(scene.shape)
        self.levers = np.column_stack([-across, down])
        """How a roll moves each window."""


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
        self._levers, self._logs = spectra.levers, spectra.logs[:, bins, : reach + 1][:, used]
        self._rise, self._weights = np.exp(2 * level), 1 / np.hypot(1, frequency[used] / KNEE)
        turns = 2 * np.outer(np.arange(1, HARMONICS + 1, dtype=np.float32), angle)
        self._smooth = smooth = np.vstack([level**0, level, level**2, np.cos(turns), np.sin(turns)]) * self._weights
        stiffness = np.diag(np.array([0, 0.1, 3 * STIFFNESS] + [STIFFNESS] * (2 * HARMONICS), np.float32))
        self._shares = np.linalg.solve(smooth @ smooth.T + stiffness, smooth).T
        self._count = len(self._logs) * float(self._weights @ self._weights)

    def _cost(self, parameters: Array, levers: Array) -> tuple[float, Array]:
        """And its gradient."""
        levels, terms = parameters[: len(levers)], PIXELS * parameters[len(levers) :].reshape(-1, 3)
        cosines = _cosines(len(terms), POSES)
        poses = cosines @ terms
        phases = (-2 * np.pi * (poses[:, :2] + poses[:, 2, None] * levers[:, None])).astype(np.float32)
        down, across = _waves(phases[:, None, :, 0] * self._down[:, None]), _waves(phases[..., 1, None] * self._across)
        transfer = (down @ across)[:, self._used] / POSES
        noise = np.exp(NOISE * levels.clip(*NOISE_RANGE), dtype=np.float32)[:, None] * self._rise
        power = transfer.real**2 + transfer.imag**2 + noise + LEAK
        misfit = (self._logs - np.log(power)) * self._weights
        rough = misfit - misfit @ self._shares @ self._smooth
        by_power = -2 * rough * self._weights / power
        by_transfer = np.zeros((len(levers), *self._used.shape), np.complex64)
        by_transfer[:, self._used] = by_power * transfer.conj()
        by_down = self._down @ np.imag(down * (by_transfer @ across.mT))
        by_across = np.imag(across * (down.mT @ by_transfer)) @ self._across
        by_shift = 4 * np.pi / POSES * np.stack([by_down, by_across], axis=-1)
        by_pose = np.column_stack([by_shift.sum(axis=0), np.einsum("wpa,wa->p", by_shift, levers)])
        bent = SMOOTHNESS * np.arange(1, len(terms) + 1)[:, None] ** 3 * terms
        gradient = np.r_[NOISE * (by_power * noise).sum(axis=1), PIXELS * (cosines.T @ by_pose + 2 * bent).ravel()]
        return COST * float(np.vdot(misfit, rough) + np.vdot(bent, terms)) / self._count, COST * gradient / self._count

    def fitted(self, start: Path, steps: int, rolls: bool = True) -> Path:
        windows = len(self._levers)
        parameters = np.r_[np.broadcast_to(start.noise, windows), start.terms.ravel() / PIXELS]
        levers = self._levers if rolls else np.zeros_like(self._levers)
        best = scipy.optimize.minimize(
            self._cost, parameters, (levers,), jac=True, method="L-BFGS-B", options={"maxiter": steps}
        )
        return Path(PIXELS * best.x[windows:].reshape(-1, 3), best.x[:windows], float(best.fun))
