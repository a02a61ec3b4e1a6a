"""Figures to set before a background: their outlines, their colours, and how their parts move.

A place or a motion is a complex number, across + i · down. A figure is drawn on a square of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from ....solvers.algebra.scalars import Array
from .camera import softened
from .pictures import Pictures
from .scenes import OVERSAMPLING, crisp_scene, log_uniform, plain_colour, smooth_noise

PLAIN_PART_SHARE, TEXT_SHARE = 0.14, 0.05


class Part(NamedTuple):
    """A capsule that turns about its joint. With both ends in one place it is a disc, such as a head or a wheel."""

    joint: complex
    end: complex
    width: float
    """`joint`, `end` and `width` are in sides of the figure's square."""

    def distances(self, places: Array) -> Array:
        """How far these places lie from the capsule's axis."""
        axis = self.end - self.joint
        along = np.clip(np.real((places - self.joint) * np.conj(axis)) / (abs(axis) ** 2 + 1e-9), 0, 1)
        return np.abs(places - self.joint - along * axis)


class Figure(NamedTuple):
    values: Array
    matte: Array
    limbs: list[Part]
    is_cut_below: bool = False
    """Whether it ends at a straight edge, which belongs beyond the frame."""


def _heading(degrees: float) -> complex:
    return complex(np.exp(1j * np.radians(degrees)))


def _limb(rng: Generator, joint: complex, degrees: float, length: float, width: float) -> list[Part]:
    knee = joint + length / 2 * _heading(degrees)
    return [
        Part(joint, knee, width),
        Part(knee, knee + length / 2 * _heading(degrees + rng.normal(0, 35)), 0.7 * width),
    ]


def _person(rng: Generator) -> tuple[list[Part], list[Part]]:
    neck, hip, girth = 0.5 + 0.24j, complex(rng.normal(0.5, 0.04), 0.52), rng.uniform(0.12, 0.24)
    head = neck - 0.11j + rng.normal(0, 0.02)
    arms = (_limb(rng, neck + side * girth / 2, rng.normal(90 - 45 * side, 45), 0.34, 0.4 * girth) for side in (-1, 1))
    legs = (_limb(rng, hip + side * girth / 4, rng.normal(90 - 10 * side, 20), 0.43, 0.55 * girth) for side in (-1, 1))
    limbs = [part for limb in (*arms, *legs) for part in limb]
    return [Part(neck, hip, girth)], [Part(neck - 0.08j, head, rng.uniform(0.1, 0.17)), *limbs]


def _bust(rng: Generator) -> tuple[list[Part], list[Part]]:
    head, size = complex(rng.normal(0.5, 0.04), 0.27), rng.uniform(0.25, 0.42)
    body = [Part(0.3 + 0.68j, 0.7 + 0.68j, 0.3), Part(0.5 + 0.78j, 0.5 + 0.8j, 0.4), Part(0.5 + 0.6j, head, size / 2)]
    arms = [part for side in (-1, 1) for part in _limb(rng, 0.5 + 0.25 * side + 0.7j, rng.uniform(0, 360), 0.22, 0.13)]
    return body, [Part(head + 0.1j, head, size), *arms]


def _animal(rng: Generator) -> tuple[list[Part], list[Part]]:
    rump, chest, girth = 0.3 + 0.45j, complex(0.62, rng.normal(0.45, 0.04)), rng.uniform(0.15, 0.33)
    limbs = _limb(rng, chest, rng.normal(-45, 25), 0.36, girth / 2) + _limb(rng, rump, rng.normal(170, 30), 0.28, 0.04)
    length, width = rng.uniform(0.15, 0.48), rng.uniform(0.03, 0.09)
    for joint in (rump, rump, chest, chest):
        limbs += _limb(rng, joint + 0.04j, rng.normal(90, 20), length, width)
    return [Part(rump, chest, girth)], limbs


def _vehicle(rng: Generator) -> tuple[list[Part], list[Part]]:
    height, wheel = rng.uniform(0.12, 0.28), rng.uniform(0.12, 0.24)
    cabin = Part(complex(rng.uniform(0.25, 0.45), 0.5 - height / 2), complex(0.62, 0.5 - height / 2), height)
    hubs = (complex(across, 0.5 + height / 2) for across in (0.27, 0.74))
    return [Part(0.17 + 0.5j, 0.83 + 0.5j, height), cabin], [Part(hub, hub, wheel) for hub in hubs]


def _thing(rng: Generator) -> tuple[list[Part], list[Part]]:
    ends = 0.5 + 0.5j + rng.uniform(-0.2, 0.2, (rng.integers(1, 5), 2, 2)) @ [1, 1j] * rng.choice([0.1, 1, 1])
    return [Part(joint, end, rng.uniform(0.2, 0.58)) for joint, end in ends], []


def _drawn(parts: Sequence[Part], side: int) -> Array:
    large = OVERSAMPLING * side
    sheet = Image.new("L", (large, large))
    draw = ImageDraw.Draw(sheet)
    for joint, end, width in parts:
        points = [(large * place.real, large * place.imag) for place in (joint, end)]
        draw.line(points, 255, round(large * width))
        for point in points:
            draw.circle(point, large * width / 2, 255)
    return np.asarray(sheet.reduce(OVERSAMPLING), np.float32) / 255


def _along_edges(rng: Generator, matte: Array, values: Array) -> Array:
    """The outline is moved onto the picture's own contours, so that the figure is cut out of it."""
    side = len(matte)
    near = Image.fromarray(softened(matte[::4, ::4], side / 4 * log_uniform(rng, 0.008, 0.05)))
    depth = np.asarray(near.resize((side, side), Image.Resampling.BICUBIC))
    tone = softened(np.tensordot(rng.normal(size=3).astype(np.float32), values, 1), rng.uniform(0.8, 2.5))
    level = depth - 0.5 + 0.45 * np.tanh((tone - tone.mean()) / (tone.std() + 0.02))
    level += 0.15 * smooth_noise(rng, int(rng.integers(6, 30)), side)
    return softened(((level > 0) & (depth > 0.05)).astype(np.float32), 0.55)


def _plain_fill(rng: Generator, values: Array) -> Array:
    """Cloth, skin or paint: one colour, with shading and a trace of the picture's detail."""
    shading = 1 + rng.uniform(0.03, 0.2) * smooth_noise(rng, int(rng.integers(4, 20)), values.shape[1])
    detail = rng.uniform(0, 0.4) * (values.mean(axis=0) - values.mean())
    return np.clip(plain_colour(rng, 0.03, 0.95)[:, None, None] * (shading + detail), 0, 1)


def filling(rng: Generator, pictures: Pictures, side: int, parts: Sequence[Part]) -> Array:
    """Colours for a figure: a picture, in which some of these parts may be plain."""
    values = crisp_scene(rng, pictures, side, TEXT_SHARE)
    for _ in range(rng.binomial(3, PLAIN_PART_SHARE) if parts else 0):
        first = int(rng.integers(len(parts)))
        values = values + _drawn(parts[first : first + int(rng.integers(1, 5))], side) * (
            _plain_fill(rng, values) - values
        )
    return values


def drawn_figure(rng: Generator, pictures: Pictures, side: int) -> Figure:
    """A person, a bust, an animal, a vehicle or a blob, made of capsules."""
    shapes = _person, _bust, _animal, _vehicle, _thing
    mirror, turn = rng.random() < 0.5, _heading(rng.normal(0, 12))

    def posed(part: Part) -> Part:
        offsets = (place - 0.5 - 0.5j for place in part[:2])
        joint, end = (0.5 + 0.5j + 0.95 * turn * (-each.conjugate() if mirror else each) for each in offsets)
        return Part(joint, end, 0.95 * part.width)

    body, limbs = (list(map(posed, parts)) for parts in shapes[rng.choice(5, p=[0.3, 0.15, 0.2, 0.15, 0.2])](rng))
    values, matte = filling(rng, pictures, side, body + limbs), _drawn(body + limbs, side)
    if rng.random() < 0.6:
        matte = _along_edges(rng, matte, values)
    return Figure(values, matte, limbs)


def own_motion(rng: Generator, limbs: Sequence[Part], places: Array) -> Array:
    """A figure's motion at these places of its square: along, turning, coming nearer, bending, and swinging its limbs.

    The unit is left to the caller.
    """

    def drawn(deviation: float) -> complex:
        return complex(*rng.normal(0, deviation, 2))

    offsets, freedom = places - 0.5 - 0.5j, rng.choice([0.1, 0.4, 1, 2.5], p=[0.25, 0.35, 0.3, 0.1])
    along = _heading(rng.uniform(0, 360) if rng.random() < 0.6 else rng.normal(0, 10))
    motion = along + freedom * (drawn(0.7) * offsets + drawn(0.35) * offsets.conj())
    for _ in range(4):
        motion += drawn(0.25 * freedom) * np.exp(-((np.abs(offsets - drawn(0.25)) / rng.uniform(0.1, 0.3)) ** 2))
    for limb in limbs:
        length = max(abs(limb.end - limb.joint), limb.width)
        nearness = np.exp(-((limb.distances(places) / (0.6 * limb.width + 0.02)) ** 4))
        motion += nearness * 1j * rng.normal(0, 0.5 * freedom) * (places - limb.joint) / length
    return motion
