# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network that maps a photo's blur."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..estimation.likelihoods import LINES, RADII, RINGS
from ..estimation.map_features import COST_PLANES, MOTIONS, PICTURE_PLANES
from .blocks import Block, blocks, normalised
from .network import start_small

PICTURE_WIDTHS, WIDTH, LEVELS = (16, 32), 80, 4  # at a half and a quarter; at the cells, and on each coarser level
POOLS = 3  # the costs are pooled over 3 cells, and then over twice and four times as many
SUMMARY = 3 * len(RINGS) + len(RADII) + 3
PEAK_GAIN = 4  # of the costs, as log odds

_MEAN = torch.full((COST_PLANES, 1, 3, 3), 1 / 9)
_DOUBLED = torch.from_numpy(LINES**2 / abs(LINES) / 12).to(torch.complex64)
_PLACES = torch.stack([_DOUBLED.real, _DOUBLED.imag, _DOUBLED.abs()])[:, :, None, None]


def _enlarged(x: Tensor, factor: int, like: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=factor, mode="bilinear")[:, :, : like.shape[2], : like.shape[3]]


def _halved(x: Tensor) -> Tensor:
    return functional.avg_pool2d(x, 2, ceil_mode=True)


def _smoothed(x: Tensor, planes: int) -> Tensor:
    """Over 3 × 3 cells. As a convolution it is several times as quick as PyTorch's pooling."""
    return functional.conv2d(x, _MEAN[:planes], padding=1, groups=planes)


def _summary(costs: Tensor) -> Tensor:
    """What is slow to learn from pooled costs: each length's extremes over directions, and the likeliest motion."""
    lines, discs = costs[:, : len(LINES)], costs[:, len(LINES) : len(LINES) + len(RADII)]
    rings = lines.split(list(RINGS.values()), dim=1)
    extremes = [each(ring, dim=1, keepdim=True) for ring in rings for each in (torch.amin, torch.mean, torch.amax)]
    likeliest = functional.conv2d((-PEAK_GAIN * lines).softmax(dim=1), _PLACES)
    return torch.cat([torch.cat([*extremes, discs], dim=1) - lines.amin(dim=1, keepdim=True) - 1, likeliest], dim=1)


class MapNetwork(nn.Module):
    """A U-Net over cells. It sees the picture, and says over which cells the lines' costs should be pooled."""

    outputs = ("answers",)

    def __init__(self) -> None:
        super().__init__()
        half, quarter = PICTURE_WIDTHS
        self.head, self.to_quarter = nn.Conv2d(PICTURE_PLANES, half, 4, 2, 1), nn.Conv2d(half, quarter, 4, 2, 1)
        self.to_cells, self.costs = nn.Conv2d(quarter, WIDTH, 4, 2, 1), nn.Conv2d(COST_PLANES, WIDTH, 1)
        self.summaries = nn.ModuleList(nn.Conv2d(SUMMARY, WIDTH, 1) for _ in range(POOLS))
        self.before = nn.ModuleList([Block(WIDTH, 1, 2 * WIDTH), *(blocks(WIDTH, count) for count in range(1, LEVELS))])
        self.down = nn.ModuleList(nn.Conv2d(WIDTH, WIDTH, 3, 2, 1) for _ in range(LEVELS - 1))
        self.up = nn.ModuleList(nn.Conv2d(WIDTH, WIDTH, 1) for _ in range(LEVELS - 1))
        self.after = nn.ModuleList(blocks(WIDTH, count) for count in (1, 2, 2))
        self.last, self.tail = Block(WIDTH, 1, 2 * WIDTH), nn.Conv2d(WIDTH, MOTIONS.start + 1 + POOLS, 1)
        self.own, self.pooled = nn.Conv2d(WIDTH, 2 * WIDTH, 1), nn.Conv2d(len(LINES), 2 * WIDTH, 1)
        self.lines = nn.Conv2d(2 * WIDTH, len(LINES), 1)
        for layer in (self.head, self.to_quarter, self.to_cells):
            nn.init.kaiming_normal_(layer.weight)
        start_small(0.3, self.tail, self.lines)

    def examples(self) -> dict[str, Tensor]:
        return {"picture": torch.zeros(1, PICTURE_PLANES, 88, 104), "costs": torch.zeros(1, COST_PLANES, 11, 13)}

    def _features(self, picture: Tensor, costs: Tensor) -> Tensor:
        relu, skipped = functional.relu, []
        x = self.to_cells(relu(self.to_quarter(relu(self.head(picture))))) + self.costs(costs)
        for level, before in enumerate(self.before):
            if level < POOLS:
                x = x + self.summaries[level](_summary(_smoothed(costs, COST_PLANES)))
            skipped.append(x := before(x))
            if level < LEVELS - 1:
                x, costs = self.down[level](normalised(x, WIDTH)), _halved(costs)
        for level in reversed(range(LEVELS - 1)):
            x = self.after[level](skipped[level] + _enlarged(self.up[level](normalised(x, WIDTH)), 2, skipped[level]))
        return normalised(self.last(x), WIDTH)

    def forward(self, picture: Tensor, costs: Tensor) -> Tensor:
        x = self._features(picture, costs)
        others, weight, gains = self.tail(x).float().split([MOTIONS.start, 1, POOLS], dim=1)
        weight, gains = torch.sigmoid(2 * weight).to(costs.dtype), functional.softplus(gains).to(costs.dtype)
        sums, pooled = torch.cat([weight * costs[:, : len(LINES)], weight], dim=1), 0
        for level in range(POOLS):
            wide = _smoothed(sums, len(LINES) + 1)
            mean = wide[:, :-1] / (wide[:, -1:] + 0.01)
            pooled = pooled + gains[:, level, None] * (_enlarged(mean, 2**level, x) if level else mean)
            sums = _halved(sums)
        lines = self.lines(functional.relu(self.own(x) + self.pooled(pooled))).float() - pooled
        return torch.cat([others, lines], dim=1)
