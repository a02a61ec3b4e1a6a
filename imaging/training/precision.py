# pyright: reportMissingImports=false
"""Training in bfloat16 where the processor computes in it, which about halves the time. Elsewhere it is far slower."""

from __future__ import annotations

import torch


def quick_type() -> torch.dtype:
    return torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16", False) else torch.float32


def quick_precision() -> torch.autocast:
    return torch.autocast("cpu", torch.bfloat16, quick_type() is torch.bfloat16)
