# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""The learned prior's network."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from ...restoration.priors.unrolled import CONDITIONING, MEDIUM, MEMORY, PLANES, SHRUNK, STRONG, WEAK
from .quantised import INPUT_SHARE, Conv, Doubling, Residual, added, rectified, rounded

WIDTHS = (MEMORY, 64, 128)  # at a half, a quarter and an eighth of the resolution
ANSWERS = 8  # for each pixel: its own change of luma and chroma, and five weights
ANSWER_SCALE = 0.7  # brings the answers to the range of 8 bits
FIRST_WEIGHT = 0.9  # of the shrunk correction, before any training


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
