# pyright: reportMissingImports=false
"""A stage that is under way, on the disk."""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ..files.storage import make_folder, replacing


class Progress(NamedTuple):
    steps: int
    seconds: float
    """The time of training since the last line of the table."""


def save_checkpoint(path: Path, settings: str, progress: Progress, state: Sequence[Tensor]) -> None:
    make_folder(path.parent)
    with replacing(path, force=True) as file:
        np.savez(file, *(each.detach().cpu().numpy() for each in state), settings=settings, **progress._asdict())


@torch.no_grad()
def load_checkpoint(path: Path, settings: str, state: Sequence[Tensor]) -> Progress:
    """Load a checkpoint into these tensors. It must have been saved under the same settings."""
    way_out = "delete it to go on from the last weights"
    try:
        with np.load(path) as file:
            stored = dict(file)
        is_ours, progress = stored["settings"] == settings, Progress(int(stored["steps"]), float(stored["seconds"]))
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError) as error:
        raise ValueError(f"The checkpoint {path} is damaged; {way_out}.") from error
    arrays = [values for name, values in stored.items() if name.startswith("arr_")]
    if not is_ours or [each.shape for each in arrays] != [each.shape for each in state]:
        raise ValueError(f"The checkpoint {path} is of another recipe, network or folder; {way_out}.")
    for each, values in zip(state, arrays, strict=True):
        each.copy_(torch.from_numpy(values))
    return progress
