# pyright: reportMissingImports=false
"""The network that takes one turn: a small U-Net, which weighs the solves' corrections and adds its own."""

from __future__ import annotations

import hashlib
import io
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from ..restoration.turns import FACTS, MEDIUM, MEMORY, PLANES, SHRUNK, STRONG, WEAK

WIDTHS = (MEMORY, 64, 128)  # at a half, a quarter and an eighth of the resolution
ANSWERS = 8  # for each pixel: its own change of luma and chroma, and five weights
FIRST_WEIGHT = 0.9  # of the shrunk correction, before any training


class _Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu(self.first(x)))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse = WIDTHS
        self.head = nn.Conv2d(PLANES, fine, 4, 2, 1)
        self.recall = nn.Conv2d(MEMORY, fine, 1, bias=False)
        self.facts = nn.Sequential(nn.Linear(FACTS, 96), nn.ReLU(), nn.Linear(96, fine + middle))
        self.fine_in, self.middle_in = (nn.Conv2d(width, width, 3, padding=1) for width in (fine, middle))
        self.to_middle, self.to_coarse = nn.Conv2d(fine, middle, 2, 2), nn.Conv2d(middle, coarse, 2, 2)
        self.coarse, self.middle_out, self.fine_out = (_Residual(width) for width in reversed(WIDTHS))
        self.from_coarse, self.from_middle = nn.Conv2d(coarse, 4 * middle, 1), nn.Conv2d(middle, 4 * fine, 1)
        self.tail = nn.Conv2d(fine, 4 * ANSWERS, 3, padding=1)
        with torch.no_grad():
            self.tail.weight.mul_(0.05)
            self.tail.bias.zero_()  # pyright: ignore[reportOptionalMemberAccess]

    def forward(self, planes: Tensor, facts: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        biases = self.facts(facts)[:, :, None, None]
        fine = self.head(planes) + self.recall(memory) + biases[:, : WIDTHS[0]]
        fine = fine + self.fine_in(functional.relu(fine))
        middle = self.to_middle(fine) + biases[:, WIDTHS[0] :]
        middle = middle + self.middle_in(functional.relu(middle))
        coarse = self.coarse(self.to_coarse(middle))
        middle = self.middle_out(middle + functional.pixel_shuffle(self.from_coarse(coarse), 2))
        fine = self.fine_out(fine + functional.pixel_shuffle(self.from_middle(middle), 2))
        answers = functional.pixel_shuffle(self.tail(fine), 2).contiguous()
        own, weights = answers.split([3, 5], dim=1)
        weak, medium, strong, shrunk_luma, shrunk_chroma = weights.split(1, dim=1)
        shrunk = planes[:, SHRUNK]
        luma = weak * planes[:, WEAK : WEAK + 1] + medium * planes[:, MEDIUM][:, :1]
        luma = luma + (shrunk_luma + FIRST_WEIGHT) * shrunk[:, :1]
        chroma = (shrunk_chroma + FIRST_WEIGHT) * shrunk[:, 1:]
        own = own + strong * planes[:, STRONG]
        return own + torch.cat([luma, chroma], dim=1), torch.tanh(0.5 * fine)


def export(network: Network, path: Path) -> None:
    plain, file = Network(), io.BytesIO()
    plain.load_state_dict(network.state_dict())
    examples = torch.zeros(1, PLANES, 16, 16), torch.zeros(1, FACTS), torch.zeros(1, MEMORY, 8, 8)
    inputs, outputs = ["planes", "facts", "memory"], ["step", "new_memory"]
    sides = {name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in ("planes", "memory", *outputs)}
    torch.onnx.export(
        plain,
        examples,
        file,  # pyright: ignore[reportArgumentType]
        input_names=inputs,
        output_names=outputs,
        dynamic_axes=sides,
        opset_version=17,
        dynamo=False,
    )
    path.write_bytes(file.getvalue())
    path.with_suffix(".sha256").write_text(f"{hashlib.sha256(file.getvalue()).hexdigest()}  {path.name}\n")


def load_exported(network: Network, path: Path) -> None:
    weights = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in onnx.load(path).graph.initializer}
    network.load_state_dict({name: weights[name] for name in network.state_dict()})
