"""Restoring a whole picture, or a part of it, under a known blur."""

from __future__ import annotations

import itertools
import os
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.fft

from ...solvers.scalars import Array
from ...solvers.threads import serial_blas
from ..blurs.specs import Blur
from ..limits import free_memory, require_memory
from ..pixels import Box
from ..progress import Monitor
from ..source import Coding, Source
from .deconvolution import SCHEDULES, Problem, deconvolve, sketch
from .noise import Noise, measure_noise
from .tiles import Tile, in_order, spans

TILE_BYTES = 130  # the measured peak for each sample of a tile, with a lamp in it
LEAST_NOISE = 1e-5  # single precision cannot invert further than this
LEAST_NOISE_EXACT = 1e-9


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _restore_tile(
    pixels: Array, hidden: Array | None, problem: Problem, coding: Coding, monitor: Monitor | None, workers: int
) -> tuple[Array, int]:
    """The restored values, and the solver steps that no monitor has seen."""
    private = Monitor("restoring")
    planes = coding.decode(pixels, np.float64 if isinstance(problem.model, Blur) else np.float32)
    with serial_blas, scipy.fft.set_workers(workers):
        values = coding.encode(deconvolve(planes, hidden, problem, monitor or private))
    return values if hidden is None else np.where(hidden[..., None], coding.encode(planes), values), private.steps


class Job:
    """One strength for the whole picture, and its tiles."""

    def __init__(
        self, source: Source, model: Blur | Array, quality: str, strength: float, misfit: float, rough: bool = False
    ) -> None:
        self._source = source
        height, width, channels = source.pixels.shape
        if isinstance(model, Blur):
            # The paper's matrices act on whole columns, and with two sides on whole rows.
            reach = (None, None if model["sides"] == 2 else 0)
            self._fixed_bytes, sample_bytes = (64 * max(height, (reach[1] is None) * width) ** 2, 2 * TILE_BYTES)
        else:
            reach = (3 * max(model.shape) // 2,) * 2
            self._fixed_bytes, sample_bytes = 0, TILE_BYTES
        self._tiles = [Tile(*pair) for pair in itertools.product(spans(height, reach[0]), spans(width, reach[1]))]
        self._tile_bytes = sample_bytes * channels * max(tile.pixels for tile in self._tiles)
        require_memory(self._fixed_bytes + self._tile_bytes + source.pixels.nbytes, "Restoring this picture")
        with serial_blas:
            self.noise = measure_noise(source, model, rough)
        least = LEAST_NOISE_EXACT if isinstance(model, Blur) else LEAST_NOISE
        assumed = Noise(*(max(strength * level, least) for level in (self.noise.luma, self.noise.chroma)))
        self._problem = Problem(model, replace(assumed, misfit=strength * misfit), SCHEDULES[quality], source.white)

    def tiles(self, box: Box) -> list[Tile]:
        return [tile for tile in self._tiles if tile.touches(box)]

    def run(self, box: Box, executor: Executor | None, monitor: Monitor) -> Array:
        """The restored pixels of `box`. They are the same whatever the box and the executor."""
        source, tiles, own = self._source, self.tiles(box), executor is None
        output = np.zeros(source.pixels[box].shape, source.pixels.dtype)
        room = (free_memory() - self._fixed_bytes - output.nbytes) // self._tile_bytes
        threads = max(1, min(cores(), len(tiles), room))
        shared = (monitor, max(1, cores() // threads)) if own else (None, 1)  # a monitor does not pickle
        tasks = (
            partial(
                _restore_tile, source.pixels[tile.read], source.hidden(tile.read), self._problem, source.coding, *shared
            )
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
        source, model = self._source, self._problem.model
        if isinstance(model, Blur):
            return self.run(box, None, Monitor("restoring"))
        rows, columns = (
            slice(max(part.start - reach, 0), part.stop + reach) for part, reach in zip(box, model.shape, strict=True)
        )
        with serial_blas, scipy.fft.set_workers(cores()):
            values = source.coding.encode(sketch(source.planes((rows, columns)), self._problem))
        top, left = box[0].start - rows.start, box[1].start - columns.start
        return values[top : top + box[0].stop - box[0].start, left : left + box[1].stop - box[1].start]


def trial(luma: Array, kernel: Array) -> Array:
    """A quick restoration of one plane, for judging a kernel."""
    whole = slice(0, luma.shape[0]), slice(0, luma.shape[1])
    return Job(Source(luma[..., None]), kernel, "fast", 1, 0).run(whole, None, Monitor("restoring"))[..., 0]
