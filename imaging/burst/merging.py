"""The steps of a merge: survey, align, estimate, and then the joint solve or the fusion."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..blurs.estimate import USUAL_MISFIT, Estimate
from ..blurs.kernels import reduced
from ..blurs.known import KnownBlur
from ..blurs.models.layers import Layers
from ..blurs.models.model import OpticalBlur
from ..blurs.power import NO_BLUR
from ..blurs.support import zoomed
from ..estimation import Request, estimate
from ..files import Picture
from ..picture.frame import Framed
from ..picture.source import Source
from ..restoration import BurstPrior, Recipe, Tiling, in_order, make_plan, run_tiles, spread_boxes
from ..runtime.limits import cores
from ..runtime.progress import Cancel, Monitor, Report
from . import fusion
from .blind import better_kernel
from .frames.outcome import Reason, sentences_on
from .frames.selection import Frame, read_in_order
from .registration import (
    MeanKernels,
    Overview,
    Registered,
    StoredPixels,
    View,
    at_full_size,
    registered,
    rough_warp,
    workable,
)
from .shaken import EFFORTS, ShakenBurst
from .warps import Warp

T = TypeVar("T")

MOST_AT_ONCE = 2  # frames that are aligned side by side, each of which is in memory
MOST_COMPARED = 4  # frames that the reference's estimate is checked against
WHOLE_FRAME = 0.9  # a blur over this share of the frame is the whole frame's
TILES_ALONG, TILE_SIDES = 3, (400, 900)  # a shaken burst has about so many along its longer side, within these sizes
SHAKEN_BYTES, FUSION_BYTES = 560, 200  # for each pixel of a tile
WIDEST, WIDEST_MARGIN = 3, 0.02  # a kernel may be so many times the reference's, plus this share of the longer side
VIDEO_WEIGHT = 0.25  # beside a photo. A video's frames share their coding errors, and should only fill its zeros.
NOISE_PATCH = 192


class Aligned(NamedTuple):
    frame: Frame
    pixels: StoredPixels
    warp: Warp


def _blur_of_frame(found: Estimate) -> OpticalBlur | None:
    """The blur that the whole frame has, beside any of a subject. None if a part of the frame is sharp."""
    blur = found.blur.background if isinstance(found.blur, Layers) else found.blur
    subject = blur.subject_mask()
    return None if blur.is_identity or (subject is not None and subject.mean() < WHOLE_FRAME) else blur


def too_few(frames: Sequence[Frame]) -> ValueError:
    reasons = " ".join(sentences_on([frame.use for frame in frames]))
    return ValueError(f"Fewer than two frames can be merged. {reasons}".strip())


class Merging:
    """One merge onto a reference. Frames that turn out to be useless are given their reasons."""

    def __init__(self, framed: Framed, recipe: Recipe, progress: Report | None, cancel: Cancel | None) -> None:
        self._framed, self._source, self._recipe = framed, framed.source, recipe
        self._progress, self._cancel = progress, cancel
        self._monitors: list[Monitor] = []

    @property
    def steps(self) -> int:
        return sum(monitor.steps for monitor in self._monitors)

    def _monitor(self, stage: str, work: float = 1) -> Monitor:
        self._monitors.append(Monitor(stage, self._progress, self._cancel, work))
        return self._monitors[-1]

    def _each(self, stage: str, count: int, tasks: Iterable[Callable[[], T]]) -> list[T]:
        def run(task: Callable[[], T]) -> T:
            with serial_blas:
                result = task()
            monitor.advance(1)
            return result

        monitor, threads = self._monitor(stage, count), min(cores(), MOST_AT_ONCE)
        with ThreadPoolExecutor(threads, "quatdeblur-frame") as pool:
            return list(in_order(pool, (partial(run, task) for task in tasks), threads, monitor.check))

    def aligned(self, frames: Sequence[Frame], files: ExitStack) -> list[Aligned]:
        """The frames that align. Their pixels are kept until `files` closes."""
        view = View(self._source)

        def align(frame: Frame, picture: Picture) -> Aligned | None:
            pixels = workable(self._framed.exposed_alike(picture.pixels, picture.tone_curve))
            if warp := rough_warp(view, pixels):
                return Aligned(frame, files.enter_context(closing(StoredPixels(pixels))), warp)
            frame.reason = Reason.UNALIGNED
            return None

        tasks = (partial(align, *each) for each in read_in_order(frames))
        return [each for each in self._each("aligning", len(frames), tasks) if each]

    def estimated(self, source: Source) -> Estimate:
        request = Request(self._recipe.linear, self._recipe.quality, candidates=0)
        return estimate(source, None, None, request, self._monitor("estimating"))

    def _compared(self, found: Estimate, frames: Sequence[Aligned]) -> tuple[Estimate, bool]:
        """What the sharpest frames show together: the reference's blur, and whether they are a focus bracket."""
        view = View(self._source.under(self._source.likely_curve(self._recipe.linear)))
        sharpest = sorted(frames, key=lambda each: -each.frame.sharpness)[:MOST_COMPARED]

        def seen(each: Aligned) -> tuple[Array, Array]:
            return Overview(view, each.pixels, each.warp).through(each.warp)

        others = self._each("comparing", len(sharpest), (partial(seen, each) for each in sharpest))
        reference = view.stabilised(view.luma)
        if found.cause != "shake" and any(
            fusion.is_focused_elsewhere(reference, view.stabilised(luma), usable) for luma, usable in others
        ):
            return found, True
        blur = _blur_of_frame(found)
        with serial_blas:
            kernel = better_kernel(view.luma, others, reduced(blur.kernel, view.factor) if blur else NO_BLUR)
        if kernel is None:
            return found, False
        message = "Found camera shake by comparing the frames."
        return Estimate(zoomed(kernel, view.factor), None, "blurred", message, USUAL_MISFIT, cause="shake"), False

    def restored(self, source: Source, found: Estimate) -> Array:
        if not (plan := make_plan(source, KnownBlur.of_estimate(found), self._recipe, shares=found.shares)):
            return source.pixels
        return plan.run(source.whole, None, self._monitor("restoring", len(plan.tiles(source.whole))))

    def _registered(self, view: View, frames: Sequence[Aligned], kernels: MeanKernels | None) -> list[Registered]:
        tasks = (partial(registered, view, each.pixels, each.warp, kernels) for each in frames)
        return self._each("matching", len(frames), tasks)

    def _tiled(self, tiling: Tiling, merged: Callable[..., tuple[Array, int]], tile_work: float) -> Array:
        output, tiles = self._source.pixels.copy(), tiling.tiles
        work, monitor = (partial(merged, tile) for tile in tiles), self._monitor("merging", tile_work * len(tiles))
        run_tiles(tiles, work, output, self._source.whole, tiling.tile_bytes, None, monitor)
        return output

    def fused(self, frames: Sequence[Aligned], found: Estimate) -> Array:
        """The fusion of frames without shake. If the reference was blurred, so may that be, and it is restored."""
        source = self._source.under(self._source.likely_curve(self._recipe.linear))
        others = self._registered(View(source), frames, None)
        burst = fusion.SteadyBurst.of(source, others, spread_boxes(source.frame, NOISE_PATCH))
        result = copy.copy(self._source)
        tiling = Tiling.of(source.frame, (fusion.REACH, fusion.REACH), FUSION_BYTES, source.pixels.nbytes)
        result.pixels = self._tiled(tiling, burst.merged, 1)
        return result.pixels if found.verdict == "sharp" else self.restored(result, self.estimated(result))

    def solved(self, frames: Sequence[Aligned], blur: OpticalBlur, restored: Array) -> Array:
        """The joint solve of blurred frames, from the reference's own restoration."""
        with serial_blas:
            prior = BurstPrior.of(self._source, blur, self._recipe)
            view = View(prior.source)
            kernels = MeanKernels(view, restored)
        kernel, longer = at_full_size(kernels.of_reference, view.factor), max(self._source.frame)
        others = []
        for each, frame in zip(frames, self._registered(view, frames, kernels), strict=True):
            if frame.kernel is not None and len(frame.kernel) > WIDEST * len(kernel) + WIDEST_MARGIN * longer:
                each.frame.reason = Reason.TOO_BLURRED
            else:
                others.append(replace(frame, weight=VIDEO_WEIGHT) if each.frame.is_beside_a_photo else frame)
        if not others:
            return restored
        burst = ShakenBurst(kernel, restored, others, prior, EFFORTS[self._recipe.quality])
        core = int(np.clip(longer / TILES_ALONG, *TILE_SIDES))
        tiling = Tiling.of(self._source.frame, (burst.radius, burst.radius), SHAKEN_BYTES, restored.nbytes, core=core)
        return self._tiled(tiling, burst.merged, 2)

    def merged(self, frames: Sequence[Aligned]) -> tuple[Array, str, Estimate]:
        """The scene's pixels, the name of the method, and the reference's blur."""
        found = self.estimated(self._source)
        if found.verdict == "sharp" or found.cause == "focus":
            for frame in (each.frame for each in frames if each.frame.is_beside_a_photo):
                frame.reason = Reason.NO_SHAKE
        if not (frames := [each for each in frames if not each.frame.reason]):
            return self.restored(self._source, found), "single", found
        found, is_bracket = self._compared(found, frames)
        if not is_bracket and (blur := _blur_of_frame(found)):
            return self.solved(frames, blur, self.restored(self._source, found)), "joint", found
        return self.fused(frames, found), "fusion", found
