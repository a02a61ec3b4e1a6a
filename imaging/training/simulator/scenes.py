"""Sharp scenes to train on: crops of pictures, and drawn text, shapes and stars. Values are as on a screen."""

from __future__ import annotations

import string
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from ....solvers.algebra.scalars import Array
from ...picture.geometry import box_round
from .pictures import STEEP, Pictures, steepness

PRINT_FONTS = (
    "DejaVuSans",
    "DejaVuSans-Bold",
    "DejaVuSerif",
    "DejaVuSansMono",
    "STIXGeneral",
    "cmss10",
    "cmss10",
    "cmr10",
)
# Letters come at random, so that the network learns strokes and never words.
LETTERS = list(6 * string.ascii_lowercase + string.ascii_uppercase + string.digits + ".,")
SHAPES_SHARE, STRIPES_SHARE, BOOK_SHARE = 0.05, 0.025, 0.4  # the last is a share of the text
BOOK_FONTS = ("DejaVuSerif", "STIXGeneral", "STIXGeneral", "STIXGeneralItalic", "cmr10")
OVERSAMPLING, LAMP_SIDE = 2, 33
SET_LINES, SWAPPED_SHARE, SHADED_SHARE = 6, 0.25, 0.4
MOST_MIRRORED = 1.6  # the longest side of a crop, beside its picture's shorter one


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def planes_of(picture: Image.Image) -> Array:
    return np.divide(np.asarray(picture).transpose(2, 0, 1), 255, dtype=np.float32, order="C")


def recoloured(rng: Generator, planes: Array) -> Array:
    """The planes, half the time with another saturation and cast, so that the pictures are not known by heart."""
    if rng.random() < 0.5:
        return planes
    saturation = rng.uniform(0.5, 1.3)
    mixing = (saturation * np.eye(3) + (1 - saturation) / 3) * np.exp(
        rng.normal(-0.05, 0.1) + rng.normal(0, 0.06, (3, 1))
    )
    mixing = rng.permutation(mixing) if rng.random() < SWAPPED_SHARE else mixing
    return np.tensordot(mixing.astype(np.float32), planes, 1).clip(0, 1)


def _mirrored_range(rng: Generator, size: int, count: int) -> Array:
    """So many neighbouring indices, which turn back at the ends if there are too few."""
    places = np.arange(count) + rng.integers(min(size - count, 0), max(size - count, 0) + 1)
    return np.abs((places + size - 1) % (2 * size - 2) - size + 1)


def crop_of(rng: Generator, picture: Image.Image, side: int) -> Image.Image:
    """A random square of a picture. Most crops are reduced, which makes them crisper than the JPEG that they come from.

    A picture that is too small for that goes on as its mirror image.
    """
    scale = 1 if rng.random() < 0.35 else rng.uniform(1.2, 2.4)
    scale = min(scale, max(MOST_MIRRORED * min(picture.size) / side, 1))
    width, height = (min(round(side * scale), size) for size in picture.size)
    left, top = int(rng.integers(picture.width - width + 1)), int(rng.integers(picture.height - height + 1))
    size = round(width / scale), round(height / scale)
    crop = picture.crop((left, top, left + width, top + height)).resize(size, Image.Resampling.LANCZOS)
    rows, columns = (_mirrored_range(rng, each, side) for each in size[::-1])
    return Image.fromarray(np.asarray(crop).take(rows, 0).take(columns, 1))


def _photo(rng: Generator, pictures: Pictures, side: int) -> Array:
    photos = (pictures.photos[index] for index in rng.integers(len(pictures.photos), size=rng.integers(1, 3)))
    crops = (crop_of(rng, photo, side) for photo in photos)
    # Plain crops teach little.
    crop = max(crops, key=lambda crop: np.abs(np.diff(np.asarray(crop)[::8, :, 1].astype(np.int16))).mean())
    if turn := int(rng.integers(8)):
        crop = crop.transpose(Image.Transpose(turn - 1))
    return recoloured(rng, planes_of(crop))


@cache
def _font(path: Path, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)


def font(pictures: Pictures, name: str, size: int) -> ImageFont.FreeTypeFont:
    return _font(pictures.fonts / f"{name}.ttf", size)


def words(rng: Generator, count: int) -> str:
    return " ".join("".join(rng.choice(LETTERS, rng.integers(1, 9))) for _ in range(count))


def plain_colour(rng: Generator, low: float, high: float) -> Array:
    return np.clip(rng.uniform(low, high) + rng.normal(0, rng.choice([0.01, 0.03, 0.2]), 3), 0, 1).astype(np.float32)


def _print(
    rng: Generator, pictures: Pictures, side: int, sizes: tuple[int, int], fonts: Sequence[str], widest_leading: float
) -> Array:
    """The ink's matte. A few lines are set, and then used again at other offsets."""
    large, size = OVERSAMPLING * side, OVERSAMPLING * round(log_uniform(rng, *sizes))
    sheet, face = Image.new("L", (large, large)), font(pictures, str(rng.choice(fonts)), size)
    lines = [Image.new("L", (2 * large, 2 * size)) for _ in range(min(SET_LINES, large // size))]
    for line in lines:
        ImageDraw.Draw(line).text((0, 0), words(rng, 1 + large // size), 255, face)
    for top in range(-int(rng.integers(size)), large, int(size * rng.uniform(1.1, widest_leading))):
        sheet.paste(255, (-int(rng.integers(large)), top), lines[rng.integers(len(lines))])
    if rng.random() < 0.3:
        sheet = sheet.rotate(rng.normal(0, 6) + rng.choice([0, 0, 0, 90]), Image.Resampling.BICUBIC)
    return np.asarray(sheet.reduce(OVERSAMPLING), np.float32)[..., None] / 255


def _book_page(rng: Generator, pictures: Pictures, side: int, sizes: tuple[int, int]) -> Array:
    """Close lines of serifs, whose ink has spread, on grainy paper in uneven light."""
    matte = _print(rng, pictures, side, sizes, BOOK_FONTS, 1.45) ** rng.uniform(0.5, 1)
    paper, (down, across) = plain_colour(rng, 0.45, 1), np.indices((side, side, 1), np.float32)[:2] / side - 0.5
    light = 1 + rng.normal(0, 0.1) * down + rng.normal(0, 0.1) * across
    light += rng.uniform(0, 0.012) * rng.standard_normal(light.shape, np.float32)
    return np.clip(paper * light * (1 - rng.uniform(0.6, 0.95) * matte), 0, 1)


def _text(rng: Generator, pictures: Pictures, side: int, sizes: tuple[int, int]) -> Array:
    if rng.random() < BOOK_SHARE:
        return _book_page(rng, pictures, side, sizes)
    ink, paper = plain_colour(rng, 0, 0.3), plain_colour(rng, 0.6, 1.1)
    if rng.random() < 0.15:
        ink, paper = paper, ink
    return paper + _print(rng, pictures, side, sizes, PRINT_FONTS, 1.9) * (ink - paper)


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
    values = np.asarray(sheet.reduce(OVERSAMPLING), np.float32) / 255
    if rng.random() < SHADED_SHARE:  # as a chart is
        values = np.clip(values * (1 + 0.15 * smooth_noise(rng, int(rng.integers(2, 9)), side)[..., None]), 0, 1)
    return values


def scene(
    rng: Generator,
    pictures: Pictures,
    side: int,
    text_share: float,
    type_sizes: tuple[int, int] = (11, 44),
) -> tuple[str, Array]:
    """The kind of a random scene, and its three planes."""
    draw = rng.random()
    if draw < text_share:
        kind, values = "text", _text(rng, pictures, side, type_sizes)
    elif draw < text_share + SHAPES_SHARE:
        kind, values = "shapes", _shapes(rng, side)
    elif draw < text_share + SHAPES_SHARE + STRIPES_SHARE:
        kind, values = "stripes", _stripes(rng, side)
    else:
        return "photo", _photo(rng, pictures, side)
    return kind, np.ascontiguousarray(values.transpose(2, 0, 1))


def drawn_scene(rng: Generator, pictures: Pictures, side: int) -> Array:
    """The three planes of random shapes, or less often of text."""
    values = _shapes(rng, side) if rng.random() < 0.7 else _text(rng, pictures, side, (9, 50))
    return np.ascontiguousarray(values.transpose(2, 0, 1), np.float32)


def crisp_scene(rng: Generator, pictures: Pictures, side: int, text_share: float) -> Array:
    """A random scene, drawn again if it has no sharp edges.

    Some training pictures have soft backgrounds, which would teach that defocus is to be kept.
    """
    values = scene(rng, pictures, side, text_share)[1]
    return values if steepness(values[1, ::6]) > STEEP else scene(rng, pictures, side, 0)[1]


def smooth_noise(rng: Generator, cells: int, side: int) -> Array:
    """A square of about unit deviation, which changes so many times along a side."""
    noise = Image.fromarray(rng.standard_normal((cells, cells), np.float32))
    return np.asarray(noise.resize((side, side), Image.Resampling.BICUBIC))


def lights(rng: Generator, side: int, count: int, brightest: float) -> Array:
    """The light of stars and small lamps, in multiples of white."""
    planes = np.zeros((3, side, side), np.float32)
    for _ in range(count):
        width, middle = log_uniform(rng, 0.35, 2.2), rng.uniform(0, side, 2)
        box = box_round(middle.astype(int), LAMP_SIDE, (side, side))
        down, across = (np.arange(part.start, part.stop) - at for part, at in zip(box, middle, strict=True))
        distance = (down[:, None] ** 2 + (across / log_uniform(rng, 0.8, 1.25)) ** 2) / width**2
        profile = np.exp(-0.5 * np.minimum(distance, 30) ** rng.choice([1, 1, 2])) * (distance < 30)
        tint = np.array([1, rng.uniform(0.45, 1), rng.uniform(0.15, 1)]) if rng.random() < 0.7 else np.ones(3)
        tint = rng.permutation(tint) if rng.random() < 0.2 else tint
        planes[:, *box] += log_uniform(rng, 0.3, brightest) * tint[:, None, None] * profile
    return planes
