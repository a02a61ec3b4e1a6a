"""The case of a network that answers in one pass."""

from __future__ import annotations

from typing import Any, NamedTuple


class Sample(NamedTuple):
    """Both end in rows and columns. They are arrays when it is drawn, and tensors in a pool."""

    planes: Any
    answers: Any
