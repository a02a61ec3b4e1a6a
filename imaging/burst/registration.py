"""Bringing a frame into the reference's view and light. The warp and the exposure are found on overviews."""

from __future__ import annotations

import math
import tempfile
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ...solvers.algebra.scalars import Array
from ..blurs.support import spread, zoomed
from ..picture.geometry import Box
from ..picture.source import Coding, Source
from ..restoration import stabilise
from .agreement import agrees_coarsely
from .alignment import roughly_aligned
from .exposure import Exposure, matched
from .filters import convolved, dilated, reduced
from .kernels import KernelFit, centre_and_reach
from .local_motion import finely_aligned
from .warps import Warp, sampled, translation

OVERVIEW_PIXELS = 0.7e6
SURVEY_SIDE, SURVEY_RADIUS = 280, 20  # pixels. A kernel's reach is first found at this size, up to this radius.
SEAM_SPREADS = 1.0  # how far from the outline of a moving thing a frame does not count, in deviations of its blur
MARGIN = 4  # pixels round a kernel's trace, for what the fit has not found yet


def overview_of(pixels: Array, most: float = OVERVIEW_PIXELS) -> tuple[Array, int]:
    """The means of squares of the pixels, and the side of those."""
    factor = math.ceil(math.sqrt(len(pixels) * pixels.shape[1] / most))
    height, width = (max(size // factor, 1) for size in pixels.shape[:2])
    small = cv2.resize(pixels[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA)
    return small.reshape(height, width, -1), factor


def workable(pixels: Array) -> Array:
    """The pixels in a type that OpenCV takes."""
    return pixels if pixels.dtype.kind == "u" else np.nan_to_num(pixels.astype(np.float32))


class StoredPixels:
    """A frame's pixels in a temporary file without a name, so that memory does not grow with the count of frames."""

    def __init__(self, pixels: Array) -> None:
        self._shape, self._dtype = pixels.shape, pixels.dtype
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._file.write(np.ascontiguousarray(pixels).data)
        self._file.flush()

    def mapped(self) -> Array:
        """The pixels, of which only those that are used are read."""
        return np.memmap(self._file, self._dtype, "r", shape=self._shape)

    def close(self) -> None:
        self._file.close()


class View:
    """The reference, with its overview."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._pixels, self.factor = overview_of(workable(source.pixels))
        self.shape = self._pixels.shape[:2]
        self.whole: Box = np.s_[0 : self.shape[0], 0 : self.shape[1]]

    @property
    def coding(self) -> Coding:
        return self.source.coding

    @cached_property
    def light(self) -> Array:
        return self.coding.decode(self._pixels)

    @cached_property
    def luma(self) -> Array:
        return self.light.mean(axis=0)

    def stabilised(self, light: Array) -> Array:
        return stabilise(light, self.coding.curve.linear)

    def grey(self, pixels: Array | None = None) -> Array:
        """The mean of an overview's stored values; by default, of the reference's."""
        return self.coding.values(self._pixels if pixels is None else pixels).mean(axis=0)


@dataclass(frozen=True, eq=False)
class Registered:
    """A frame that can be read in the reference's view and light."""

    pixels: StoredPixels
    warp: Warp
    exposure: Exposure
    agrees: Array
    """Where it agrees coarsely with the reference. It lies on the reference's overview, whose `factor` follows."""
    factor: int
    kernel: Array | None = None
    """Its mean blur, if the burst was shaken."""
    weight: float = 1.0

    def read(self, box: Box) -> tuple[Array, Array]:
        """Planes of its light in a box of the reference, and the mask of where they may count."""
        pixels, is_inside = self.warp.applied(self.pixels.mapped(), box)
        agrees = sampled(np.uint8(255) * self.agrees, self.factor, box) > 127
        return self.exposure.light(pixels, box), is_inside & agrees


def rough_warp(view: View, pixels: Array) -> Warp | None:
    """The warp between the overviews, or None if the frame does not align."""
    return roughly_aligned(view.grey(), view.grey(overview_of(pixels)[0]))


class MeanKernels:
    """Each frame's blur over the whole overview, from a restoration of the reference."""

    def __init__(self, view: View, restored: Array) -> None:
        self.restored = view.coding.decode(overview_of(workable(restored))[0])
        scene = self.restored.mean(axis=0)
        self._scene, self._factor = scene, max(round(max(scene.shape) / SURVEY_SIDE), 1)
        self._survey_radius = min(SURVEY_RADIUS, min(scene.shape) // self._factor // 4)
        self._survey = KernelFit(reduced(scene, self._factor), self._survey_radius)
        luma, everywhere = view.luma, np.ones(view.shape, bool)
        self.of_reference = self.fitted(luma, everywhere, self.surveyed(luma, everywhere)[1])

    def surveyed(self, luma: Array, usable: Array) -> tuple[Array, int]:
        """The centre and the radius of a frame's kernel, from a fit at a small size."""
        small, share = (reduced(each, self._factor) for each in (luma, usable.astype(np.float32)))
        centre, reach = centre_and_reach(self._survey.alone(small, share > 0.5, self._survey_radius))
        return self._factor * centre, min(self._factor * reach + MARGIN, min(luma.shape) // 4)

    def fitted(self, luma: Array, usable: Array, radius: int) -> Array:
        return KernelFit(self._scene, radius).alone(luma, usable, radius)


def at_full_size(kernel: Array, factor: int) -> Array:
    """An overview's kernel on the photo's pixels, on a canvas that leaves it some room."""
    centre, reach = centre_and_reach(kernel)
    spare = len(kernel) // 2 - (reach + math.ceil(np.abs(centre).max()) + math.ceil(MARGIN / factor))
    cut = kernel[spare:-spare, spare:-spare] if spare > 0 else kernel
    return zoomed(cut, factor).astype(np.float32)


class Overview:
    """A frame's overview with its exposure, which can be seen in the reference's view through any warp."""

    def __init__(self, view: View, stored: StoredPixels, warp: Warp) -> None:
        self._view, (self._pixels, self.factor) = view, overview_of(stored.mapped())
        self._coding = Source(np.asarray(stored.mapped())).under(view.coding.curve).coding  # with its own scale
        self.match(warp)

    def match(self, warp: Warp) -> None:
        view = self._view
        self.exposure = matched(self._coding, view.light, *warp.applied(self._pixels, view.whole))

    def through(self, warp: Warp, expected: Array | None = None) -> tuple[Array, Array]:
        """The mean of its planes of light, and where they agree coarsely with those expected, or the reference's."""
        view, (pixels, is_inside) = self._view, warp.applied(self._pixels, self._view.whole)
        light = self.exposure.light(pixels, view.whole)
        agrees = agrees_coarsely(view.light if expected is None else expected, light, view.stabilised)
        return light.mean(axis=0), is_inside & agrees


def registered(view: View, stored: StoredPixels, warp: Warp, kernels: MeanKernels | None) -> Registered:
    """A frame with its exposure and its fine warp, from the rough one. With `kernels`, it has its mean blur too."""
    overview = Overview(view, stored, warp)
    (luma, usable), reference = overview.through(warp), view.luma
    expected, kernel, reach = None, None, 1
    if kernels:
        centre, radius = kernels.surveyed(luma, usable)
        warp = warp.after(translation(centre[1], centre[0]))
        luma, usable = overview.through(warp)
        mean = kernels.fitted(luma, usable, radius)
        reach = round(SEAM_SPREADS * spread(mean))
        # Each under the other's kernel, they have the same blur.
        reference, luma = convolved(reference, mean), convolved(luma, kernels.of_reference)
        expected, kernel = convolved(kernels.restored, mean), at_full_size(mean, view.factor)
    warp = finely_aligned(warp, view.stabilised(reference), view.stabilised(luma), usable)
    if warp.flow is not None:
        overview.match(warp)
    agrees, exposure = overview.through(warp, expected)[1], overview.exposure.enlarged(view.factor)
    agrees &= ~dilated(warp.tears(view.shape), reach)  # the blur mixes two things there, which moved apart
    return Registered(stored, warp.enlarged(view.factor, overview.factor), exposure, agrees, view.factor, kernel)
