# pyright: reportMissingImports=false
"""Training in bfloat16 where the processor computes in it, which about halves the time. Elsewhere it is far slower."""

from __future__ import annotations

import torch


def quick_precision() -> torch.autocast:
    return torch.autocast("cpu", torch.bfloat16, torch.cpu.get_capabilities().get("avx512_bf16", False))
