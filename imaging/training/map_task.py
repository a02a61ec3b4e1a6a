# pyright: reportMissingImports=false
"""Training the map's network. Drawing a case costs more than learning from it, so each is seen in several views."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from torch import Tensor
from torch.nn import functional

from ..estimation.blur_map import distances
from ..estimation.likelihoods import LINES
from ..estimation.map_features import FIGURE, KINDS, MOTIONS, RADIUS, USUAL_LOG_RADIUS
from .map_cases import MapCase, map_case
from .map_network import MapNetwork
from .precision import quick_precision, quick_type

POOL, FIRST_POOL, USES, VALIDATION_CASES = 250, 30, 6, 60
FIGURE_WEIGHT, LINE_WEIGHT, RADIUS_WEIGHT = 2.5, 2.0, 0.7  # beside the kinds'
NEAR = 4  # pixels


def _joined(arrays: Sequence[np.ndarray]) -> Tensor:
    return torch.from_numpy(np.stack(arrays))


class MapTask:
    batch = 4

    def __init__(self) -> None:
        self.network = MapNetwork()

    def _answers(self, cases: Sequence[MapCase]) -> Tensor:
        planes = map(_joined, zip(*(each.features for each in cases), strict=True))
        with quick_precision():
            return self.network(*(each.to(quick_type(), memory_format=torch.channels_last) for each in planes))

    def _loss(self, cases: Sequence[MapCase]) -> Tensor:
        answers = self._answers(cases)
        kinds, figure, radius, lines = (_joined(each).float() for each in zip(*(c.truth for c in cases), strict=True))
        of_kinds = -(kinds * answers[:, KINDS].log_softmax(dim=1)).sum(dim=1)
        of_figure = functional.binary_cross_entropy_with_logits(answers[:, FIGURE], figure, reduction="none")
        of_lines = -(lines * answers[:, MOTIONS].log_softmax(dim=1)).sum(dim=1)
        of_radius = kinds[:, 2] * (answers[:, RADIUS] + USUAL_LOG_RADIUS - radius).abs()
        cells = of_kinds + FIGURE_WEIGHT * of_figure + LINE_WEIGHT * of_lines + RADIUS_WEIGHT * of_radius
        return cells.mean(dim=(1, 2)).sum()

    def losses(self, rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[Tensor]:
        pool = deque((map_case(rng, pictures) for _ in range(FIRST_POOL)), POOL)
        for seen in itertools.count(0, count):  # all workers draw at the same steps, so that none has to wait
            pool.extend(map_case(rng, pictures) for _ in range((seen + count) // USES - seen // USES))
            yield self._loss([pool[index].mirrored(rng) for index in rng.choice(len(pool), count, replace=False)])

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        sums = np.zeros((3, 2))
        for seed in range(VALIDATION_CASES):
            case = map_case(np.random.default_rng(seed), pictures)
            answers = self._answers([case])[0].numpy()
            kinds, figure, _, lines = (each.astype(np.float32) for each in case.truth)
            is_found, is_figure, weights = answers[FIGURE] > 0, figure > 0.5, figure * lines.sum(axis=0)
            is_near = distances(LINES[answers[MOTIONS].argmax(axis=0)], LINES[lines.argmax(axis=0)]) < NEAR
            sums[0] += np.take_along_axis(kinds, answers[KINDS].argmax(axis=0)[None], 0).sum(), kinds.sum()
            sums[1] += np.sum(is_found & is_figure), np.sum(is_found | is_figure)
            sums[2] += np.sum(weights * is_near), weights.sum()
        kinds, overlap, motions = sums[:, 0] / np.maximum(sums[:, 1], 1)
        return f"{kinds:.0%} of kinds right; figures overlap by {overlap:.0%}; {motions:.0%} of their motions are near"
