"""Restoring a whole picture, or a part of it, under a known blur."""

from __future__ import annotations

import itertools
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from time import perf_counter

import numpy as np
import scipy.fft

from ...solvers.scalars import Array
from ...solvers.threads import serial_blas
from ..blurs.specs import Blur
from ..limits import cores, free_memory, require_memory
from ..pixels import Box, filled
from ..progress import Monitor
from ..source import SRGB, STORED, Coding, Source
from ..weights import load_network
from . import classic
from .classic import Classic
from .curves import choose_curve, has_lights_in_the_dark, is_textbook, looks_like_a_camera
from .halos import without_halos
from .learned import Learned
from .noise import Patches, noise_in_tones, noise_under_kernel, noise_under_matrix
from .recipe import Recipe
from .ripples import without_ripples
from .stuck import mended
from .tiles import Tile, in_order, spans

TILE_BYTES = {Classic: 130, Learned: 160}  # the measured peak for each sample of a tile


def _restore_tile(
    pixels: Array,
    hidden: Array | None,
    wanted: Box,
    method: Classic | Learned,
    coding: Coding,
    kernel: Array | None,
    noise: float,
    doubt: float,
    monitor: Monitor | None,
    threads: int,
) -> tuple[Array, int]:
    """The restored values, and the solver steps that no monitor has seen. The paper's blurs have no kernel."""
    private = Monitor("restoring")
    given = coding.values(pixels, np.float64 if kernel is None else np.float32)
    photo = given if kernel is None else mended(filled(given, hidden), kernel)
    with serial_blas, scipy.fft.set_workers(threads):
        planes = method.restore(coding.curve.undone(photo), hidden, monitor or private, threads, wanted)
    values = coding.curve.applied(planes)
    if kernel is not None:
        values = without_halos(without_ripples(values, photo, kernel, doubt), photo, kernel, noise)
    return coding.pixels(values if hidden is None else np.where(hidden, given, values)), private.steps


class Job:
    """One curve and one strength for the whole picture, and its tiles."""

    def __init__(self, source: Source, model: Blur | Array, recipe: Recipe, rough: bool = False) -> None:
        """A `rough` job is only for a sketch, and spends no time on deciding."""
        height, width, channels = source.pixels.shape
        self._model, self._source = model, source.under(SRGB if recipe.linear else STORED)
        if isinstance(model, Blur):
            # The paper's matrices act on whole columns, and with two sides on whole rows.
            reach = (None, None if model["sides"] == 2 else 0)
            self._fixed_bytes = 64 * max(height, (reach[1] is None) * width) ** 2
            sample_bytes = 2 * TILE_BYTES[Classic]
        else:
            # The classic prior's ringing carries further than the blur does.
            reach = (max(model.shape) if recipe.is_learned(model) else 3 * max(model.shape) // 2,) * 2
            self._fixed_bytes, sample_bytes = 0, TILE_BYTES[Learned if recipe.is_learned(model) else Classic]
            channels = max(channels, 3)
        self._tiles = [Tile(*pair) for pair in itertools.product(spans(height, reach[0]), spans(width, reach[1]))]
        self._tile_bytes = sample_bytes * channels * max(tile.pixels for tile in self._tiles)
        require_memory(self._fixed_bytes + self._tile_bytes + source.pixels.nbytes, "Restoring this picture")
        with serial_blas:
            self._method = self._choose_method(source, recipe, rough)
        self._doubt = recipe.doubt(self._method)

    def _choose_method(self, source: Source, recipe: Recipe, rough: bool) -> Classic | Learned:
        model = self._model
        if isinstance(model, Blur):
            self._noise = noise_under_matrix(self._source, model)
            return recipe.for_classic(self._source, model, self._noise)
        patches = Patches.of(source, model, rough)
        by_camera = not rough and looks_like_a_camera(source, patches)
        # Without noise, or as a JPEG, a textbook's blur has chroma as smooth as a camera's.
        textbook = by_camera and not (recipe.linear or recipe.verdict) and is_textbook(source, model)
        if not (rough or textbook):
            linear = recipe.linear
            if linear is None and not recipe.is_learned(model) and has_lights_in_the_dark(source):
                linear = False
            self._source = source.under(choose_curve(source, patches, model, linear))
        if recipe.is_learned(model) and (self.linear or by_camera):
            self._noise = noise_in_tones(self._source, patches, model)
            return recipe.for_learned("plain" if textbook else "camera", self._source, model, self._noise)
        self._noise = noise_under_kernel(self._source, patches, model)
        if recipe.is_learned(model):
            return recipe.for_learned("plain", self._source, model, self._noise)
        return recipe.for_classic(self._source, model, self._noise)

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
        return [tile for tile in self._tiles if tile.touches(box)]

    def run(self, box: Box, executor: Executor | None, monitor: Monitor) -> Array:
        """The restored pixels of `box`. They are the same whatever the box and the executor."""
        source, tiles, own = self._source, self.tiles(box), executor is None
        output = np.zeros(source.pixels[box].shape, source.pixels.dtype)
        room = (free_memory() - self._fixed_bytes - output.nbytes) // self._tile_bytes
        threads = max(1, min(cores(), len(tiles), room))
        shared = (monitor, max(1, cores() // threads)) if own else (None, 1)  # a monitor does not pickle
        kernel = None if isinstance(self._model, Blur) else self._model
        facts = self._method, source.coding, kernel, self._noise.luma, self._doubt, *shared
        tasks = (
            partial(_restore_tile, source.pixels[tile.read], source.hidden(tile.read), tile.wanted, *facts)
            for tile in tiles
        )
        with ExitStack() as stack:
            if executor is None and threads == 1:
                results = (task() for task in tasks)
            else:
                executor = executor or stack.enter_context(ThreadPoolExecutor(threads, "quatdeblur-tile"))
                stack.callback(setattr, monitor, "abandoned", True)  # tiles still running end at their next step
                results = stack.enter_context(
                    closing(in_order(executor, tasks, 2 * threads if own else 32, monitor.check))
                )
            for tile, (values, steps) in zip(tiles, results, strict=True):
                tile.paste(values, output, box)
                if not own:
                    monitor.steps += steps
                    monitor.advance(1)
        return output

    def sketch(self, box: Box) -> Array:
        """A rough look at `box` from one filter, quick enough to follow a slider."""
        source, model = self._source, self._model
        if isinstance(model, Blur) or isinstance(self._method, Learned):
            return self.run(box, None, Monitor("restoring"))
        rows, columns = (
            slice(max(part.start - reach, 0), part.stop + reach) for part, reach in zip(box, model.shape, strict=True)
        )
        with serial_blas, scipy.fft.set_workers(cores()):
            values = source.coding.encode(classic.sketch(source.planes((rows, columns)), self._method))
        top, left = box[0].start - rows.start, box[1].start - columns.start
        return values[top : top + box[0].stop - box[0].start, left : left + box[1].stop - box[1].start]
