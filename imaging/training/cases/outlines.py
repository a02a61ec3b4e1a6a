"""For the prior that knows outlines: crops of a layered photo, with what the shipped map makes of it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ...blurs.grid.layered import Motions
from ...blurs.models.field import CELL, bend_at
from ...estimation.mapping.blur_map import BlurMap, answers
from ...estimation.mapping.map_features import cell_means, map_features
from ...picture.geometry import SYMMETRIES
from ...picture.source import CAMERA, STORED
from ...restoration.priors.outlines import OutlineSolver, Subject
from ...restoration.priors.stabilising import stabilise
from ..simulator.layered import Layered, layered_photo
from ..simulator.pictures import Pictures
from ..simulator.sweeps import exposure_times
from .map import blur_axes

CHANCES = {("still", "motion"): 0.64, ("pan", "motion"): 0.12, ("shake", "motion"): 0.2, ("focus", "motion"): 0.04}
CELLS, CROP = 48, 18  # along the sides of a photo, and of a crop
CROPS = 4  # from one photo
LINEAR_SHARE, MASKED_SHARE, BENT_SHARE = 0.93, 0.25, 0.6
RIM, FAR_WEIGHT = 12, 0.1  # pixels over which the error sets in; what it counts away from the subject


class OutlineCase(NamedTuple):
    solver: OutlineSolver
    truth: Any
    """The sharp picture in stabilised values, and then the matte and the weight of each pixel's error."""


def _subject(rng: Generator, photo: Layered) -> Subject:
    found = BlurMap.of(answers(map_features(photo.values), SYMMETRIES[0], 1))
    # The camera's blur is found by the search, which errs less than the map.
    back = blur_axes(photo.back)[0]
    back = back + rng.random() * (back.mean() - back)
    back, bend = back * np.exp(complex(*rng.normal(0, (0.1, 0.06)))), 0
    if rng.random() < BENT_SHARE:
        shape = bend_at(exposure_times(len(photo.back.path)))
        bend = (shape @ photo.back.path / (shape @ shape)) * np.exp(complex(*rng.normal(0, 0.25, 2)))
    mask = None
    if rng.random() < MASKED_SHARE:  # somebody has brushed over it
        mask = ndimage.maximum_filter(cell_means(photo.trail) > 0.01, rng.choice([1, 1, 3, 5]))
    front, sureness = found.motions(matte := found.moved_apart(back, mask))
    return Subject(Motions(front, back, bend), matte, sureness)


def outline_cases(rng: Generator, pictures: Pictures) -> list[OutlineCase]:
    photo, curve = (
        layered_photo(rng, pictures, CHANCES, CELL * CELLS),
        CAMERA if rng.random() < LINEAR_SHARE else STORED,
    )
    (front, back, bend), matte, sureness = _subject(rng, photo)
    chances = cell_means(photo.trail) * (matte + 0.05) + 0.3 * matte + 1e-6
    near = ndimage.maximum_filter(np.maximum(cell_means(photo.trail) > 0.02, matte > 0.3), 3)
    true_matte = np.ones_like(photo.matte) if back.any() else photo.matte
    weights = FAR_WEIGHT + (1 - FAR_WEIGHT) * near.repeat(CELL, 0).repeat(CELL, 1)
    ramp = np.minimum(np.minimum(*(places := np.arange(CROP * CELL), places[::-1])) / RIM + 0.1, 1)
    cases, true_values = [], photo.truth().clip(0, 1)
    for middle in rng.choice(chances.size, CROPS, p=chances.ravel().astype(float) / chances.sum(dtype=float)):
        top, left = np.clip(np.array(divmod(middle, CELLS)) - CROP // 2 + rng.integers(-2, 3, 2), 0, CELLS - CROP)
        cells, box = (np.s_[..., by * top : by * (top + CROP), by * left : by * (left + CROP)] for by in (1, CELL))
        subject = Subject(Motions(front[cells], back[cells], bend), matte[cells], sureness[cells])
        solver = OutlineSolver(curve.undone(photo.values[box]).astype(np.float32), subject.as_solved(), curve.linear)
        stabilised = stabilise(curve.undone(true_values[box]), curve.linear)
        truth = np.array([*stabilised, true_matte[box], weights[box] * np.outer(ramp, ramp)], np.float32)
        cases.append(OutlineCase(solver, truth))
    return cases
