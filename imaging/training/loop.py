# pyright: reportMissingImports=false
"""Training, one turn at a time.

Each worker keeps a pool of restorations that are under way. A step takes a turn in a few of them, and asks each
to end as near to its truth as it can. No gradient passes through the solves, so they are the product's own code.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import monotonic

import numpy as np
import torch
from torch import Tensor

from ...solvers.threads import serial_blas
from ..limits import cores
from ..restoration.colour import from_opponent
from .cases import Case
from .network import Network, export
from .optimiser import Optimiser

BATCH, POOL = 8, 48
GO_ON = (1.0, 0.85, 0.5, 0.45, 0.45, 0.0)  # the chance of another turn after each
GOAL, STEPS = 0.02, 6  # for the unseen pixels
OVER_WHITE = 0.12  # how much an error above white counts
GOOD_ENOUGH = 1e-4  # a crop's loss is log(squared error + this), so that the plainest crops do not rule
WARM_UP, LARGEST_GRADIENT = 100, 2.0
SAVE_SECONDS, VALIDATION_CASES = 300, 96
TO_CHANNELS = torch.from_numpy(from_opponent(np.eye(3, dtype=np.float32)))

Draw = Callable[[np.random.Generator], Case]


def _batch(arrays: Sequence[np.ndarray]) -> Tensor:
    return torch.from_numpy(np.stack(arrays))


def _shown(tones: Tensor) -> Tensor:
    return tones - (1 - OVER_WHITE) * torch.relu(tones - 1)


def take_turn(network: Network, cases: Sequence[Case]) -> Tensor:
    """Advance each case, and return its mean squared error."""
    planes, facts = zip(*(each.turns.inputs(GOAL, STEPS, lambda _: None) for each in cases), strict=True)
    memory = _batch([each.turns.memory for each in cases]).contiguous(memory_format=torch.channels_last)
    step, memory = network(_batch(planes), _batch(facts), memory)
    gains = torch.tensor([each.turns.evidence.gain for each in cases])[:, None, None, None]
    tones = _batch([each.turns.tones for each in cases]) + (TO_CHANNELS @ step.flatten(2)).view_as(step) / gains
    # What lies beyond the frame counts a little, since the next turn builds on it.
    weights = torch.where(_batch([each.turns.unseen.mask for each in cases]), 0.02, 1.0)
    weights = (weights * _batch([each.weights for each in cases]))[:, None]
    errors = (weights * (_shown(tones) - _shown(_batch([each.truth for each in cases]))) ** 2).mean(dim=(1, 2, 3))
    for each, its_step, its_memory in zip(cases, step.detach().numpy(), memory.detach().numpy(), strict=True):
        each.turns.advance(its_step, its_memory.copy(order="K"))
    return errors


class _Worker:
    def __init__(self, network: Network, draw: Draw, seed: Sequence[int], batch: int) -> None:
        self._network, self._draw, self._batch = network, draw, batch
        self._rng = np.random.default_rng(seed)
        self._pool = [draw(self._rng) for _ in range(POOL)]

    def gradients(self) -> tuple[Tensor, ...]:
        torch.set_num_threads(1)
        chosen = self._rng.choice(POOL, self._batch, replace=False)
        loss = torch.log(take_turn(self._network, [self._pool[index] for index in chosen]) + GOOD_ENOUGH).sum() / BATCH
        for index in chosen:
            if self._rng.random() >= GO_ON[self._pool[index].turns.taken - 1]:
                self._pool[index] = self._draw(self._rng)
        return torch.autograd.grad(loss, list(self._network.parameters()))


@torch.no_grad()
def validate(network: Network, draw: Draw, turns: int = 3) -> str:
    """The mean PSNR of each kind of case after each turn, on the same cases every time."""
    scores = defaultdict(list)
    for seed in range(VALIDATION_CASES):
        one = draw(np.random.default_rng(seed))
        scores[one.kind].append([-10 * np.log10(take_turn(network, [one]).item() + 1e-6) for _ in range(turns)])
    return "  ".join(f"{kind} {np.mean(rows, axis=0).round(2)}" for kind, rows in sorted(scores.items()))


def train(
    network: Network,
    draw: Draw,
    held_out: Draw,
    out: Path,
    seconds: float,
    rate: float,
    tell: Callable[[str], object],
) -> None:
    """Train until `seconds` are spent in all, with a rate that falls to zero. A checkpoint beside `out` is resumed."""
    checkpoint, steps, spent = out.with_suffix(".pt"), 0, 0.0
    if checkpoint.exists():
        stored = torch.load(checkpoint, weights_only=True)
        network.load_state_dict(stored["weights"])
        steps, spent = stored["steps"], stored["seconds"]
    torch.set_num_threads(1)  # a thread for each worker beats threads within each small operation
    torch.set_flush_denormal(True)
    network.to(memory_format=torch.channels_last)  # pyright: ignore[reportCallIssue]
    parameters, count = list(network.parameters()), min(cores(), BATCH // 2)
    optimisers = [
        Optimiser(parameters[2 * index :: 2 * count] + parameters[2 * index + 1 :: 2 * count]) for index in range(count)
    ]
    seed = np.random.SeedSequence().generate_state(1).item()  # a later run must not see the same cases
    workers = [_Worker(network, draw, (seed, index), BATCH // count) for index in range(count)]
    first_step = steps
    with serial_blas, ThreadPoolExecutor(count) as threads:
        while spent < seconds:
            until = min(spent + SAVE_SECONDS, seconds)
            while spent < until:
                began = monotonic()
                for parameter, *shares in zip(parameters, *threads.map(_Worker.gradients, workers), strict=True):
                    parameter.grad = sum(shares[1:], shares[0])
                steps += 1
                if torch.nn.utils.clip_grad_norm_(parameters, LARGEST_GRADIENT).isfinite():
                    now = rate * min((steps - first_step) / WARM_UP, 1) * min(1.25 * (1 - spent / seconds), 1)
                    list(threads.map(Optimiser.step, optimisers, [now] * count))
                spent += min(monotonic() - began, 1)  # a pause is not training
            torch.save({"weights": network.state_dict(), "steps": steps, "seconds": spent}, out.with_suffix(".part"))
            (out.with_suffix(".part")).replace(checkpoint)
            export(network, out)
            tell(f"{spent / 60:.0f} min, {steps} steps: {validate(network, held_out)}")
