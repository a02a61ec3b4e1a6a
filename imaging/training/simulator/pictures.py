"""What the simulator draws from: sharp pictures, the figures that were labelled in them, and fonts.

They come from a prepared folder, which Pillow alone can read.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...picture.geometry import Box, bounds

INDEX, FONTS = "prepared.txt", "fonts"
"""In a prepared folder: the list of its pictures' file names, and the sub-folder of fonts."""
HELD_OUT = 20  # one picture in so many is kept for validation
LEAST_AREA, LEAST_WHOLE = 1200, 0.85  # of a label's largest piece: in pixels, and as a share of the label
STEEP, FIGURE_STEEP = 0.5, 0.38  # the share of a sharp edge's step over five pixels that it takes in one


class Cutout(NamedTuple):
    """A figure in its picture."""

    picture: Image.Image
    matte: Image.Image
    box: Box

    @property
    def length(self) -> int:
        """The longer side of its box."""
        return max(part.stop - part.start for part in self.box)


class Pictures(NamedTuple):
    photos: Sequence[Image.Image]
    cutouts: Sequence[Cutout]
    fonts: Path


def labels_of(picture: Path) -> Path:
    return picture.with_suffix(".labels.png")


def _opened(path: Path, mode: str) -> Image.Image:
    try:
        with Image.open(path) as image:
            return image.convert(mode)
    except (OSError, SyntaxError) as error:
        raise ValueError(f"{path} is missing or damaged; delete it, and prepare the pictures again.") from error


def steepness(plane: Array, where: Array | bool = True) -> float:
    """How steep the strongest edges across those pixels are. It is over `STEEP` where they are sharp."""
    steps = (np.abs(plane[:, by:] - plane[:, :-by])[np.broadcast_to(where, plane.shape)[:, by:]] for by in (1, 5))
    fine, coarse = (np.quantile(each, 0.995) if each.size else 0 for each in steps)
    return float(fine / (coarse + 1e-6))


def _cutout(photo: Image.Image, label: Array) -> Cutout | None:
    """A label's figure, or None if the label is small or in fragments, or the figure is blurred already."""
    pieces = np.zeros(label.shape, np.int32)
    ndimage.label(label, output=pieces)
    areas = np.bincount(pieces[label], minlength=1)
    if areas.max() < max(LEAST_AREA, LEAST_WHOLE * areas.sum()):
        return None
    box = bounds(mask := pieces == areas.argmax())
    if steepness(np.asarray(photo)[*box, 1].astype(np.float32), mask[box]) < FIGURE_STEEP:
        return None
    return Cutout(photo, Image.fromarray(np.uint8(255) * mask), box)


def _with_cutouts(path: Path) -> tuple[Image.Image, list[Cutout]]:
    photo, labels = _opened(path, "RGB"), np.asarray(_opened(labels_of(path), "L"))
    return photo, list(filter(None, (_cutout(photo, labels == number) for number in range(1, labels.max() + 1))))


def _loaded(folder: Path, names: Sequence[str]) -> Pictures:
    with ThreadPoolExecutor() as threads:
        loaded = list(threads.map(_with_cutouts, (folder / name for name in names)))
    return Pictures([photo for photo, _ in loaded], [each for _, cutouts in loaded for each in cutouts], folder / FONTS)


def load_pictures(folder: Path) -> tuple[Pictures, Pictures]:
    """Load a prepared folder's pictures: those to train on, and those that are held out."""
    names = (folder / INDEX).read_text().split()
    trained = [name for index, name in enumerate(names) if index % HELD_OUT]
    return _loaded(folder, trained), _loaded(folder, names[::HELD_OUT])
