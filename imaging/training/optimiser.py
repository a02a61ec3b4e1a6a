# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""Muon (Jordan and others, 2024) for the convolutions, and Adam for the rest.

PyTorch's own Muon takes no convolutions, and always works in bfloat16, which is slow on most processors. All state
here is in tensors that change in place, so a CUDA graph can hold a step.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import torch
from torch import Tensor

from .hardware import device, quick_precision

MOMENTUM, LARGEST_GRADIENT = 0.93, 2.0
QUINTIC = (3.4445, -4.775, 2.0315)  # their polynomial, which drives all singular values to about 1
ADAM_LIKE = 0.2  # the size of an entry's step beside the rate, as under Adam
MEAN_MEMORY, SQUARE_MEMORY = 0.9, 0.99  # Adam's


def _orthogonalised(matrices: Tensor) -> Tensor:
    tall, (a, b, c) = matrices.shape[1] > matrices.shape[2], QUINTIC
    x = (matrices.mT if tall else matrices) / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    with quick_precision():
        for _ in range(4):
            gram = x @ x.mT
            x = torch.baddbmm(x, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return (x.mT if tall else x).float()


def _matrix(weight: Tensor) -> Tensor:
    """A view of a convolution's weights, whose channels lie last in memory."""
    return weight.permute(0, 2, 3, 1).flatten(1)


class Optimiser:
    def __init__(self, parameters: Sequence[Tensor], decay: float) -> None:
        """Convolutions must have their channels last. Those of one shape are orthogonalised together."""
        self._decay = decay
        self.parameters, self.rate, shapes = list(parameters), torch.zeros((), device=device()), defaultdict(list)
        for index, each in enumerate(self.parameters):
            shapes[_matrix(each).shape if each.ndim == 4 else None].append(index)
        self._others, self._groups = shapes.pop(None), list(shapes.values())
        self._momenta = [torch.zeros(len(group), *shape, device=device()) for shape, group in shapes.items()]
        self._sizes = [self.parameters[index].numel() for index in self._others]
        self._mean, self._square = (torch.zeros(sum(self._sizes), device=device()) for _ in range(2))
        self._steps = torch.zeros((), device=device())

    def state(self) -> list[Tensor]:
        """The momenta and the count of steps, all of which are zero at first."""
        return [*self._momenta, self._mean, self._square, self._steps]

    def _muon(self, group: Sequence[int], momentum: Tensor, gradient: Tensor) -> None:
        momentum.lerp_(gradient, 1 - MOMENTUM)
        updates = _orthogonalised(gradient.lerp(momentum, MOMENTUM)) * (ADAM_LIKE * max(momentum.shape[1:]) ** 0.5)
        weights = [_matrix(self.parameters[index]) for index in group]
        changes = self.rate * torch.add(updates, torch.stack(weights), alpha=self._decay)
        torch._foreach_sub_(weights, changes.contiguous().unbind())

    def _adam(self, gradient: Tensor) -> None:
        self._steps += 1
        mean = self._mean.lerp_(gradient, 1 - MEAN_MEMORY) / (1 - torch.pow(MEAN_MEMORY, self._steps))
        square = self._square.lerp_(gradient.square(), 1 - SQUARE_MEMORY) / (1 - torch.pow(SQUARE_MEMORY, self._steps))
        changes = self.rate * mean / (square.sqrt() + 1e-8)
        torch._foreach_sub_([self.parameters[index].view(-1) for index in self._others], changes.split(self._sizes))

    @torch.no_grad()
    def step(self, gradients: Sequence[Tensor]) -> None:
        """Change the weights by these gradients.

        They are clipped as a whole, and count for nothing if one is not finite.
        """
        joined = [torch.stack([_matrix(gradients[index]) for index in group]) for group in self._groups]
        joined.append(torch.cat([gradients[index].ravel() for index in self._others]))
        norm = torch.nn.utils.get_total_norm(joined)
        share = torch.where(norm.isfinite(), (LARGEST_GRADIENT / norm).clamp(max=1), 0)
        *matrices, others = (each.nan_to_num_(0, 0, 0).mul_(share) for each in joined)
        for group, momentum, gradient in zip(self._groups, self._momenta, matrices, strict=True):
            self._muon(group, momentum, gradient)
        self._adam(others)
