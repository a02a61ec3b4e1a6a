# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network that scores a photo's candidates."""

from __future__ import annotations

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...estimation.decision.scorer import ANSWERS, CELL_PLANES, ERRORS, PIXEL_PLANES
from .blocks import Block, enlarged, start_small

PIXEL_WIDTHS, WIDTHS = (24, 32), (64, 64, 80)  # at a half and a quarter; at the cells, and on each coarser level
FIRST_ANSWERS = (0.0, -0.4, -0.4, 0.0, 0.0)  # the usual ones, which an untrained network gives


class ScorerNetwork(nn.Module):
    """A U-Net over cells, after strided layers on the pixels."""

    outputs, is_halved = ("answers",), True

    def __init__(self) -> None:
        super().__init__()
        (half, quarter), width, pairs = PIXEL_WIDTHS, WIDTHS[0], list(itertools.pairwise(WIDTHS))
        self.head, self.to_quarter = nn.Conv2d(PIXEL_PLANES, half, 4, 2, 1), nn.Conv2d(half, quarter, 4, 2, 1)
        self.at_quarter = nn.Conv2d(quarter, quarter, 3, padding=1)
        self.to_cells, self.cells = nn.Conv2d(quarter, width, 4, 2, 1), nn.Conv2d(CELL_PLANES, width, 3, padding=1)
        self.before = nn.ModuleList(map(Block, WIDTHS))
        self.down = nn.ModuleList(nn.Conv2d(fine, coarse, 3, 2, 1) for fine, coarse in pairs)
        self.up = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairs)
        self.after = nn.ModuleList(map(Block, WIDTHS[:-1]))
        self.last, self.tail = Block(width, 1, 2 * width), nn.Conv2d(width, ANSWERS, 1)
        for layer in (self.head, self.to_quarter, self.to_cells):
            nn.init.kaiming_normal_(layer.weight)
        start_small(0.1, self.tail)
        self.tail.bias = nn.Parameter(torch.tensor(FIRST_ANSWERS))

    def examples(self) -> dict[str, Tensor]:
        return {"pixels": torch.zeros(1, PIXEL_PLANES, 88, 104), "cells": torch.zeros(1, CELL_PLANES, 11, 13)}

    def forward(self, pixels: Tensor, cells: Tensor) -> Tensor:
        relu, skipped = functional.relu, []
        x = relu(self.to_quarter(relu(self.head(pixels))))
        x = self.before[0](self.to_cells(x + relu(self.at_quarter(x))) + self.cells(cells))
        for down, before in zip(self.down, self.before[1:], strict=True):  # pyright: ignore[reportArgumentType]
            skipped.append(x)
            x = before(down(x))
        for level in reversed(range(len(skipped))):
            x = self.after[level](skipped[level] + enlarged(self.up[level](x), 2, skipped[level]))
        answers = self.tail(self.last(x)).float()
        errors, size, share = answers.split([ERRORS.stop, 1, 1], dim=1)
        # Each error is predicted beside the one before it, so that a gain does not depend on the level.
        return torch.cat([errors.cumsum(dim=1), size + cells[:, :1], share], dim=1)
