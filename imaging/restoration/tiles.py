"""Cutting a photo into overlapping tiles, and joining their results without seams."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...solvers.algebra.scalars import Array
from ..picture.geometry import Box, overlap, within
from ..picture.pixels import from_float, to_float
from ..runtime.limits import Reservations, cores, free_memory, require_memory
from ..runtime.progress import Monitor

CORE = 800  # the side of a tile's own pixels, for small kernels: larger tiles fall out of the cache
LARGEST_CORE = 2000
HALVED_FROM = 9  # margins
BLEND = 24  # each tile fades in over this many pixels of its upper and left neighbours

T = TypeVar("T")
Work = Callable[[Monitor | None, int], tuple[Array, int]]
"""From a monitor and a count of threads to a tile's values, and the solver steps that no monitor has seen."""


class Span(NamedTuple):
    """A tile along one axis: the pixels that it reads, and those that it writes."""

    read: slice
    write: slice


def spans(length: int, reach: int | None, is_longer: bool = False, least_core: int = CORE) -> list[Span]:
    """Cut an axis along which the blur reaches so far. None leaves it whole."""
    if reach is None:
        return [Span(slice(0, length), slice(0, length))]
    margin = 8 * math.ceil((reach + 24) / 8)
    core = min(max(least_core, 6 * margin), LARGEST_CORE)
    count = max(1, math.ceil((length - 2 * margin) / core))
    if is_longer and length > HALVED_FROM * margin:  # so that a second core has a tile too
        count = max(count, 2)
    # Cuts fall on multiples of 8, so that all tiles shrink on the same grids of blocks.
    cuts = [8 * round(length * index / count / 8) for index in range(count)] + [length]
    return [
        Span(slice(max(start - BLEND - margin, 0), min(stop + margin, length)), slice(max(start - BLEND, 0), stop))
        for start, stop in itertools.pairwise(cuts)
    ]


class Tile(NamedTuple):
    rows: Span
    columns: Span

    @property
    def read(self) -> Box:
        return self.rows.read, self.columns.read

    @property
    def wanted(self) -> Box:
        """The part of what it reads that it writes."""
        return within(self.rows.write, self.rows.read), within(self.columns.write, self.columns.read)

    @property
    def pixels(self) -> int:
        return math.prod(part.stop - part.start for part in self.read)

    def _shared(self, box: Box) -> Box:
        return overlap(self.rows.write, box[0]), overlap(self.columns.write, box[1])

    def touches(self, box: Box) -> bool:
        return all(part.start < part.stop for part in self._shared(box))

    def meets(self, mask: Array | None) -> bool:
        return mask is None or bool(mask[self.rows.write, self.columns.write].any())

    def part_of(self, mask: Array | None) -> Array | None:
        return None if mask is None else mask[self.read]

    def paste(self, values: Array, output: Array, box: Box) -> None:
        """Lay this tile's result into `output`, which shows `box`. Tiles must come row by row."""
        rows, columns = self._shared(box)
        new = values[within(rows, self.rows.read), within(columns, self.columns.read)]
        target = output[within(rows, box[0]), within(columns, box[1])]
        if self.rows.write.start or self.columns.write.start:
            weight = (_fade(self.rows.write, rows)[:, None] * _fade(self.columns.write, columns))[..., None]
            new = weight * new + (1 - weight) * to_float(target)
        target[...] = from_float(new, output.dtype)


class Tiling(NamedTuple):
    tiles: list[Tile]
    tile_bytes: int
    """The most that one takes while it is restored."""
    fixed_bytes: int

    @staticmethod
    def of(
        frame: tuple[int, int],
        reach: tuple[int | None, int | None],
        pixel_bytes: int,
        picture_bytes: int,
        fixed_bytes: int = 0,
        core: int = CORE,
    ) -> Tiling:
        """Or a `MemoryError`, if not even one tile fits beside the result, which takes `picture_bytes`."""
        is_longer = frame[0] > frame[1], frame[0] <= frame[1]
        tiles = [Tile(*pair) for pair in itertools.product(*map(spans, frame, reach, is_longer, (core, core)))]
        tile_bytes = pixel_bytes * max(tile.pixels for tile in tiles)
        require_memory(fixed_bytes + tile_bytes + picture_bytes, "Restoring this picture")
        return Tiling(tiles, tile_bytes, fixed_bytes)


def _fade(write: slice, shown: slice) -> Array:
    distance = np.arange(shown.start, shown.stop, dtype=np.float32) - write.start
    return np.minimum((distance + 0.5) / BLEND, 1) if write.start else np.ones_like(distance)


def in_order(
    executor: Executor, tasks: Iterable[Callable[[], T]], ahead: int, check: Callable[[], object]
) -> Generator[T, None, None]:
    """Run tasks with at most `ahead` of them under way, which bounds the memory that their results hold."""
    waiting, pending = iter(tasks), deque[Future[T]]()
    try:
        while True:
            pending.extend(executor.submit(task) for task in itertools.islice(waiting, ahead - len(pending)))
            if not pending:
                return
            check()
            while not wait([pending[0]], timeout=0.05).done:
                check()
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


_reservations = Reservations()


def _elsewhere(work: Work, tile_bytes: int) -> tuple[Array, int]:
    """On a caller's executor. A monitor does not pickle, and the memory that counts is that of the worker."""
    with _reservations.holding(tile_bytes, "Restoring a tile on this worker"):
        return work(None, 1)


def run_tiles(
    tiles: Sequence[Tile],
    work: Iterable[Work],
    output: Array,
    box: Box,
    tile_bytes: int,
    executor: Executor | None,
    monitor: Monitor,
    fixed_bytes: int = 0,
) -> None:
    """Paste each tile's work into `output`, which shows `box`. With no executor, threads share the cores."""
    own, room = executor is None, (free_memory() - fixed_bytes - output.nbytes) // tile_bytes
    threads = max(1, min(cores(), len(tiles), room))
    each_has = max(1, cores() // threads)
    tasks = (partial(each, monitor, each_has) if own else partial(_elsewhere, each, tile_bytes) for each in work)
    with ExitStack() as stack:
        if own and threads == 1:
            results = (task() for task in tasks)
        else:
            executor = executor or stack.enter_context(ThreadPoolExecutor(threads, "quatdeblur-tile"))
            stack.push(lambda failure, *_: setattr(monitor, "abandoned", failure is not None))  # the others stop too
            results = stack.enter_context(closing(in_order(executor, tasks, 2 * threads if own else 32, monitor.check)))
        for tile, (values, steps) in zip(tiles, results, strict=True):
            tile.paste(values, output, box)
            if not own:
                monitor.steps += steps
                monitor.advance(1)
