# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network that maps a photo's blur."""

from __future__ import annotations

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...estimation.mapping.likelihoods import LINES, RADII, RINGS
from ...estimation.mapping.map_features import COST_PLANES, MOTIONS, PICTURE_PLANES
from .blocks import Block, blocks, enlarged, normalised, start_small

PICTURE_WIDTHS = 16, 32  # at a half and a quarter
WIDTHS = 80, 96, 128, 128  # at the cells, and on each coarser level
BEFORE, AFTER = (2, 3, 3), (2, 2, 2)  # blocks: down the levels after the first, and up those before the last
POOLS = 3  # the costs are pooled over 3 cells, and then over twice and four times as many
SUMMARY = 3 * len(RINGS) + len(RADII) + 3
PEAK_GAIN = 4  # of the costs, as log odds

_DOUBLED = torch.from_numpy(LINES**2 / abs(LINES) / 12).to(torch.complex64)
_PLACES = torch.stack([_DOUBLED.real, _DOUBLED.imag, _DOUBLED.abs()])[:, :, None, None]


def _halved(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x, 2, ceil_mode=True)


def _smoothed(x: Tensor, planes: int, stride: int = 1) -> Tensor:
    """The means over 3 × 3 cells. As a convolution that is several times as quick as PyTorch's pooling."""
    return functional.conv2d(x, torch.full((planes, 1, 3, 3), 1 / 9, device=x.device), None, stride, 1, groups=planes)


def _weighed_mean(sums: Tensor, weight: Tensor, stride: int = 1) -> Tensor:
    return _smoothed(sums, len(LINES), stride) * (_smoothed(weight, 1, stride) + 0.01).reciprocal()


def _sampled(x: Tensor, stride: int) -> Tensor:
    return x if stride == 1 else functional.avg_pool2d(x, 1, stride)


def _summary(costs: Tensor, places: Tensor) -> Tensor:
    """What is slow to learn from pooled costs: each length's extremes over directions, and the likeliest motion."""
    lines, discs = costs[:, : len(LINES)], costs[:, len(LINES) : len(LINES) + len(RADII)]
    rings = lines.split(list(RINGS.values()), dim=1)
    extremes = [each(ring, dim=1, keepdim=True) for ring in rings for each in (torch.amin, torch.mean, torch.amax)]
    likeliest = functional.conv2d((-PEAK_GAIN * lines).softmax(dim=1), places)
    return torch.cat([torch.cat([*extremes, discs], dim=1) - lines.amin(dim=1, keepdim=True) - 1, likeliest], dim=1)


class MapNetwork(nn.Module):
    """A U-Net over cells. It sees the picture, and says over which cells the lines' costs should be pooled."""

    outputs, is_halved = ("answers",), True
    places: Tensor

    def __init__(self) -> None:
        super().__init__()
        (half, quarter), width, pairs = PICTURE_WIDTHS, WIDTHS[0], list(itertools.pairwise(WIDTHS))
        self.register_buffer("places", _PLACES, persistent=False)
        self.head, self.to_quarter = nn.Conv2d(PICTURE_PLANES, half, 4, 2, 1), nn.Conv2d(half, quarter, 4, 2, 1)
        self.at_quarter = nn.Conv2d(quarter, quarter, 3, padding=1)
        self.to_cells, self.costs = nn.Conv2d(quarter, width, 4, 2, 1), nn.Conv2d(COST_PLANES, width, 1)
        self.summaries = nn.ModuleList(nn.Conv2d(SUMMARY, each, 1) for each in WIDTHS[:POOLS])
        self.before = nn.ModuleList([Block(width, 1, 2 * width), *map(blocks, WIDTHS[1:], BEFORE)])
        self.down = nn.ModuleList(nn.Conv2d(fine, coarse, 3, 2, 1) for fine, coarse in pairs)
        self.up = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairs)
        self.after = nn.ModuleList(map(blocks, WIDTHS, AFTER))
        self.last, self.tail = Block(width, 1, 2 * width), nn.Conv2d(width, MOTIONS.start + 1 + POOLS, 1)
        self.own, self.pooled = nn.Conv2d(width, 2 * width, 1), nn.Conv2d(len(LINES), 2 * width, 1)
        self.lines = nn.Conv2d(2 * width, len(LINES), 1)
        for layer in (self.head, self.to_quarter, self.to_cells):
            nn.init.kaiming_normal_(layer.weight)
        start_small(0.3, self.tail, self.lines)

    def examples(self) -> dict[str, Tensor]:
        return {"picture": torch.zeros(1, PICTURE_PLANES, 88, 104), "costs": torch.zeros(1, COST_PLANES, 11, 13)}

    def _features(self, picture: Tensor, costs: Tensor) -> Tensor:
        relu, skipped = functional.relu, []
        x = relu(self.to_quarter(relu(self.head(picture))))
        x = self.to_cells(x + relu(self.at_quarter(x))) + self.costs(costs)
        for level, before in enumerate(self.before):
            if level < POOLS:
                x = x + self.summaries[level](_summary(_smoothed(costs, COST_PLANES), self.places))
            skipped.append(x := before(x))
            if level < len(self.down):
                x, costs = self.down[level](normalised(x, WIDTHS[level])), _halved(costs)
        for level in reversed(range(len(self.up))):
            coarse = self.up[level](normalised(x, WIDTHS[level + 1]))
            x = self.after[level](skipped[level] + enlarged(coarse, 2, skipped[level]))
        return normalised(self.last(x), WIDTHS[0])

    def parts(self, picture: Tensor, costs: Tensor, stride: int = 1) -> tuple[Tensor, Tensor]:
        """The answers before the lines', and the lines' at every `stride`th row and column."""
        x = self._features(picture, costs)
        others, weight, gains = self.tail(x).float().split([MOTIONS.start, 1, POOLS], dim=1)
        weight = torch.sigmoid(2 * weight).to(costs.dtype)
        gains = functional.softplus(_sampled(gains, stride)).to(costs.dtype).split(1, dim=1)
        sums = weight * costs[:, : len(LINES)]
        pooled = gains[0] * _weighed_mean(sums, weight, stride)
        for level in range(1, POOLS):
            sums, weight = _halved(sums), _halved(weight)
            pooled = pooled + gains[level] * _sampled(enlarged(_weighed_mean(sums, weight), 2**level, x), stride)
        hidden = functional.relu(self.own(_sampled(x, stride)) + self.pooled(pooled))
        return others, self.lines(hidden).float() - pooled

    def forward(self, picture: Tensor, costs: Tensor) -> Tensor:
        return torch.cat(self.parts(picture, costs), dim=1)
