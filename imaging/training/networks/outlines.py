# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network of the prior that knows outlines."""

from __future__ import annotations

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...restoration.priors.outlines import FILTERED, FIRST, MATTE, PHOTO, PLANES, SOLVED
from .blocks import blocks, normalised, start_small

WIDTHS = (32, 64, 96, 112)  # at half the resolution, and then ever coarser
FIRST_SHARE, ODDS_SCALE = 0.3, 3  # of the solve's correction, before any training; brings a matte's log odds near to 1


class OutlineNetwork(nn.Module):
    """Takes one iteration on layers: a U-Net that weighs the corrections, adds its own, and redraws the matte."""

    outputs = ("step", "odds")

    def __init__(self) -> None:
        super().__init__()
        fine, pairs = WIDTHS[0], list(itertools.pairwise(WIDTHS))
        self.head = nn.Conv2d(PLANES, fine, 4, 2, 1)
        self.before = nn.ModuleList(map(blocks, WIDTHS, (1, 1, 1, 2)))
        self.down = nn.ModuleList(nn.Conv2d(width, wider, 2, 2) for width, wider in pairs)
        self.up = nn.ModuleList(nn.Conv2d(wider, 4 * width, 1) for width, wider in pairs)
        self.after = nn.ModuleList(map(blocks, WIDTHS, (2, 2, 2)))
        self.own, self.weights = nn.Conv2d(fine, 4 * 4, 3, padding=1), nn.Conv2d(fine, 4 * 4, 1)
        start_small(0.05, self.own, self.weights)
        start_small(0.3, *self.up)

    def examples(self) -> dict[str, Tensor]:
        return {"planes": torch.zeros(1, PLANES, 32, 32)}

    def _features(self, planes: Tensor) -> Tensor:
        skipped = [self.before[0](self.head(planes.contiguous(memory_format=torch.channels_last)))]
        for level, down in enumerate(self.down):
            skipped.append(self.before[level + 1](down(normalised(skipped[-1], WIDTHS[level]))))
        x = skipped.pop()
        for level in reversed(range(len(skipped))):
            wide = functional.pixel_shuffle(self.up[level](normalised(x, WIDTHS[level + 1])), 2)
            x = self.after[level](skipped[level] + wide)
        return x

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        x = self._features(planes)
        own, weights = (functional.pixel_shuffle(each(x), 2).contiguous().float() for each in (self.own, self.weights))
        (own, odds), (solved, photo, filtered, first) = own.split([3, 1], dim=1), weights.split(1, dim=1)
        luma = filtered * planes[:, FILTERED, None] + first * planes[:, FIRST, None]
        step = own + (solved + FIRST_SHARE) * planes[:, SOLVED] + photo * planes[:, PHOTO]
        return torch.cat([step[:, :1] + luma, step[:, 1:]], dim=1), ODDS_SCALE * (odds + planes[:, MATTE, None])
