"""A picture as a viewer shows it, with everything else that its file said."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...solvers.scalars import Array
from ..pixels import checked_pixels, convert_depth, from_float, split_alpha, to_float
from .profiles import to_srgb

Chunk = tuple[bytes, bytes]


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: Array
    """Upright, of shape (height, width, channels): 1 for grey, 3 for RGB, 4 for CMYK. uint8, uint16 or float."""
    alpha: Array | None = None
    """Of shape (height, width) and the type of `pixels`, which are not premultiplied by it."""
    icc: bytes | None = field(default=None, repr=False)
    exif: bytes | None = field(default=None, repr=False)
    xmp: bytes | None = field(default=None, repr=False)
    dpi: tuple[float, float] | None = None
    png_chunks: tuple[Chunk, ...] = field(default=(), repr=False)
    """What only PNG says: gamma, chromaticities, the shape of a pixel, and text."""
    quantisation: Array | None = field(default=None, repr=False)
    """A JPEG's 8 × 8 table for luma, which tells the size of its error."""
    notes: tuple[str, ...] = ()
    """What the reader had to decide, in sentences for the user."""

    @staticmethod
    def of(image: Array) -> Picture:
        """From a grey or RGB array whose last channel may be alpha."""
        return Picture(*split_alpha(checked_pixels(image)))

    @property
    def is_cmyk(self) -> bool:
        return self.pixels.shape[2] == 4

    def with_alpha(self) -> Array:
        """Colour and alpha in one array."""
        return self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])

    def at_depth(self, dtype: type) -> Picture:
        alpha = None if self.alpha is None else convert_depth(self.alpha, dtype)
        return replace(self, pixels=convert_depth(self.pixels, dtype), alpha=alpha)

    def in_srgb(self) -> Picture:
        """In three channels, through the file's profile."""
        return replace(self, pixels=to_srgb(self.pixels, self.icc), icc=None)

    def in_rgb(self) -> Picture:
        """CMYK as sRGB, and all else as it is."""
        return self.in_srgb() if self.is_cmyk else self

    def flattened(self) -> Picture:
        """On white."""
        if self.alpha is None:
            return self
        alpha, white = to_float(self.alpha)[..., None], 0 if self.is_cmyk else 1
        mixed = to_float(self.pixels) * alpha + white * (1 - alpha)
        return replace(self, pixels=from_float(mixed, self.pixels.dtype), alpha=None)

    def for_screen(self) -> Array:
        """8-bit sRGB, with alpha if there is any."""
        return np.ascontiguousarray(self.at_depth(np.uint8).in_srgb().with_alpha())

    def without_metadata(self) -> Picture:
        """Without location, camera data and text. What decides how it looks stays."""
        chunks = tuple(chunk for chunk in self.png_chunks if not chunk[0].endswith(b"Xt"))
        return replace(self, exif=None, xmp=None, png_chunks=chunks)
