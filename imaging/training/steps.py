# pyright: reportMissingImports=false, reportPrivateImportUsage=false
"""One step of training on a batch: shared among the cores, or replayed as a graph on a GPU."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .hardware import is_gpu
from .optimiser import Optimiser
from .tasks.task import Forward, Step

# A core takes a shard of a batch at a time. A larger one spreads the cost of each operation's start, until its planes
# leave the cache.
SHARDS, SHARD_SIZES = 8, (2, 8)


def _with_gradients(forward: Forward, optimiser: Optimiser, inputs: Any, batch: int) -> tuple[list[Tensor], Any]:
    outputs = forward(*inputs)
    return [each.detach() for each in outputs], torch.autograd.grad(outputs[0].sum() / batch, optimiser.parameters)


def set_up_thread() -> None:
    torch.set_num_threads(1)  # a thread for each shard beats threads within each small operation
    torch.set_flush_denormal(True)


class _OnCores:
    """Takes steps on the processor's cores.

    The shards' gradients are added in order, so the result is the same with any number of threads.
    """

    def __init__(self, forward: Forward, optimiser: Optimiser, threads: ThreadPoolExecutor) -> None:
        self._forward, self._optimiser, self._threads = forward, optimiser, threads

    def __call__(self, *inputs: Tensor) -> list[Tensor]:
        def of_shard(shard: Any) -> tuple[list[Tensor], Any]:
            return _with_gradients(self._forward, self._optimiser, shard, len(inputs[0]))

        size = int(np.clip(len(inputs[0]) // SHARDS, *SHARD_SIZES))
        results = self._threads.map(of_shard, zip(*(each.split(size) for each in inputs), strict=True))
        first, sums = next(results)
        outputs = [first]
        for its_outputs, gradients in results:
            outputs.append(its_outputs)
            sums = torch._foreach_add(sums, gradients)
        self._optimiser.step(sums)
        return [torch.cat(each) for each in zip(*outputs, strict=True)]


class _OnGpu:
    """Takes steps by replaying CUDA graphs.

    These networks are so small that starting their operations one by one would take most of the time.
    """

    def __init__(self, forward: Forward, optimiser: Optimiser) -> None:
        self._forward, self._optimiser = forward, optimiser
        self._stream, self._memory = torch.cuda.Stream(), torch.cuda.graph_pool_handle()
        self._graphs: dict[Any, tuple[torch.cuda.CUDAGraph, list[Tensor], list[Tensor]]] = {}

    def _step(self, inputs: Any) -> list[Tensor]:
        outputs, gradients = _with_gradients(self._forward, self._optimiser, inputs, len(inputs[0]))
        self._optimiser.step(gradients)
        return outputs

    def _first_step(self, shapes: Any, inputs: list[Tensor]) -> list[Tensor]:
        """A plain step makes the plans and the constants for these shapes. Then the graph can be captured."""
        graph = torch.cuda.CUDAGraph()
        torch.cuda.synchronize()
        with torch.cuda.stream(self._stream):
            outputs = self._step(inputs)
        with torch.cuda.graph(graph, self._memory, self._stream, capture_error_mode="thread_local"):
            self._graphs[shapes] = graph, inputs, self._step(inputs)
        return outputs

    def __call__(self, *inputs: Tensor) -> list[Tensor]:
        if (shapes := tuple(each.shape for each in inputs)) not in self._graphs:
            return self._first_step(shapes, [each.clone(memory_format=torch.contiguous_format) for each in inputs])
        graph, places, outputs = self._graphs[shapes]
        for place, each in zip(places, inputs, strict=True):
            place.copy_(each)
        graph.replay()
        return [each.clone() for each in outputs]


def stepper(forward: Forward, optimiser: Optimiser, threads: ThreadPoolExecutor) -> Step:
    return _OnGpu(forward, optimiser) if is_gpu() else _OnCores(forward, optimiser, threads)
