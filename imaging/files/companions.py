"""What a phone stores beside a photo: an HDR gain map, a motion photo's video, depth maps and mattes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ...solvers.algebra.scalars import Array
from ..picture.geometry import turned
from .codecs.container import Container, Property

APPLE_GAIN_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"


@dataclass(frozen=True, eq=False)
class GainMap:
    """A picture, often smaller than its photo, that says how much brighter each place is on an HDR display."""

    pixels: Array = field(repr=False)
    """The gains, of shape (height, width, 1 or 3), turned as the photo is."""
    xmp: bytes | None = field(default=None, repr=False)
    """How to apply the gains, in Adobe's or in Apple's form."""
    iso: bytes | None = field(default=None, repr=False)
    """How to apply the gains, in the form of ISO 21496-1."""
    icc: bytes | None = field(default=None, repr=False)
    properties: tuple[Property, ...] = field(default=(), repr=False)
    """`icc` and these properties describe the HDR picture that the gains lead to."""
    in_xmp: bool = False
    """Whether the photo's XMP announces it, as Ultra HDR asks."""
    jpeg: bytes | None = field(default=None, repr=False)
    """The gain map as its file coded it. It is None once its pixels have changed."""

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]

    @property
    def is_apples(self) -> bool:
        return APPLE_GAIN_MAP in (self.xmp or b"")

    def with_pixels(self, pixels: Array) -> GainMap:
        return replace(self, pixels=pixels, jpeg=None)

    def turned(self, orientation: int) -> GainMap:
        return self if orientation == 1 else self.with_pixels(turned(self.pixels, orientation))


@dataclass(frozen=True)
class Video:
    mp4: bytes = field(repr=False)
    moment: int = -1
    """The photo's time within the video, in microseconds, or −1 if that is not known."""
    before: bytes = field(default=b"", repr=False)
    after: bytes = field(default=b"", repr=False)
    """`before` and `after` are Samsung's blocks round the video in a JPEG, whose index counts on all of them."""


@dataclass(frozen=True, eq=False)
class Attachments:
    """Depth maps, mattes and makers' data, which are copied without being understood.

    Only their own format holds them. They fit the pixels as those were stored, so a picture that keeps them is written
    that way round, with its orientation stated.
    """

    format: str
    name: str
    """Words for the attachments, for a message on their loss."""
    items: Container | None = None
    turns: tuple[Property, ...] = ()
    """`items` and `turns` belong to HEIC and AVIF, and the fields below to JPEG."""
    segments: bytes = b""
    pictures: tuple[bytes, ...] = ()
    """The further pictures that the multi-picture index lists."""
    tail: bytes = b""
    xmp: bytes | None = None
    """The XMP properties that point at the attachments."""
    gain_map_length: int | None = None
    """The bytes that the gain map must take, if the attachments' places are counted over it."""
