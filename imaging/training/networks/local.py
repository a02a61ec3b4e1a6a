# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The network that undoes a blur which differs from place to place: defocus, or the motion of a subject."""

from __future__ import annotations

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...restoration.priors.local import STRIDE
from .blocks import start_small
from .quantised import Conv, Doubling, Gated, Residual, added, rounded

WIDTHS = (64, 96, 160, 224)  # at half the resolution, and then ever coarser
BLOCKS_DOWN, BLOCKS_UP = (1, 2, 3, 4), (1, 2, 3)
PLANES = 16
FAINT, USUAL_CONTRAST = 0.02, 0.07  # contrast is never taken for less than the first
CLIPPED = 0.9  # values from here up may stand for more light
CHANGE_SCALE, GATE_SCALE = 1.5, 2


def _blocks(width: int, count: int) -> nn.Sequential:
    blocks = [Residual(width) if width == WIDTHS[0] else Gated(width) for _ in range(count)]
    start_small(0.3, *(block.second for block in blocks))
    return nn.Sequential(*blocks)


def _enlarged(x: Tensor, factor: int) -> Tensor:
    return functional.interpolate(x, scale_factor=factor, mode="bilinear")


def _means(x: Tensor, side: int) -> Tensor:
    return functional.avg_pool2d(x, side, 1, side // 2, count_include_pad=False)


def _opponent(x: Tensor) -> Tensor:
    """Luma, and two planes of chroma at about its scale."""
    red, green, blue = x.split(1, dim=1)
    return torch.cat([(red + green + blue) / 3, red - blue, 2 * green - red - blue], dim=1)


class LocalNetwork(nn.Module):
    """A U-Net for one level of a pyramid. It is told no kernel, and corrects the change that the coarser level made."""

    outputs, is_quantised = ("change",), True

    def __init__(self) -> None:
        super().__init__()
        pairs = list(itertools.pairwise(WIDTHS))
        self.head = Conv(PLANES, WIDTHS[0], 4, 2, 1)
        self.before = nn.ModuleList(map(_blocks, WIDTHS, BLOCKS_DOWN))
        self.after = nn.ModuleList(map(_blocks, WIDTHS, BLOCKS_UP))
        self.down = nn.ModuleList(Conv(width, wider, 2, 2) for width, wider in pairs)
        self.up = nn.ModuleList(Doubling(wider, width) for width, wider in pairs)
        self.tail = Doubling(WIDTHS[0], 4, 3)
        for layer in (self.head, *self.down):
            nn.init.kaiming_normal_(layer.weight, nonlinearity="linear")  # pyright: ignore[reportArgumentType]
        start_small(0.1, self.tail)

    def examples(self) -> dict[str, Tensor]:
        return {"photo": torch.zeros(1, 3, 96, 112), "told": torch.zeros(1, 5, 48, 56)}

    @staticmethod
    def planes(photo: Tensor, told: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """What the layers see, the contrast that it is in shares of, and the coarser level's change."""
        coarser, flags = _enlarged(told, 2).split([3, 2], dim=1)
        colours = _opponent(photo)
        detail = colours - _enlarged(_means(functional.avg_pool2d(colours, STRIDE), 3), STRIDE)
        power = functional.avg_pool2d(detail[:, :1] ** 2 + detail[:, 1:2] ** 2 / 4, STRIDE)
        unit = _enlarged(torch.sqrt(_means(_means(power, 3), 3) + FAINT**2), STRIDE)
        luma, inside = colours[:, :1], torch.ones_like(unit)
        shares = torch.cat([0.7 * detail, 6 * (luma - _means(luma, 3)), _opponent(coarser)], dim=1) / unit
        clipped = torch.relu(photo - CLIPPED).mean(dim=1, keepdim=True) * (2 / (1 - CLIPPED))
        levels = 3 * colours[:, :1] - 1.5, 2 * colours[:, 1:], torch.log(unit / USUAL_CONTRAST), clipped
        return torch.cat([shares, *levels, flags, 1 - flags[:, :1], inside], dim=1), unit, coarser

    def parts(self, planes: Tensor, unit: Tensor, coarser: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The change, and each level's features on the way down and then up."""
        (rows, columns), features = planes.shape[2:], []
        x = rounded(self.head(rounded(planes.contiguous(memory_format=torch.channels_last))))
        for level, before in enumerate(self.before):
            features.append(x := before(rounded(self.down[level - 1](x)) if level else x))
        for level in reversed(range(len(self.after))):
            stride = 2 ** (level + 1)
            x = self.after[level](added(features[level], self.up[level](x, rows // stride, columns // stride)))
            features.append(x)
        own, gate = rounded(self.tail(x, rows, columns)).contiguous().float().split([3, 1], dim=1)
        luma, first, second = own.split(1, dim=1)
        own = torch.cat([luma + (first - second) / 4, luma + second / 2, luma - (first + second) / 4], dim=1)
        # The gate shuts where the photo is sharp. Rounding would leave a grain there.
        return 2 * torch.sigmoid(GATE_SCALE * gate) * (coarser + CHANGE_SCALE * unit * own), features

    def forward(self, photo: Tensor, told: Tensor) -> Tensor:
        """`told` has half the resolution: the coarser change, whether motion is meant, and whether there was one."""
        return self.parts(*self.planes(photo, told))[0]
