# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The networks, and their way to and from ONNX."""

from __future__ import annotations

import copy
import hashlib
import io
import itertools
import warnings
from pathlib import Path
from typing import Any

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..estimation.features import PHOTO_PLANES, TRIAL_PLANES
from ..estimation.proposers import tracing
from ..restoration import inverse_filters
from ..restoration.priors.unrolled import CONDITIONING, MEDIUM, MEMORY, PLANES, SHRUNK, STRONG, WEAK
from .layers import Conv, Doubling, Residual, added, rectified, rounded

WIDTHS = (MEMORY, 64, 128)  # at a half, a quarter and an eighth of the resolution
RANKING_WIDTHS, FOCUS_WIDTHS = (24, 40, 64), (32, 56, 88, 96)
GRADIENT_WIDTHS, KERNEL_WIDTH = (24, 48, 64), 24
ANSWERS = 8  # for each pixel: its own change of luma and chroma, and five weights
INPUT_SHARE, ANSWER_SCALE, DRAWN_SCALE = 0.75, 0.7, 0.8  # bring the planes and the answers to the range of 8 bits
FIRST_WEIGHT = 0.9  # of the shrunk correction, before any training


def start_small(share: float, *layers: nn.Module) -> None:
    """So that an untrained network changes little."""
    with torch.no_grad():
        for parameter in nn.ModuleList(layers).parameters():
            parameter.mul_(share)


class _FloatResidual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu(self.first(x)))


class Prior(nn.Module):
    """Takes one iteration: a small U-Net, which weighs the solves' corrections and adds its own."""

    outputs = ("step", "new_memory")

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse = WIDTHS
        self.head, self.recall = Conv(PLANES, fine, 4, 2, 1), Conv(MEMORY, fine, 1, bias=False)
        self.conditioning = nn.Sequential(nn.Linear(CONDITIONING, 96), nn.ReLU(), nn.Linear(96, fine + middle))
        self.fine_in, self.middle_in = (Conv(width, width, 3, padding=1) for width in (fine, middle))
        self.to_middle, self.to_coarse = Conv(fine, middle, 2, 2), Conv(middle, coarse, 2, 2)
        self.coarse, self.middle_out, self.fine_out = (Residual(width) for width in reversed(WIDTHS))
        self.from_coarse, self.from_middle = Doubling(coarse, middle), Doubling(middle, fine)
        self.tail = Doubling(fine, ANSWERS, 3)
        with torch.no_grad():
            self.tail.weight.mul_(0.05)
            self.tail.bias.zero_()  # pyright: ignore[reportOptionalMemberAccess]

    def examples(self) -> dict[str, Tensor]:
        planes, memory = torch.zeros(1, PLANES, 16, 16), torch.zeros(1, MEMORY, 8, 8)
        return {"planes": planes, "conditioning": torch.zeros(1, CONDITIONING), "memory": memory}

    def forward(self, planes: Tensor, conditioning: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        (rows, columns), biases = planes.shape[2:], self.conditioning(conditioning)[:, :, None, None]
        fine = added(rounded(self.head(rounded(INPUT_SHARE * planes))), self.recall(rounded(memory)))
        fine = added(fine, biases[:, : WIDTHS[0]])
        fine = added(fine, self.fine_in(rectified(fine)))
        middle = added(rounded(self.to_middle(fine)), biases[:, WIDTHS[0] :])
        middle = added(middle, self.middle_in(rectified(middle)))
        coarse = self.coarse(rounded(self.to_coarse(middle)))
        middle = self.middle_out(added(middle, self.from_coarse(coarse, rows // 4, columns // 4)))
        fine = self.fine_out(added(fine, self.from_middle(middle, rows // 2, columns // 2)))
        answers = rounded(self.tail(fine, rows, columns)).contiguous() / ANSWER_SCALE
        own, weights = answers.split([3, 5], dim=1)
        weak, medium, strong, shrunk_luma, shrunk_chroma = weights.split(1, dim=1)
        shrunk = planes[:, SHRUNK]
        luma = weak * planes[:, WEAK : WEAK + 1] + medium * planes[:, MEDIUM][:, :1]
        luma = luma + (shrunk_luma + FIRST_WEIGHT) * shrunk[:, :1]
        chroma = (shrunk_chroma + FIRST_WEIGHT) * shrunk[:, 1:]
        own = own + strong * planes[:, STRONG]
        return own + torch.cat([luma, chroma], dim=1), torch.tanh(0.5 * fine)


class RankingNetwork(nn.Module):
    """For each cell, the log squared error: in the photo, after restoring with the kernel, and with the true one."""

    outputs = ("answers",)

    def __init__(self) -> None:
        super().__init__()
        (fine, middle, coarse), planes = RANKING_WIDTHS, PHOTO_PLANES + TRIAL_PLANES
        self.head, self.to_middle = nn.Conv2d(planes, fine, 4, 2, 1), nn.Conv2d(fine, middle, 4, 2, 1)
        self.to_coarse, self.to_wide = nn.Conv2d(middle, coarse, 4, 2, 1), nn.Conv2d(coarse, coarse, 4, 2, 1)
        self.coarse, self.wide = nn.Conv2d(coarse, coarse, 3, padding=1), _FloatResidual(coarse)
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


class DefocusNetwork(nn.Module):
    """A U-Net that weighs the inverse filters pixel by pixel, adds its own change, and reads the defocus's size."""

    outputs = ("change", "size")

    def __init__(self) -> None:
        super().__init__()
        fine, pairs = FOCUS_WIDTHS[0], list(itertools.pairwise(FOCUS_WIDTHS))
        self.head = nn.Conv2d(inverse_filters.PLANES, fine, 4, 2, 1)
        self.before = nn.ModuleList(nn.Conv2d(width, width, 3, padding=1) for width, _ in pairs)
        self.down = nn.ModuleList(nn.Conv2d(width, wider, 2, 2) for width, wider in pairs)
        self.up = nn.ModuleList(nn.Conv2d(wider, 4 * width, 1) for width, wider in pairs)
        self.after = nn.ModuleList(_FloatResidual(width) for width in FOCUS_WIDTHS)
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


class GradientPredictor(nn.Module):
    """A U-Net that draws a view's sharp gradients, mostly by weighing those of two filters.

    It gives the gradients that are worth fitting a kernel to, a weight for each pixel, and for training all of them.
    """

    outputs = ("drawn",)

    def __init__(self) -> None:
        super().__init__()
        fine, pairs = GRADIENT_WIDTHS[0], list(itertools.pairwise(GRADIENT_WIDTHS))
        self.head = Conv(tracing.VIEW_PLANES, fine, 4, 2, 1)
        self.before = nn.ModuleList(Conv(width, width, 3, padding=1) for width, _ in pairs)
        self.down = nn.ModuleList(Conv(width, wider, 2, 2) for width, wider in pairs)
        self.up = nn.ModuleList(Doubling(wider, width) for width, wider in pairs)
        self.after = nn.ModuleList(Conv(width, width, 3, padding=1) for width, _ in pairs)
        self.coarse = nn.Sequential(Residual(GRADIENT_WIDTHS[-1]), Residual(GRADIENT_WIDTHS[-1]))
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
        drawn = rounded(self.tail(x, rows, columns)).contiguous() / DRAWN_SCALE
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
        self.layers = nn.ModuleList(nn.Conv2d(width, width, 3, padding=by, dilation=by) for by in (1, 2, 4, 1, 3, 1))
        self.whole = nn.Conv2d(width, width, 1)
        start_small(0.1, self.tail)

    def examples(self) -> dict[str, Tensor]:
        return {"planes": torch.zeros(1, tracing.KERNEL_PLANES, 9, 9)}

    def forward(self, planes: Tensor) -> Tensor:
        x = self.head(3 * planes * torch.rsqrt(1 + 3 * planes.abs()))
        x = x + self.whole(functional.relu(x).mean(dim=(2, 3), keepdim=True))
        for layer in self.layers:
            x = x + layer(functional.relu(x))
        return functional.softplus(20 * (planes[:, :1] + 0.5 * planes[:, 1:2] + self.tail(x)) - 3)


class Tracer(nn.Module):
    """The two are trained as one, and exported apart."""

    def __init__(self) -> None:
        super().__init__()
        self.gradients, self.kernel = GradientPredictor(), KernelRefiner()


def export(network: Any, path: Path) -> None:
    """It names its `outputs`, and gives `examples` of its inputs."""
    if isinstance(network, Tracer):
        export(network.gradients, path)
        export(network.kernel, path.with_stem(f"{path.stem}_kernel"))
        return
    plain, examples, file = copy.deepcopy(network), network.examples(), io.BytesIO()
    for parameter in plain.parameters():
        parameter.data = parameter.data.contiguous()
    pictures = [name for name, example in examples.items() if example.ndim == 4]
    with warnings.catch_warnings(action="ignore", category=torch.jit.TracerWarning):  # of the weights' steps
        torch.onnx.export(
            plain,
            tuple(examples.values()),
            file,  # pyright: ignore[reportArgumentType]
            input_names=list(examples),
            output_names=list(network.outputs),
            dynamic_axes={name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in (*pictures, *network.outputs)},
            opset_version=17,
            dynamo=False,
        )
    path.write_bytes(file.getvalue())
    path.with_suffix(".sha256").write_text(f"{hashlib.sha256(file.getvalue()).hexdigest()}  {path.name}\n")


def load_exported(network: nn.Module, path: Path) -> None:
    if isinstance(network, Tracer):
        load_exported(network.gradients, path)
        load_exported(network.kernel, path.with_stem(f"{path.stem}_kernel"))
        return
    weights = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in onnx.load(path).graph.initializer}
    network.load_state_dict({name: weights[name] for name in network.state_dict()})
