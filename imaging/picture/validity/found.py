"""All that is not the scene, as one mask."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ..geometry import Box, any_in_cells, bounds, grown
from .borders import borders_of
from .overlays import overlays_of

KINDS = {
    "transparency": "transparent pixels",
    "no data": "pixels without data",
    "borders": "plain borders",
    "lettering": "lettering laid over the picture",
}
NOTHING_LEFT = "The picture holds nothing but {}, so it is left as it was."


class Validity(NamedTuple):
    kinds: tuple[str, ...] = ()
    """The kinds of what was found, such as "borders"."""
    set_aside: Array | None = None
    """The pixels that come back as they were."""
    unmeasured: Array | None = None
    """The pixels that are set aside, with a rim in which ink may have tinted the scene."""
    content: Box | None = None
    """The bounds of the scene, if it does not fill the frame. They are empty if there is none."""

    @property
    def is_empty(self) -> bool:
        return self.content is not None and self.content[0].start == self.content[0].stop

    @property
    def is_optional(self) -> bool:
        """Whether it was sought, and could be wrong."""
        return bool({"borders", "lettering"} & set(self.kinds))

    @property
    def message(self) -> str:
        names = " and ".join(KINDS[kind] for kind in self.kinds)
        if self.is_empty:
            return NOTHING_LEFT.format(names)
        return f"Set aside, and left as they were: {names}." if names and self.kinds != ("transparency",) else ""

    def reduced(self, factor: int) -> Validity:
        """The same findings on pixels that are so many times as wide."""
        if factor == 1 or self.set_aside is None or self.unmeasured is None:
            return self
        return _completed(self.kinds, any_in_cells(self.set_aside, factor), any_in_cells(self.unmeasured, factor))


def _completed(kinds: tuple[str, ...], set_aside: Array, unmeasured: Array) -> Validity:
    content = np.s_[0:0, 0:0] if set_aside.all() else bounds(~set_aside)
    return Validity(kinds, set_aside, unmeasured, None if set_aside[content].shape == set_aside.shape else content)


def _missing(pixels: Array) -> Array | None:
    return np.asarray(np.isnan(pixels).any(axis=2)) if pixels.dtype.kind == "f" and np.isnan(pixels.min()) else None


def _is_plain(pixels: Array) -> bool:
    return not pixels.size or bool((pixels[0] == pixels[0, 0]).all() and (pixels == pixels[0, 0]).all())


def _sought(pixels: Array) -> dict[str, Array]:
    found, frame = {}, pixels.shape[:2]
    inner = np.s_[0 : frame[0], 0 : frame[1]]
    if borders := borders_of(pixels):
        found["borders"], inner = borders.mask(), borders.inner_box
    if _is_plain(pixels[inner]):
        return {"borders": np.ones(frame, bool)}
    for box, ink in overlays_of(pixels[inner]):
        found.setdefault("lettering", np.zeros(frame, bool))[inner][box] |= ink
    return found


def validity_of(pixels: Array, alpha: Array | None = None, seeks: bool = True) -> Validity:
    """Find what is not part of a picture's scene.

    Transparency and NaN always count. Borders and lettering do only if it `seeks` them.
    """
    found = {}
    if alpha is not None and not (is_opaque := alpha > 0).all():
        found["transparency"] = ~is_opaque
    if (missing := _missing(pixels)) is not None:
        found["no data"] = missing
    if seeks and not found:
        found = _sought(pixels)
    if not found:
        return Validity()
    set_aside = unmeasured = reduce(np.logical_or, found.values())
    if "lettering" in found:
        unmeasured, box = set_aside.copy(), grown(bounds(found["lettering"]), 1, pixels.shape)
        unmeasured[box] |= ndimage.binary_dilation(found["lettering"][box])
    return _completed(tuple(found), set_aside, unmeasured)
