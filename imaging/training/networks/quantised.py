# pyright: reportMissingImports=false
"""Layers of 8 bits, which ONNX Runtime runs with integers, at about three times the speed.

They round in training as they will in use. All activations share one step, so nothing has to be calibrated.
"""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

STEP = 1 / 36
INPUT_SHARE = 0.75  # brings a network's planes to the range of 8 bits
LARGEST_WEIGHT = 63  # in a channel's own steps. With more, a processor without VNNI would overflow its sums.
LARGEST_POWER, POWER_COST = 0.8, 0.05  # the features' mean square beyond which they would saturate; its weight


def _in_steps(x: Tensor, step: float, zero: int) -> Tensor:
    if torch.onnx.is_in_onnx_export():  # this form is exported, but it is slow
        return torch.fake_quantize_per_tensor_affine(x, step, zero, 0, 255)
    clipped = functional.hardtanh(x, -zero * step, (255 - zero) * step)
    # The gradient passes as if nothing were rounded.
    if torch.compiler.is_compiling():
        return clipped + ((clipped / step).round() * step - clipped).detach()
    clipped.data.mul_(1 / step).round_().mul_(step)
    return clipped


def rounded(x: Tensor) -> Tensor:
    return _in_steps(x, STEP, 128)


def rectified(x: Tensor) -> Tensor:
    return _in_steps(x, STEP / 2, 0)


def added(x: Tensor, change: Tensor) -> Tensor:
    """The rounded sum. `x` has been rounded already."""
    return rounded(x + rounded(change))


def weight_steps(weight: Tensor) -> Tensor:
    """The step of each of a convolution's channels."""
    return weight.abs().amax(dim=(1, 2, 3)) / LARGEST_WEIGHT + 1e-9


def saturation_cost(features: Sequence[Tensor]) -> Tensor:
    """For each sample, a loss that keeps these features within 8 bits."""
    powers = torch.stack([each.float().square().mean(dim=(1, 2, 3)) for each in features])
    return POWER_COST * torch.relu(powers - LARGEST_POWER).sum(dim=0)


class Conv(nn.Conv2d):
    """A convolution of 8 bits.

    It takes rounded values, and its result is to be rounded. Its weights are rounded only in the export.
    """

    def forward(self, input: Tensor) -> Tensor:
        if not torch.onnx.is_in_onnx_export():
            return super().forward(input)
        steps = torch.tensor(weight_steps(self.weight).tolist())  # a constant
        zeros = torch.zeros(self.out_channels, dtype=torch.int32)
        weight = torch.fake_quantize_per_channel_affine(self.weight, steps, zeros, 0, -128, 127)
        return self._conv_forward(input, weight, self.bias)


class Doubling(Conv):
    """A convolution that doubles the resolution.

    Each quarter of its channels goes to one pixel of a square of 2 × 2. Channels last, that copies whole runs.
    """

    def __init__(self, before: int, after: int, side: int = 1) -> None:
        super().__init__(before, 4 * after, side, padding=side // 2)

    def forward(self, x: Tensor, rows: int, columns: int) -> Tensor:  # pyright: ignore[reportIncompatibleMethodOverride]
        """The caller tells the result's size, since a graph would convert a rounded tensor only to read its shape."""
        after = self.out_channels // 4
        squares = rounded(super().forward(x)).permute(0, 2, 3, 1).reshape(-1, columns // 2, 2, 2 * after)
        return squares.transpose(1, 2).reshape(-1, rows, columns, after).permute(0, 3, 1, 2)


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = (Conv(width, width, 3, padding=1) for _ in range(2))

    def forward(self, x: Tensor) -> Tensor:
        return added(x, self.second(rectified(self.first(x))))


class Gated(Residual):
    """A residual block in which each place scales its own features, as a filter that follows the blur must."""

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self.gate = Conv(width, width, 1)
        self.gate.bias = nn.Parameter(torch.ones(width))

    def forward(self, x: Tensor) -> Tensor:
        return added(x, self.second(rounded(rectified(self.first(x)) * rounded(self.gate(x)))))
