"""The mask that settings hold: read from a file, or painted stroke by stroke."""

from __future__ import annotations

import base64
import math
import os
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from ..imaging.blurs.masks import checked_mask, write_mask
from ..imaging.files.storage import StrPath, with_home
from ..imaging.runtime.limits import require_picture_fits
from ..solvers.algebra.scalars import Array

TOOLS = ("brush", "eraser", "box")


class Stroke(NamedTuple):
    tool: str
    points: Sequence[tuple[float, float]]
    """The stroke's points, across and down, in the photo's pixels. A box has its corners at the first and the last."""
    width: float


class Mask:
    """A mask of a photo. Its pixels never change and are held compressed, so undo and a shoot can keep very many."""

    def __init__(self, values: Array, path: str | None = None) -> None:
        self.shape, self._compressed = values.shape, zlib.compress(np.packbits(values, axis=1).tobytes())
        self.path = path
        """The file that the mask was read from, or last saved to."""

    @staticmethod
    def read(path: StrPath) -> Mask:
        return Mask(checked_mask(path), os.path.abspath(with_home(path)))

    def values(self, step: int = 1) -> Array:
        """The mask as booleans. With a step, each value says whether any pixel of such a square is set."""
        bits = np.frombuffer(zlib.decompress(self._compressed), np.uint8).reshape(self.shape[0], -1)
        rows = np.bitwise_or.reduceat(bits, np.arange(0, self.shape[0], step))
        values = np.unpackbits(rows, axis=1, count=self.shape[1]).view(bool)
        return values if step == 1 else np.logical_or.reduceat(values, np.arange(0, self.shape[1], step), axis=1)

    def inverted(self) -> Mask | None:
        """The mask of all the other pixels, or None if there are none."""
        values = ~self.values()
        return Mask(values) if values.any() else None

    def packed(self) -> dict[str, Any]:
        """The mask as a record for JSON."""
        return {"shape": list(self.shape), "bits": base64.b64encode(self._compressed).decode()}

    @staticmethod
    def unpacked(record: dict[str, Any]) -> Mask:
        height, width = record["shape"]
        require_picture_fits("A mask", width, height, 1)
        compressed, length = base64.b64decode(record["bits"]), height * math.ceil(width / 8)
        stream = zlib.decompressobj()
        if len(stream.decompress(compressed, length + 1)) != length or not stream.eof:
            raise ValueError(f"a mask does not hold its {width} × {height} pixels")
        mask = Mask(np.zeros((1, 1), bool))  # unpacking each pixel only to pack it again would slow a large shoot
        mask.shape, mask._compressed = (height, width), compressed
        return mask

    def is_saved(self) -> bool:
        """Whether the mask's file still holds it. Another mask may have been saved over that."""
        try:
            return self.path is not None and np.array_equal(checked_mask(self.path), self.values())
        except (OSError, ValueError):
            return False

    def save(self, path: StrPath) -> None:
        write_mask(path, self.values(), force=True)
        self.path = os.path.abspath(path)


def painted(mask: Mask | None, shape: tuple[int, ...], stroke: Stroke) -> Mask | None:
    """The mask after one more stroke, or None if nothing is left. With none, an eraser starts from the whole photo."""
    ink = 0 if stroke.tool == "eraser" else 1
    sheet = Image.fromarray(mask.values()) if mask else Image.new("1", (shape[1], shape[0]), 1 - ink)
    draw = ImageDraw.Draw(sheet)
    if stroke.tool == "box":
        draw.rectangle(np.sort([stroke.points[0], stroke.points[-1]], axis=0).ravel().tolist(), ink)
    else:
        draw.line([*stroke.points, stroke.points[-1]], ink, round(stroke.width))
        for point in stroke.points:
            draw.circle(point, stroke.width / 2, ink)
    values = np.asarray(sheet) != 0
    return Mask(values) if values.any() else None
