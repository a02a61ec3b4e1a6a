# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network that maps a photo's blur."""

from __future__ import annotations

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..estimation.likelihoods import LINES
from ..estimation.map_features import ANSWERS, COST_PLANES, MOTIONS, PICTURE_PLANES
from .network import FloatResidual, start_small

PICTURE_WIDTHS, WIDTHS = (16, 32), (96, 96, 96, 96)  # at a half and a quarter; at the cells, and then ever coarser


class _Mixing(nn.Module):
    """Within each cell."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Conv2d(width, 2 * width, 1), nn.Conv2d(2 * width, width, 1)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu(self.first(x)))


class MapNetwork(nn.Module):
    """A U-Net over cells, which sees the picture and pools the kernels' costs."""

    outputs = ("answers",)

    def __init__(self) -> None:
        super().__init__()
        (half, quarter), width, pairs = PICTURE_WIDTHS, WIDTHS[0], list(itertools.pairwise(WIDTHS))
        self.head, self.to_quarter = nn.Conv2d(PICTURE_PLANES, half, 4, 2, 1), nn.Conv2d(half, quarter, 4, 2, 1)
        self.quarter, self.to_cells = nn.Conv2d(quarter, quarter, 3, padding=1), nn.Conv2d(quarter, width, 4, 2, 1)
        self.costs, self.first = nn.Conv2d(COST_PLANES, width, 1), _Mixing(width)
        self.before = nn.ModuleList(nn.Conv2d(fine, fine, 3, padding=1) for fine, _ in pairs)
        self.down = nn.ModuleList(nn.Conv2d(fine, coarse, 3, 2, 1) for fine, coarse in pairs)
        self.up = nn.ModuleList(nn.Conv2d(coarse, 2 * fine, 1) for fine, coarse in pairs)
        self.after = nn.ModuleList([nn.Conv2d(width, width, 3, padding=1), *map(FloatResidual, WIDTHS[1:])])
        self.last, self.tail = nn.ModuleList(map(_Mixing, WIDTHS[:3])), nn.Conv2d(width, ANSWERS + 1, 1)
        for layer in (self.head, self.to_quarter):
            nn.init.kaiming_normal_(layer.weight)
        start_small(0.3, self.tail)

    def examples(self) -> dict[str, Tensor]:
        return {"picture": torch.zeros(1, PICTURE_PLANES, 88, 104), "costs": torch.zeros(1, COST_PLANES, 11, 13)}

    def forward(self, picture: Tensor, costs: Tensor) -> Tensor:
        relu = functional.relu
        x = self.to_quarter(relu(self.head(picture)))
        x, skipped = self.first(self.to_cells(relu(x + self.quarter(relu(x)))) + self.costs(costs)), []
        for before, down in zip(self.before, self.down, strict=True):
            skipped.append(x + before(relu(x)))
            x = down(skipped[-1])
        x = self.after[-1](x)
        for level in reversed(range(len(skipped))):
            rows, columns = skipped[level].shape[2:]
            wide = functional.interpolate(self.up[level](x), scale_factor=2)[:, :, :rows, :columns]
            context, gate = wide.chunk(2, dim=1)
            x = context + 2 * torch.sigmoid(gate) * skipped[level]
            x = self.last[level](self.after[level](x) if level else x + self.after[0](relu(x)))
        others, lines, weight = self.tail(x).float().split([MOTIONS.start, len(LINES), 1], dim=1)
        pooled = functional.avg_pool2d(costs[:, : len(LINES)].float(), 3, 1, 1)
        return torch.cat([others, lines - (0.5 + weight) * pooled], dim=1)
