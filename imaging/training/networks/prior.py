# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network of the prior for every blur."""

from __future__ import annotations

import itertools

import torch
from torch import Tensor, nn

from ...restoration.priors.alternatives import ALTERNATIVES, CELL_PLANES
from ...restoration.priors.levels import CONDITIONING, MEMORY, OTHERS, PLANES
from ...restoration.priors.unrolled import MEDIUM, PHOTO, SHRUNK, STRONG, WEAK
from .blocks import start_small
from .quantised import INPUT_SHARE, Conv, Doubling, Residual, added, rounded

WIDTHS = (64, 96, 144, 224)  # at half the resolution, and then ever coarser
BLOCKS_DOWN, BLOCKS_UP = (1, 1, 2, 3), (1, 1, 2)
CELL_LEVEL, HIDDEN = 2, 96  # the level whose pixels are the map's cells; the width of the conditioning's layer
ANSWERS = (3, 1, ALTERNATIVES, 1, 1, 1, 1, 1, 1)  # for each pixel: its own change, a gate, and the corrections' weights
WEIGHT_SCALE, GATE_SCALE = 0.5, 2


def _blocks(width: int, count: int) -> nn.Sequential:
    blocks = [Residual(width) for _ in range(count)]
    start_small(0.3, *(block.second for block in blocks))
    return nn.Sequential(*blocks)


class Prior(nn.Module):
    """Takes one iteration: a U-Net that weighs the corrections pixel by pixel, and adds its own."""

    outputs, is_halved = ("step", "new_memory"), True

    def __init__(self) -> None:
        super().__init__()
        fine, pairs = WIDTHS[0], list(itertools.pairwise(WIDTHS))
        self.head, self.recall = Conv(PLANES, fine, 4, 2, 1), Conv(MEMORY, fine, 1, bias=False)
        self.cells = Conv(CELL_PLANES, WIDTHS[CELL_LEVEL], 3, padding=1, bias=False)
        self.conditioning = nn.Sequential(nn.Linear(CONDITIONING, HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, sum(WIDTHS)))
        self.before = nn.ModuleList(map(_blocks, WIDTHS, BLOCKS_DOWN))
        self.after = nn.ModuleList(map(_blocks, WIDTHS, BLOCKS_UP))
        self.down = nn.ModuleList(Conv(width, wider, 2, 2) for width, wider in pairs)
        self.up = nn.ModuleList(Doubling(wider, width) for width, wider in pairs)
        self.tail = Doubling(fine, sum(ANSWERS))
        start_small(0.1, self.tail)

    def examples(self) -> dict[str, Tensor]:
        return {
            "planes": torch.zeros(1, PLANES, 32, 32),
            "cells": torch.zeros(1, CELL_PLANES, 4, 4),
            "conditioning": torch.zeros(1, CONDITIONING),
            "memory": torch.zeros(1, MEMORY, 16, 16),
        }

    def _features(self, planes: Tensor, cells: Tensor, conditioning: Tensor, memory: Tensor) -> list[Tensor]:
        """Each level's on the way down, and then on the way up."""
        (rows, columns), biases = planes.shape[2:], self.conditioning(conditioning)[:, :, None, None].split(WIDTHS, 1)
        x, features = added(rounded(self.head(rounded(INPUT_SHARE * planes))), self.recall(rounded(memory))), []
        for level, before in enumerate(self.before):
            if level:
                x = rounded(self.down[level - 1](x))
            if level == CELL_LEVEL:
                x = added(x, self.cells(rounded(cells)))
            features.append(x := before(added(x, biases[level])))
        for level in reversed(range(len(self.after))):
            stride = 2 ** (level + 1)
            x = self.after[level](added(features[level], self.up[level](x, rows // stride, columns // stride)))
            features.append(x)
        return features

    def parts(self, planes: Tensor, cells: Tensor, conditioning: Tensor, memory: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The step and the features. The planes have their channels first, which the weighing is quickest on."""
        features = self._features(planes.contiguous(memory_format=torch.channels_last), cells, conditioning, memory)
        answers = rounded(self.tail(features[-1], *planes.shape[2:])).contiguous().float()
        own, gate, others, weak, medium, strong, photo, shrunk_luma, shrunk_chroma = answers.split(ANSWERS, dim=1)
        shrunk = planes[:, SHRUNK]
        luma = weak * planes[:, WEAK, None] + medium * planes[:, MEDIUM.start, None]
        luma = luma + WEIGHT_SCALE * (others * planes[:, OTHERS]).sum(dim=1, keepdim=True)
        parts = luma + shrunk_luma * shrunk[:, :1], shrunk_chroma * shrunk[:, 1:]
        step = own + strong * planes[:, STRONG] + photo * planes[:, PHOTO] + torch.cat(parts, dim=1)
        # The gate shuts where the photo is sharp. Rounded weights on its large corrections would leave a grain there.
        return 2 * torch.sigmoid(GATE_SCALE * gate) * step, features

    def forward(self, planes: Tensor, cells: Tensor, conditioning: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        step, features = self.parts(planes, cells, conditioning, memory)
        return step, features[-1][:, :MEMORY].float()
