"""Restoring a whole picture, or a part of it, under a known blur."""

from __future__ import annotations

import itertools
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np
import scipy.fft

from ...solvers.scalars import Array
from ...solvers.threads import serial_blas
from ..blurs.kernels import reduced
from ..blurs.masks import inner_box
from ..blurs.specs import Blur
from ..blurs.turning import Turning
from ..limits import cores, require_memory
from ..pixels import Box, filled
from ..progress import Monitor
from ..source import SRGB, STORED, Coding, Source
from ..weights import load_network
from .curves import choose_curve, has_lights_in_the_dark, is_textbook, looks_like_a_camera
from .noise import Patches, noise_in_tones, noise_under_kernel, noise_under_matrix, noise_under_turn
from .priors import classic
from .priors.classic import Classic
from .priors.learned import Learned
from .priors.network import WHOLE
from .recipe import Recipe
from .stages.fringes import without_fringes
from .stages.halos import without_halos
from .stages.hot_pixels import without_hot_pixels
from .stages.layers import restored_subject
from .stages.ripples import without_ripples
from .tiles import Tile, Work, run_tiles, spans

TILE_BYTES = {Classic: 130, Learned: 160}  # the measured peak for each sample of a tile
LEAST_INSIDE = 24  # pixels


def _restore_tile(
    pixels: Array,
    hidden: Array | None,
    mask: Array | None,
    wanted: Box,
    method: Classic | Learned,
    coding: Coding,
    kernel: Array | None,
    noise: float,
    doubt: float,
    monitor: Monitor | None,
    threads: int,
) -> tuple[Array, int]:
    """The paper's blurs have no kernel."""
    private = Monitor("restoring")
    given = coding.values(pixels, np.float64 if kernel is None else np.float32)
    photo = given if kernel is None else without_hot_pixels(filled(given, hidden), kernel)
    deblur = partial(method.restore, hidden=hidden, monitor=monitor or private, threads=threads)
    with serial_blas, scipy.fft.set_workers(threads):
        if mask is None or kernel is None or method.turning or mask.all():
            planes = deblur(coding.curve.undone(photo), wanted=wanted)
        else:
            planes = restored_subject(coding.curve.undone(photo), mask, kernel, partial(deblur, wanted=WHOLE))
    values = coding.curve.applied(planes)
    if kernel is not None:
        if doubt:
            values = without_fringes(without_ripples(values, photo, kernel, doubt), photo, kernel)
        values = without_halos(values, photo, kernel, noise)
    return coding.pixels(values if hidden is None else np.where(hidden, given, values)), private.steps


def _inside(source: Source, mask: Array) -> Source:
    """What a subject's noise and curve are read from, since the sharp background would pass for noise."""
    box = inner_box(mask)
    return source.within(box) if min(mask[box].shape) >= LEAST_INSIDE else source


class Job:
    """One curve and one strength for the whole picture, and its tiles."""

    def __init__(
        self,
        source: Source,
        blur: Blur | Array | Turning,
        recipe: Recipe,
        mask: Array | None = None,
        rough: bool = False,
    ) -> None:
        """A `rough` job is only for a sketch, and spends no time on deciding."""
        (height, width, channels), self._mask = source.pixels.shape, mask
        model, turning = (blur.kernel, blur) if isinstance(blur, Turning) else (blur, None)
        self._model, self._source = model, source.under(SRGB if recipe.linear else STORED)
        if isinstance(model, Blur):
            # The paper's matrices act on whole columns, and with two sides on whole rows.
            reach = (None, None if model["sides"] == 2 else 0)
            self._fixed_bytes = 64 * max(height, (reach[1] is None) * width) ** 2
            sample_bytes = 2 * TILE_BYTES[Classic]
        else:
            # The classic prior's ringing carries further than the blur does, and so does a subject's outline.
            side = max((turning or model).shape)
            reach = (side if recipe.is_learned(model) and mask is None else 3 * side // 2,) * 2
            self._fixed_bytes, sample_bytes = 0, TILE_BYTES[Learned if recipe.is_learned(model) else Classic]
            channels = max(channels, 3)
        self._tiles = [Tile(*pair) for pair in itertools.product(spans(height, reach[0]), spans(width, reach[1]))]
        self._tile_bytes = sample_bytes * channels * max(tile.pixels for tile in self._tiles)
        require_memory(self._fixed_bytes + self._tile_bytes + source.pixels.nbytes, "Restoring this picture")
        self._recipe = recipe
        with serial_blas:
            self._method = replace(self._choose_method(source, turning, rough), turning=turning)
        self._doubt = self._recipe.doubt(self._method)

    def _choose_method(self, source: Source, turning: Turning | None, rough: bool) -> Classic | Learned:
        model, recipe = self._model, self._recipe
        if isinstance(model, Blur):
            self._noise = noise_under_matrix(self._source, model)
            return recipe.for_classic(self._source, model, self._noise)
        if recipe.enlargement > 1 and recipe.is_learned(model):
            return self._as_when_reduced(source, turning, model)
        if self._mask is not None and not turning:
            source = _inside(source, self._mask)
        patches = Patches.of(source, model, rough)
        by_camera = not rough and looks_like_a_camera(source, patches)
        may_be_exact = (recipe.is_model and recipe.is_learned(model)) or (by_camera and not recipe.verdict)
        is_proven = may_be_exact and not (recipe.linear or rough) and is_textbook(source, model)
        if is_proven:  # by its zeros, so it needs no room for an error
            self._recipe = recipe = replace(recipe, misfit=0.0, verdict="")
        # Without noise, or as a JPEG, a textbook's blur has chroma as smooth as a camera's.
        textbook = by_camera and is_proven
        if not (rough or textbook):
            linear = recipe.linear
            if linear is None and not recipe.is_learned(model) and has_lights_in_the_dark(source):
                linear = False
            self._source = self._source.under(choose_curve(source, patches, model, linear))
        in_tones = recipe.is_learned(model) and (self.linear or by_camera)
        measure = noise_in_tones if in_tones else noise_under_kernel
        if turning:
            # A turn fills the zeros even within one patch, so under an exact one their floor says nothing.
            measure = partial(measure, with_floor=bool(recipe.verdict))
            self._noise = noise_under_turn(measure, self._source, patches, turning)
        else:
            self._noise = measure(self._source, patches, model)
        if recipe.is_learned(model):
            network = "camera" if in_tones and not textbook else "plain"
            return recipe.for_learned(network, self._source, model, self._noise)
        return recipe.for_classic(self._source, model, self._noise)

    def _as_when_reduced(self, source: Source, turning: Turning | None, kernel: Array) -> Learned:
        """An enlarged photo's noise and curve show only on the pixels that it had before."""
        factor = self._recipe.enlargement
        blur = turning.reduced(factor) if turning else reduced(kernel, factor)
        small = Job(source.reduced(factor), blur, replace(self._recipe, enlargement=1))
        assert isinstance(small._method, Learned)
        self._recipe, self._noise, self._source = small._recipe, small._noise, source.under(small._source.coding.curve)
        return small._method.enlarged(factor, kernel)

    def load(self) -> float:
        """Load the compiled code and the weights, and return the seconds that it took, for timings to leave out."""
        began = perf_counter()
        if isinstance(self._method, Learned):
            load_network(self._method.network, 1)
        classic.load_shrinkage()
        return perf_counter() - began

    @property
    def noise(self) -> float:
        """As a fraction of full scale."""
        return self._noise.luma * min(self._source.coding.scale, 1)

    @property
    def linear(self) -> bool:
        return self._source.coding.curve.linear

    def tiles(self, box: Box) -> list[Tile]:
        return [tile for tile in self._tiles if tile.touches(box) and tile.meets(self._mask)]

    def run(self, box: Box, executor: Executor | None, monitor: Monitor) -> Array:
        """The restored pixels of `box`. They are the same whatever the box and the executor."""
        source, tiles, output = self._source, self.tiles(box), self._source.pixels[box].copy()
        kernel = None if isinstance(self._model, Blur) else self._model

        def work(tile: Tile) -> Work:
            given = source.pixels[tile.read], source.hidden(tile.read), tile.part_of(self._mask), tile.wanted
            method = self._method.within(tile.read)
            return partial(_restore_tile, *given, method, source.coding, kernel, self._noise.luma, self._doubt)

        run_tiles(tiles, map(work, tiles), output, box, self._tile_bytes, executor, monitor, self._fixed_bytes)
        return output

    def sketch(self, box: Box) -> Array:
        """A rough look at `box` from one filter, quick enough to follow a slider."""
        source, model = self._source, self._model
        if isinstance(model, Blur) or isinstance(self._method, Learned):
            return self.run(box, None, Monitor("restoring"))
        rows, columns = (
            slice(max(part.start - reach, 0), min(part.stop + reach, size))
            for part, reach, size in zip(box, model.shape, source.pixels.shape, strict=False)
        )
        with serial_blas, scipy.fft.set_workers(cores()):
            values = source.coding.encode(
                classic.sketch(source.planes((rows, columns)), self._method.within((rows, columns)))
            )
        top, left = box[0].start - rows.start, box[1].start - columns.start
        return values[top : top + box[0].stop - box[0].start, left : left + box[1].stop - box[1].start]
