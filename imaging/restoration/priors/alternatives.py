"""What else each kind of blur might be. The network sees a correction under each, and chooses place by place.

Every number here is part of what the weights were trained for.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import doubled
from ...blurs.models.layers import Layers
from ...blurs.models.local import soft_disc
from ...blurs.models.model import OpticalBlur
from ...blurs.models.uniform import Uniform
from ...blurs.power import NO_BLUR
from ...blurs.support import warped
from ...picture.geometry import Symmetry

ALTERNATIVES, CELL_PLANES = 6, 4
SHORTEST, SHORTER, LONGER, LONGEST, FIRST_OTHER, SECOND_OTHER = range(ALTERNATIVES)  # their places among the planes
WARPS = {SHORTEST: (0.6, 0), SHORTER: (0.82, 0), LONGER: (1.2, 0), FIRST_OTHER: (1, -0.15), SECOND_OTHER: (1, 0.15)}
"""A kernel's stretch, and its turn in radians."""
STRETCHES = {SHORTER: 0.7, FIRST_OTHER: 1.0, LONGER: 1.4}  # of a subject's motion
RADII = {FIRST_OTHER: 1.3, SHORTEST: 2.0, SHORTER: 2.9, LONGER: 5.4, LONGEST: 7.2, SECOND_OTHER: 9.5}
USUAL_LENGTH = 12  # pixels


def _other_kernels(blur: OpticalBlur) -> dict[int, OpticalBlur]:
    """A blur that varies has been fitted to each place already."""
    return {} if blur.varies else {place: Uniform(warped(blur.kernel, *warp)) for place, warp in WARPS.items()}


def _other_motions(blur: Layers) -> dict[int, OpticalBlur]:
    """Each layer alone over the whole frame, and the subject's at other speeds."""
    everywhere = replace(blur, matte=np.ones_like(blur.matte), background=Uniform(NO_BLUR))
    others: dict[int, OpticalBlur] = {
        place: replace(everywhere, subject=replace(blur.subject, motions=stretch * blur.subject.motions))
        for place, stretch in STRETCHES.items()
    }
    return others if blur.background.is_identity else {**others, SECOND_OTHER: blur.background}


def _other_discs(blur: OpticalBlur) -> dict[int, OpticalBlur]:
    return {place: Uniform(soft_disc(radius)) for place, radius in RADII.items()}


def _no_cells(blur: OpticalBlur, rows: Array, columns: Array) -> Array:
    return np.zeros((CELL_PLANES, len(rows), len(columns)))


def _mapped_cells(blur: Layers, rows: Array, columns: Array) -> Array:
    matte, sureness = (blur.cells.sampled(each, rows, columns) for each in (blur.matte, blur.sureness))
    lines = doubled(blur.subject.motions_at(rows, columns)) / USUAL_LENGTH
    return np.array([2 * matte, 4 * sureness - 2, np.real(lines), np.imag(lines)])


def cell_signs(symmetry: Symmetry) -> tuple[int, ...]:
    """What the planes of cells are multiplied by in a picture that is mirrored so."""
    transposed, down, across = symmetry
    return 1, 1, -1 if transposed else 1, down * across


class Kind(NamedTuple):
    doubt: float
    """As in a `Degradation`."""
    alternatives: Callable[[Any], dict[int, OpticalBlur]]
    cells: Callable[[Any, Array, Array], Array] = _no_cells
    """What the map says of the cells whose middles lie on those rows and columns."""


KINDS = {
    "kernels": Kind(0, _other_kernels),
    "layers": Kind(3, _other_motions, _mapped_cells),
    "network": Kind(1, _other_discs),
}
"""By a model's `restored_by`."""
