"""What is laid over a scene or a photo, and has no blur to undo: smoke or water, and captions, dates or logos.

An overlay has four planes: its colours, multiplied by its matte, and that matte.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from ....solvers.algebra.scalars import Array
from .pictures import Pictures
from .scenes import PRINT_FONTS, font, log_uniform, plain_colour, smooth_noise, words

DATE_ORANGE, DATE_SHARE, LOGO_SHARE = (255, 140, 30), 0.3, 0.25
OCTAVES = (3, 7, 16, 36, 80)  # of a veil's noise, in changes along a side


def over(front: Array, behind: Array) -> Array:
    """The front layer's colours have been multiplied by its matte, which is its last plane."""
    return front[:3] + (1 - front[3]) * behind


def veil(rng: Generator, side: int) -> Array:
    """Smoke or cloud; or, where it is drawn out one way, falling water."""
    stretch, falloff = rng.choice([1, 1, 3, 8]), rng.uniform(0.7, 1.4)
    density = np.zeros((side, side), np.float32)
    for cells in OCTAVES:
        noise = Image.fromarray(rng.standard_normal((max(cells // stretch, 2), cells), np.float32))
        density += np.asarray(noise.resize((side, side), Image.Resampling.BICUBIC)) * (OCTAVES[0] / cells) ** falloff
    matte = np.clip(0.5 * density + smooth_noise(rng, 3, side) + rng.uniform(-0.3, 0.5), 0, 1)
    colours = plain_colour(rng, 0.3, 0.95)[:, None, None] * (1 + rng.uniform(0.05, 0.25) * density)
    return np.concatenate([colours.clip(0, 1) * matte, matte[None]])


def caption(rng: Generator, pictures: Pictures, side: int) -> Array:
    """A line of words, perhaps after a logo, or a camera's orange date."""
    sheet, size = Image.new("RGBA", (side, side)), round(log_uniform(rng, 11, 48))
    draw, (left, top) = ImageDraw.Draw(sheet), rng.integers(side - size, size=2).tolist()
    text, colour = words(rng, int(rng.integers(1, 5))), tuple(int(255 * each) for each in plain_colour(rng, 0, 1.5))
    if rng.random() < DATE_SHARE:
        text, colour = " ".join(f"{each:02}" for each in rng.integers(100, size=3)), DATE_ORANGE
    elif rng.random() < LOGO_SHARE:
        draw.regular_polygon((left - size, top + size / 2, 0.8 * size), int(rng.integers(3, 12)), fill=colour)
    face = font(pictures, str(rng.choice(PRINT_FONTS)), size)
    draw.text((left, top), text, colour, face, stroke_width=int(rng.choice([0, 0, 1])), stroke_fill="black")
    return np.asarray(sheet.convert("RGBa"), np.float32).transpose(2, 0, 1) / 255
