# pyright: reportMissingImports=false
"""The processor that trains: a GPU where CUDA finds one, and otherwise the cores."""

from __future__ import annotations

import platform
from collections.abc import Callable
from functools import cache
from typing import Any

import torch
from torch import Tensor

from ...solvers.algebra.scalars import Array
from ..runtime.limits import cores


@cache
def device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def is_gpu() -> bool:
    return device().type == "cuda"


def processor() -> str:
    """The processor's name, for the table of training."""
    if is_gpu():
        return f"{torch.cuda.get_device_name()} and {cores()} cores"
    return f"{cores()} cores of {torch.cpu.get_capabilities().get('cpu_name') or platform.machine()}"


@cache
def quick_type() -> torch.dtype:
    """bfloat16 where the processor computes in it, which about halves the time. Elsewhere it is far slower."""
    if is_gpu():
        has_it = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        has_it = torch.cpu.get_capabilities().get("avx512_bf16", False)
    return torch.bfloat16 if has_it else torch.float32


def quick_precision() -> torch.autocast:
    # A CUDA graph would keep the cached copies of the weights, and never see them change.
    return torch.autocast(device().type, torch.bfloat16, quick_type() is torch.bfloat16, cache_enabled=False)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """With its passes over memory fused, on a GPU. On a processor that gains less than the compiling costs."""
    return torch.compile(function, dynamic=False) if is_gpu() else function


def on_device(values: Array) -> Tensor:
    return torch.as_tensor(values).to(device(), non_blocking=True)
