# pyright: reportMissingImports=false
"""Muon (Jordan and others, 2024) for the convolutions, and Adam for the rest.

PyTorch's own Muon takes no convolutions, and always works in bfloat16, which is slow on most processors.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .precision import quick_precision

MOMENTUM, DECAY = 0.93, 0.08
QUINTIC = (3.4445, -4.775, 2.0315)  # their polynomial, which drives all singular values to about 1
ADAM_LIKE = 0.2  # the size of an entry's step beside the rate, as under Adam


def _orthogonalised(matrix: Tensor) -> Tensor:
    tall, (a, b, c) = len(matrix) > matrix.shape[1], QUINTIC
    x = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    with quick_precision():
        for _ in range(4):
            gram = x @ x.T
            x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return (x.T if tall else x).float()


class Optimiser:
    def __init__(self, parameters: Sequence[Tensor]) -> None:
        self._momenta = {each: torch.zeros_like(each) for each in parameters if each.ndim == 4}
        self._adam = torch.optim.Adam([each for each in parameters if each.ndim < 4], betas=(0.9, 0.99), fused=True)

    def state(self) -> dict[str, Any]:
        return {"momenta": list(self._momenta.values()), "adam": self._adam.state_dict()}

    def load(self, state: dict[str, Any]) -> None:
        for momentum, stored in zip(self._momenta.values(), state["momenta"], strict=True):
            momentum.copy_(stored)
        self._adam.load_state_dict(state["adam"])

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for weight, momentum in self._momenta.items():
            assert weight.grad is not None
            momentum.lerp_(weight.grad, 1 - MOMENTUM)
            update = _orthogonalised(weight.grad.lerp(momentum, MOMENTUM).flatten(1))
            weight.mul_(1 - rate * DECAY).sub_(
                update.reshape(weight.shape), alpha=rate * ADAM_LIKE * max(update.shape) ** 0.5
            )
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
