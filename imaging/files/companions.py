"""What a phone stores beside a photo: an HDR gain map, and a motion photo's video."""

from __future__ import annotations

import io
from dataclasses import dataclass, field, replace

import numpy as np
from PIL import Image

from ..pixels import turned
from .markers import APP1, APP2, XMP_HEADER, headers_end, segments

ISO_GAIN_MAP = b"urn:iso:std:iso:ts:21496:-1\0"
GAIN_MAP_QUALITY = 97


@dataclass(frozen=True)
class GainMap:
    jpeg: bytes = field(repr=False)
    """A small picture, whose own segments say how to apply it."""
    in_xmp: bool
    """Whether the photo's XMP announces it, as Ultra HDR asks. Apple's and ISO's do without."""

    def turned(self, orientation: int) -> GainMap:
        if orientation == 1:
            return self
        with Image.open(io.BytesIO(self.jpeg)) as image:
            upright, file = Image.fromarray(turned(np.asarray(image), orientation)), io.BytesIO()
        upright.save(file, "JPEG", quality=GAIN_MAP_QUALITY, subsampling=0)
        kept = (
            each.encoded()
            for each in segments(self.jpeg)[0]
            if each.marker == APP2 or (each.marker == APP1 and each.body.startswith(XMP_HEADER))
        )
        data = file.getvalue()
        return replace(self, jpeg=data[: headers_end(data)] + b"".join(kept) + data[headers_end(data) :])


@dataclass(frozen=True)
class Video:
    mp4: bytes = field(repr=False)
    moment: int = -1
    """Of the photo within it, in microseconds, or −1 if that is not known."""
