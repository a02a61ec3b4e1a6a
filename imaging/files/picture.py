"""A picture as a viewer shows it, with everything else that its file said."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...solvers.algebra.scalars import Array
from ..picture.pixels import checked_pixels, convert_depth, from_float, split_alpha, to_float
from ..picture.tone_curves import Hdr, ToneCurve
from .companions import Attachments, GainMap, Video
from .metadata.geotiff import GeoTags
from .profiles import Space, to_srgb

Chunk = tuple[bytes, bytes]


@dataclass(frozen=True)
class Calibration:
    """What a microscope's TIFF says of its planes and their scale."""

    description: bytes
    """The description that ImageJ, OME or tifffile wrote, or nothing."""
    resolution: tuple[tuple[int, int], tuple[int, int]]
    unit: int
    labels: tuple[tuple[int, ...], bytes] | None = None
    """ImageJ's slice names, colour tables and notes: the lengths of the parts, and their bytes."""
    order: str = "<"
    """The byte order of the labels."""


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: Array
    """Upright samples of shape (height, width, channels): 1 for grey, 3 for RGB, 4 for CMYK. uint8, uint16 or float."""
    alpha: Array | None = None
    """The opacity, of shape (height, width) and the type of `pixels`, which are not premultiplied by it."""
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
    iptc: bytes | None = field(default=None, repr=False)
    comment: bytes | None = field(default=None, repr=False)
    """A JPEG's comment."""
    gain_map: GainMap | None = None
    video: Video | None = None
    extra_channels: Array | None = field(default=None, repr=False)
    """A TIFF's channels that are neither colour nor alpha, such as a saved selection."""
    later_planes: tuple[Picture, ...] = field(default=(), repr=False)
    """The other planes of a TIFF stack, whose first plane this is."""
    calibration: Calibration | None = field(default=None, repr=False)
    tone_curve: ToneCurve | None = None
    """The curve from the values to light, where that is known exactly: for HDR, and for camera RAW."""
    bits: int | None = None
    """The file's depth, where that is less than the type's."""
    photoshop_paths: bytes | None = field(default=None, repr=False)
    geo_tags: GeoTags | None = field(default=None, repr=False)
    attachments: Attachments | None = field(default=None, repr=False)
    orientation: int = 1
    """The one of EXIF's eight that was applied to the stored pixels."""
    left_out: tuple[str, ...] = ()
    """The names of what the file held and no writer can keep."""

    def __post_init__(self) -> None:
        if not isinstance(self.pixels, np.ndarray) or self.pixels.ndim != 3:
            object.__setattr__(self, "pixels", checked_pixels(self.pixels, may_lack_data=True))

    @staticmethod
    def of(image: Array) -> Picture:
        """A picture from a grey or RGB array whose last channel may be alpha."""
        return Picture(*split_alpha(checked_pixels(image, may_lack_data=True)))

    @property
    def is_cmyk(self) -> bool:
        return self.pixels.shape[2] == 4

    @property
    def size(self) -> tuple[int, int]:
        """The width and the height."""
        return self.pixels.shape[1], self.pixels.shape[0]

    @property
    def planes(self) -> tuple[Picture, ...]:
        """This picture, and a stack's other planes."""
        return self, *self.later_planes

    def with_alpha(self) -> Array:
        """Colour and alpha in one array."""
        return self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])

    def at_depth(self, dtype: type) -> Picture:
        alpha = None if self.alpha is None else convert_depth(self.alpha, dtype)
        return replace(self, pixels=convert_depth(self.pixels, dtype), alpha=alpha)

    @property
    def hdr(self) -> Hdr | None:
        return self.tone_curve if isinstance(self.tone_curve, Hdr) else None

    def without_hdr(self) -> Picture:
        """This picture tone-mapped in its own primaries, if it is HDR."""
        if not (hdr := self.hdr):
            return self
        icc = Space.coded(hdr.primaries).profile(self.pixels.shape[2])
        return replace(self, pixels=hdr.tone_mapped(self.pixels), icc=icc, tone_curve=None, gain_map=None)

    def in_srgb(self) -> Picture:
        """This picture in three sRGB channels, through the file's profile."""
        plain = self.without_hdr()
        return replace(plain, pixels=to_srgb(plain.pixels, plain.icc), icc=None, tone_curve=None)

    def in_rgb(self) -> Picture:
        """This picture in sRGB if it is CMYK, and else as it is."""
        return self.in_srgb() if self.is_cmyk else self

    def flattened(self) -> Picture:
        """This picture on a white background, without alpha."""
        if self.alpha is None:
            return self
        alpha, white = to_float(self.alpha)[..., None], 0 if self.is_cmyk else 1
        mixed = to_float(self.pixels) * alpha + white * (1 - alpha)
        return replace(self, pixels=from_float(mixed, self.pixels.dtype), alpha=None)

    def for_screen(self) -> Array:
        """The pixels as 8-bit sRGB, with alpha if there is any."""
        converted = self if self.icc or self.hdr else self.at_depth(np.uint8)
        return np.ascontiguousarray(converted.in_srgb().at_depth(np.uint8).with_alpha())

    def without_metadata(self) -> Picture:
        """This picture without location, camera data, text, video and attachments.

        What decides its look or its scale stays.
        """
        chunks = tuple(chunk for chunk in self.png_chunks if not chunk[0].endswith(b"Xt"))
        if calibration := self.calibration:
            plain = calibration.description if calibration.description.startswith(b"ImageJ") else b""
            calibration = replace(calibration, description=plain, labels=None)
        return replace(
            self,
            exif=None,
            xmp=None,
            iptc=None,
            comment=None,
            video=None,
            geo_tags=None,
            attachments=None,
            png_chunks=chunks,
            calibration=calibration,
            later_planes=tuple(plane.without_metadata() for plane in self.later_planes),
        )
