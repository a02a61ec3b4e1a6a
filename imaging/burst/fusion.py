"""Merging one tile of a burst that has sharp parts: each place is a mean of the frames that are sharpest there.

In a focus bracket one frame wins by far. Frames that are equally sharp count alike, so their noise falls.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...solvers.algebra.scalars import Array
from ..picture.geometry import Box
from ..picture.source import Source
from ..restoration import Tile, stabilise
from ..runtime.progress import Monitor
from .agreement import agrees_finely, noise_of
from .filters import gradient_size, length, reduced, smoothed
from .registration import Registered

BANDS = (
    (0.7, 1.4),
    (1.8, 3.6),
)  # pixels, the deviations of two Gaussians. In a noisy photo only the coarser shows focus.
NEAR, FAR, FAR_SHARE = 2.5, 8.0, 0.3  # energy is taken over both, or a soft edge's halo would pass for detail
REACH = 32  # pixels, of all that
QUIET, NOISE_MARGIN = 0.05, 2.0  # this quantile of the energy is noise, and so many times that says nothing of focus
SELECTIVITY, MOST_RATIO = 5, 1e3  # a frame's weight is this power of its bands' energies over the reference's
SHARPER = 2.0  # a frame with so many times the energy is expected to differ from the reference in its detail
COMPARED_SIGMA, SHIFT_TOLERANCE = 1.2, 0.7  # pixels
FADE_SIGMA = 1.5
CELL, FAR_SHARPER, LEAST_PART = 24, 2.0, 0.03  # pixels; a ratio of energies; a share of the cells


def _energies(values: Array) -> Array:
    """The local energy of each band of stabilised planes."""
    luma = values.mean(axis=0)
    squares = np.stack([(smoothed(luma, fine) - smoothed(luma, coarse)) ** 2 for fine, coarse in BANDS])
    return smoothed(squares, NEAR) + FAR_SHARE * smoothed(squares, FAR)


def is_focused_elsewhere(reference: Array, frame: Array, usable: Array) -> bool:
    """Whether each of two aligned planes is far sharper than the other in some part, both across and down."""

    def detail(plane: Array) -> Array:
        bends = (np.gradient(np.gradient(smoothed(plane, BANDS[0][0]), axis=axis), axis=axis) for axis in (0, 1))
        return np.stack([reduced(each**2, CELL) for each in bends])

    first, second, counts = detail(reference), detail(frame), reduced(usable.astype(np.float32), CELL) > 0.9
    wins = ((one > FAR_SHARPER * other).all(axis=0) & counts for one, other in ((first, second), (second, first)))
    return all(each.mean() > LEAST_PART for each in wins)


@dataclass(frozen=True, eq=False)
class SteadyBurst:
    source: Source
    others: Sequence[Registered]
    floors: Array
    """The energy that noise alone could have in each band."""

    @staticmethod
    def of(source: Source, others: Sequence[Registered], boxes: Sequence[Box]) -> SteadyBurst:
        """The noise is read in those boxes of the reference."""
        linear = source.coding.curve.linear
        energies = np.hstack([_energies(stabilise(source.planes(box), linear)) for box in boxes])
        return SteadyBurst(source, others, NOISE_MARGIN * np.quantile(energies, QUIET, (1, 2), keepdims=True) + 1e-8)

    def merged(self, tile: Tile, monitor: Monitor | None, threads: int) -> tuple[Array, int]:
        """A tile's values, as `run_tiles` takes them."""
        monitor, linear = monitor or Monitor("merging"), self.source.coding.curve.linear
        total = self.source.planes(tile.read)
        reference = stabilise(total, linear)
        energies, coarse = _energies(reference) + self.floors, smoothed(reference, COMPARED_SIGMA)
        edges, weights = gradient_size(coarse), np.ones_like(total[0])
        for frame in self.others:
            light, usable = frame.read(tile.read)
            values = stabilise(light, linear)
            ratio = np.minimum(np.prod((_energies(values) + self.floors) / energies, axis=0), MOST_RATIO)
            values = smoothed(values, COMPARED_SIGMA)
            difference = length(values - coarse) * (ratio < SHARPER)
            tolerance = SHIFT_TOLERANCE * np.minimum(edges, gradient_size(values))
            counts = usable & agrees_finely(difference, noise_of(difference, usable & (ratio < SHARPER)), tolerance)
            # The share of the weights so far fades in, since the weight itself may be very large.
            weight = ratio**SELECTIVITY
            share = weight / (weights + weight) * np.maximum(2 * smoothed(counts.astype(np.float32), FADE_SIGMA) - 1, 0)
            total += share * (light - total)
            weights += np.where(counts, weight, 0)
            monitor.advance(1 / len(self.others))
        return self.source.coding.encode(total), 0
