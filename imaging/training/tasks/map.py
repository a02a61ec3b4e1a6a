# pyright: reportMissingImports=false
"""Training the map's network."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...estimation.mapping.blur_map import distances
from ...estimation.mapping.likelihoods import LEAST_ENERGY, LINES, all_filters, order_in
from ...estimation.mapping.map_features import (
    COST_PLANES,
    FIGURE,
    KINDS,
    MOTIONS,
    RADIUS,
    USUAL_LOG_RADIUS,
    cost_planes,
)
from ...picture.geometry import Symmetry
from ..cases.map import CELL_PLANES, MapCase, map_case
from ..cases.samples import Sample
from ..hardware import compiled, on_device, quick_precision, quick_type
from ..networks.map import MapNetwork
from ..simulator.pictures import Pictures
from .task import Choose, Step, Task, any_symmetry, channels_last, cropped, stacked

FIGURE_WEIGHT, LINE_WEIGHT, RADIUS_WEIGHT = 4.0, 2.0, 0.7  # beside the kinds'
NEAR = 4  # pixels
CROP = 56  # cells. A case is cut at another place each time, or the network would learn it by heart.
# Neighbouring cells have nearly the same lines, so one in four is enough to learn from. The mirror images vary which.
LINE_STRIDE = 2
FILTERS_AT_ONCE = 2  # on a processor: so few stay in its cache, and are five times as quick as all at once


@cache
def _order(symmetry: Symmetry) -> Tensor:
    """The order of a case's planes of cells when it is mirrored so.

    The lines change places among the costs and in the truth.
    """
    order, lines = np.arange(sum(CELL_PLANES)), order_in(symmetry)[: len(LINES)]
    order[: len(LINES)], order[-len(LINES) :] = lines, order[-len(LINES) :][lines]
    return on_device(order)


@cache
def _filters(rows: int) -> Tensor:
    return on_device(all_filters((2 * rows, 2 * rows)))


def _in_16_bits(case: MapCase) -> MapCase:
    return case._replace(picture=torch.from_numpy(case.picture).half(), truth=torch.from_numpy(case.truth).half())


def map_score(pairs: Iterable[tuple[Array, Array]]) -> str:
    """The score in words, from the network's answers for each case with that case's planes of cells."""
    sums = np.zeros((3, 2))
    for answers, cells in pairs:
        _, kinds, (figure,), _, lines = np.split(cells.astype(np.float32), np.cumsum(CELL_PLANES)[:-1])
        is_found, is_figure, weights = answers[FIGURE] > 0, figure > 0.5, figure * lines.sum(axis=0)
        is_near = distances(LINES[answers[MOTIONS].argmax(axis=0)], LINES[lines.argmax(axis=0)]) < NEAR
        sums[0] += np.take_along_axis(kinds, answers[KINDS].argmax(axis=0)[None], 0).sum(), kinds.sum()
        sums[1] += np.sum(is_found & is_figure), np.sum(is_found | is_figure)
        sums[2] += np.sum(weights * is_near), weights.sum()
    kinds, overlap, motions = sums[:, 0] / np.maximum(sums[:, 1], 1)
    return f"{kinds:.1%} of kinds right; figures overlap by {overlap:.1%}; {motions:.1%} of their motions are near"


class MapTask(Task):
    def __init__(self) -> None:
        self.network, self._type, self._learnt = MapNetwork(), quick_type(), compiled(self._losses)

    @staticmethod
    def draw(rng: Generator, pictures: Pictures) -> MapCase:
        return _in_16_bits(map_case(rng, pictures))

    @classmethod
    def draw_held_out(cls, rng: Generator, pictures: Pictures) -> MapCase:
        """A case whose figures are all real ones."""
        return _in_16_bits(map_case(rng, pictures, real_share=1))

    @staticmethod
    def kept(case: MapCase) -> Sample:
        """The picture's planes, and the cells': their costs, and then their truth."""
        filters = _filters(len(case.band))
        groups = [filters] if filters.is_cuda else filters.split(FILTERS_AT_ONCE)
        energies = [functional.avg_pool2d(torch.fft.irfft2(case.band * each).square(), CELL // 2) for each in groups]
        costs = torch.log(torch.cat(energies) + LEAST_ENERGY)
        return Sample(case.picture, torch.cat([cost_planes(torch, costs, case.contrast).half(), case.truth]))

    def _parts(self, picture: Tensor, cells: Tensor, stride: int) -> tuple[Tensor, Tensor]:
        planes = (channels_last(each, self._type) for each in (picture, cells[:, :COST_PLANES]))
        return self.network.parts(*planes, stride)

    def forward(self, picture: Tensor, cells: Tensor) -> list[Tensor]:
        with quick_precision():
            return [self._learnt(picture, cells)]

    def _losses(self, picture: Tensor, cells: Tensor) -> Tensor:
        # All of it has its channels last, so that the gradients come back in the network's own order.
        answers, odds = (each.permute(0, 2, 3, 1) for each in self._parts(picture, cells, LINE_STRIDE))
        _, *dense, lines = cells.split(CELL_PLANES, dim=1)
        truth = (*dense, lines[..., ::LINE_STRIDE, ::LINE_STRIDE])
        kinds, figure, radius, lines = (channels_last(each).permute(0, 2, 3, 1) for each in truth)
        of_kinds = -(kinds * answers[..., KINDS].log_softmax(dim=3)).sum(dim=3)
        of_figure = functional.binary_cross_entropy_with_logits(answers[..., FIGURE], figure[..., 0], reduction="none")
        of_lines = -(lines * odds.log_softmax(dim=3)).sum(dim=3)
        of_radius = kinds[..., 2] * (answers[..., RADIUS] + USUAL_LOG_RADIUS - radius[..., 0]).abs()
        losses = of_kinds + FIGURE_WEIGHT * of_figure + RADIUS_WEIGHT * of_radius
        return losses.mean(dim=(1, 2)) + LINE_WEIGHT * of_lines.mean(dim=(1, 2))

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        while True:
            symmetry = any_symmetry(rng)
            crops = [cropped(rng, case, case.answers.shape[-1], CROP) for case in choose(rng, batch)]
            picture, cells = stacked(crops, symmetry)
            yield step(picture, cells.index_select(1, _order(symmetry)))[0]

    def score(self, cases: Sequence[Sample]) -> str:
        with quick_precision():
            answers = [torch.cat(self._parts(picture[None], cells[None], 1), dim=1)[0] for picture, cells in cases]
        pairs = zip(answers, cases, strict=True)
        return map_score((each.cpu().numpy(), case.answers.cpu().numpy()) for each, case in pairs)
