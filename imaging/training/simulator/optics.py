"""Random blurs to train on. Each comes as the kernel that acted, and as the inexact one that somebody found."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import laplacian_spectrum, transfer_function
from .scenes import log_uniform

POSES = 192
LONGEST, LONGEST_HALTING = 56, 90


class Blurs(NamedTuple):
    true: Array
    given: Array


def traced(path: Array, dwell: Array) -> Array:
    """The kernel of complex offsets, centred on its centroid."""
    path = path - np.average(path, weights=dwell)
    reach = int(max(np.abs(np.real(path)).max(), np.abs(np.imag(path)).max())) + 2
    places = np.arange(-reach, reach + 1)[:, None]
    rows, columns = (np.maximum(1 - np.abs(places - axis), 0) for axis in (np.imag(path), np.real(path)))
    return (rows * dwell) @ columns.T


def wobble(rng: Generator, smoothness: float) -> Array:
    """A smooth random curve of unit deviation."""
    curve = ndimage.gaussian_filter1d(rng.normal(size=POSES), smoothness * POSES)
    return curve / np.sqrt(np.mean(curve**2))


def shake_path(rng: Generator) -> Array:
    """A random path of complex offsets, one pixel wide or high."""
    smoothness = log_uniform(rng, 0.02, 0.25)
    velocity = wobble(rng, smoothness) + 1j * wobble(rng, smoothness) + rng.choice([0, 0, 0.5, 1.5, 30])
    path = np.cumsum(velocity) * np.exp(2j * np.pi * rng.random())
    return path / max(np.ptp(np.real(path)), np.ptp(np.imag(path)))


def halting_shake(rng: Generator) -> Blurs:
    """A long path with pauses, which show as separate copies of the scene."""
    kernel = traced(shake_path(rng) * rng.uniform(24, LONGEST_HALTING), np.exp(rng.uniform(0, 1.3) * wobble(rng, 0.04)))
    kernel = (kernel / kernel.sum()).astype(np.float32)
    return Blurs(kernel, kernel)


def _motion(rng: Generator, severity: float) -> Blurs:
    path = shake_path(rng) * (rng.uniform(10, 34) if rng.random() < 0.6 else log_uniform(rng, 3, LONGEST))
    dwell = np.exp(rng.choice([0, 0.5]) * wobble(rng, 0.05))
    # The error is a turn and a stretch, a path that strays, and a wrong time spent along it.
    seen = path * np.exp(severity * (rng.normal(0, 0.07) + 1j * rng.normal(0, 0.06)))
    seen += 0.3 * severity * rng.random() * (wobble(rng, 0.06) + 1j * wobble(rng, 0.06))
    return Blurs(traced(path, dwell), traced(seen, dwell * np.exp(0.4 * severity * rng.random() * wobble(rng, 0.03))))


def _defocus(rng: Generator, severity: float) -> Blurs:
    radius = rng.uniform(3, 10) if rng.random() < 0.6 else log_uniform(rng, 1, 18)
    reach = int(1.3 * radius) + 2
    down, across = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    distance, angle = np.hypot(down, across), np.arctan2(down, across) + rng.uniform(0, 7)
    outline = np.exp(severity * (rng.normal(0, 0.07) + rng.normal(0, 0.03) * np.cos(rng.choice([2, 5, 6, 7]) * angle)))
    rim = np.exp(min(2 * severity, 1) * rng.normal(0.1, 0.4) * np.minimum(distance / radius, 1) ** 2)
    return Blurs(np.clip(radius * outline + 0.5 - distance, 0, 1) * rim, np.clip(radius + 0.5 - distance, 0, 1))


class Aperture:
    """The shape of a point that is out of focus: from a disc with a bright rim to nearly a Gaussian."""

    reach = 1.2  # of its canvas, beside the radius

    def __init__(self, rng: Generator) -> None:
        self._softness = rng.uniform(0, 0.12) if rng.random() < 0.55 else rng.uniform(0.12, 0.5)
        self._rim, self._oval, self._turn = rng.normal(0.1, 0.45), rng.normal(0, 0.05), rng.uniform(0, np.pi)
        self._steepness = rng.choice([2, 2, 8])  # of the rim
        self._blades, self._corners = rng.integers(5, 10), rng.choice([0, 0.03])

    def _disc(self, places: Array, core: float) -> Array:
        """The light at complex places, in a disc of about that radius."""
        angle, distance = np.angle(places) + self._turn, np.abs(places)
        distance *= 1 + self._oval * np.cos(2 * angle) + self._corners * np.cos(self._blades * angle)
        rim = np.exp(self._rim * np.minimum(distance / (core + 0.1), 1) ** self._steepness)
        return np.clip(core + 0.5 - distance, 0, 1) * rim

    def transfer(self, radius: float, grid: tuple[int, int]) -> Array:
        core = radius / np.hypot(1, 2 * self._softness)
        offsets = np.arange(-int(self.reach * core) - 1, int(self.reach * core) + 2)
        disc = self._disc(offsets + 1j * offsets[:, None], core)
        softened = np.exp(-0.5 * float(self._softness * core) ** 2 * laplacian_spectrum(grid))
        return transfer_function((disc / disc.sum()).astype(np.float32), grid) * softened


class UnevenAperture(Aperture):
    """With what real lenses add: astigmatism, coma, a side that the barrel cuts off, and an aspheric's rings."""

    reach = 1.6

    def __init__(self, rng: Generator) -> None:
        super().__init__(rng)

        def at_times(share: float, value: float) -> float:
            return value if rng.random() < share else 0.0

        self._axis = np.exp(2j * np.pi * rng.random())  # it points away from the photo's middle
        self._stretch = np.exp(at_times(0.45, rng.uniform(-0.25, 0.25)))
        self._coma, self._cut = at_times(0.35, rng.normal(0, 0.5)), at_times(0.3, rng.uniform(0.1, 0.6))
        self._rings, self._ring_pace = at_times(0.3, rng.uniform(-0.6, 0.6)), rng.uniform(4, 16)
        self._rim -= at_times(0.15, rng.uniform(0.5, 2))

    def _uneven(self, places: Array, core: float) -> Array:
        turned = places / self._axis
        along = np.real(turned) / self._stretch
        places = along + 1j * np.imag(turned) * self._stretch
        uncut = np.clip(core + 0.5 - np.abs(places - self._cut * core), 0, 1)
        rings = 1 + self._rings * np.cos(self._ring_pace * np.abs(places) / (core + 1))
        return super()._disc(places, core) * uncut * rings * np.exp(self._coma * along / (core + 1)) + 1e-12

    def _disc(self, places: Array, core: float) -> Array:
        """About its centroid, since no photo tells of a shift."""
        return self._uneven(places + np.average(places, weights=self._uneven(places, core)), core)


def _soft_lens(rng: Generator, severity: float) -> Blurs:
    sigma = log_uniform(rng, 0.4, 3.5)
    places = np.arange(-int(4 * sigma) - 1, int(4 * sigma) + 2)
    true, given = (
        np.exp(-0.5 * (places / width) ** 2) for width in (sigma * np.exp(severity * rng.normal(0, 0.15)), sigma)
    )
    return Blurs(np.outer(true, true), np.outer(given, given))


def speckled(rng: Generator, kernel: Array, severity: float) -> Array:
    """What an estimator does to a kernel: speckle, a lost faint tail, and a haze round it."""
    kernel = kernel * np.exp(0.3 * severity * rng.random() * rng.normal(size=kernel.shape))
    kernel = np.maximum(kernel - 0.08 * min(severity, 1) * rng.random() * kernel.max(), 0)
    haze = ndimage.gaussian_filter(kernel, 2.5) * rng.exponential(size=kernel.shape)
    return kernel + 0.15 * severity * rng.random() * haze


def blurs(rng: Generator, severity: float) -> Blurs:
    """A random blur with an estimate of it. `severity` is 0 for an exact kernel, and 1 for a poor estimate."""
    true, given = (_motion, _defocus, _soft_lens)[rng.choice(3, p=[0.68, 0.25, 0.07])](rng, severity)
    if rng.random() < 0.4:  # the lens's own softness, which a measured kernel includes
        softness = rng.uniform(0.3, 0.9)
        true = ndimage.gaussian_filter(np.pad(true, 2), softness)
        given = ndimage.gaussian_filter(np.pad(given, 2), softness * np.exp(severity * rng.normal(0, 0.25)))
    if severity and rng.random() < 0.5:
        given = speckled(rng, given, severity)
    return Blurs((true / true.sum()).astype(np.float32), (given / given.sum()).astype(np.float32))
