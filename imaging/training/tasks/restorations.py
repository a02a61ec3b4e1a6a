# pyright: reportMissingImports=false
"""The prior's samples: iterations of restorations that are under way in worker processes.

A worker does the solves, with the product's own code, and the network in the main process answers them.
"""

from __future__ import annotations

import itertools
import math
import queue
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage
from torch import Tensor
from torch.utils.data import IterableDataset, get_worker_info

from ....solvers.algebra.scalars import Array
from ...blurs.grid.completion import Effort
from ...blurs.models.field import CELL
from ...picture.geometry import Box, box_round, in_symmetry
from ...restoration.priors.alternatives import CELL_PLANES
from ...restoration.priors.levels import CONDITIONING, MEMORY, PLANES, Level, Problem, halved_planes
from ...restoration.priors.stabilising import stabilise
from ..cases.prior import prior_cases
from ..cases.problems import SIDE, Case
from ..simulator.camera import softened
from ..simulator.pictures import Pictures
from .task import any_symmetry

RESTORATIONS, NEWEST_PHOTOS = 2, 32  # of each photo, in other views and crops; those that a worker chooses from
# The chance of another iteration on a level after each: under a kernel, and under a blur that is only roughly known.
GO_ON, ROUGH_GO_ON = (0.95, 0.7, 0.4, 0.4, 0.4, 0.0), (0.3, 0.15, 0.0)
FRAMED_SHARE, OTHERS_SHARE, SOLVED_SHARE = 0.12, 0.7, 0.15  # of periodic cases; of estimated kernels; of layers
BORDER, SOLVE_STEPS = Effort(0.02, 5, lambda residual: None), 3
OVER_WHITE = 0.12  # how much an error above white counts, where the truth is known there
PLAIN_AREA, RIPPLE_COST = 0.012, 3  # a deviation of stabilised values; how many times more an error counts there
# A sample's loss is log(squared error + this), so that the plainest do not rule; the second under a rough blur.
GOOD_ENOUGH, ROUGHLY_GOOD = 1e-4, 2e-4
SCORED_ITERATIONS = 3  # under a kernel. Under a rough blur each level has one.


class Fields(NamedTuple):
    """A sample is one row of numbers, which holds these in turn."""

    planes: Any
    cells: Any
    memory: Any
    estimate: Any
    unit: Any
    truth: Any
    weights: Any
    """Of each pixel's error."""
    conditioning: Any
    limits: Any
    """How much an error above white counts, and the error that is good enough."""


SHAPES = (
    (PLANES, SIDE, SIDE),
    (CELL_PLANES, SIDE // CELL, SIDE // CELL),
    (MEMORY, SIDE // 2, SIDE // 2),
    *((count, SIDE, SIDE) for count in (3, 1, 3, 1)),
    (CONDITIONING,),
    (2,),
)
SIZES = [math.prod(shape) for shape in SHAPES]


def fields_of(samples: Tensor) -> Fields:
    return Fields(*(part.unflatten(-1, shape) for part, shape in zip(samples.split(SIZES, -1), SHAPES, strict=True)))


class Turn(NamedTuple):
    """An iteration that waits for the network."""

    level: Level
    sample: Tensor
    is_last: bool

    def advance(self, change: Array, memory: Array) -> None:
        side = len(self.level.unit)
        change, memory = change[:, :side, :side], memory[:, : side // 2, : side // 2]
        self.level.advance(change.astype(np.float32), memory.astype(np.float32))


def _is_rough(case: Case) -> bool:
    return case.problem.blur.restored_by != "kernels"


def _weighted(truth: Array, problem: Problem) -> Array:
    """Under an inexact blur, an error counts more on a plain wall or sky, where the eye sees every ripple."""
    truth = stabilise(truth, problem.degradation.linear)
    luma = np.minimum(truth, 1).mean(axis=0)
    detail = ndimage.uniform_filter((luma - softened(luma, 2)) ** 2, 5)
    weights = 1 + RIPPLE_COST * min(problem.degradation.severity, 1) * PLAIN_AREA**2 / (PLAIN_AREA**2 + detail)
    return np.array([*truth, weights / weights.mean()], np.float32)


def _crop(rng: Generator, problem: Problem, truth: Array) -> Box:
    """A sample's box on even pixels. It is likelier where the photo is far from its truth."""
    errors = np.abs(problem.planes - truth)[:, ::8, ::8].mean(axis=0, dtype=float) + 1e-3
    middle = np.unravel_index(rng.choice(errors.size, p=errors.ravel() / errors.sum()), errors.shape)
    return box_round(8 * np.array(middle) + 2 * rng.integers(-16, 16, 2), SIDE, problem.frame)


def _sample(case: Case, level: Level, inputs: Sequence[Array], truth: Array) -> Tensor:
    """A level that is smaller than a sample lies at its top left, and the rest counts for nothing."""
    planes, cells, conditioning, memory = inputs
    limits = np.array([OVER_WHITE if case.is_periodic else 0, ROUGHLY_GOOD if _is_rough(case) else GOOD_ENOUGH])
    estimate, sample = level.stabilised[level.shown], torch.zeros(sum(SIZES), dtype=torch.float16)
    parts = planes, cells, memory, estimate, level.unit[None], truth[:3], truth[3:], conditioning, limits
    for field, values in zip(fields_of(sample), parts, strict=True):
        field[*map(slice, values.shape)] = torch.from_numpy(values)
    return sample


def _iterations(rng: Generator, case: Case, is_scored: bool) -> int:
    """How many a level gets."""
    is_brief = _is_rough(case) or case.halvings > 0
    if is_scored:
        return 1 if is_brief else SCORED_ITERATIONS
    chances = ROUGH_GO_ON if is_brief else GO_ON
    return next(count for count, chance in enumerate(chances, 1) if rng.random() >= chance)


def turns(rng: Generator, case: Case, is_scored: bool = False) -> Iterator[Turn]:
    """One restoration, from its coarsest level. Each turn must be advanced before the next is asked for."""
    symmetry, start, is_rough = any_symmetry(rng), None, _is_rough(case)
    pyramid = [(case.problem.mirrored(symmetry), in_symmetry(case.truth, symmetry))]
    for _ in range(case.halvings):
        pyramid.append((pyramid[-1][0].halved(), halved_planes(pyramid[-1][1])))
    is_periodic = case.is_periodic and rng.random() > FRAMED_SHARE
    tries_others = is_rough or (case.problem.degradation.severity > 0.5 and rng.random() < OTHERS_SHARE)
    steps = SOLVE_STEPS if rng.random() < SOLVED_SHARE else 0
    for halvings, (problem, truth) in reversed(list(enumerate(pyramid))):
        if len(truth[0]) > SIDE:
            box = _crop(rng, problem, truth)
            problem, truth, start = problem.cropped(box), truth[:, *box], start and start.cropped(box)
        level, truth = Level(problem, start, problem.frame if is_periodic else None), _weighted(truth, problem)
        for count in range(iterations := _iterations(rng, case, is_scored)):
            border = BORDER if count == 0 or case.is_periodic else BORDER._replace(steps=0)
            sample = _sample(case, level, level.network_inputs(border, steps, tries_others), truth)
            yield Turn(level, sample, halvings == 0 and count == iterations - 1)
        start = level.handed_on() if halvings else None


class Restorations(IterableDataset[Any]):
    """Samples without end. Each comes with its worker's number, and a ticket that is 0 if it needs no answer.

    A worker goes on with a restoration that has been answered, and else begins another, so it never waits.
    """

    def __init__(self, pictures: Pictures, seed: tuple[int, ...], workers: int) -> None:
        self._pictures, self._seed = pictures, seed
        self._answers: list[Any] = [torch.multiprocessing.Queue() for _ in range(workers)]
        for each in self._answers:
            each.cancel_join_thread()  # the last answers are never read
        self._answers = self._answers or [queue.SimpleQueue()]

    def answer(self, worker: int, ticket: int, change: Array, memory: Array) -> None:
        self._answers[worker].put((ticket, change, memory))

    def _cases(self, rng: Generator) -> Iterator[Case]:
        photos = deque(maxlen=NEWEST_PHOTOS)
        while True:
            photos.append(prior_cases(rng, self._pictures))
            for _ in range(RESTORATIONS):
                cases = photos[rng.integers(len(photos))]
                yield cases[rng.integers(len(cases))]

    def __iter__(self) -> Iterator[tuple[int, int, Tensor]]:
        worker = about.id if (about := get_worker_info()) else 0
        rng, answers = np.random.default_rng((*self._seed, worker)), self._answers[worker]
        cases, waiting = self._cases(rng), dict[int, tuple[Iterator[Turn], Turn]]()
        for ticket in itertools.count(1):
            if answers.empty():
                restoration = turns(rng, next(cases))
            else:
                answered, change, memory = answers.get()
                restoration, turn = waiting.pop(answered)
                turn.advance(change, memory)
            if not (turn := next(restoration)).is_last:
                waiting[ticket] = restoration, turn
            yield worker, 0 if turn.is_last else ticket, turn.sample
