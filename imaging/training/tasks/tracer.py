# pyright: reportMissingImports=false
"""Training the two networks that trace a kernel, on the rounds that they themselves lead to.

A batch is a group of photos with kernels of about one width, which are searched together from coarse to fine.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage
from torch import Tensor
from torch.nn import functional

from ...blurs import support
from ...blurs.kernels import lens
from ...estimation.proposers.pyramid import RATIO
from ...estimation.proposers.tracing import (
    LARGEST_INPUT,
    SURROUNDINGS,
    Grids,
    Observed,
    Tools,
    Tracing,
    contrast_in,
    gradients_of,
    total,
)
from ..cases.tracer import CANVAS, SCALES, SIDES, TracerCase, tracer_case
from ..hardware import device, on_device, quick_precision
from ..networks.tracer import Tracer
from ..simulator.scenes import log_uniform
from .kernel_match import Match
from .task import Choose, Forward, Step, Task, any_symmetry, channels_last, mirrored

# A GPU keeps a graph for each pair of a view's side and a canvas's, so there are few of both.
VIEWS, CANVASES = (41, 65, 89, 129, 185, 265, 377), (21, 33, 49, 77)
LARGEST_VIEWS = {129: 0.25, 185: 0.37, 265: 0.3, 377: 0.08}  # their chances
FINEST_LEVELS = (0.65, 0.22, 0.13)  # the chances that a search ends on the first, the second and the third
FIRST_WIDTHS, MARGINS, ROOM = (2.5, 11), (4, 9), 12  # pixels: of the blur at the start; round a kernel; round the truth
FINE, COARSE = 0.7, 2  # the widths over which kernels are compared
FINE_KNEE, COARSE_KNEE = 0.03, 0.01  # larger errors count by their logarithms
COARSE_WORTH, HARM_WORTH, GRADIENTS_WORTH, GRADIENTS_KNEE, RIM = 0.5, 0.5, 2, 0.1, 4
MISLED_SHARE = 0.15  # of the searches, which start from a mistaken kernel
# A search with a larger error, on a kernel that is over so many pixels wide, teaches little. Many are put right.
LOST, LOST_WIDTH, RESCUED_SHARE = 0.5, 14, 0.5
SEARCHES, CLASSES = 6, 6  # groups that are under way; classes of width that the cases are sorted into
CHECKED_VIEW, CHECKED_GROUP = 265, 32


@cache
def _grids(view: int, canvas: int) -> Grids:
    return Grids((view, view), (canvas, canvas), on_device)


@cache
def _averaging(side: int) -> Tensor:
    return on_device(ndimage.uniform_filter1d(np.eye(side, dtype=np.float32), SURROUNDINGS, axis=0))


def _local_mean(planes: Tensor) -> Tensor:
    return _averaging(planes.shape[-1]) @ planes @ _averaging(planes.shape[-1]).T


def _offsets(side: int) -> Tensor:
    return torch.arange(side, device=device()) - side // 2


def _middle(kernels: Tensor, side: int) -> Tensor:
    """Cut to that side, or padded."""
    return functional.pad(kernels, [(side - kernels.shape[-1]) // 2] * 4)


def _inside(reaches: Tensor, canvas: int) -> Tensor:
    """Marks the part of a canvas that each kernel has, which reaches so many rows and columns from the middle."""
    rows, columns = (_offsets(canvas).abs() <= reaches[..., None]).unbind(1)
    return (rows[:, :, None] & columns[:, None]).float()


def _resampled(planes: Tensor, places: Tensor, mode: str, padding: str) -> Tensor:
    """Each square plane at the rows and columns that `places` gives for it, counted from its middle."""
    rows, columns = (places / (planes.shape[-1] // 2)).unbind(1)
    grid = torch.stack(torch.broadcast_tensors(columns[:, None], rows[:, :, None]), dim=-1)
    return functional.grid_sample(planes[:, None], grid, mode, padding, align_corners=True)[:, 0]


def _carried(kernels: Tensor, zoom: float, margins: Tensor, canvas: int, view: int) -> tuple[Tensor, Tensor]:
    """The kernels `zoomed` and `recentred` onto one canvas, and how far each one's own part reaches."""
    bright, offsets = (
        kernels * (kernels > support.FAINT * kernels.amax(dim=(1, 2), keepdim=True)),
        _offsets(kernels.shape[1]),
    )
    profiles = torch.stack([bright.sum(dim=2), bright.sum(dim=1)], dim=1)
    centres = (zoom * (profiles * offsets).sum(dim=2) / profiles.sum(dim=2)).round()[..., None]
    extents = ((zoom * offsets - centres).abs() * (profiles > 0)).amax(dim=2).ceil()
    reaches = (extents + margins).clamp(max=min(canvas // 2, view // 4))
    moved = _resampled(kernels, (centres + _offsets(canvas)) / zoom, "bicubic", "zeros")
    moved = (moved.clamp(min=0) + 1e-12) * _inside(reaches, canvas)
    return moved / total(moved), reaches


def _levels(rng: Generator, widths: Sequence[int], is_misled: bool) -> range:
    """The levels of one search, from the coarsest."""
    finest = max(rng.choice(len(FINEST_LEVELS), p=FINEST_LEVELS), math.ceil(math.log(max(widths) / CANVAS, RATIO)))
    top = round(math.log(np.median(widths) / log_uniform(rng, *FIRST_WIDTHS), RATIO))
    top = min(top, finest + rng.integers(3)) if is_misled else top
    return range(int(np.clip(top, finest, len(SIDES) - 1)), finest - 1, -1)


def _search(
    rng: Generator, cases: Sequence[TracerCase], largest: int, step: Forward, is_helped: bool
) -> Iterator[Sequence[Tensor]]:
    """Yields each round's results. One that `is_helped` may be told of the true kernels."""
    symmetry, widths, count = any_symmetry(rng), [case.width for case in cases], len(cases)
    planes, kernels, numbers = (torch.stack(field) for field in list(zip(*cases, strict=True))[:3])
    pyramid, kernels = planes.split([side**2 for side in SIDES], dim=2), mirrored(kernels, symmetry)
    is_misled = is_helped and rng.random() < MISLED_SHARE
    levels, zoom = _levels(rng, widths, is_misled), 1.0
    found = kernels[:, levels[0], 1] if is_misled else on_device(np.array([lens(0.5)] * count, np.float32))
    for level in levels:
        side, width = SIDES[level], max(widths) / SCALES[level]
        view = max(each for each in VIEWS if each <= min(side, max(largest, 4 * width)))
        canvas = next((each for each in CANVASES if each >= min(width + ROOM, view // 2)), CANVASES[-1])
        top, left = rng.integers(side - view + 1, size=2)
        shown = mirrored(pyramid[level].unflatten(2, (side, side))[..., top : top + view, left : left + view], symmetry)
        true, wrong = _middle(kernels[:, level, 0], canvas + ROOM), _middle(kernels[:, level, 1], canvas)
        found, reaches = _carried(found, zoom, on_device(rng.integers(*MARGINS, (count, 1))), canvas, view)
        is_finest = torch.full((count,), level == levels[-1], device=device())
        is_lost = torch.zeros_like(is_finest)
        for _ in range(rng.integers(2, 4)):
            yield (results := step(shown, numbers[:, level], found, reaches, true, is_finest))
            found, is_lost = results[1].nan_to_num(1 / canvas**2), results[2] > LOST
        if is_helped:
            may_be_rescued = (np.array(widths) / SCALES[level] > LOST_WIDTH) & (rng.random(count) < RESCUED_SHARE)
            found = torch.where((is_lost & on_device(may_be_rescued))[:, None, None], wrong + 1e-12, found)
        zoom = RATIO


class TracerTask(Task):
    draw = staticmethod(tracer_case)

    def __init__(self) -> None:
        self.network = Tracer()

    def forward(
        self, shown: Tensor, numbers: Tensor, kernels: Tensor, reaches: Tensor, true: Tensor, is_finest: Tensor
    ) -> list[Tensor]:
        """One round. After the losses come the better kernels, their coarse and fine errors, and their harm."""
        (luma, spoilt, sharp), view, canvas = shown.unbind(1), shown.shape[-1], kernels.shape[-1]
        inside, grids, drawn = _inside(reaches, canvas)[:, None], _grids(view, canvas), {}

        def gradients(planes: Tensor) -> Tensor:
            with quick_precision():
                answers = self.network.gradients(channels_last(planes))
            drawn.update(gradients=answers[:, 3:], contrast=contrast_in(torch, planes))
            return answers

        tools = Tools(torch, torch.fft, _local_mean, gradients, lambda x: self.network.kernel(channels_last(x), inside))
        (gain, grain), (rows, columns) = (
            numbers[..., None, None].unbind(1),
            (2 * reaches[..., None, None] + 1).unbind(1),
        )
        better = Tracing(Observed(luma, spoilt, gain, grain), (rows, columns), grids, tools).improve(kernels)
        match = Match(better, true)
        moved = _resampled(sharp, _offsets(view) + match.shifts[..., None], "bilinear", "border")
        wanted = (gradients_of(torch, moved, grids.shown) / drawn["contrast"]).clamp(-LARGEST_INPUT, LARGEST_INPUT)
        misses = (drawn["gradients"] - wanted)[..., RIM:-RIM, RIM:-RIM]
        of_gradients = (misses.square().sum(dim=1) + GRADIENTS_KNEE).sqrt().mean(dim=(1, 2)).log()
        fine, coarse, harm = match.error(FINE), match.error(COARSE), match.harm()
        losses = (fine / FINE_KNEE).log1p() + COARSE_WORTH * (coarse / COARSE_KNEE).log1p()
        # A restoration is safest under no blur at all, so on the way its harm would hold the kernel back.
        losses = losses + GRADIENTS_WORTH * of_gradients + torch.where(is_finest, HARM_WORTH * harm, 0)
        return [losses, better, coarse, fine, harm]

    def steps(self, rng: Generator, choose: Choose, batch: int, step: Step) -> Iterator[Tensor]:
        def endless() -> Iterator[Sequence[Tensor]]:
            while True:
                cases = sorted(choose(rng, CLASSES * batch), key=lambda case: case.width)
                first = batch * int(rng.integers(CLASSES))
                largest = int(rng.choice(list(LARGEST_VIEWS), p=list(LARGEST_VIEWS.values())))
                yield from _search(rng, cases[first : first + batch], largest, step, True)

        searches = [endless() for _ in range(SEARCHES)]
        while True:
            yield next(searches[rng.integers(SEARCHES)])[0]

    def score(self, cases: Sequence[TracerCase]) -> str:
        cases, ends = sorted(cases, key=lambda case: case.width), []
        for first in range(0, len(cases), CHECKED_GROUP):
            group, rng = cases[first : first + CHECKED_GROUP], np.random.default_rng(first)
            *_, last = _search(rng, group, CHECKED_VIEW, self.forward, False)
            ends.append(torch.stack(list(last[3:])))
        error, harm = np.median(torch.cat(ends, dim=1).cpu().numpy(), axis=1)
        decibels = 10 * harm / math.log(10)
        return f"the median kernel has a squared error of {error:.2%}, and costs a filter {decibels:.2f} dB"
