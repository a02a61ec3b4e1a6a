"""What blurs each layer of a photo, cell by cell. Motions are complex, across + i · down, in pixels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ....solvers.algebra.scalars import Array
from ...blurs.kernels import defocus
from ...blurs.models.field import CELL
from ...blurs.models.model import OpticalBlur
from ...blurs.models.turning import Turning
from ...blurs.models.uniform import Uniform
from ...blurs.power import NO_BLUR
from .camera import softened
from .figures import Figure, own_motion
from .optics import POSES, shake_path, traced, wobble
from .scenes import log_uniform, smooth_noise
from .sweeps import exposure_times

STILL = np.zeros(POSES, complex)
FOLLOWED_SHARE, RELIEF_SHARE, BENT_SHARE, WIDE_OPEN_SHARE = 0.35, 0.5, 0.6, 0.22
LONGEST_MOTION, LARGEST_RADIUS = 80, 30


class Optics(NamedTuple):
    """A layer's blur, at each cell of the frame."""

    motion: Array
    radii: Array
    path: Array
    """The camera's path, which all cells follow besides their own motion."""
    bend: complex = 0
    """The bend of each cell's motion: its real part speeds the motion up, and its imaginary part curves it."""


def _places(cells: int) -> Array:
    """The cells' middles, as shares of the frame's side."""
    middles = (np.arange(cells) + 0.5) / cells
    return middles + 1j * middles[:, None]


def _length(rng: Generator) -> float:
    return rng.uniform(7, 24) if rng.random() < 0.62 else log_uniform(rng, 3, 70)


def _bend(rng: Generator) -> complex:
    return complex(*rng.normal(0, 0.35, 2)) if rng.random() < BENT_SHARE else 0


def _camera_path(rng: Generator, length: float) -> Array:
    """A camera's path at even times, so that a pause has many poses."""
    dwell = np.cumsum(np.exp(rng.choice([0, 0.5, 1.2]) * wobble(rng, 0.04)))
    path = length * np.interp(np.linspace(dwell[0], dwell[-1], POSES), dwell, shake_path(rng))
    return path - path.mean()


def slope(rng: Generator, cells: int) -> Array:
    """A random ramp, from about −1 to 1 across the frame."""
    ramp = np.real((2 * _places(cells) - 1 - 1j) * np.exp(2j * np.pi * rng.random()))
    return ramp + rng.uniform(0, 0.4) * smooth_noise(rng, 4, cells)


def relief(rng: Generator, scene: Array) -> Array | float:
    """A factor for the blur, which changes with depth: within a hundred pixels, and at the scene's own contours."""
    if rng.random() >= RELIEF_SHARE:
        return 1.0
    tone = softened(np.tensordot(rng.normal(size=3), scene[:, ::CELL, ::CELL], 1), rng.uniform(1, 2.5))
    steps = np.tanh(4 * (tone - np.median(tone)) / (tone.std() + 0.02))
    return np.exp(rng.uniform(0, 0.3) * steps + rng.uniform(0, 0.2) * smooth_noise(rng, len(tone) // 8, len(tone)))


def _pan(rng: Generator, scene: Array) -> Array:
    """Each cell's motion under a pan. Nearer things pass faster, and the camera may roll or zoom."""
    cells = scene.shape[-1] // CELL
    offsets = _places(cells) - complex(*rng.uniform(0.2, 0.8, 2))
    motion = offsets * complex(*rng.normal(0, rng.choice([0.1, 0.6]), 2))
    if rng.random() < 0.9:
        heading = np.exp(1j * (rng.uniform(0, 7) if rng.random() < 0.6 else rng.normal(0, 0.15)))
        motion += heading * (1 + rng.uniform(0, 0.5) * slope(rng, cells)) * relief(rng, scene)
    return motion * _length(rng) * rng.uniform(0.5, 1.3) / np.quantile(np.abs(motion), 0.8)


def _roll(rng: Generator, cells: int) -> Array:
    """Each cell's motion as the camera turns about its lens. The frame may be a part of a larger photo."""
    motion = 1j * rng.choice([-1, 1]) * (_places(cells) - complex(*rng.uniform(-0.5, 1.5, 2)))
    return motion * log_uniform(rng, 5, 30) / np.abs(motion).max()


def background_optics(rng: Generator, cause: str, scene: Array) -> Optics:
    """A background's random blur. The `cause` is "still", "shake", "roll", "pan" or "focus"."""
    cells = scene.shape[-1] // CELL
    still = Optics(np.zeros((cells, cells), complex), np.zeros((cells, cells)), STILL)
    if cause == "shake":
        length = log_uniform(rng, 3, 40) if rng.random() < 0.85 else rng.uniform(30, 80)
        return still._replace(path=_camera_path(rng, length))
    if cause == "roll":
        return still._replace(
            motion=_roll(rng, cells), path=_camera_path(rng, rng.uniform(2, 22)), bend=rng.normal(0, 0.6)
        )
    if cause == "pan":
        return still._replace(motion=_pan(rng, scene), path=_camera_path(rng, log_uniform(rng, 1, 11)), bend=_bend(rng))
    if cause == "focus":  # a steep slope, as of a floor, passes through the plane of focus
        radii = np.abs(1 + rng.choice([0, 0, 0.3, 0.6, 1.5, 2.5]) * slope(rng, cells)) * relief(rng, scene)
        radius = rng.uniform(10, 24) if rng.random() < WIDE_OPEN_SHARE else log_uniform(rng, 2, 15)
        return still._replace(radii=np.minimum(radius * radii / np.quantile(radii, 0.7), LARGEST_RADIUS))
    return still


def _own_motion(rng: Generator, drawn: Figure, places: Array, back: Optics) -> Array:
    inside = np.argwhere(drawn.matte[::CELL, ::CELL] >= drawn.matte[::CELL, ::CELL].max() / 2) @ [1j, 1]
    both = own_motion(rng, drawn.limbs, np.append(places, inside * CELL / len(drawn.matte)))
    motion = both[: places.size].reshape(places.shape) * _length(rng) / np.quantile(np.abs(both[places.size :]), 0.8)
    motion /= np.maximum(np.abs(motion) / LONGEST_MOTION, 1)
    if back.motion.any() and rng.random() < FOLLOWED_SHARE:
        motion *= rng.uniform(0.1, 0.6)
    return motion


def figure_optics(rng: Generator, cause: str, drawn: Figure, corner: complex, back: Optics) -> Optics:
    """A figure's random blur.

    The `cause` is "motion", "parallax", "focus" or "sharp". The figure's square has its top left at `corner`.
    """
    cells = len(back.radii)
    shaken = Optics(np.zeros_like(back.motion), np.zeros_like(back.radii), back.path)
    if cause == "motion":
        places = (CELL * cells * _places(cells) - corner) / len(drawn.matte)
        return shaken._replace(motion=_own_motion(rng, drawn, places, back), bend=_bend(rng))
    if cause == "parallax":
        return back._replace(motion=back.motion * rng.uniform(1.1, 2))
    if cause == "focus":
        radius = rng.uniform(2, 7) if rng.random() < 0.7 else log_uniform(rng, 1.2, 18)
        return shaken._replace(radii=radius * (1 + rng.choice([0, 0.15, 0.4]) * np.tanh(slope(rng, cells))))
    return shaken._replace(path=STILL)  # the camera followed it


def turning_of(optics: Optics) -> Turning:
    """The poses of a camera that come nearest to the cells' motions."""
    side = CELL * len(optics.motion)
    middles = CELL * (np.arange(len(optics.motion)) + 0.5) - side / 2
    places, times = middles + 1j * middles[:, None], exposure_times(len(optics.path))
    roll = -np.imag(np.vdot(places, optics.motion) / np.vdot(places, places))
    shares = times + optics.bend * (times**2 - np.mean(times**2))
    shifts = optics.path + shares * optics.motion.mean()
    return Turning.of(np.column_stack([np.imag(shifts), np.real(shifts)]), roll * np.real(shares), (side, side))


def model_of(cause: str, optics: Optics) -> OpticalBlur:
    """A background's blur, in the nearest of the product's models."""
    if cause == "shake":
        return Uniform(traced(optics.path, np.full(len(optics.path), 1 / len(optics.path))))
    if cause == "focus":
        return Uniform(defocus(max(float(np.median(optics.radii)), 1)))
    return Uniform(NO_BLUR) if cause == "still" else turning_of(optics)
