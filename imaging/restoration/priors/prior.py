"""What a plan asks of a prior."""

from __future__ import annotations

from typing import Any, Protocol

from ....solvers.algebra.scalars import Array
from ...picture.geometry import Box
from ...runtime.progress import Monitor


class Prior(Protocol):
    """It holds what all tiles of a picture share, and pickles."""

    @property
    def name(self) -> str:
        """As a caller asks for it."""
        ...

    def load(self) -> None:
        """Load the compiled code and the weights that it needs."""

    def restore(
        self, planes: Array, blur: Any, hidden: Array | None, monitor: Monitor, threads: int, wanted: Box
    ) -> Array:
        """Restore (channels, height, width) planes of what the blur acted on. The hidden pixels hold a first guess.

        What lies outside `wanted` may be left unfinished. The monitor's whole work is 1.
        """
        ...
