# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The two networks that trace a kernel."""

from __future__ import annotations

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...estimation.proposers import tracing
from .blocks import start_small
from .quantised import INPUT_SHARE, Conv, Doubling, Residual, added, rectified, rounded

WIDTHS, COARSE_BLOCKS = (24, 48, 64), 2  # at a half, a quarter and an eighth of the resolution
KERNEL_WIDTH, DILATIONS = 24, (1, 2, 4, 1, 3, 1)
DRAWN_SCALE = 0.8  # brings the answers to the range of 8 bits


class GradientPredictor(nn.Module):
    """A U-Net that draws a view's sharp gradients, mostly by weighing those of two filters.

    It gives the gradients that are worth fitting a kernel to, a weight for each pixel, and for training all of them.
    """

    outputs = ("drawn",)

    def __init__(self) -> None:
        super().__init__()
        fine, pairs = WIDTHS[0], list(itertools.pairwise(WIDTHS))
        self.head = Conv(tracing.VIEW_PLANES, fine, 4, 2, 1)
        self.before = nn.ModuleList(Conv(width, width, 3, padding=1) for width, _ in pairs)
        self.down = nn.ModuleList(Conv(width, wider, 2, 2) for width, wider in pairs)
        self.up = nn.ModuleList(Doubling(wider, width) for width, wider in pairs)
        self.after = nn.ModuleList(Conv(width, width, 3, padding=1) for width, _ in pairs)
        self.coarse = nn.Sequential(*(Residual(WIDTHS[-1]) for _ in range(COARSE_BLOCKS)))
        self.tail = Doubling(fine, 6)
        start_small(0.3, self.tail)

    def examples(self) -> dict[str, Tensor]:
        return {"planes": torch.zeros(1, tracing.VIEW_PLANES, 32, 32)}

    def forward(self, planes: Tensor) -> Tensor:
        x, skipped = rounded(self.head(rounded(INPUT_SHARE * planes))), []
        for before, down in zip(self.before, self.down, strict=True):
            skipped.append(added(x, before(rectified(x))))
            x = rounded(down(rectified(skipped[-1])))
        x, (rows, columns) = self.coarse(x), planes.shape[2:]
        for level in reversed(range(len(skipped))):
            stride = 2 ** (level + 1)
            x = added(skipped[level], self.up[level](x, rows // stride, columns // stride))
            x = added(x, self.after[level](rectified(x)))
        drawn = rounded(self.tail(x, rows, columns)).contiguous().float() / DRAWN_SCALE
        own, gates, weight = drawn.split([2, 3, 1], dim=1)
        smooth, finer, kept = gates.split(1, dim=1)
        gradients = own + (1 + smooth) * planes[:, :2].contiguous() + finer * planes[:, 2:4].contiguous()
        strong = gradients.square().sum(dim=1, keepdim=True).add(0.01).log()
        return torch.cat([gradients * torch.sigmoid(4 * kept + strong), torch.sigmoid(weight), gradients], dim=1)


class KernelRefiner(nn.Module):
    """Makes a kernel out of the last one and the changes that the data ask for."""

    outputs = ("kernel",)

    def __init__(self) -> None:
        super().__init__()
        width = KERNEL_WIDTH
        self.head, self.tail = nn.Conv2d(tracing.KERNEL_PLANES, width, 3, padding=1), nn.Conv2d(width, 1, 3, padding=1)
        self.layers = nn.ModuleList(nn.Conv2d(width, width, 3, padding=by, dilation=by) for by in DILATIONS)
        self.whole = nn.Conv2d(width, width, 1)
        start_small(0.1, self.tail)

    def examples(self) -> dict[str, Tensor]:
        return {"planes": torch.zeros(1, tracing.KERNEL_PLANES, 9, 9)}

    def forward(self, planes: Tensor, inside: Tensor | None = None) -> Tensor:
        """`inside` marks each kernel's own part of a canvas that a batch shares."""

        def kept(x: Tensor) -> Tensor:
            return x if inside is None else x * inside

        x = self.head(kept(3 * planes * torch.rsqrt(1 + 3 * planes.abs())))
        mean = kept(functional.relu(x)).mean(dim=(2, 3), keepdim=True)
        x = x + self.whole(mean if inside is None else mean / inside.mean(dim=(2, 3), keepdim=True))
        for layer in self.layers:
            x = x + layer(kept(functional.relu(x)))
        return kept(functional.softplus(20 * (planes[:, :1] + 0.5 * planes[:, 1:2] + self.tail(kept(x))) - 3))


class Tracer(nn.Module):
    """The tracer's two networks, which are trained as one and exported apart."""

    def __init__(self) -> None:
        super().__init__()
        self.gradients, self.kernel = GradientPredictor(), KernelRefiner()
