"""How much work the learned prior does, and on pixels of which sizes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape
from .degradation import Degradation


class Schedule(NamedTuple):
    """A pair is a value in a level's first iteration, and in each later one."""

    iterations: int
    """On the finest level."""
    views: int = 1
    """So many mirrored and transposed views are shown to the network in each, and its answers are averaged."""
    goal: float = 0.02
    """The residual, as a share of the noise, at which the missing data counts as solved."""
    border_steps: tuple[int, int] = (5, 0)
    """The most that it gets."""
    solve_steps: tuple[int, int] = (0, 0)
    """Of a solve that no filter gives."""
    tries_others: tuple[bool, bool] = (False, False)
    """Whether the network sees the corrections under the blur's alternatives."""
    halvings: int = 0
    """To the coarsest level."""
    coarse_views: int = 4
    """Of the one iteration on each coarser level."""
    share: float = 1.0
    polishes: int = 0


EXACT = {
    "fast": Schedule(2, 1, 0.04, (5, 5), (3, 3)),
    "balanced": Schedule(3, 1, 0.02, (8, 8), (3, 3)),
    "best": Schedule(4, 4, 0.01, (12, 12), (3, 3)),
}
LARGE_EXACT = {
    "fast": Schedule(1, 1, 0.04),
    "balanced": Schedule(2, 1, 0.02, (8, 0), (0, 1)),
    "best": EXACT["best"]._replace(iterations=3),
}
TEXTBOOK_BEST = EXACT["best"]._replace(iterations=6, polishes=2)
"""Under an exact kernel and white noise, more iterations go on gaining, and so do polishes."""
ESTIMATED = {
    "fast": Schedule(1, 1, 0.04),
    "balanced": Schedule(2, tries_others=(True, True)),
    "best": Schedule(3, 4, 0.01, (12, 12), (3, 3), (True, True)),
}
"""An estimate errs more than filters do, and more than a border that is half solved."""
LARGE_ESTIMATED = {**ESTIMATED, "balanced": Schedule(2), "best": ESTIMATED["best"]._replace(views=2)}
ROUGH = {
    "fast": Schedule(1, tries_others=(True, True), coarse_views=2),
    "balanced": Schedule(1, 2, tries_others=(True, True)),
    "best": Schedule(1, 4, solve_steps=(3, 3), tries_others=(True, True)),
}
"""For defocus and layers, which are only roughly known."""
LARGE_ROUGH = {**ROUGH, "balanced": ROUGH["fast"], "best": ROUGH["balanced"]}

NARROWEST, WIDEST = 14, 128  # pixels, of a kernel after its reduction
DETAIL_KNEE, SPARED = 0.02, 0.01
COARSEST_LENGTH, MOTION_HALVINGS = 9, 2  # pixels, of the usual motion on the first level; the most that were trained
DEFOCUS_HALVINGS, COARSEST_SIDES = 2, (48, 480)  # the usual number; the bounds of the first level's shorter side


def reduction_for(kernel: Array, degradation: Degradation) -> int:
    """How far a photo can be reduced before it loses detail that its blur has left.

    That is quicker, and brings a wide blur's ripples within the network's sight.
    """
    side = max(kernel.shape)
    grid = fast_shape(*[max(128, 2 * side)] * 2)
    frequency = np.maximum(abs(np.fft.fftfreq(grid[0]))[:, None], np.fft.rfftfreq(grid[1]))
    # The detail that can be brought back, for a scene whose power falls as 1 / frequency².
    detail = degradation.survival(kernel, grid) / (frequency**2 + DETAIL_KNEE**2)
    factor = math.ceil(side / WIDEST)
    while side / (factor + 1) >= NARROWEST and detail[frequency > 0.5 / (factor + 1)].sum() < SPARED * detail.sum():
        factor += 1
    return factor


def halvings_for_motion(length: float) -> int:
    """To the level on which a motion of so many pixels has about the length that the network undoes best."""
    return max(round(math.log2(max(length, 1) / COARSEST_LENGTH)), 0)


def halvings_for_defocus(frame: tuple[int, int]) -> int:
    """The first level undoes radii of up to about ten of its pixels, and a larger photo has wider discs."""
    most, fewest = (math.log2(min(frame) / side) for side in COARSEST_SIDES)
    return max(min(DEFOCUS_HALVINGS, math.floor(most)), math.ceil(fewest), 0)
