"""The case of a network that answers in one pass."""

from __future__ import annotations

from typing import Any, NamedTuple


class Sample(NamedTuple):
    """A network's planes and its answers. They are arrays when they are drawn, and tensors in a pool."""

    planes: Any
    answers: Any
