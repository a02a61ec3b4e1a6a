"""Sharp scenes to train on: crops of pictures, and drawn text, shapes and stars. Values are as on a screen."""

from __future__ import annotations

import string
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib import get_data_path
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from ...solvers.scalars import Array
from ..files import read_picture
from ..files.reading import kind_of

FONTS = ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif", "DejaVuSansMono", "STIXGeneral", "cmss10", "cmss10", "cmr10")
# Letters come at random, so that the network learns strokes and never words.
LETTERS = list(6 * string.ascii_lowercase + string.ascii_uppercase + string.digits + ".,")
SHAPES_SHARE, STRIPES_SHARE, BOOK_SHARE = 0.05, 0.025, 0.4  # the last is a share of the text
BOOK_FONTS = ("DejaVuSerif", "STIXGeneral", "STIXGeneral", "STIXGeneralItalic", "cmr10")
OVERSAMPLING = 2
STEEP = 0.5  # the share of a sharp edge's step over five pixels that it takes in one
HELD_OUT = 20  # one picture in so many is kept for validation


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def load_pictures(folder: Path, least_side: int) -> tuple[list[Image.Image], list[Image.Image]]:
    """The pictures of a folder and its sub-folders: those to train on, and those that are held out."""
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file() and kind_of(path)]
    loaded = (Image.fromarray(read_picture(path).for_screen()).convert("RGB") for path in paths)
    pictures = [picture for picture in loaded if min(picture.size) >= least_side]
    if len(pictures) < 2:
        raise ValueError(f"{folder} must hold at least two pictures of {least_side} pixels or more each way.")
    return [picture for index, picture in enumerate(pictures) if index % HELD_OUT], pictures[::HELD_OUT]


def crop_of(rng: Generator, picture: Image.Image, side: int) -> Array:
    """Most crops are reduced, which makes them crisper than the JPEG that they come from."""
    span = min(side if rng.random() < 0.35 else round(side * rng.uniform(1.2, 2.4)), *picture.size)
    left, top = (int(rng.integers(size - span + 1)) for size in picture.size)
    crop = picture.crop((left, top, left + span, top + span)).resize((side, side), Image.Resampling.LANCZOS)
    return np.asarray(crop, np.float32) / 255


def _photo(rng: Generator, pictures: Sequence[Image.Image], side: int) -> Array:
    crops = [crop_of(rng, pictures[int(rng.integers(len(pictures)))], side) for _ in range(rng.integers(1, 3))]
    crop = max(crops, key=lambda crop: np.abs(np.diff(crop[::4, :, 1])).mean())  # plain crops teach little
    crop = np.rot90(crop[::-1] if rng.random() < 0.5 else crop, int(rng.integers(4)))
    return crop[..., rng.permutation(3)] if rng.random() < 0.15 else crop


@cache
def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(
        Path(get_data_path(), "fonts", "ttf", f"{name}.ttf"), size, layout_engine=ImageFont.Layout.BASIC
    )


def plain_colour(rng: Generator, low: float, high: float) -> Array:
    return np.clip(rng.uniform(low, high) + rng.normal(0, rng.choice([0.01, 0.03, 0.2]), 3), 0, 1).astype(np.float32)


def _print(rng: Generator, side: int, sizes: tuple[int, int], fonts: Sequence[str], widest_leading: float) -> Array:
    """The ink's matte."""
    large, size = OVERSAMPLING * side, OVERSAMPLING * round(log_uniform(rng, *sizes))
    sheet, font = Image.new("L", (large, large)), _font(str(rng.choice(fonts)), size)
    for top in range(-int(rng.integers(size)), large, int(size * rng.uniform(1.1, widest_leading))):
        words = ("".join(rng.choice(LETTERS, rng.integers(1, 9))) for _ in range(1 + large // (2 * size)))
        ImageDraw.Draw(sheet).text((-int(rng.integers(size)), top), " ".join(words), 255, font)
    if rng.random() < 0.3:
        sheet = sheet.rotate(rng.normal(0, 6) + rng.choice([0, 0, 0, 90]), Image.Resampling.BICUBIC)
    return np.asarray(sheet.reduce(OVERSAMPLING), np.float32)[..., None] / 255


def _book_page(rng: Generator, side: int, sizes: tuple[int, int]) -> Array:
    """Close lines of serifs, whose ink has spread, on grainy paper in uneven light."""
    matte = _print(rng, side, sizes, BOOK_FONTS, 1.45) ** rng.uniform(0.5, 1)
    paper, (down, across) = plain_colour(rng, 0.45, 1), np.indices((side, side, 1), np.float32)[:2] / side - 0.5
    light = 1 + rng.normal(0, 0.1) * down + rng.normal(0, 0.1) * across
    light += rng.uniform(0, 0.012) * rng.standard_normal(light.shape, np.float32)
    return np.clip(paper * light * (1 - rng.uniform(0.6, 0.95) * matte), 0, 1)


def _text(rng: Generator, side: int, sizes: tuple[int, int]) -> Array:
    if rng.random() < BOOK_SHARE:
        return _book_page(rng, side, sizes)
    ink, paper = plain_colour(rng, 0, 0.3), plain_colour(rng, 0.6, 1.1)
    if rng.random() < 0.15:
        ink, paper = paper, ink
    return paper + _print(rng, side, sizes, FONTS, 1.9) * (ink - paper)


def _stripes(rng: Generator, side: int) -> Array:
    """Bars that all run one way, as in a test chart or a blind."""
    angle = rng.uniform(0, np.pi) if rng.random() < 0.4 else rng.choice([0, np.pi / 2])
    down, across = np.indices((OVERSAMPLING * side,) * 2) / OVERSAMPLING
    places = (down * np.sin(angle) + across * np.cos(angle) + 2 * side) / round(log_uniform(rng, 3, 60))
    colours = np.array([plain_colour(rng, 0, 1) for _ in range(rng.choice([2, 2, 7]))])
    large = colours[places.astype(int) % len(colours)]
    return large.reshape(side, OVERSAMPLING, side, OVERSAMPLING, 3).mean(axis=(1, 3))


def _shapes(rng: Generator, side: int) -> Array:
    def colour(high: float) -> tuple[int, ...]:
        return tuple(int(255 * value) for value in plain_colour(rng, 0, high))

    large = OVERSAMPLING * side
    sheet = Image.new("RGB", (large, large), colour(rng.choice([0.2, 1])))
    draw = ImageDraw.Draw(sheet)
    for _ in range(rng.integers(0, 8)):
        corner = 2 * rng.integers(-side // 4, side, 2)
        box = [*corner.tolist(), *(corner + 2 * rng.integers(1, side // 2, 2) - 1).tolist()]
        (draw.rectangle, draw.ellipse, draw.line)[rng.integers(3)](box, fill=colour(1))
    return np.asarray(sheet.reduce(OVERSAMPLING), np.float32) / 255


def scene(
    rng: Generator,
    pictures: Sequence[Image.Image],
    side: int,
    text_share: float,
    type_sizes: tuple[int, int] = (11, 44),
) -> tuple[str, Array]:
    """The kind of a random scene, and its three planes."""
    draw = rng.random()
    if draw < text_share:
        kind, values = "text", _text(rng, side, type_sizes)
    elif draw < text_share + SHAPES_SHARE:
        kind, values = "shapes", _shapes(rng, side)
    elif draw < text_share + SHAPES_SHARE + STRIPES_SHARE:
        kind, values = "stripes", _stripes(rng, side)
    else:
        kind, values = "photo", _photo(rng, pictures, side)
    return kind, np.ascontiguousarray(values.transpose(2, 0, 1))


def _has_sharp_edges(values: Array) -> bool:
    fine, coarse = (np.quantile(np.abs(values[1, ::2, step:] - values[1, ::2, :-step]), 0.995) for step in (1, 5))
    return bool(fine > STEEP * coarse)


def crisp_scene(rng: Generator, pictures: Sequence[Image.Image], side: int, text_share: float) -> Array:
    """Some training pictures have soft backgrounds, which would teach that defocus is to be kept."""
    values = scene(rng, pictures, side, text_share)[1]
    return values if _has_sharp_edges(values) else scene(rng, pictures, side, 0)[1]


def smooth_noise(rng: Generator, cells: int, side: int) -> Array:
    """A square of about unit deviation, which changes so many times along a side."""
    noise = Image.fromarray(rng.standard_normal((cells, cells), np.float32))
    return np.asarray(noise.resize((side, side), Image.Resampling.BICUBIC))


def outline(rng: Generator, side: int) -> Array:
    """The matte of a random shape that covers half the scene."""
    coarse = ndimage.gaussian_filter(rng.standard_normal((side // 8, side // 8), np.float32), 3, mode="wrap")
    heights = np.asarray(Image.fromarray(coarse).resize((side, side), Image.Resampling.BICUBIC))
    return ndimage.gaussian_filter((heights > np.median(heights)).astype(np.float32), 0.6)


def lights(rng: Generator, side: int, count: int, brightest: float) -> Array:
    """The light of stars and small lamps, in multiples of white."""
    planes, places = np.zeros((3, side, side), np.float32), np.arange(side, dtype=np.float32)
    for _ in range(count):
        width, (row, column) = log_uniform(rng, 0.35, 2.2), rng.uniform(0, side, 2)
        distance = ((places[:, None] - row) ** 2 + ((places - column) / log_uniform(rng, 0.8, 1.25)) ** 2) / width**2
        profile = np.exp(-0.5 * np.minimum(distance, 30) ** rng.choice([1, 1, 2])) * (distance < 30)
        tint = np.array([1, rng.uniform(0.45, 1), rng.uniform(0.15, 1)]) if rng.random() < 0.7 else np.ones(3)
        tint = rng.permutation(tint) if rng.random() < 0.2 else tint
        planes += (log_uniform(rng, 0.3, brightest) * tint[:, None, None] * profile).astype(np.float32)
    return planes
