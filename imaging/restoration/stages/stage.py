"""What every stage takes and gives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import LinearBlur
from ...picture.geometry import Box
from ...runtime.progress import Monitor

Model = TypeVar("Model", bound=LinearBlur)


class TileState(NamedTuple, Generic[Model]):
    photo: Array
    restored: Array
    """Both are planes of stored values, of shape (channels, height, width)."""
    blur: Model
    """Cropped to the tile."""
    hidden: Array | None
    """The pixels whose colour must not be used."""
    mask: Array | None
    wanted: Box
    """What lies outside it may be left unfinished."""
    monitor: Monitor
    threads: int


Stage = Callable[[TileState[Any]], TileState[Any]]
"""It must pickle. Whatever the plan has decided for it is bound beforehand."""
