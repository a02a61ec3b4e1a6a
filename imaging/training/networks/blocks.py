# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""Residual blocks that normalise each place's features. Without that, a high rate lets the coarse levels of a deep
network grow until their rectifiers are all shut."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional


def normalised(x: Tensor, width: int) -> Tensor:
    return functional.layer_norm(x.permute(0, 2, 3, 1), (width,), torch.ones(width, device=x.device)).permute(
        0, 3, 1, 2
    )


def enlarged(x: Tensor, factor: int, like: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=factor, mode="bilinear")[:, :, : like.shape[2], : like.shape[3]]


class Block(nn.Module):
    def __init__(self, width: int, side: int = 3, inner: int | None = None) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, inner or width, side, padding=side // 2)
        self.second = nn.Conv2d(inner or width, width, 1)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu_(self.first(normalised(x, self.first.in_channels))))


def blocks(width: int, count: int) -> nn.Sequential:
    return nn.Sequential(*(Block(width) for _ in range(count)))


def start_small(share: float, *layers: nn.Module) -> None:
    """Scale these layers' weights down, so that an untrained network changes little."""
    with torch.no_grad():
        for parameter in nn.ModuleList(layers).parameters():
            parameter.mul_(share)
