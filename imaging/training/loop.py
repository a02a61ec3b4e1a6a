# pyright: reportMissingImports=false
"""Training any of the networks: a thread for each core, checkpoints that resume, and the export."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import monotonic

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from ...solvers.threads import serial_blas
from ..limits import cores
from .network import export
from .one_pass_tasks import DefocusTask, RankerTask, SharpnessTask
from .optimiser import Optimiser
from .prior_task import PriorTask
from .tracing_task import TracingTask

WARM_UP, LARGEST_GRADIENT = 100, 2.0
SAVE_SECONDS, MOST_WORKERS = 300, 4

Task = PriorTask | RankerTask | SharpnessTask | DefocusTask | TracingTask
"""A network, the endless `losses` that one worker draws for it, and how to `validate` it on fixed cases."""


def task_for(name: str) -> Task:
    tasks = {"ranker": RankerTask, "sharpness": SharpnessTask, "focus": DefocusTask, "tracer": TracingTask}
    return tasks[name]() if name in tasks else PriorTask(name)


def train(
    task: Task,
    pictures: Sequence[Image.Image],
    held_out: Sequence[Image.Image],
    out: Path,
    seconds: float,
    rate: float,
    tell: Callable[[str], object],
) -> None:
    """Train until `seconds` are spent in all, with a rate that falls to zero. A checkpoint beside `out` is resumed."""
    network, checkpoint, steps, spent = task.network, out.with_suffix(".pt"), 0, 0.0
    if checkpoint.exists():
        stored = torch.load(checkpoint, weights_only=True)
        network.load_state_dict(stored["weights"])
        steps, spent = stored["steps"], stored["seconds"]
    torch.set_num_threads(1)  # a thread for each worker beats threads within each small operation
    torch.set_flush_denormal(True)
    network.to(memory_format=torch.channels_last)  # pyright: ignore[reportCallIssue]
    parameters, count = list(network.parameters()), min(cores(), MOST_WORKERS)
    optimisers = [
        Optimiser(parameters[2 * index :: 2 * count] + parameters[2 * index + 1 :: 2 * count]) for index in range(count)
    ]
    seed = np.random.SeedSequence().generate_state(1).item()  # a later run must not see the same cases
    share = task.batch // count
    workers = [task.losses(np.random.default_rng((seed, index)), pictures, share) for index in range(count)]

    def gradients(losses: Iterator[Tensor]) -> tuple[Tensor, ...]:
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        return torch.autograd.grad(next(losses) / task.batch, parameters)

    first_step = steps
    with serial_blas, ThreadPoolExecutor(count) as threads:
        while spent < seconds:
            until = min(spent + SAVE_SECONDS, seconds)
            while spent < until:
                began = monotonic()
                for parameter, *shares in zip(parameters, *threads.map(gradients, workers), strict=True):
                    parameter.grad = sum(shares[1:], shares[0])
                steps += 1
                if torch.nn.utils.clip_grad_norm_(parameters, LARGEST_GRADIENT).isfinite():
                    now = rate * min((steps - first_step) / WARM_UP, 1) * min(1.25 * (1 - spent / seconds), 1)
                    list(threads.map(Optimiser.step, optimisers, [now] * count))
                spent += min(monotonic() - began, 1)  # a pause is not training
            torch.save({"weights": network.state_dict(), "steps": steps, "seconds": spent}, out.with_suffix(".part"))
            (out.with_suffix(".part")).replace(checkpoint)
            export(network, out)
            with torch.no_grad():
                tell(f"{spent / 60:.0f} min, {steps} steps: {task.validate(held_out)}")
