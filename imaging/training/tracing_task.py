# pyright: reportMissingImports=false
"""Training the two networks that trace a kernel, on the rounds that they themselves lead to."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from scipy import ndimage
from torch import Tensor

from ...solvers.scalars import Array
from ..blurs.kernels import lens, reduced
from ..blurs.support import recentred, zoomed
from ..estimation.proposers.pyramid import RATIO
from ..estimation.proposers.tracing import LARGEST_INPUT, Tools, Tracing, contrast_in, gradients_of
from .kernel_match import Match
from .mistakes import mistaken
from .network import Tracer
from .scenes import log_uniform
from .traces import TraceCase, trace_case

VIEW_SIDES, SMALLEST_VIEW, WIDEST, FIRST_WIDTHS, MARGINS = (110, 240), 40, 75, (3, 10), (4, 8)  # pixels
FINE, COARSE = 0.7, 2  # the widths over which kernels are compared
FINE_KNEE, COARSE_KNEE = 0.03, 0.01  # larger errors count by their logarithms
COARSE_WORTH, HARM_WORTH, GRADIENTS_WORTH, GRADIENTS_KNEE, RIM = 0.5, 0.5, 2, 0.1, 4
MISLED_SHARE = 0.15  # of the searches, which start from a mistaken kernel
# A search with a larger error, on a kernel that is over so many pixels wide, teaches little. Most are put right.
LOST, LOST_WIDTH, RESCUED_SHARE = 0.5, 14, 0.7
CHECKS, CHECKED_SIDE = 32, 240


class _Round(NamedTuple):
    match: Match
    gradient_error: Tensor
    is_finest: bool

    def loss(self) -> Tensor:
        fine, coarse = self.match.error(FINE) / FINE_KNEE, self.match.error(COARSE) / COARSE_KNEE
        loss = fine.log1p() + COARSE_WORTH * coarse.log1p() + GRADIENTS_WORTH * self.gradient_error.log()
        # A restoration is safest under no blur at all, so on the way its harm would hold the kernel back.
        return loss + HARM_WORTH * self.match.harm() if self.is_finest else loss


class _Adapter:
    """The networks as a `Tracing` calls them. It keeps the gradients that were last drawn."""

    def __init__(self, network: Tracer) -> None:
        self._network, self.tools = (
            network,
            Tools(torch.fft, torch.from_numpy, torch.cat, self._gradients, self._kernel),
        )

    def _gradients(self, planes: Tensor) -> Tensor:
        drawn = self._network.gradients(planes[None].contiguous(memory_format=torch.channels_last))[0].contiguous()
        self._all_gradients, self._contrast = drawn[3:], contrast_in(planes.numpy())
        return drawn

    def _kernel(self, planes: Tensor) -> Tensor:
        return self._network.kernel(planes[None].contiguous(memory_format=torch.channels_last))[0]

    def gradient_error(self, sharp: Array) -> Tensor:
        true = np.clip(gradients_of(sharp, self._contrast.shape) / self._contrast, -LARGEST_INPUT, LARGEST_INPUT)
        misses = (self._all_gradients - torch.from_numpy(true))[:, RIM:-RIM, RIM:-RIM]
        return (misses.square().sum(0) + GRADIENTS_KNEE).sqrt().mean()


class TracingTask:
    batch = 8

    def __init__(self) -> None:
        self.network = Tracer()

    def _search(self, rng: Generator, case: TraceCase, side: int, is_helped: bool) -> Iterator[_Round]:
        """From coarse to fine, as an estimate goes. One that `is_helped` may be told of the true kernel."""
        adapter, width = _Adapter(self.network), len(case.kernel)
        finest = max(1 if rng.random() < 0.6 else log_uniform(rng, 0.8, 2), width / WIDEST)
        coarsest = np.clip(width / log_uniform(rng, *FIRST_WIDTHS), finest, min(case.photo.shape) / SMALLEST_VIEW)
        top, kernel, view = round(math.log(coarsest / finest, RATIO)), lens(0.5), None
        if is_helped and rng.random() < MISLED_SHARE:
            top = min(top, int(rng.integers(3)))
            kernel = reduced(mistaken(rng, case.kernel, 1), finest * RATIO**top)
        for level in range(top, -1, -1):
            view = case.photo.view(finest * RATIO**level, max(side, 3 * max(kernel.shape)), view)
            true, sharp = reduced(case.kernel, view.scale), case.sharp.cut(view.box, view.scale).luma * view.gain
            kernel = recentred(kernel, int(rng.integers(*MARGINS)), min(min(view.luma.shape) // 2, WIDEST))
            tracing, is_lost = Tracing(view, kernel.shape, adapter.tools), False
            for _ in range(rng.integers(2, 4)):
                match = Match(better := tracing.improve(kernel), true)
                moved = np.asarray(ndimage.shift(sharp, -match.shift, order=1, mode="nearest"))
                yield _Round(match, adapter.gradient_error(moved), level == 0)
                kernel, is_lost = better.detach().numpy().astype(float), match.error(COARSE).item() > LOST
            if is_helped and is_lost and len(true) > LOST_WIDTH and rng.random() < RESCUED_SHARE:
                kernel = reduced(mistaken(rng, case.kernel, 1), view.scale)
            kernel = zoomed(kernel, RATIO)

    def _endless(self, rng: Generator, pictures: Sequence[Image.Image]) -> Iterator[_Round]:
        while True:
            yield from self._search(rng, trace_case(rng, pictures), round(log_uniform(rng, *VIEW_SIDES)), True)

    def losses(self, rng: Generator, pictures: Sequence[Image.Image], count: int) -> Iterator[Tensor]:
        searches = [self._endless(rng, pictures) for _ in range(count)]
        while True:
            yield torch.stack([next(each).loss() for each in searches]).sum()

    def validate(self, pictures: Sequence[Image.Image]) -> str:
        rngs = map(np.random.default_rng, range(CHECKS))
        ends = [list(self._search(rng, trace_case(rng, pictures), CHECKED_SIDE, False))[-1].match for rng in rngs]
        error, harm = np.median([(match.error(FINE).item(), match.harm().item()) for match in ends], axis=0)
        decibels = 10 * harm / math.log(10)
        return f"the median kernel has a squared error of {error:.1%}, and costs a filter {decibels:.1f} dB"
