# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network that ranks a photo's kernels."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...estimation.features import PHOTO_PLANES, TRIAL_PLANES
from .blocks import FloatResidual

WIDTHS = (24, 40, 64)


class RankingNetwork(nn.Module):
    """Predicts each cell's log squared error: in the photo, after restoring with the kernel, and with the true one."""

    outputs = ("answers",)

    def __init__(self) -> None:
        super().__init__()
        (fine, middle, coarse), planes = WIDTHS, PHOTO_PLANES + TRIAL_PLANES
        self.head, self.to_middle = nn.Conv2d(planes, fine, 4, 2, 1), nn.Conv2d(fine, middle, 4, 2, 1)
        self.to_coarse, self.to_wide = nn.Conv2d(middle, coarse, 4, 2, 1), nn.Conv2d(coarse, coarse, 4, 2, 1)
        self.coarse, self.wide = nn.Conv2d(coarse, coarse, 3, padding=1), FloatResidual(coarse)
        self.mix, self.tail = nn.Conv2d(coarse, coarse, 1), nn.Conv2d(coarse, 3, 1)
        for layer in (self.head, self.to_middle, self.to_coarse):
            nn.init.kaiming_normal_(layer.weight)

    def examples(self) -> dict[str, Tensor]:
        return {"planes": torch.zeros(1, self.head.in_channels, 32, 32)}

    def forward(self, planes: Tensor) -> Tensor:
        coarse = self.to_coarse(functional.relu(self.to_middle(functional.relu(self.head(planes)))))
        coarse = coarse + self.coarse(functional.relu(coarse))
        wide = functional.interpolate(self.wide(self.to_wide(functional.relu(coarse))), scale_factor=2)
        return self.tail(functional.relu(self.mix(functional.relu(coarse + wide)))).cumsum(dim=1)
