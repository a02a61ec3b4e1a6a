# pyright: reportMissingImports=false
"""Training any of the networks, so that the same settings give the same weights, however often it is stopped.

A run is cut into intervals, and a checkpoint ends each. The workers' pools of samples are drawn afresh for every
interval, so the weights, the optimiser and the random generators are all the state that there is.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from time import monotonic

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from ...solvers.threads import serial_blas
from ..files.storage import replacing
from .focus_task import DefocusTask
from .map_task import MapTask
from .network import export, load_exported
from .optimiser import Optimiser
from .outline_task import OutlineTask
from .prior_task import PriorTask
from .ranker_task import RankerTask
from .schedule import Schedule
from .tracing_task import TracingTask

CHECKPOINT_VERSION = 1
LARGEST_GRADIENT = 2.0

Task = PriorTask | RankerTask | MapTask | OutlineTask | DefocusTask | TracingTask
"""A network, the endless `losses` that one worker draws for it, and how to `validate` it on fixed samples."""


def _task(name: str, schedule: Schedule, folder: Path) -> Task:
    tasks: dict[str, Callable[[], Task]] = {
        "camera": partial(PriorTask, "camera"),
        "plain": partial(PriorTask, "plain"),
        "ranker": partial(RankerTask, folder / "cases", schedule.seed, schedule.cases),
        "map": MapTask,
        "outlines": OutlineTask,
        "focus": DefocusTask,
        "tracer": TracingTask,
    }
    return tasks[name]()


def _set_up_thread() -> None:
    torch.set_num_threads(1)  # a thread for each worker beats threads within each small operation
    torch.set_flush_denormal(True)


class Training:
    def __init__(
        self, name: str, schedule: Schedule, pictures: Sequence[Image.Image], folder: Path, start: Path | None
    ) -> None:
        """`folder` takes all that it writes, and `start` holds exported weights to begin from."""
        _set_up_thread()
        torch.manual_seed(schedule.seed)
        self._task, self._schedule, self._pictures, self.steps = _task(name, schedule, folder), schedule, pictures, 0
        self._out = folder / f"{name}.onnx"
        network, count = self._task.network, schedule.workers
        if self._task.batch % count:
            raise ValueError(f"A batch of {self._task.batch} cannot be shared evenly among {count} workers.")
        if start:
            load_exported(network, start)
        network.to(memory_format=torch.channels_last)  # pyright: ignore[reportCallIssue]
        self._parameters = parameters = list(network.parameters())
        self._optimisers = [  # the layers are dealt out among them, each weight with its bias
            Optimiser(parameters[2 * index :: 2 * count] + parameters[2 * index + 1 :: 2 * count])
            for index in range(count)
        ]
        self._generators = [np.random.default_rng((schedule.seed, index)) for index in range(count)]

    @property
    def _settings(self) -> dict[str, object]:
        return {**asdict(self._schedule), "pictures": len(self._pictures)}

    def save(self, path: Path) -> None:
        state = {
            "format_version": CHECKPOINT_VERSION,
            "settings": self._settings,
            "steps": self.steps,
            "weights": self._task.network.state_dict(),
            "optimisers": [optimiser.state() for optimiser in self._optimisers],
            "generators": [generator.bit_generator.state for generator in self._generators],
        }
        with replacing(path, force=True) as file:
            torch.save(state, file)

    def resume(self, path: Path) -> None:
        way_out = f"train into another folder, with --start {path.with_suffix('.onnx')} to go on from its weights"
        try:
            state = torch.load(path, weights_only=True)
        except (RuntimeError, EOFError, pickle.UnpicklingError) as error:
            raise ValueError(f"The checkpoint {path} is damaged; {way_out}.") from error
        if state.get("format_version") != CHECKPOINT_VERSION:
            raise ValueError(f"The checkpoint {path} is from another version of quatdeblur; {way_out}.")
        for name, value in self._settings.items():
            if state["settings"][name] != value:
                raise ValueError(f"The run in {path} has {name} {state['settings'][name]}, not {value}; {way_out}.")
        self.steps = state["steps"]
        self._task.network.load_state_dict(state["weights"])
        for optimiser, stored in zip(self._optimisers, state["optimisers"], strict=True):
            optimiser.load(stored)
        for generator, stored in zip(self._generators, state["generators"], strict=True):
            generator.bit_generator.state = stored

    def _gradients(self, losses: Iterator[Tensor]) -> tuple[Tensor, ...]:
        return torch.autograd.grad(next(losses) / self._task.batch, self._parameters)

    def _run_interval(self, threads: Executor) -> None:
        task, schedule, parameters = self._task, self._schedule, self._parameters
        workers = [task.losses(each, self._pictures, task.batch // schedule.workers) for each in self._generators]
        for _ in range(min(schedule.interval, schedule.steps - self.steps)):
            for parameter, *shares in zip(parameters, *threads.map(self._gradients, workers), strict=True):
                parameter.grad = sum(shares[1:], shares[0])
            if torch.nn.utils.clip_grad_norm_(parameters, LARGEST_GRADIENT).isfinite():
                list(threads.map(partial(Optimiser.step, rate=schedule.rate_at(self.steps)), self._optimisers))
            self.steps += 1

    def run(self, held_out: Sequence[Image.Image], seconds: float, tell: Callable[[str], object]) -> None:
        """To the schedule's end, or to the last checkpoint that fits into so many seconds."""
        checkpoint, began, last_interval, total = self._out.with_suffix(".pt"), monotonic(), 0.0, self._schedule.steps
        if checkpoint.exists():
            self.resume(checkpoint)
        with serial_blas, ThreadPoolExecutor(self._schedule.workers, initializer=_set_up_thread) as threads:
            while self.steps < total:
                interval_began = monotonic()
                if last_interval and interval_began - began + last_interval > seconds:
                    tell("The time is up. The same command goes on from here.")
                    return
                self._run_interval(threads)
                export(self._task.network, self._out)
                self.save(checkpoint)
                with torch.no_grad():
                    scores = self._task.validate(held_out)
                last_interval = monotonic() - interval_began
                tell(f"{self.steps} of {total} steps, {(monotonic() - began) / 60:.0f} min: {scores}")
