# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network that brings all depths into focus."""

from __future__ import annotations

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...restoration import inverse_filters
from .blocks import FloatResidual, start_small

WIDTHS = (32, 56, 88, 96)


class DefocusNetwork(nn.Module):
    """A U-Net that weighs the inverse filters pixel by pixel, adds its own change, and reads the defocus's size."""

    outputs = ("change", "size")

    def __init__(self) -> None:
        super().__init__()
        fine, pairs = WIDTHS[0], list(itertools.pairwise(WIDTHS))
        self.head = nn.Conv2d(inverse_filters.PLANES, fine, 4, 2, 1)
        self.before = nn.ModuleList(nn.Conv2d(width, width, 3, padding=1) for width, _ in pairs)
        self.down = nn.ModuleList(nn.Conv2d(width, wider, 2, 2) for width, wider in pairs)
        self.up = nn.ModuleList(nn.Conv2d(wider, 4 * width, 1) for width, wider in pairs)
        self.after = nn.ModuleList(FloatResidual(width) for width in WIDTHS)
        self.own, self.size = nn.Conv2d(fine, 4 * 3, 3, padding=1), nn.Conv2d(fine, 1, 1)
        self.weights = nn.Conv2d(fine, 4 * inverse_filters.CHANGES, 1)
        start_small(0.03, self.own, self.weights)

    def examples(self) -> dict[str, Tensor]:
        return {"planes": torch.zeros(1, inverse_filters.PLANES, 32, 32)}

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        x, skipped = self.head(planes), []
        for before, down in zip(self.before, self.down, strict=True):
            skipped.append(x + before(functional.relu(x)))
            x = down(functional.relu(skipped[-1]))
        x = self.after[-1](x)
        for level in reversed(range(len(skipped))):
            x = self.after[level](skipped[level] + functional.pixel_shuffle(self.up[level](x), 2))
        weighed = 0.3 * functional.pixel_shuffle(self.weights(x), 2) * planes[:, : inverse_filters.CHANGES]
        luma, fine, coarse = weighed.split([inverse_filters.LUMA_CHANGES, 2, 2], dim=1)
        own = functional.pixel_shuffle(self.own(x), 2)
        return own + torch.cat([luma.sum(dim=1, keepdim=True), fine + coarse], dim=1), self.size(x)
